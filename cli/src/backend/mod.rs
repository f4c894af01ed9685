//! The two ways to run a model's kernels: on the tape, or compiled with `rustc`. Both give the same numbers.

mod abi;
mod build;
mod cache;
mod native;

use std::time::{Duration, Instant};

use odesmith_compiler::{Lowered, Model, kernels_source};
use odesmith_runtime::internal::{Jet, Kernels, Program, Shape, Structure, Tape, Trial};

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

pub struct Backend<'m> {
    model: &'m Model,
    lowered: &'m Lowered,
    tape: Tape<f64>,
    native: Option<Native>,
    /// The work left until compiling. Counting work, not time, makes runs repeat exactly.
    countdown: Option<usize>,
    /// The time spent compiling.
    pub compiling: Duration,
}

impl<'m> Backend<'m> {
    /// Starts on the tape.
    pub fn new(model: &'m Model, lowered: &'m Lowered, choice: Choice) -> Self {
        let countdown = (choice == Choice::Auto && !lowered.is_tabled()).then_some(WORK_BEFORE_COMPILING);
        Self {
            model,
            lowered,
            tape: Tape::new(lowered.listing.clone()),
            native: None,
            countdown,
            compiling: Duration::ZERO,
        }
    }

    /// Moves to compiled code.
    pub fn compile(&mut self) -> Result<(), String> {
        let started = Instant::now();
        let native = build::load(&kernels_source(self.model, self.lowered));
        self.compiling += started.elapsed();
        self.native = Some(native?);
        Ok(())
    }

    pub fn name(&self) -> &'static str {
        if self.native.is_some() { "native" } else { "interpret" }
    }

    fn count(&mut self, work: usize) {
        if let Some(left) = self.countdown {
            self.countdown = left.checked_sub(work);
            if self.countdown.is_none() {
                // Without a working compiler the tape simply carries on.
                let _ = self.compile();
            }
        }
    }
}

impl Kernels<f64> for Backend<'_> {
    #[inline]
    fn shape(&self) -> Shape {
        self.tape.shape()
    }

    fn structure(&self) -> &Structure {
        self.tape.structure()
    }

    #[inline]
    fn evaluate(&mut self, program: Program, c: &[f64], t: &f64, y: &[f64], out: &mut [f64]) {
        if let Some(native) = &mut self.native {
            return native.evaluate(program, c, t, y, out);
        }
        self.tape.evaluate(program, c, t, y, out);
        self.count(self.lowered.listing.programs[program as usize].len());
    }

    #[inline(always)]
    fn recur<const FUSED: bool>(&mut self, c: &[f64], jet: &mut Jet<f64, FUSED>) {
        self.tape.recur(c, jet);
    }

    fn saturating(&self) -> &[u32] {
        self.tape.saturating()
    }

    #[inline]
    fn try_step(
        &mut self,
        trial: &mut Trial<f64>,
        c: &[f64],
        tolerances: &[f64],
        start: &[f64],
        rows: &mut [f64],
        end: &mut [f64],
    ) {
        if let Some(native) = &mut self.native {
            return native.try_step(trial, c, tolerances, start, rows, end);
        }
        self.tape.try_step(trial, c, tolerances, start, rows, end);
        self.count(ORDERS_PER_STEP * (self.lowered.listing.recurrences.len() + 3 * self.shape().columns));
    }
}
