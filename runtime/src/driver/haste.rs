//! Runs of Taylor steps that a generated program takes without returning to the driver.
//!
//! Such a run is a *haste*. It lasts only while neither the driver nor the method would do anything between two steps,
//! so the results are those of one step at a time, to the bit.

use super::{Driver, System};
use crate::real::Real;
use crate::series::Series;

/// Callers look for an interrupt, and show their progress, at least this often.
const MOST_PLAIN_STEPS: u64 = 1023;

impl<T: Real> Driver<T> {
    /// Takes the plain steps that end before `row`, and the attempt after them.
    #[inline]
    pub(super) fn run_haste(&mut self, row: Option<&T>) {
        let is_possible = self.invariants.is_empty() && self.max_step.is_none();
        if !(is_possible && self.stepper.series().is_some_and(|series| series.is_compiled())) {
            return;
        }
        // A restart on the way may have found an exponent that the program does not serve.
        if let Some((series, system)) = self.ready_haste(row).filter(|(series, _)| series.is_compiled()) {
            series.run_haste(system.constants());
            self.count_haste();
        }
    }

    /// If the next step is an adaptive Taylor step, its series, with a haste to run. No step may be bounded in length.
    pub(crate) fn ready_haste(&mut self, row: Option<&T>) -> Option<(&mut Series<T>, &System<T>)> {
        let is_over = self.failure.is_some() || self.time == self.target || self.has_stopped();
        let until_look = (self.checkpoint.due - self.system.statistics().steps).checked_sub(1);
        let mut budget = until_look.filter(|_| !is_over && self.grid.is_none())?.min(MOST_PLAIN_STEPS);
        let mut goal = self.goal();
        if let Some(switching) = &mut self.switching {
            goal = switching.ready_haste(&mut self.system, &mut *self.stepper, &goal, &mut budget);
        }
        self.stepper.ready_haste(&mut self.system, &goal, &mut budget).then_some(())?;
        let series = self.stepper.series()?;
        series.haste.horizon = row.unwrap_or(&goal.time).clone();
        (series.haste.limit, series.haste.budget) = (goal.time, budget);
        self.switching.iter().for_each(|switching| switching.write_bounds(&self.system, &mut series.haste.bounds));
        Some((series, &self.system))
    }

    /// The series whose haste is under way.
    #[cfg(feature = "parallel")]
    pub(crate) fn series(&mut self) -> Option<&mut Series<T>> {
        self.stepper.series()
    }

    /// Counts the steps of a haste that has run, and moves the time on. A call to advance must follow.
    pub(crate) fn count_haste(&mut self) {
        let Some(steps) = self.stepper.series().and_then(|series| series.pending) else { return };
        self.system.count_steps(steps);
        self.system.count_evaluations(steps + 1);
        self.time = self.stepper.time().clone();
        self.switching.iter_mut().filter(|_| steps > 0).for_each(|switching| switching.note_plain_steps());
    }
}
