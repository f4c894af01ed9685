//! What ESIMM, Adams and BDF share: past points, starting steps, step control and dense output.

mod field;
mod past;

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

pub use field::{Field, Ratio};
pub use past::Past;

use super::control::{first_step, shortened, step_end, step_factor, PulseGuard};
use super::hermite::Hermite;
use super::starter::Starter;
use super::{Auto, Dop853};
use crate::driver::{first_not_finite, Cause, Goal, Grid, Interpolant, Scheme, Started, Stepper, System, Tolerances};
use crate::kernel::RING;
use crate::real::Real;

const SAFETY: f64 = 0.8;
const STRONGEST_CUT: f64 = 0.2;

/// What the shared code needs to know of a formula.
pub struct Profile {
    pub name: &'static str,
    /// The past points in a step.
    pub points: usize,
    /// Whether it suits stiff problems. There a slope magnifies errors, and DOP853 cannot start it.
    pub is_stiff: bool,
    /// The factor by which steps may keep growing.
    pub growth: f64,
    /// The share of the safe step on the tail of a pulse that it may take.
    pub caution: f64,
}

/// How a step follows from past points.
pub trait Formula<T: Real>: Send + 'static {
    /// Sees a newest point that it has not computed itself.
    fn take_up(&mut self, _system: &mut System<T>, _past: &Past<T>) {}

    /// Proposes the point at `end`. `is_even` says that this step and those between its points are equally long.
    fn attempt(&mut self, system: &mut System<T>, past: &mut Past<T>, end: &T, is_even: bool) -> Result<(), Cause>;

    /// The error of the last attempt in one state. It goes with the step to the power of one more than the points.
    /// Only formulas that refuse to start without a fixed step may leave it out.
    fn error(&self, _state: usize) -> T {
        T::from_f64(f64::NAN)
    }

    /// Takes even steps to the grid's times from `first` until before `stop`, or until one fails. Returns how many.
    fn take_fixed_steps(
        &mut self,
        system: &mut System<T>,
        past: &mut Past<T>,
        grid: &Grid<T>,
        first: u64,
        stop: u64,
    ) -> u64;
}

pub struct Multistep<T: Real, F> {
    formula: F,
    profile: Profile,
    past: Past<T>,
    starter: Starter<T>,
    tolerances: Tolerances<T>,
    is_fixed: bool,
    /// The length planned for the next adaptive step.
    length: Option<T>,
    pulses: PulseGuard<T>,
    dense: Hermite<T>,
    last_step: LastStep,
    scratch: Vec<T>,
}

#[derive(PartialEq)]
enum LastStep {
    Starting,
    Unfitted,
    Fitted,
}

impl<T: Real, F: Formula<T>> Multistep<T, F> {
    pub fn start(
        formula: F,
        profile: Profile,
        system: &System<T>,
        tolerances: Tolerances<T>,
        fixed: bool,
    ) -> Started<T> {
        let opening: &dyn Scheme<T> = if T::PRIMITIVE && !profile.is_stiff { &Dop853::new() } else { &Auto::new() };
        Ok(Box::new(Self {
            starter: Starter::new(opening, system, &tolerances)?,
            formula,
            profile,
            past: Past::new(system.states()),
            tolerances,
            is_fixed: fixed,
            length: None,
            pulses: PulseGuard::new(system),
            dense: Hermite::new(system.states(), RING + 1),
            last_step: LastStep::Starting,
            scratch: vec![T::zero(); 3 * system.states()],
        }))
    }

    fn starting_step(&mut self, system: &mut System<T>, end: T, goal: &Goal<T>) -> Result<(), Cause> {
        let goal = goal.with(end, true);
        let state = self.starter.advance(system, self.past.time(0), self.past.state(0), &goal)?;
        self.past.propose(&goal.time).clone_from_slice(state);
        self.past.accept();
        self.formula.take_up(system, &self.past);
        self.last_step = LastStep::Starting;
        Ok(())
    }

    fn attempt(&mut self, system: &mut System<T>, end: &T) -> Result<(), Cause> {
        let is_even = self.is_fixed && self.past.even_steps(end) >= self.profile.points;
        self.formula.attempt(system, &mut self.past, end, is_even)?;
        match first_not_finite(self.past.proposal()) {
            Some(state) => Err(Cause::FixedStepFailed { state: system.name_of_state(state) }),
            None => Ok(()),
        }
    }

    fn accept(&mut self) {
        self.past.accept();
        self.last_step = LastStep::Unfitted;
    }

    /// The length of the last step, if its start is still among the points.
    fn last_length(&self) -> Option<T> {
        (self.past.count > 1).then(|| (self.past.time(0).clone() - self.past.time(1)).abs())
    }

    /// Points that lie close together magnify each other's errors over a step `factor` times as long.
    fn forget_if_crowded(&mut self, length: &T, factor: f64) {
        if self.last_length().is_some_and(|last| *length > last * T::from_f64(factor)) {
            self.past.forget();
        }
    }

    fn fixed_step(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        self.forget_if_crowded(&(goal.time.clone() - self.past.time(0)).abs(), 1.5);
        if self.past.count < self.profile.points {
            return self.starting_step(system, goal.time.clone(), goal);
        }
        self.attempt(system, &goal.time)?;
        self.accept();
        Ok(())
    }

