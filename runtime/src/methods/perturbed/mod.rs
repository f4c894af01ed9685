//! The T-function methods (Cortés-Molina et al., 2019) and the Γ-function methods (Reyes et al., 2008).
//!
//! ```text
//! y' = A·y + g(t, y),   y₊ = Γ₀(h)·y + Σ Γₖ₊₁(h)·cₖ
//! ```
//!
//! All solve the linear part exactly, and replace g by a polynomial with the derivatives cₖ. The series methods take
//! its Taylor polynomial, and the multistep methods interpolate its past values.

mod exact;
mod linear_part;
mod multistep;
mod series;
mod state;

use alloc::boxed::Box;
use alloc::format;

pub(super) use exact::ExactStepper;

use crate::driver::{Cause, Scheme, Started, System, Tolerances};
use crate::real::Real;
use linear_part::Family;
use multistep::{Correction, MultistepStepper};
use series::SeriesStepper;
use state::State;

/// The order of a multistep method with a fixed step, unless another is asked for.
const USUAL_FIXED_ORDER: usize = 6;

/// A method's name and structure.
#[derive(Clone, Copy)]
struct Kind {
    name: &'static str,
    family: Family,
}

impl Kind {
    fn check<T>(self, system: &System<T>) -> Result<(), Cause> {
        let misfits = &system.labels.misfits;
        let obstacle =
            if self.family == Family::Gamma { misfits.of_gamma_functions() } else { misfits.of_t_functions() };
        obstacle.map_or(Ok(()), |obstacle| Err(Cause::Misfit { method: self.name, obstacle }))
    }
}

macro_rules! series {
    ($(#[$docs:meta])* $method:ident $name:literal $family:ident, $(#[$functions:meta])* lost $lost:literal) => {
        $(#[$docs])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $method {
            functions: Option<usize>,
        }

        impl $method {
            /// The method, with the number of functions chosen from the tolerance.
            pub fn new() -> Self {
                Self::default()
            }

            $(#[$functions])*
            #[must_use]
            pub fn functions(self, functions: usize) -> Self {
                Self { functions: Some(functions) }
            }

            #[doc = concat!("Fixes the global order, which is the number of functions less ", $lost, ".")]
            #[must_use]
            pub fn order(self, order: usize) -> Self {
                self.functions(order.saturating_add($lost))
            }
        }

        impl<T: Real> Scheme<T> for $method {
            fn start(&self, system: &System<T>, tolerances: Tolerances<T>, _: bool) -> Started<T> {
                start_series(Kind { name: $name, family: Family::$family }, self.functions, system, tolerances)
            }

            fn is_fitted(&self) -> bool {
                Family::$family == Family::Annihilated
            }
        }
    };
}

series! {
    /// The T-function series, for systems of x'' + γx' + αx = g. It is exact if g is a sinusoid of frequency β, and
    /// otherwise its error is proportional to g. It does not suit a stiff problem whose g depends on the state.
    TSeries "t-series" Annihilated,
    /// Uses T₀ to T_(functions − 1). There must be at least four.
    lost 2
}

series! {
    /// The Γ-function series, for y' = Ay + g. It is exact if g is forcing that A can absorb. With any other g it does
    /// not suit stiff problems; [`GammaPece`] does.
    GammaSeries "gamma-series" Gamma,
    /// Uses Γ₀ to Γ_(functions − 1). One is enough only where the method is exact.
    lost 1
}

macro_rules! multistep {
    ($($(#[$docs:meta])* $method:ident $name:literal $family:ident $correction:ident;)*) => {$(
        $(#[$docs])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $method {
            order: Option<usize>,
        }

        impl $method {
            /// The method. Its order varies as it goes, or is 6 with a fixed step.
            pub fn new() -> Self {
                Self::default()
            }

            /// Fixes the global order. An adaptive run still starts from the lowest, and works up to this one.
            #[must_use]
            pub fn order(self, order: usize) -> Self {
                Self { order: Some(order) }
            }
        }

        impl<T: Real> Scheme<T> for $method {
            fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
                let kind = Kind { name: $name, family: Family::$family };
                start_multistep(kind, Correction::$correction, self.order, system, tolerances, fixed)
            }
        }
    )*};
}

multistep! {
    /// The explicit T-function multistep method, for systems of x'' + γx' + αx = g. It evaluates g once per step.
    TExplicit "t-explicit" Oscillators Never;
    /// The implicit T-function multistep method, for systems of x'' + γx' + αx = g. It iterates its corrector.
    TImplicit "t-implicit" Oscillators Converged;
    /// The T-function predictor-corrector, for systems of x'' + γx' + αx = g. It evaluates g twice per step.
    TPece "t-pece" Oscillators Once;
    /// The Γ-function predictor-corrector, for y' = Ay + g. It suits stiff problems whose fast decay lies in A.
    GammaPece "gamma-pece" Gamma Once;
}

precompiled! {
    fn start_series(kind: Kind, functions: Option<usize>, system: &System<T>, tolerances: Tolerances<T>) -> Started<T> {
        kind.check(system)?;
        let (fewest, most) = (if kind.family == Family::Gamma { 1 } else { 4 }, T::precision_bits().max(100));
        let functions = functions.unwrap_or(((0.3 * tolerances.bits()).ceil() as usize + 4).max(8));
        if !(fewest..=most).contains(&functions) {
            let lost = fewest.div_ceil(2);
            let requirement = format!("from {fewest} to {most}, for an order from {} to {}", fewest - lost, most - lost);
            return Err(Cause::invalid("the number of functions", requirement));
        }
        let state = State::new(kind, system, tolerances, functions - fewest);
        if state.linear.is_exact() {
            return Ok(Box::new(ExactStepper::with(state)));
        }
        if functions == 1 {
            let obstacle = format!("one function solves only the linear part, and {}", system.labels.misfits.exact);
            return Err(Cause::Misfit { method: kind.name, obstacle });
        }
        Ok(Box::new(SeriesStepper::new(state, system)?))
    }
}

precompiled! {
    fn start_multistep(
        kind: Kind,
        correction: Correction,
        order: Option<usize>,
        system: &System<T>,
        tolerances: Tolerances<T>,
        fixed: bool,
    ) -> Started<T> {
        kind.check(system)?;
        let gained = usize::from(correction != Correction::Never);
        let (lowest, highest) = (1 + gained, (T::precision_bits() / 3).clamp(8, 100) + gained);
        if order.is_some_and(|order| !(lowest..=highest).contains(&order)) {
            return Err(Cause::invalid("the order", format!("from {lowest} to {highest}")));
        }
        let steps = order.or(fixed.then_some(USUAL_FIXED_ORDER)).map(|order| order - gained);
        // More steps than this amplify rounding by more than they gain.
        let most = steps.unwrap_or(((T::precision_bits() as f64 * 0.1 + 7.0) as usize).min(highest - gained));
        let state = State::new(kind, system, tolerances, most + 1);
        Ok(match state.linear.is_exact() {
            true => Box::new(ExactStepper::with(state)),
            false => Box::new(MultistepStepper::new(state, system, correction, steps.is_none(), fixed)?),
        })
    }
}
