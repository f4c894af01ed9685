//! The two ways to run a model's kernels: on the tape, or compiled with `rustc`. Both give the same numbers.

mod abi;
mod build;
mod cache;
mod native;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use odesmith_compiler::{Lowered, Model, kernels_source};
use odesmith_runtime::internal::{Equations, Program, Shape, Structure, Tape, Trial, boxed};

use native::Native;

/// About as many tape instructions as could run while `rustc` compiles a small model.
const WORK_BEFORE_COMPILING: usize = 400_000_000;
/// The usual order of a Taylor step, by which its work is counted.
const ORDERS_PER_STEP: usize = 16;

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Choice {
    /// Start on the tape, and compile if the run is long and rustc is at hand
    #[default]
    Auto,
    /// Compile the kernels with rustc
    Native,
    /// Run the kernels on the tape
    Interpret,
}

/// A model, and what has become of compiling it.
pub struct Backend {
    model: Model,
    pub lowered: Lowered,
    /// Once a run has tried to compile: how long that took, and whether it worked.
    compiled: OnceLock<(Duration, bool)>,
}

impl Backend {
    pub fn new(model: Model, lowered: Lowered) -> Arc<Self> {
        Arc::new(Self { model, lowered, compiled: OnceLock::new() })
    }

    /// The equations on the tape. With `may_compile`, they move to native code after a fixed amount of work.
    pub fn interpreted(self: &Arc<Self>, may_compile: bool) -> Box<dyn Equations<f64>> {
        let tape = boxed(Tape::new(self.lowered.listing.clone()));
        if !may_compile || self.lowered.is_tabled() {
            return tape;
        }
        Box::new(Moving { backend: self.clone(), code: tape, countdown: Some(WORK_BEFORE_COMPILING) })
    }

    /// The equations as native code.
    pub fn compile(self: &Arc<Self>) -> Result<Box<dyn Equations<f64>>, String> {
        let started = Instant::now();
        let native = build::load(&kernels_source(&self.model, &self.lowered));
        self.compiled.get_or_init(|| (started.elapsed(), native.is_ok()));
        Ok(Box::new(Loaded(self.clone(), native?)))
    }

    /// The time spent compiling so far.
    pub fn compiling(&self) -> Duration {
        self.compiled.get().map_or(Duration::ZERO, |(time, _)| *time)
    }

    pub fn name(&self) -> &'static str {
        if matches!(self.compiled.get(), Some((_, true))) { "native" } else { "interpret" }
    }
}

struct Loaded(Arc<Backend>, Native);

impl Equations<f64> for Loaded {
    fn describe(&self) -> (Shape, Structure) {
        (self.0.lowered.listing.shape, self.0.lowered.listing.structure.clone())
    }

    fn run(&mut self, program: Program, c: &[f64], t: &f64, y: &[f64], out: &mut [f64]) {
        self.1.evaluate(program, c, t, y, out);
    }

    fn try_step(
        &mut self,
        trial: &mut Trial<f64>,
        c: &[f64],
        tolerances: &[f64],
        start: &[f64],
        rows: &mut [f64],
        end: &mut [f64],
    ) {
        self.1.try_step(trial, c, tolerances, start, rows, end);
    }
}

struct Moving {
    backend: Arc<Backend>,
    code: Box<dyn Equations<f64>>,
    /// The work left until compiling. Counting work, not time, makes runs repeat exactly.
    countdown: Option<usize>,
}

impl Moving {
    fn count(&mut self, work: impl FnOnce(&Lowered) -> usize) {
        let Some(left) = self.countdown else { return };
        self.countdown = left.checked_sub(work(&self.backend.lowered));
        // Without a working compiler the tape simply carries on.
        if self.countdown.is_none()
            && let Ok(native) = self.backend.compile()
        {
            self.code = native;
        }
    }
}

impl Equations<f64> for Moving {
    fn describe(&self) -> (Shape, Structure) {
        self.code.describe()
    }

    fn run(&mut self, program: Program, c: &[f64], t: &f64, y: &[f64], out: &mut [f64]) {
        self.code.run(program, c, t, y, out);
        self.count(|lowered| lowered.listing.programs[program as usize].len());
    }

    fn try_step(
        &mut self,
        trial: &mut Trial<f64>,
        c: &[f64],
        tolerances: &[f64],
        start: &[f64],
        rows: &mut [f64],
        end: &mut [f64],
    ) {
        self.code.try_step(trial, c, tolerances, start, rows, end);
        self.count(|Lowered { listing, .. }| ORDERS_PER_STEP * (listing.recurrences.len() + 3 * listing.shape.columns));
    }
}
