//! The multistep methods with p steps, in divided differences. With Wⱼ the response to Newton's polynomial Nⱼ:
//!
//! ```text
//! explicit    y* = Γ₀·yₙ + Σ Wⱼ·g[tₙ, …, tₙ₋ⱼ] over j < p          order p
//! corrector   y₊ = y* + Wₚ·g[tₙ₊₁, tₙ, …, tₙ₋ₚ₊₁]                  order p + 1
//! ```
//!
//! For an oscillator these are the T paper's Definitions 4 and 5, with x'' from the equation and x''' from the
//! interpolant's slope. β then cancels, and it is the absorbed forcing that makes them exact.

mod control;
mod history;
mod settings;

pub use settings::{GammaPece, TExplicit, TImplicit, TPece};

use alloc::vec;
use alloc::vec::Vec;

use super::state::{from_state, Attempt, State};
use crate::driver::{first_not_finite, resolution, Cause, Goal, Interpolant, Stepper, System};
use crate::methods::auto::Auto;
use crate::methods::starter::Starter;
use crate::real::{Real, LOG_UNIT};
use control::{Control, Errors};
use history::History;

/// An adaptive corrector has converged when it moves by less than this many tolerances, within so many rounds.
const CONVERGED: f64 = 0.01;
const MOST_ROUNDS: usize = 8;

/// How often the corrector is applied.
#[derive(Clone, Copy, PartialEq)]
pub enum Correction {
    Never,
    Once,
    Converged,
}

pub struct MultistepStepper<T: Real> {
    state: State<T>,
    correction: Correction,
    history: History<T>,
    control: Control,
    /// With a fixed step, what takes the steps until there is enough history, and whether it took the last.
    starter: Option<Starter<T>>,
    has_just_started: bool,
    g: Vec<T>,
    /// The inputs of one corrector's term.
    term: Vec<T>,
    /// The end before the last correction.
    earlier: Vec<T>,
    length: Option<T>,
}

impl<T: Real> MultistepStepper<T> {
    pub fn new(
        state: State<T>,
        system: &System<T>,
        correction: Correction,
        is_variable: bool,
        fixed: bool,
    ) -> Result<Self, Cause> {
        let (inputs, room) = (state.linear.inputs.len(), state.terms());
        Ok(Self {
            history: History::new(inputs, room),
            control: Control::new(room - 1, is_variable),
            // With `auto`, a stiff problem or one with no series starts too.
            starter: fixed.then(|| Starter::new(&Auto::new(), system, &state.tolerances)).transpose()?,
            has_just_started: false,
            g: vec![T::zero(); inputs],
            term: state.polynomials.clone(),
            earlier: state.y.clone(),
            length: None,
            state,
            correction,
        })
    }

    /// Steps with `steps` past values, and evaluates g at the end.
    fn apply(&mut self, system: &mut System<T>, attempt: &Attempt<T>, steps: usize, corrected: bool) {
        self.history.interpolate(steps, corrected, &mut self.state.polynomials);
        self.state.propagate(attempt, steps + usize::from(corrected));
        self.state.linear.perturbation(system, &attempt.end, &self.state.next, &mut self.g);
        self.history.extend(&self.g);
    }

    /// Corrects as often as the method does. Returns `false` if that does not converge.
    fn correct(&mut self, system: &mut System<T>, attempt: &Attempt<T>, steps: usize, fixed: bool) -> bool {
        if self.correction != Correction::Converged {
            (self.correction == Correction::Once).then(|| self.apply(system, attempt, steps, true));
            return true;
        }
        let mut previous = None;
        for _ in 0..if fixed { 4 * T::precision_bits() } else { MOST_ROUNDS } {
            self.earlier.clone_from_slice(&self.state.next);
            self.apply(system, attempt, steps, true);
            let state = &self.state;
            let part = |i: usize| {
                let size = state.y[i].abs().larger(state.next[i].abs());
                let allowed = if fixed {
                    size * T::epsilon()
                } else {
                    state.tolerances.attainable(i, &size) * T::from_f64(CONVERGED)
                };
                (state.next[i].clone() - &self.earlier[i]).abs() / allowed
            };
            let change = (0..state.y.len()).map(part).fold(T::zero(), T::larger);
            // A change this small that does not shrink is rounding noise.
            let is_stuck = previous.replace(change.clone()).is_some_and(|previous| change >= previous);
            if change <= T::one() || is_stuck && change <= T::from_f64(if fixed { 1e4 } else { 1.0 / CONVERGED }) {
                return true;
            }
        }
        false
    }

