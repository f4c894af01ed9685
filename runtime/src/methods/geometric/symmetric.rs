//! The settings of the methods whose adaptive steps are symmetric in time.

use alloc::boxed::Box;

use super::pace::Pace;
use super::rule::Rule;
use super::scales::Estimate;
use super::solver::Solver;
use super::stepper::{Control, Geometric, Profile};
use super::variational::{PaperForm, SplitForm};
use super::verlet::Verlet;
use super::LARGEST_PHASE;
use crate::driver::{Cause, Scheme, Started, System, Tolerances};
use crate::real::Real;

/// How the frequency and the length of each step are chosen.
#[derive(Clone, Copy, Debug, Default)]
struct Steering {
    estimate: Option<Estimate>,
    epsilon: Option<f64>,
    by_curvature: bool,
}

impl Steering {
    fn start<T: Real>(
        self,
        rule: Box<dyn Rule<T>>,
        profile: Profile,
        system: &System<T>,
        tolerances: Tolerances<T>,
        fixed: bool,
    ) -> Started<T> {
        if self.epsilon.is_some_and(|epsilon| !(epsilon > 0.0 && epsilon.is_finite())) {
            return Err(Cause::invalid("ε", "positive and finite"));
        }
        if usize::from(fixed) + usize::from(self.by_curvature) + usize::from(self.epsilon.is_some()) > 1 {
            return Err(Cause::invalid("the step", "set in one way only: fixed, by ε or by the curvature"));
        }
        let mechanics = &system.structure().mechanics;
        let is_declared = system.frequency().is_some() || mechanics.has_frequency;
        let estimate = self.estimate.or((mechanics.is_newtonian && !is_declared).then_some(Estimate::Radial));
        let control = match self.by_curvature {
            true => Control::Curvature,
            false => Control::Symmetric {
                pace: Box::new(Pace::new(self.epsilon.map(T::from_f64))),
                is_checked: self.epsilon.is_none(),
            },
        };
        Geometric::start(Solver::new(rule, estimate, system), profile, control, system, tolerances)
    }
}

macro_rules! steered {
    ($name:ident, $start:ident) => {
        impl $name {
            /// Estimates the frequency of each step as √(−a·q/|q|²), even if the model declares one.
            #[must_use]
            pub fn radial_frequency(mut self) -> Self {
                self.steering.estimate = Some(Estimate::Radial);
                self
            }

            /// Estimates it from the curvature of the path, as |v × a|/|v|².
            #[must_use]
            pub fn curvature_frequency(mut self) -> Self {
                self.steering.estimate = Some(Estimate::Curvature);
                self
            }

            /// Makes each step this share of the local time scale, with no check of its error.
            #[must_use]
            pub fn epsilon(mut self, epsilon: f64) -> Self {
                self.steering.epsilon = Some(epsilon);
                self
            }

            /// Controls the step by the curvature of the path, as the paper does. The energy then drifts.
            #[must_use]
            pub fn curvature_control(mut self) -> Self {
                self.steering.by_curvature = true;
                self
            }
        }

        impl<T: Real> Scheme<T> for $name {
            fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
                $start(*self, system, tolerances, fixed)
            }

            fn is_fitted(&self) -> bool {
                self.steering.estimate.is_none()
            }
        }
    };
}

/// Phase-fitted discrete Lagrangian integrators, after Kosmas and Vlachos (2009), for long runs of mechanical systems.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variational {
    order: Option<usize>,
    uncorrected: Option<usize>,
    is_paper_form: bool,
    steering: Steering,
}

impl Variational {
    /// The method at order 8. With constant masses it takes the split form, which is exact on the oscillator.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the order: 2, 4, 6 or 8.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order), ..self }
    }

    /// Takes the paper's form, which applies quadrature to the whole Lagrangian.
    #[must_use]
    pub fn paper_form(self) -> Self {
        Self { is_paper_form: true, ..self }
    }

    /// Takes the paper's basic scheme: 2 to 5 quadrature nodes and no corrections to the path. Its order is 2.
    #[must_use]
    pub fn uncorrected(self, nodes: usize) -> Self {
        Self { uncorrected: Some(nodes), ..self }
    }
}

steered!(Variational, start_variational);

precompiled_on_request! {
    fn start_variational(settings: Variational, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        let name = "variational";
        if let Some(obstacle) = system.misfits().of_variational_methods() {
            return Err(Cause::Misfit { method: name, obstacle });
        }
        let (order, nodes) = match (settings.order, settings.uncorrected) {
            (None, None) => (8, 5),
            (Some(order @ (2 | 4 | 6 | 8)), None) => (order, order / 2 + 1),
            (None | Some(2), Some(nodes @ 2..=5)) => (2, nodes),
            (_, None) => return Err(Cause::invalid("the order", "2, 4, 6 or 8 for variational")),
            (None | Some(2), _) => return Err(Cause::invalid("the number of nodes", "from 2 to 5")),
            _ => return Err(Cause::invalid("the order", "2 without corrections")),
        };
        let is_corrected = settings.uncorrected.is_none();
        let is_split = !settings.is_paper_form && system.structure().mechanics.is_newtonian;
        let rule: Box<dyn Rule<T>> = match nodes {
            _ if !is_split => Box::new(PaperForm::new(system, nodes, is_corrected)),
            2 => Box::new(SplitForm::<T, 0>::new(system, is_corrected)),
            3 => Box::new(SplitForm::<T, 1>::new(system, is_corrected)),
            4 => Box::new(SplitForm::<T, 2>::new(system, is_corrected)),
            _ => Box::new(SplitForm::<T, 3>::new(system, is_corrected)),
        };
        // The paper's form on two nodes is singular at π/2, and one correction is at √8.
        let phase = match nodes {
            2 if !is_split => 1.5,
            3 if is_corrected => 2.5,
            _ => LARGEST_PHASE,
        };
        settings.steering.start(rule, Profile { name, order, largest_phase: Some(phase) }, system, tolerances, fixed)
    }
}

/// The trigonometrically fitted Störmer/Verlet method for y'' = f(t, y), of order 2.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrigVerlet {
    steering: Steering,
}

impl TrigVerlet {
    /// The method.
    pub fn new() -> Self {
        Self::default()
    }
}

steered!(TrigVerlet, start_verlet);

precompiled_on_request! {
    fn start_verlet(settings: TrigVerlet, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        let profile = Profile { name: "trig-verlet", order: 2, largest_phase: Some(LARGEST_PHASE) };
        if let Some(obstacle) = system.misfits().of_nystrom_methods() {
            return Err(Cause::Misfit { method: profile.name, obstacle });
        }
        settings.steering.start(Box::new(Verlet::new()), profile, system, tolerances, fixed)
    }
}
