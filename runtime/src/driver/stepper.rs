//! What a method must provide. The driver does the rest.

use alloc::vec::Vec;

use super::{Cause, System, Tolerances};
use crate::kernel::Kernels;
use crate::real::Real;

/// Where a step is to go.
pub struct Goal<T> {
    /// The step must not pass this time, nor evaluate anything beyond it.
    pub time: T,
    /// Whether it must land there, with no error control.
    pub fixed: bool,
}

/// A method in the middle of a solve. None of these calls allocates, short of a failure.
pub trait Stepper<T: Real, K: Kernels<T>> {
    /// Forgets the past, and continues from `y` at `t`.
    fn restart(&mut self, system: &mut System<T, K>, t: &T, y: &[T]);

    /// Takes one accepted step. After an error the time and the state are as they were.
    fn advance(&mut self, system: &mut System<T, K>, goal: &Goal<T>) -> Result<(), Cause>;

    /// The current time.
    fn time(&self) -> &T;

    /// The current state.
    fn state(&self) -> &[T];

    /// The state at a time within the last step.
    fn interpolate(&mut self, system: &mut System<T, K>, t: &T, y: &mut [T]);

    /// A copy of the last step's interpolant. This one call allocates.
    fn interpolant(&mut self, system: &mut System<T, K>) -> Interpolant<T>;

    /// The name of the method that is running.
    fn name(&self) -> &'static str;
}

/// A method's settings, which start its stepper.
pub trait Scheme<T: Real, K: Kernels<T>> {
    /// The method at work.
    type Stepper: Stepper<T, K>;

    /// Checks the settings and allocates. The driver calls [`Stepper::restart`] next.
    fn start(&self, system: &System<T, K>, tolerances: Tolerances<T>, fixed: bool) -> Result<Self::Stepper, Cause>;
}

/// The states over one step, as polynomials in (t − origin)/unit.
#[derive(Clone, Debug)]
pub struct Interpolant<T> {
    pub origin: T,
    pub unit: T,
    /// One row of all states per power, the constant first.
    pub coefficients: Vec<T>,
}

impl<T: Real> Interpolant<T> {
    pub fn evaluate(&self, t: &T, y: &mut [T]) {
        let x = (t.clone() - &self.origin) / &self.unit;
        y.fill(T::zero());
        for row in self.coefficients.rchunks_exact(y.len()) {
            for (value, coefficient) in y.iter_mut().zip(row) {
                *value = value.clone() * &x + coefficient;
            }
        }
    }
}
