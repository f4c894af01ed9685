//! The interface between the driver and a method.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::{Cause, Grid, Interpolant, System, Tolerances};
use crate::real::Real;
#[cfg(not(without = "series"))]
use crate::series::Series;

/// Where a step is to go.
pub struct Goal<T> {
    /// The step must not pass this time, nor evaluate anything beyond it.
    pub time: T,
    /// Whether it must land there, with no error control.
    pub fixed: bool,
    /// How far the run is sure to go with these parameters: the end of the span, or of a control loop's period.
    pub target: T,
    /// The end of the span.
    pub end: T,
}

impl<T: Clone> Goal<T> {
    /// Another goal in the same run.
    #[inline]
    pub fn with(&self, time: T, fixed: bool) -> Self {
        Self { time, fixed, target: self.target.clone(), end: self.end.clone() }
    }
}

/// One method's share of a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Its name, as on the command line.
    pub method: &'static str,
    /// The steps it took.
    pub steps: u64,
    /// Why it ran, in words that may change.
    pub reason: &'static str,
}

/// A method in the middle of a solve. An ordinary step does not allocate.
pub trait Stepper<T: Real>: Send {
    /// Forgets the past, and continues from `y` at `t`.
    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]);

    /// Takes one accepted step, and returns the time reached. After an error the time and the state are as they were.
    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause>;

    /// Takes fixed steps to the grid's times from `first` until before `stop`, if that is faster than one at a time.
    /// Returns how many it took. It stops short of a failure, which [`Self::advance`] then reports.
    fn take_fixed_steps(&mut self, _system: &mut System<T>, _grid: &Grid<T>, _first: u64, _stop: u64) -> u64 {
        0
    }

    /// If the next step is an adaptive Taylor step, readies its series for a haste of at most
    /// `budget` plain steps, which it may lower. Once that has run, [`Self::advance`] must follow.
    #[cfg(not(without = "series"))]
    fn ready_haste(&mut self, _system: &mut System<T>, _goal: &Goal<T>, _budget: &mut u64) -> bool {
        false
    }

    /// The Taylor series that a haste runs on, if the method has one.
    #[cfg(not(without = "series"))]
    fn series(&mut self) -> Option<&mut Series<T>> {
        None
    }

    /// The current time.
    fn time(&self) -> &T;

    /// The current state.
    fn state(&self) -> &[T];

    /// The state at a time within the last step.
    fn interpolate(&mut self, system: &mut System<T>, t: &T, y: &mut [T]);

    /// A copy of the last step's interpolant. This one call allocates.
    fn interpolant(&mut self, system: &mut System<T>) -> Interpolant<T>;

    /// The same as [`Self::interpolate`], but exact at the step's end.
    fn state_at(&mut self, system: &mut System<T>, t: &T, y: &mut [T]) {
        if t == self.time() {
            y.clone_from_slice(self.state());
        } else {
            self.interpolate(system, t, y);
        }
    }

    /// The coefficients per surface that [`Self::watch_polynomials`] writes.
    fn watch_terms(&self) -> usize {
        0
    }

    /// Writes each watched function over the last step as a polynomial on [0, 1], and returns `true`, if it has them.
    fn watch_polynomials(&self, _polynomials: &mut [T]) -> bool {
        false
    }

    /// The largest h·|λ| at which a decaying mode stays stable, or `None` if stiffness does not hold the method back.
    fn stability_limit(&self) -> Option<f64>;

    /// The name of the method that is running.
    fn name(&self) -> &'static str;

    /// What has run in these `steps`, and why.
    fn usage(&self, steps: u64) -> Vec<Usage> {
        alloc::vec![Usage { method: self.name(), steps, reason: "it was asked for" }]
    }
}

/// A stepper whose steps are exact at any length, once it has made a table for them.
pub trait Exact<T: Real>: Stepper<T> {
    /// A bound on the size of the eigenvalues, as of the last restart.
    fn rate(&self) -> f64;

    /// Roughly the operations in the table for a span of this length.
    fn work(&self, span: &T) -> f64;
}

/// A method at work, or why it cannot start.
pub type Started<T> = Result<Box<dyn Stepper<T>>, Cause>;

/// A method's settings, which start its stepper.
pub trait Scheme<T: Real>: Send + Sync {
    /// Checks the settings and allocates. The driver calls [`Stepper::restart`] next.
    fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T>;

    /// Whether a frequency has any effect on it.
    fn is_fitted(&self) -> bool {
        false
    }

    /// Whether it takes Taylor steps, which the members of an ensemble can take side by side.
    fn suits_lanes(&self) -> bool {
        false
    }
}
