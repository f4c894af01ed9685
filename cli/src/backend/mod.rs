//! The two ways to run a model's kernels: on the tape, or compiled with `rustc`. Both give the same numbers.

mod abi;
mod build;
mod cache;
mod native;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use odesmith_compiler::{Lowered, MethodName, Model, kernels_source, lower, lower_perturbation};
use odesmith_runtime::internal::{Equations, Labels, Program, Shape, Structure, System, Tape, Trial, boxed};

use crate::number::Number;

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
    /// The model's kernels, then those of its perturbation if a method needs them.
    parts: Vec<Lowered>,
    /// For each part, once a run has tried to compile it: how long that took, and whether it worked.
    compiled: [OnceLock<(Duration, bool)>; 2],
}

impl Backend {
    pub fn new(model: Model, methods: &[MethodName]) -> Arc<Self> {
        let perturbation = methods.iter().any(|method| method.needs_perturbation()).then(|| lower_perturbation(&model));
        let parts = std::iter::once(lower(&model)).chain(perturbation).collect();
        Arc::new(Self { model, parts, compiled: Default::default() })
    }

    /// The model on the tape, with the parameters that `adjust` leaves. With `may_compile`, it moves to native code
    /// after a fixed amount of work.
    pub fn system<T: Number, E>(
        self: &Arc<Self>,
        may_compile: bool,
        adjust: impl FnOnce(&Labels, &mut [T]) -> Result<(), E>,
    ) -> Result<System<T>, E> {
        let (mut equations, labels) = (self.interpreted(0, may_compile), self.parts[0].labels.clone());
        let mut parameters = System::defaults(&mut *equations);
        adjust(&labels, &mut parameters)?;
        let mut system = System::new(equations, labels, parameters);
        system.perturbation = (self.parts.len() > 1).then(|| self.interpreted(1, may_compile));
        Ok(system)
    }

    fn interpreted<T: Number>(self: &Arc<Self>, part: usize, may_compile: bool) -> Box<dyn Equations<T>> {
        let tape = boxed(Tape::new(self.parts[part].listing.clone()));
        if !may_compile || self.parts[part].is_tabled() || T::NATIVE_NAME.is_none() {
            return tape;
        }
        Box::new(Moving { backend: self.clone(), part, code: tape, countdown: Some(WORK_BEFORE_COMPILING) })
    }

    /// Moves a system to native code.
    pub fn make_native<T: Number>(&self, system: &mut System<T>) -> Result<(), String> {
        system.equations = self.compile(0)?;
        system.perturbation = (self.parts.len() > 1).then(|| self.compile(1)).transpose()?;
        Ok(())
    }

    fn compile<T: Number>(&self, part: usize) -> Result<Box<dyn Equations<T>>, String> {
        let (started, lowered) = (Instant::now(), &self.parts[part]);
        let native = build::load(&kernels_source(&self.model, lowered), &lowered.listing);
        self.compiled[part].get_or_init(|| (started.elapsed(), native.is_ok()));
        Ok(Box::new(native?))
    }

    /// The time spent compiling so far.
    pub fn compiling(&self) -> Duration {
        self.compiled.iter().filter_map(OnceLock::get).map(|(time, _)| *time).sum()
    }

    pub fn name(&self) -> &'static str {
        if self.compiled.iter().filter_map(OnceLock::get).any(|(_, worked)| *worked) { "native" } else { "interpret" }
    }
}

struct Moving<T> {
    backend: Arc<Backend>,
    part: usize,
    code: Box<dyn Equations<T>>,
    /// The work left until compiling. Counting work, not time, makes runs repeat exactly.
    countdown: Option<usize>,
}

impl<T: Number> Moving<T> {
    fn count(&mut self, work: impl FnOnce(&Lowered) -> usize) {
        let Some(left) = self.countdown else { return };
        self.countdown = left.checked_sub(work(&self.backend.parts[self.part]));
        // Without a working compiler the tape simply carries on.
        if self.countdown.is_none()
            && let Ok(native) = self.backend.compile(self.part)
        {
            self.code = native;
        }
    }
}

impl<T: Number> Equations<T> for Moving<T> {
    fn describe(&self) -> (Shape, Structure) {
        self.code.describe()
    }

    fn run(&mut self, program: Program, c: &[T], t: &T, y: &[T], out: &mut [T]) {
        self.code.run(program, c, t, y, out);
        self.count(|lowered| lowered.listing.programs[program as usize].len());
    }

    fn try_step(
        &mut self,
        trial: &mut Trial<T>,
        c: &[T],
        tolerances: &[T],
        start: &[T],
        rows: &mut [T],
        end: &mut [T],
    ) {
        self.code.try_step(trial, c, tolerances, start, rows, end);
        self.count(|Lowered { listing, .. }| ORDERS_PER_STEP * (listing.recurrences.len() + 3 * listing.shape.columns));
    }
}
