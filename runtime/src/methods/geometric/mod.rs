//! One-step methods for mechanics: fitted Runge-Kutta-Nyström, variational and Verlet methods, and Gauss collocation.

mod convergence;
mod gauss;
mod pace;
mod rkn;
mod rule;
mod scales;
mod solver;
mod stepper;
mod symmetric;
mod tails;
mod variational;
mod verlet;

use alloc::boxed::Box;

pub use symmetric::{TrigVerlet, Variational};

use crate::driver::{Cause, Scheme, Started, System, Tolerances};
use crate::real::Real;
use solver::Solver;
use stepper::{Control, Geometric, Profile};

/// Every fitted method has a pole at ωh = π.
const LARGEST_PHASE: f64 = 3.0;

/// Ozawa's trigonometrically fitted Runge-Kutta-Nyström method for y'' = f(t, y), of order 4. It is exact for
/// oscillation at the model's frequency.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrigRkn {
    free_weight: f64,
    fixed_phase: Option<f64>,
}

impl TrigRkn {
    /// The method, with coefficients that follow the step.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets α, the weight of the last stage in the position. The default is 0.
    #[must_use]
    pub fn free_weight(self, alpha: f64) -> Self {
        Self { free_weight: alpha, ..self }
    }

    /// Fixes the coefficients at this value of ωh, whatever the step. Unless it is 0, that lowers the order to 2.
    #[must_use]
    pub fn fixed_phase(self, phase: f64) -> Self {
        Self { fixed_phase: Some(phase), ..self }
    }
}

impl<T: Real> Scheme<T> for TrigRkn {
    fn start(&self, system: &System<T>, tolerances: Tolerances<T>, _: bool) -> Started<T> {
        start_rkn(*self, system, tolerances)
    }

    fn is_fitted(&self) -> bool {
        self.fixed_phase.is_none()
    }
}

precompiled_on_request! {
    fn start_rkn(settings: TrigRkn, system: &System<T>, tolerances: Tolerances<T>) -> Started<T> {
        let (name, TrigRkn { free_weight, fixed_phase }) = ("trig-rkn", settings);
        if let Some(obstacle) = system.misfits().of_nystrom_methods() {
            return Err(Cause::Misfit { method: name, obstacle });
        }
        if !free_weight.is_finite() {
            return Err(Cause::invalid("the free weight", "finite"));
        }
        if fixed_phase.is_some_and(|phase| !(0.0..=LARGEST_PHASE).contains(&phase)) {
            return Err(Cause::invalid("the fixed phase", "from 0 to 3, as the coefficients have a pole at π"));
        }
        let rule = rkn::Rkn::new(system, T::from_f64(free_weight), fixed_phase.map(T::from_f64));
        let order = if fixed_phase.is_some_and(|phase| phase > 0.0) { 2 } else { 4 };
        let profile = Profile { name, order, largest_phase: fixed_phase.is_none().then_some(LARGEST_PHASE) };
        Geometric::start(Solver::new(Box::new(rule), None, system), profile, Control::Classical, system, tolerances)
    }
}

/// Collocation at the Gauss points, for any model. At a fixed step it is symmetric, and symplectic in canonical states.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gauss {
    order: Option<usize>,
}

impl Gauss {
    /// The method with two stages, of order 4.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the order, which is twice the number of stages: an even number up to 32.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order) }
    }
}

impl<T: Real> Scheme<T> for Gauss {
    fn start(&self, system: &System<T>, tolerances: Tolerances<T>, _: bool) -> Started<T> {
        start_gauss(self.order.unwrap_or(4), system, tolerances)
    }
}

precompiled_on_request! {
    fn start_gauss(order: usize, system: &System<T>, tolerances: Tolerances<T>) -> Started<T> {
        if order % 2 == 1 || !(2..=32).contains(&order) {
            return Err(Cause::invalid("the order", "an even number from 2 to 32 for gauss"));
        }
        let solver = Solver::new(Box::new(gauss::Collocation::new(system, order / 2)), None, system);
        let profile = Profile { name: "gauss", order, largest_phase: None };
        Geometric::start(solver, profile, Control::Classical, system, tolerances)
    }
}
