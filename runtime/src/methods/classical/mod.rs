//! The classical linear multistep methods at a fixed step, as baselines to compare with (Hairer, Nørsett and Wanner,
//! 1993).
//!
//! ```text
//! Adams-Bashforth   y[n+1] = y[n] + h Σ βᵢ f[n−i]            over 0 ≤ i < p
//! Adams-Moulton     y[n+1] = y[n] + h Σ βᵢ f[n+1−i]          over 0 ≤ i < p
//! BDF               y[n+1] = Σ aᵢ y[n−i] + h·γ·f[n+1]        over 0 ≤ i < p
//! ```
//!
//! Order p, from 1 to 6. The implicit ones are solved to round-off.

mod formula;
mod weights;

use alloc::format;
use alloc::vec::Vec;

use super::multistep::{Multistep, Profile, Ratio};
use crate::driver::{Cause, OptionFault, Scheme, Started, System, Tolerances};
use crate::real::Real;
use formula::Linear;
use weights::Weights;

const DEFAULT_ORDER: usize = 4;

/// A family of linear multistep methods.
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    /// Adams-Bashforth.
    Bashforth,
    /// Adams-Moulton.
    Moulton,
    /// Backward differences.
    Bdf,
}

impl Family {
    fn name(self) -> &'static str {
        match self {
            Self::Bashforth => "adams-bashforth",
            Self::Moulton => "adams-moulton",
            Self::Bdf => "bdf",
        }
    }

    fn points(self, order: usize) -> usize {
        (order - usize::from(self == Self::Moulton)).max(1)
    }

    fn check(self, order: usize) -> Result<(), Cause> {
        let refusal = || Cause::invalid("the order", format!("from 1 to 6 for {}", self.name()));
        (1..=6).contains(&order).then_some(()).ok_or_else(refusal)
    }

    /// The pairs (α, β) in Σ α·y = h·Σ β·f at an even step, from the new point back.
    pub fn coefficients(self, order: usize) -> Result<Vec<(f64, f64)>, Cause> {
        self.check(order)?;
        let Weights { known, gamma, .. } = Weights::even(self, order).map(Ratio::rounded::<f64>);
        let past = known[..self.points(order)].iter().enumerate().map(|(age, weight)| match self {
            Self::Bdf => (-weight, 0.0),
            _ => (if age == 0 { -1.0 } else { 0.0 }, *weight),
        });
        Ok([(1.0, gamma)].into_iter().chain(past).collect())
    }
}

macro_rules! baseline {
    ($(#[$doc:meta])* $name:ident, $family:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name {
            order: Option<usize>,
        }

        impl $name {
            /// The method at order 4. It needs a fixed step.
            pub fn new() -> Self {
                Self::default()
            }

            /// Sets the order, from 1 to 6.
            #[must_use]
            pub fn order(self, order: usize) -> Self {
                Self { order: Some(order) }
            }
        }

        impl<T: Real> Scheme<T> for $name {
            fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
                start($family, self.order.unwrap_or(DEFAULT_ORDER), system, tolerances, fixed)
            }
        }
    };
}

baseline! {
    /// The explicit Adams methods: one evaluation per step. Order 1 is Euler's method.
    AdamsBashforth, Family::Bashforth
}

baseline! {
    /// The implicit Adams methods, solved to round-off. Order 1 is backward Euler, and order 2 the trapezoidal rule.
    AdamsMoulton, Family::Moulton
}

baseline! {
    /// The backward differentiation formulas, solved to round-off.
    Bdf, Family::Bdf
}

precompiled_on_request! {
    fn start(family: Family, order: usize, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        family.check(order)?;
        if !fixed {
            let requirement = format!("given, as {} has no step control", family.name());
            return Err(OptionFault::MissingStep.in_option("the step", requirement));
        }
        let is_stiff = family == Family::Bdf || family == Family::Moulton && order <= 2;
        let profile = Profile { name: family.name(), points: family.points(order), is_stiff, growth: 1.0, caution: 1.0 };
        Multistep::start(Linear::new(family, order, system), profile, system, tolerances, fixed)
    }
}
