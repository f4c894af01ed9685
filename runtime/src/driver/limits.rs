//! The step limit, and a check at intervals that gives up early on a run that is certain to exceed it.

use super::{Cause, Driver, Jacobian, Statistics};
use crate::real::Real;

/// Steps that reach this share of a method's stability limit are held back by it.
pub const NEAR_LIMIT: f64 = 0.7;
/// The steps between two checks of a run's progress.
const CHECK_INTERVAL: u64 = 1 << 17;
/// A pace that needs this many steps is below what `f64` resolves at the end of the span.
const STANDSTILL: f64 = 1e15;

/// How far a run had come at the last check of its progress.
pub struct Checkpoint<T> {
    /// The step count at which to check next.
    pub due: u64,
    /// The time and the step count from which the limit is counted.
    start: T,
    first_step: u64,
    time: T,
    statistics: Statistics,
    cuts: u64,
}

impl<T: Clone> Checkpoint<T> {
    pub fn new(start: &T, max_steps: u64, statistics: Statistics, cuts: u64) -> Self {
        Self {
            due: statistics.steps + CHECK_INTERVAL.min(max_steps),
            start: start.clone(),
            first_step: statistics.steps,
            time: start.clone(),
            statistics,
            cuts,
        }
    }
}

impl<T: Real> Driver<T> {
    /// Counts the default limit from here. It guards against a call that never returns, and a control loop may run
    /// for ever.
    pub(super) fn renew_default_limit(&mut self) {
        if self.limit_is_default {
            self.checkpoint = Checkpoint::new(&self.time, self.max_steps, self.system.statistics(), self.cuts());
        }
    }

    fn cuts(&self) -> u64 {
        self.switching().map_or(0, |switching| switching.cuts)
    }

    /// Fails at the limit. Under the default limit it fails earlier if the pace since the last check would pass it, and
    /// the reason is one that will not go away: stiffness, constant switching or rejections, or a standstill.
    #[cold]
    pub(super) fn check_limit(&mut self) -> Result<(), Cause> {
        let (statistics, cuts) = (self.system.statistics(), self.cuts());
        let (first_step, start) = (self.checkpoint.first_step, self.checkpoint.start.clone());
        let steps = statistics.steps - first_step;
        let due = first_step + steps.saturating_add(CHECK_INTERVAL).min(self.max_steps);
        let earlier = core::mem::replace(
            &mut self.checkpoint,
            Checkpoint { due, start, first_step, time: self.time.clone(), statistics, cuts },
        );
        let taken = statistics.steps - earlier.statistics.steps;
        let mean_step = |since: &T, steps: u64| (since.clone() - &self.time).abs() / T::from_i64(steps as i64);
        let (recent, overall) = (mean_step(&earlier.time, taken), mean_step(&earlier.start, steps));
        let needed = ((self.target.clone() - &self.time).abs() / &recent).to_f64();
        let is_hopeless = self.limit_is_default
            && self.grid.is_none()
            && !self.may_stop()
            && needed > (self.max_steps - steps) as f64;
        if steps < self.max_steps && !is_hopeless {
            return Ok(());
        }
        let keeps_switching = cuts - earlier.cuts > taken / 32;
        if let Some(switching) = self.switching().filter(|_| keeps_switching && recent * T::from_i64(10) < overall) {
            return Err(switching.pile_up(&self.system));
        }
        let keeps_rejecting = statistics.rejected - earlier.statistics.rejected > 4 * taken;
        let stiff = self.grid.is_none() && !keeps_rejecting && self.is_stiff();
        if steps == self.max_steps || stiff || keeps_switching || keeps_rejecting || needed > STANDSTILL {
            return Err(Cause::StepLimit { limit: self.max_steps, stiff });
        }
        Ok(())
    }

    /// Whether the end of the span may be only a formality.
    fn may_stop(&self) -> bool {
        self.system.structure().actions.iter().any(|action| action.stops)
    }

    fn is_stiff(&mut self) -> bool {
        let step = (self.previous.clone() - self.stepper.time()).abs();
        let Some(limit) = self.stepper.stability_limit() else { return false };
        Jacobian::new(&self.system).is_some_and(|mut jacobian| {
            jacobian.update(&mut self.system, self.stepper.time(), self.stepper.state());
            // One step may be shorter than the mean, which hovers at the limit.
            (jacobian.spectral_radius() * step).to_f64() > NEAR_LIMIT * NEAR_LIMIT * limit
        })
    }
}