    fn error(&mut self, attempt: &Attempt<T>, steps: usize) -> f64 {
        self.history.correction(steps, &mut self.term);
        attempt.table.respond(&self.term, 0..steps + 1, &mut self.state.response);
        self.state.response_size()
    }

    fn finish(&mut self, attempt: Attempt<T>, steps: usize) -> T {
        self.state.record(&attempt, steps + usize::from(self.correction != Correction::Never));
        self.history.advance(steps + 2);
        self.state.accept(attempt.end)
    }

    fn advance_fixed(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        let (steps, h) = (self.state.terms() - 1, goal.time.clone() - &self.state.time);
        self.history.drop_crowded(&h);
        self.has_just_started = self.history.count < steps;
        if let Some(starter) = self.starter.as_mut().filter(|_| self.has_just_started) {
            self.state.next.clone_from_slice(starter.advance(system, &self.state.time, &self.state.y, goal)?);
            self.state.linear.perturbation(system, &goal.time, &self.state.next, &mut self.g);
            self.history.prepare(&h, &h, 0);
            self.history.extend(&self.g);
            self.history.advance(steps);
            return Ok(self.state.accept(goal.time.clone()));
        }
        self.state.begin(system);
        let attempt = self.state.attempt(system, &h, goal)?;
        self.history.prepare(&attempt.h, &attempt.table.h, steps);
        self.apply(system, &attempt, steps, false);
        if !self.correct(system, &attempt, steps, true) {
            return Err(Cause::NoConvergence);
        }
        self.state.check_fixed(system, &attempt.end, &self.g)?;
        Ok(self.finish(attempt, steps))
    }

    /// √tol/4, as the first step has order 1, in a unit of time that is at most the span.
    fn first_length(&self, goal: &Goal<T>) -> T {
        let share = T::rough_exp2(((-self.state.tolerances.bits() / 2.0 - 2.0) * LOG_UNIT as f64) as i64);
        let length = (goal.end.clone() - &self.state.time).abs().smaller(T::one()) * share;
        length.larger(resolution(&self.state.time) * T::from_i64(16))
    }
}

impl<T: Real> Stepper<T> for MultistepStepper<T> {
    from_state!();

    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        self.state.restart(system, t, y);
        self.state.linear.perturbation(system, t, y, &mut self.g);
        self.history.reset(&self.g);
        self.control.restart();
        self.length = None;
    }

    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        if goal.fixed {
            return self.advance_fixed(system, goal);
        }
        let length = self.length.clone().unwrap_or_else(|| self.first_length(goal));
        let mut length = self.state.guard.limit(system, &self.state.time, &self.state.y, length);
        self.state.begin(system);
        loop {
            let rounded = self.state.linear.tables.round_down(&length);
            let attempt = self.state.attempt(system, &rounded, goal)?;
            let (steps, known) = (self.control.steps, self.history.count);
            self.history.prepare(&attempt.h, &attempt.table.h, (steps + 1).min(known));
            self.apply(system, &attempt, steps, false);
            let mut errors: Errors = (
                (steps > 1).then(|| self.error(&attempt, steps - 1)),
                self.error(&attempt, steps),
                (steps < known).then(|| self.error(&attempt, steps + 1)),
            );
            if errors.1 <= 1.0 {
                let has_converged = self.correct(system, &attempt, steps, false);
                if has_converged && first_not_finite(&self.g).or(first_not_finite(&self.state.next)).is_none() {
                    let proposal = attempt.h.abs() * T::from_f64(self.control.accept(errors));
                    // A step that was cut short says nothing against the length that was planned.
                    self.length = Some(if attempt.end == goal.time { proposal.larger(length) } else { proposal });
                    return Ok(self.finish(attempt, steps));
                }
                errors = (None, 2f64.powi(steps as i32), None);
            }
            system.count_rejection();
            length = rounded.smaller(attempt.h.abs()) * T::from_f64(self.control.reject(errors));
        }
    }

    fn interpolate(&mut self, _: &mut System<T>, t: &T, y: &mut [T]) {
        match self.starter.as_ref().filter(|_| self.has_just_started) {
            Some(starter) => starter.interpolant().evaluate(t, y),
            None => self.state.interpolate(t, y),
        }
    }

    fn interpolant(&mut self, _: &mut System<T>) -> Interpolant<T> {
        let starter = self.starter.as_ref().filter(|_| self.has_just_started);
        starter.map_or_else(|| self.state.interpolant(), |starter| starter.interpolant().clone())
    }

    fn stability_limit(&self) -> Option<f64> {
        Some(1.0)
    }
}
