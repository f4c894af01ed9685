//! What every method needs and none should repeat: direction, landing on the end, limits, failures and statistics.

mod cause;
mod grid;
mod labels;
mod options;
mod sampling;
mod stepper;
mod system;

use alloc::vec;
use alloc::vec::Vec;

pub use cause::Cause;
pub use labels::{Labels, Names};
pub use options::{Options, Tolerances};
pub use sampling::{Row, Sampling};
pub use stepper::{Goal, Interpolant, Scheme, Stepper};
pub use system::{first_not_finite, System};

use crate::kernel::{Kernels, Program};
use crate::real::Real;
use grid::Grid;

const DEFAULT_MAX_STEPS: u64 = 100_000_000;

/// The work that a solve has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps.
    pub rejected: u64,
    /// Evaluations of the right-hand side. A Taylor expansion counts as one.
    pub evaluations: u64,
}

/// Takes a stepper from the start of the span to its end.
pub struct Driver<T, K, S> {
    /// The equations.
    pub system: System<T, K>,
    stepper: S,
    /// The start of the last step.
    previous: T,
    end: T,
    backward: bool,
    /// The times of a fixed step.
    grid: Option<Grid<T>>,
    max_step: Option<T>,
    max_steps: u64,
    outputs: Vec<T>,
    /// For each invariant, its first value and its largest distance from that.
    invariants: Vec<(T, T)>,
    /// Whether the right-hand side is still to be checked at a new starting point.
    fresh: bool,
}

impl<T: Real, K: Kernels<T>, S: Stepper<T, K>> Driver<T, K, S> {
    /// Checks the options and stands at the start of the span.
    pub fn new(
        mut system: System<T, K>,
        options: &Options<T>,
        method: &impl Scheme<T, K, Stepper = S>,
    ) -> Result<Self, Cause> {
        if let Some(index) = first_not_finite(&system.parameters) {
            return Err(Cause::InvalidValue { name: system.labels.parameters.get(index) });
        }
        check_initial(&system.labels, &options.initial)?;
        let [start, end] = options.span.clone().ok_or(Cause::MissingSpan)?;
        if !(end.clone() - &start).is_finite() {
            return Err(Cause::invalid("the span", "finite"));
        }
        let max_steps = options.max_steps.unwrap_or(DEFAULT_MAX_STEPS);
        if max_steps == 0 {
            return Err(Cause::invalid("the step limit", "at least 1"));
        }
        let grid = options.step.as_ref().map(|step| Grid::new("the step", &start, &end, step)).transpose()?;
        let coarsest = options.max_step.as_ref().map(|h| Grid::new("the largest step", &start, &end, h)).transpose()?;
        if grid.is_some() && coarsest.is_some() {
            return Err(Cause::invalid("the largest step", "left out when the step is fixed"));
        }
        // A limit that was asked for is run up to. The default one is not worth waiting for.
        if options.max_steps.is_none() && grid.iter().chain(&coarsest).any(|grid| grid.intervals > max_steps) {
            return Err(Cause::StepLimit { limit: max_steps });
        }
        let mut stepper = method.start(&system, Tolerances::new(options)?, grid.is_some())?;
        stepper.restart(&mut system, &start, &options.initial);
        let mut outputs = vec![T::zero(); system.kernels.shape().outputs];
        system.evaluate(Program::Outputs, &start, &options.initial, &mut outputs);
        let invariants = outputs[system.labels.outputs.iter().count()..].iter();
        Ok(Self {
            invariants: invariants.map(|value| (value.clone(), T::zero())).collect(),
            outputs,
            system,
            stepper,
            backward: end < start,
            previous: start,
            end,
            grid,
            max_step: options.max_step.clone(),
            max_steps,
            fresh: true,
        })
    }

