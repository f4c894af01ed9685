//! Exact steps for a linear system. Where the perturbation g is zero, the Γ-function methods reduce to
//!
//! ```text
//! y₊ = Γ₀(h)·y = exp(hA)·y
//! ```
//!
//! with no truncation error at any step. Hidden states in y generate the forcing.

use alloc::boxed::Box;

use super::state::{from_state, State};
use super::{Family, Kind};
use crate::driver::{first_not_finite, Cause, Exact, Goal, Interpolant, Stepper, System, Tolerances};
use crate::real::{Real, LOG_UNIT};

/// One step would do. These few share a table, and cost less than the doublings that they save.
const STEPS: i64 = 16;

pub struct ExactStepper<T: Real> {
    state: State<T>,
    longest: Option<T>,
    /// The length of the last step since the restart.
    last: Option<T>,
    /// Whether a fall of the solution has shortened a step.
    has_fallen: bool,
}

impl<T: Real> ExactStepper<T> {
    pub(super) fn with(state: State<T>) -> Self {
        Self { state, longest: None, last: None, has_fallen: false }
    }

    /// The Γ series, if it is exact for this model and no surface has to be found by sampling its long steps.
    pub fn for_auto(system: &System<T>, tolerances: &Tolerances<T>) -> Option<Box<dyn Exact<T>>> {
        let (kind, split) = (Kind { name: "gamma-series", family: Family::Gamma }, &system.structure().split);
        (split.perturbed.is_empty() && split.has_only_timed_switches && kind.check(system).is_ok()).then_some(())?;
        Some(Box::new(Self::with(State::new(kind, system, tolerances.clone(), 0))))
    }

    fn length(&mut self, system: &System<T>, goal: &Goal<T>) -> T {
        let state = &self.state;
        let remaining = (goal.end.clone() - &state.time).abs();
        let least = state.time.abs().larger(goal.end.abs()) * T::epsilon() * T::from_i64(1 << 10);
        let longest = self.longest.get_or_insert_with(|| (remaining / T::from_i64(STEPS)).larger(least)).clone();
        if system.structure().split.has_only_timed_switches && !self.has_fallen {
            return longest;
        }
        // A watched function is only sampled, so each time scale of a transient needs steps of its own.
        let reach = state.linear.tables.matrix.reach(&longest).max(1.0);
        let first = || longest.clone() * T::rough_exp2(-reach.rough_log2() / LOG_UNIT * LOG_UNIT);
        let next = self.last.as_ref().map_or_else(first, |last| last.clone() + last);
        next.larger(crate::driver::resolution(&state.time) * T::from_i64(64)).smaller(longest)
    }
}

impl<T: Real> Exact<T> for ExactStepper<T> {
    fn rate(&self) -> f64 {
        self.state.linear.tables.matrix.rate
    }

    fn work(&self, span: &T) -> f64 {
        const PER_WIDE_PRODUCT: f64 = 8.0;
        let matrix = &self.state.linear.tables.matrix;
        let doublings = (matrix.reach(span) / STEPS as f64).log2().max(0.0) + 2.0;
        let block_work = |size: f64| size * size * (size * doublings + T::precision_bits() as f64);
        matrix.blocks.iter().map(|block| block_work(block.places.len() as f64)).sum::<f64>() * PER_WIDE_PRODUCT
    }
}

impl<T: Real> Stepper<T> for ExactStepper<T> {
    from_state!();

    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        self.state.restart(system, t, y);
        self.last = None;
    }

    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        let mut length = self.length(system, goal);
        let state = &mut self.state;
        if system.shape().surfaces > 0 {
            let safe = state.guard.limit(system, &state.time, &state.y, length.clone());
            length = if safe < length { state.linear.tables.round_down(&safe) } else { length };
        }
        state.begin(system);
        system.count_evaluations(1);
        loop {
            let attempt = state.attempt(system, &length, goal)?;
            state.propagate(&attempt, 0);
            if goal.fixed {
                state.check_fixed(system, &attempt.end, &[])?;
            }
            match first_not_finite(&state.next) {
                // Forcing that falls as a polynomial leaves the rounding errors of its start behind.
                None if !goal.fixed && system.structure().split.hidden > 1 && state.has_fallen_far() => {
                    (length, self.has_fallen) = (attempt.h.abs() * T::from_f64(0.5), true);
                    system.count_rejection();
                    continue;
                }
                None => {
                    self.last = Some(length);
                    state.record(&attempt, 0);
                    return Ok(state.accept(attempt.end));
                }
                Some(index) if attempt.table.matrix.reach(&attempt.h) <= 1.0 => {
                    return Err(Cause::BlowUp { state: system.name_of_state(index) });
                }
                // The table can overflow long before the solution does.
                Some(_) => length = attempt.h.abs() * T::from_f64(0.5),
            }
            system.count_rejection();
            self.longest = Some(length.clone());
        }
    }

    fn interpolate(&mut self, _: &mut System<T>, t: &T, y: &mut [T]) {
        self.state.interpolate(t, y);
    }

    fn interpolant(&mut self, _: &mut System<T>) -> Interpolant<T> {
        self.state.interpolant()
    }

    fn stability_limit(&self) -> Option<f64> {
        None
    }
}
