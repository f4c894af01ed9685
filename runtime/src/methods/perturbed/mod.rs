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
pub use multistep::{GammaPece, TExplicit, TImplicit, TPece};

use crate::driver::{Cause, Scheme, Started, System, Tolerances};
use crate::real::Real;
use linear_part::Family;
use series::SeriesStepper;
use state::State;

/// A method's name and structure.
#[derive(Clone, Copy)]
struct Kind {
    name: &'static str,
    family: Family,
}

impl Kind {
    fn check<T>(self, system: &System<T>) -> Result<(), Cause> {
        let misfits = system.misfits();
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

precompiled_on_request! {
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
            let obstacle = format!("one function solves only the linear part, and {}", system.misfits().exact);
            return Err(Cause::Misfit { method: kind.name, obstacle });
        }
        Ok(Box::new(SeriesStepper::new(state, system)?))
    }
}
