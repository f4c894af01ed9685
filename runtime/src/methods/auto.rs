//! The default method.

use super::taylor::{Taylor, TaylorStepper};
use crate::driver::{Cause, Scheme, System, Tolerances};
use crate::kernel::Kernels;
use crate::real::Real;

/// Leaves the choice of method to odesmith, which takes [`Taylor`]. The choice may improve in later releases.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Auto;

impl Auto {
    /// The method.
    pub fn new() -> Self {
        Self
    }
}

impl<T: Real, K: Kernels<T>> Scheme<T, K> for Auto {
    type Stepper = TaylorStepper<T>;

    fn start(&self, system: &System<T, K>, tolerances: Tolerances<T>, fixed: bool) -> Result<Self::Stepper, Cause> {
        Taylor::new().start(system, tolerances, fixed)
    }
}