    /// Takes one step. Returns `false`, and does nothing, at the end of the span.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, Cause> {
        if *self.time() == self.end {
            return Ok(false);
        }
        self.previous = self.time().clone();
        if self.system.statistics.steps == self.max_steps {
            return Err(Cause::StepLimit { limit: self.max_steps });
        }
        let (fresh, goal) = (core::mem::take(&mut self.fresh), self.goal());
        if let Err(cause) = self.stepper.advance(&mut self.system, &goal) {
            let undefined = fresh.then(|| self.system.undefined_at(self.stepper.time(), self.stepper.state()));
            self.fresh = fresh;
            return Err(undefined.flatten().unwrap_or(cause));
        }
        self.system.statistics.steps += 1;
        if !self.invariants.is_empty() {
            self.track_drift();
        }
        Ok(true)
    }

    #[inline]
    fn goal(&self) -> Goal<T> {
        if let Some(grid) = &self.grid {
            return Goal { time: grid.time(self.system.statistics.steps + 1), fixed: true };
        }
        let remaining = (self.end.clone() - self.time()).abs();
        let time = match &self.max_step {
            Some(longest) if remaining > *longest => {
                // Two even steps at the end, rather than a full one and a sliver left by rounding.
                let step = longest.clone().smaller(remaining * T::from_f64(0.5));
                (if self.backward { -step } else { step }) + self.time()
            }
            _ => self.end.clone(),
        };
        Goal { time, fixed: false }
    }

    fn track_drift(&mut self) {
        self.system.evaluate(Program::Outputs, self.stepper.time(), self.stepper.state(), &mut self.outputs);
        for ((first, drift), value) in self.invariants.iter_mut().rev().zip(self.outputs.iter().rev()) {
            let distance = (value.clone() - &*first).abs();
            if distance > *drift || !distance.is_finite() {
                *drift = distance;
            }
        }
    }

    /// Continues from another state at the current time.
    pub fn restart(&mut self, y: &[T]) -> Result<(), Cause> {
        if let Some(index) = first_not_finite(y) {
            return Err(Cause::InvalidValue { name: self.system.labels.states.get(index) });
        }
        self.previous = self.time().clone();
        self.stepper.restart(&mut self.system, &self.previous, y);
        self.fresh = true;
        Ok(())
    }

    /// The current time.
    #[inline]
    pub fn time(&self) -> &T {
        self.stepper.time()
    }

    /// The current state.
    #[inline]
    pub fn state(&self) -> &[T] {
        self.stepper.state()
    }

    /// The outputs and invariants at the current time.
    pub fn outputs(&mut self) -> &[T] {
        self.system.evaluate(Program::Outputs, self.stepper.time(), self.stepper.state(), &mut self.outputs);
        &self.outputs
    }

    /// Whether `a` comes before `b` in the direction of travel.
    #[inline]
    fn precedes(&self, a: &T, b: &T) -> bool {
        if self.backward {
            a > b
        } else {
            a < b
        }
    }

    /// Writes the state at `t` and returns `true`, if `t` lies within the last step.
    pub fn interpolate(&mut self, t: &T, y: &mut [T]) -> bool {
        if t == self.time() {
            y.clone_from_slice(self.state());
        } else if self.precedes(t, self.time()) && !self.precedes(t, &self.previous) {
            self.stepper.interpolate(&mut self.system, t, y);
        } else {
            return false;
        }
        true
    }

    /// A copy of the last step's interpolant.
    pub fn interpolant(&mut self) -> Interpolant<T> {
        self.stepper.interpolant(&mut self.system)
    }

    /// Each invariant's largest distance from its first value, over the ends of all steps.
    pub fn drift(&self) -> impl Iterator<Item = (&str, &T)> {
        self.system.labels.invariants.iter().zip(self.invariants.iter().map(|(_, drift)| drift))
    }

    /// Stops watching the invariants, for callers that will not ask for their drift.
    pub(crate) fn ignore_drift(&mut self) {
        self.invariants.clear();
    }

    /// The work so far.
    pub fn statistics(&self) -> Statistics {
        self.system.statistics
    }

    /// The name of the method that is running.
    pub fn method(&self) -> &'static str {
        self.stepper.name()
    }
}

fn check_initial<T: Real>(labels: &Labels, initial: &[T]) -> Result<(), Cause> {
    let Some(first) = first_not_finite(initial) else { return Ok(()) };
    let is_missing = |i: usize| !initial[i].is_finite() && labels.uninitialised.binary_search(&(i as u32)).is_ok();
    let missing = labels.states.iter().enumerate().filter(|(i, _)| is_missing(*i));
    let states: Vec<_> = missing.map(|(_, name)| name.into()).collect();
    Err(if states.is_empty() {
        Cause::InvalidValue { name: labels.states.get(first) }
    } else {
        Cause::MissingInitial { states }
    })
}
