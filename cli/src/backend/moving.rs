//! Kernels that start on the tape, and move to native code once a run has proved long. Without a working compiler the
//! tape simply carries on.

use std::sync::Arc;

use odesmith_runtime::internal::{Equations, Extrapolator, Listing, Routine, Run, Shape, StageTape, Structure, Trial};

use super::{Backend, Part};
use crate::number::Number;

/// About as many tape instructions as could run while `rustc` compiles a small model.
pub const WORK_BEFORE_COMPILING: usize = 400_000_000;
/// The usual order of a Taylor step, by which its work is counted.
const ORDERS_PER_STEP: usize = 16;

pub fn work_per_step(listing: &Listing) -> usize {
    ORDERS_PER_STEP * (listing.recurrences.len() + 3 * listing.shape.columns)
}

/// The work left until compiling. Counting work, not time, makes runs repeat exactly.
struct Countdown(Option<usize>);

impl Countdown {
    /// Whether this work is the last.
    fn ends_with(&mut self, work: impl FnOnce() -> usize) -> bool {
        let Some(left) = self.0 else { return false };
        self.0 = left.checked_sub(work());
        self.0.is_none()
    }
}

pub struct MovingKernels<T> {
    backend: Arc<Backend>,
    part: Part,
    code: Box<dyn Equations<T>>,
    countdown: Countdown,
}

impl<T: Number> MovingKernels<T> {
    pub(super) fn new(backend: &Arc<Backend>, part: Part, tape: Box<dyn Equations<T>>) -> Self {
        Self { backend: backend.clone(), part, code: tape, countdown: Countdown(Some(WORK_BEFORE_COMPILING)) }
    }

    fn count(&mut self, work: impl FnOnce(&Listing) -> usize) {
        if self.countdown.ends_with(|| work(&self.backend.lowered(self.part).listing))
            && let Ok(native) = self.backend.native_kernels(self.part)
        {
            self.code = native;
        }
    }
}

impl<T: Number> Equations<T> for MovingKernels<T> {
    fn describe(&self) -> (Shape, Structure) {
        self.code.describe()
    }

    fn run(&mut self, program: Routine, c: &[T], t: &T, y: &[T], out: &mut [T]) {
        self.code.run(program, c, t, y, out);
        self.count(|listing| listing.programs[program as usize].len());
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
        self.count(work_per_step);
    }
}

pub struct MovingStages<T> {
    backend: Arc<Backend>,
    code: Box<dyn Extrapolator<T>>,
    work_per_stage: usize,
    countdown: Countdown,
}

impl<T: Number> MovingStages<T> {
    pub fn new(backend: &Arc<Backend>, tape: StageTape<T>) -> Self {
        let countdown = Countdown(Some(WORK_BEFORE_COMPILING));
        Self { backend: backend.clone(), work_per_stage: tape.work(), code: Box::new(tape), countdown }
    }
}

impl<T: Number> Extrapolator<T> for MovingStages<T> {
    fn extrapolate(&mut self, run: &mut Run<T>, c: &[T], weights: &[T], ring: &mut [T], results: &mut [T]) {
        if self.countdown.ends_with(|| (run.stop - run.index) as usize * run.stages * self.work_per_stage)
            && let Ok(native) = self.backend.native_stages()
        {
            self.code = native;
        }
        self.code.extrapolate(run, c, weights, ring, results);
    }
}
