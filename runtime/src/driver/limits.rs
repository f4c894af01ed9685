//! The step limit, and the runs that are seen to be hopeless long before it.

use super::{Cause, Driver, Jacobian};
use crate::real::Real;

/// Steps that reach this share of a method's stability limit are held back by it.
pub const NEAR_LIMIT: f64 = 0.7;
/// The steps between two looks at a run's pace.
pub const CHECK_INTERVAL: u64 = 1 << 17;

impl<T: Real> Driver<T> {
    /// Fails at the limit. Under the default limit it fails earlier if the pace since the last look would pass it, and
    /// the reason is one that will not go away: stiffness, or cuts that come ever faster.
    #[cold]
    pub(super) fn check_limit(&mut self) -> Result<(), Cause> {
        let (steps, cuts) = (self.system.statistics.steps, self.switching().map_or(0, |switching| switching.cuts));
        let next = (steps.saturating_add(CHECK_INTERVAL).min(self.max_steps), self.time().clone(), cuts);
        let (_, earlier, earlier_cuts) = core::mem::replace(&mut self.checkpoint, next);
        let taken = (steps - 1) % CHECK_INTERVAL + 1;
        let mean_step = (earlier - self.time()).abs() / T::from_i64(taken as i64);
        let needed = ((self.end.clone() - self.time()).abs() / &mean_step).to_f64();
        let is_hopeless = self.limit_is_default && self.grid.is_none() && needed > (self.max_steps - steps) as f64;
        if steps < self.max_steps && !is_hopeless {
            return Ok(());
        }
        let is_chattering = cuts - earlier_cuts > taken / 32;
        if let Some(switching) = self.switching().filter(|_| is_hopeless && is_chattering && !self.may_stop()) {
            return Err(switching.pile_up(&self.system));
        }
        let stiff = self.grid.is_none() && self.is_stiff();
        if steps == self.max_steps || stiff && !self.may_stop() {
            return Err(Cause::StepLimit { limit: self.max_steps, stiff });
        }
        Ok(())
    }

    /// Whether the end of the span may be only a formality.
    fn may_stop(&self) -> bool {
        self.system.structure.actions.iter().any(|action| action.stops)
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
