//! The public types of the T-function and Γ-function multistep methods, with their settings.

use alloc::boxed::Box;
use alloc::format;

use super::{Correction, MultistepStepper};
use crate::driver::{Cause, Scheme, Started, System, Tolerances};
use crate::methods::perturbed::{ExactStepper, Family, Kind, State};
use crate::real::Real;

/// The order of a multistep method with a fixed step, unless another is asked for.
const USUAL_FIXED_ORDER: usize = 6;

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

precompiled_on_request! {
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