    fn adaptive_step(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        let (t, power) = (self.past.time(0).clone(), self.profile.points + 1);
        let planned = self.length.take().unwrap_or_else(|| {
            let (y, (f, scratch)) = (self.past.state(0), self.scratch.split_at_mut(system.states()));
            system.derivative(&t, y, f);
            first_step(system, &self.tolerances, (&t, y, f), goal, power, scratch)
        });
        let caution = T::from_f64(self.profile.caution);
        let mut length = self.pulses.limit(system, &t, self.past.state(0), planned / &caution) * caution;
        self.forget_if_crowded(&length.clone().smaller((goal.time.clone() - &t).abs()), 3.0);
        loop {
            let Some(end) = step_end(&t, &length, goal) else {
                let (y, f) = (self.past.state(0), &mut self.scratch[..system.states()]);
                system.derivative(&t, y, f);
                return Err(system.stalled(&self.tolerances, &t, y, f, &goal.time));
            };
            if self.past.count < self.profile.points {
                self.length = Some(length);
                return self.starting_step(system, end, goal);
            }
            let h = end.clone() - &t;
            let error = self.attempt(system, &end).map_or(f64::INFINITY, |()| self.error());
            let factor = (SAFETY * step_factor(error, power)).clamp(STRONGEST_CUT, self.profile.growth);
            if error <= 1.0 {
                // A step that the goal cut short says little about the next.
                let next = h.abs() * T::from_f64(factor);
                self.length = Some(if end == goal.time && factor >= 1.0 { next.larger(length) } else { next });
                self.accept();
                return Ok(());
            }
            system.count_rejection();
            length = shortened(length, &h, factor);
            // The stages from older points hardly shorten with the step, so one that fails may never recover.
            if !error.is_finite() && self.last_length().is_some_and(|last| last > length.clone() * T::from_i64(10)) {
                self.past.forget();
            }
        }
    }

    /// The largest error of the last attempt, in tolerances.
    fn error(&self) -> f64 {
        let pairs = self.past.state(0).iter().zip(self.past.proposal()).enumerate();
        let errors = pairs.map(|(i, (old, new))| {
            (self.formula.error(i).abs() / self.tolerances.attainable(i, &old.abs().larger(new.abs()))).to_f64()
        });
        errors.fold(0.0, |largest, error| if error.is_nan() { f64::INFINITY } else { error.max(largest) })
    }

    fn fit(&mut self, system: &mut System<T>) {
        if self.last_step == LastStep::Unfitted {
            let points = self.past.count.min(self.profile.points + 1).max(2);
            let (past, slope) = (&self.past, &mut self.scratch[..system.states()]);
            let h = past.time(0).clone() - past.time(1);
            self.dense.begin(past.time(0).clone(), h.clone());
            for age in 0..points {
                let has_slope = age < 2 && !self.profile.is_stiff;
                if has_slope {
                    system.derivative(past.time(age), past.state(age), slope);
                }
                self.dense.push(
                    (past.time(age).clone() - past.time(0)) / &h,
                    past.state(age),
                    has_slope.then_some(slope),
                );
            }
            self.dense.finish();
            self.last_step = LastStep::Fitted;
        }
    }
}

impl<T: Real, F: Formula<T>> Stepper<T> for Multistep<T, F> {
    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        self.past.propose(t).clone_from_slice(y);
        self.past.accept();
        self.past.forget();
        self.formula.take_up(system, &self.past);
        self.length = None;
    }

    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        if self.is_fixed || goal.fixed {
            self.fixed_step(system, goal)?;
        } else {
            self.adaptive_step(system, goal)?;
        }
        Ok(self.past.time(0).clone())
    }

    fn take_fixed_steps(&mut self, system: &mut System<T>, grid: &Grid<T>, first: u64, stop: u64) -> u64 {
        if self.past.even_steps(&grid.time(first)) < self.profile.points {
            return 0;
        }
        self.last_step = LastStep::Unfitted;
        self.formula.take_fixed_steps(system, &mut self.past, grid, first, stop)
    }

    fn time(&self) -> &T {
        self.past.time(0)
    }

    fn state(&self) -> &[T] {
        self.past.state(0)
    }

    fn interpolate(&mut self, system: &mut System<T>, t: &T, y: &mut [T]) {
        self.fit(system);
        match self.last_step {
            LastStep::Starting => self.starter.interpolant().evaluate(t, y),
            _ => self.dense.polynomial.evaluate(t, y),
        }
    }

    fn interpolant(&mut self, system: &mut System<T>) -> Interpolant<T> {
        self.fit(system);
        match self.last_step {
            LastStep::Starting => self.starter.interpolant().clone(),
            _ => Interpolant::Polynomial(self.dense.polynomial.clone()),
        }
    }

    /// ESIMM's limit depends on the order and on how the states are coupled. This is a low one.
    fn stability_limit(&self) -> Option<f64> {
        (!self.profile.is_stiff).then_some(1.0)
    }

    fn name(&self) -> &'static str {
        self.profile.name
    }
}
