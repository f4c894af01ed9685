//! Solves one step, together with its frequency and length where those depend on its end.

use alloc::boxed::Box;

use super::convergence::{Convergence, Verdict};
use super::pace::Pace;
use super::rule::{Frame, Point, Rule, Step};
use super::scales::{Estimate, TimeScale};
use crate::driver::{first_not_finite, Cause, System};
use crate::real::Real;

/// How long a step is to be.
pub enum Length<'a, T> {
    /// It ends at this time.
    Until(T),
    /// The same, but the last `slack` bits need not settle.
    Roughly { until: T, slack: f64 },
    /// The mean of the pace's lengths at both ends, but it ends no later than `bound`.
    Symmetric { pace: &'a Pace<T>, guess: T, bound: T },
}

/// The quartic rate and the frequency at the start of a step.
#[derive(Clone)]
pub struct Reading<T> {
    pub quartic_rate: T,
    frequency: T,
}

pub struct Solver<T> {
    pub rule: Box<dyn Rule<T>>,
    pub frame: Frame<T>,
    time_scale: TimeScale<T>,
    /// `None` if the frequency is the declared one.
    pub estimate: Option<Estimate>,
    pub declared: T,
    /// The frequency of the last step solved, and the quartic rate at the end of the last symmetric one.
    pub omega: T,
    pub quartic_rate: T,
}

impl<T: Real> Solver<T> {
    pub fn new(rule: Box<dyn Rule<T>>, estimate: Option<Estimate>, system: &System<T>) -> Self {
        let (declared, omega) = (T::zero(), T::zero());
        Self {
            rule,
            frame: Frame::new(system),
            time_scale: TimeScale::new(system),
            estimate,
            declared,
            omega,
            quartic_rate: T::zero(),
        }
    }

    /// The quartic rate costs a Jacobian, so it may be left at zero unless the caller `needs_rate`.
    pub fn read(&mut self, system: &mut System<T>, point: &Point<T>, needs_rate: bool) -> Reading<T> {
        read(&mut self.time_scale, &self.frame, self.estimate, system, point, needs_rate)
    }

    /// Fills `end`.
    pub fn solve(
        &mut self,
        system: &mut System<T>,
        start: &Point<T>,
        length: Length<T>,
        end: &mut Point<T>,
    ) -> Result<(), Cause> {
        let reading = self.read(system, start, matches!(length, Length::Symmetric { .. }));
        while !self.settle(system, start, &reading, &length, end) {
            if !self.rule.escalate() {
                let state = first_not_finite(&end.y).map(|state| system.name_of_state(state));
                return Err(state.map_or(Cause::NoConvergence, |state| Cause::FixedStepFailed { state }));
            }
        }
        match first_not_finite(&end.y).or_else(|| first_not_finite(&end.f)) {
            Some(state) => Err(Cause::FixedStepFailed { state: system.name_of_state(state) }),
            None => Ok(()),
        }
    }

    fn settle(
        &mut self,
        system: &mut System<T>,
        start: &Point<T>,
        first: &Reading<T>,
        length: &Length<T>,
        end: &mut Point<T>,
    ) -> bool {
        let (estimate, declared, half) = (self.estimate, &self.declared, T::from_f64(0.5));
        // An estimate is capped at one radian per step.
        let frequency =
            |mean: T, h: &T| estimate.map_or_else(|| declared.clone(), |_| mean.smaller(T::one() / h.abs()));
        let (until, own) = match length {
            Length::Until(until) | Length::Roughly { until, .. } => (until.clone(), None),
            Length::Symmetric { pace, guess, bound } => {
                (towards(&start.t, guess.clone(), bound), Some(pace.length(&first.quartic_rate)))
            }
        };
        let h = until.clone() - &start.t;
        let mut step = Step {
            coordinates: &self.frame.coordinates,
            start,
            omega: frequency(first.frequency.clone(), &h),
            until,
            h,
        };
        let slack = if let Length::Roughly { slack, .. } = length { *slack } else { 0.0 };
        let (mut is_elastic, mut convergence) = (own.is_some() || estimate.is_some(), Convergence::new(slack));
        let mut earlier_end = start.t.clone();
        end.y.clone_from_slice(&start.y);
        self.rule.begin(system, &step);
        for sweep in 0usize.. {
            end.t = step.until.clone();
            let change = self.rule.sweep(system, &step, end);
            // The first sweep only shows how good the guess was.
            match if sweep == 0 && !change.has_failed() { Verdict::Moving } else { convergence.judge(&change) } {
                Verdict::Settled => break,
                // Where the rules for ω and h have no fixed point, the step keeps what they last gave.
                Verdict::Stuck if is_elastic && !change.has_failed() => {
                    (is_elastic, convergence) = (false, Convergence::new(slack))
                }
                Verdict::Stuck => return false,
                Verdict::Moving if is_elastic => {
                    let last = read(&mut self.time_scale, &self.frame, estimate, system, end, own.is_some());
                    if let (Length::Symmetric { pace, bound, .. }, Some(own)) = (length, &own) {
                        self.quartic_rate = last.quartic_rate.clone();
                        let until = towards(&start.t, (pace.length(&last.quartic_rate) + own) * &half, bound);
                        // Rounded times can alternate for ever.
                        if until != earlier_end && until != start.t {
                            earlier_end = core::mem::replace(&mut step.until, until);
                            step.h = step.until.clone() - &start.t;
                        }
                    }
                    step.omega = frequency((last.frequency + &first.frequency) * &half, &step.h);
                }
                Verdict::Moving => {}
            }
        }
        self.rule.finish(system, &step, end);
        self.omega = step.omega;
        true
    }
}

fn read<T: Real>(
    time_scale: &mut TimeScale<T>,
    frame: &Frame<T>,
    estimate: Option<Estimate>,
    system: &mut System<T>,
    point: &Point<T>,
    needs_rate: bool,
) -> Reading<T> {
    let is_wanted = needs_rate || estimate == Some(Estimate::Radial);
    let quartic_rate = is_wanted.then(|| time_scale.quartic_rate(system, &frame.coordinates, point)).flatten();
    let frequency =
        estimate.map_or_else(T::zero, |estimate| estimate.frequency(&frame.coordinates, point, quartic_rate.as_ref()));
    Reading { quartic_rate: quartic_rate.unwrap_or_else(T::zero), frequency }
}

/// The time `length` from `t` in the direction of `bound`, but not beyond that.
fn towards<T: Real>(t: &T, length: T, bound: &T) -> T {
    if bound < t {
        bound.clone().larger(t.clone() - length)
    } else {
        bound.clone().smaller(t.clone() + length)
    }
}
