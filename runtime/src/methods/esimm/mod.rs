//! ESIMM: extrapolation of a symmetric step Φ over past points (Butusov et al., 2020).
//!
//! ```text
//! y[n+1] = Σ kᵢ Φ(i·h, y[n+1−i]) over 1 ≤ i ≤ s,   kᵢ ∝ (−1)^(i+1) C(s,i) / i²,   Σ kᵢ = 1
//! ```
//!
//! Order s + 1. Φ is the semi-implicit CD step or the implicit midpoint rule, both of order 2. `weights` has the kᵢ for
//! uneven steps too.

mod formula;
mod weights;

use alloc::format;
use alloc::vec::Vec;

use super::multistep::{Multistep, Profile, Ratio};
use crate::driver::{Cause, Scheme, Started, System, Tolerances};
use crate::real::Real;
use crate::tape::LARGEST_SWEEP;
use formula::{Extrapolation, Form};

const DEFAULT_ORDER: usize = 5;

/// The semi-implicit CD step, of order 2. It is symmetric in time, and solves for one state at a time.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Cd;

impl Cd {
    /// The method. It has no settings; the model's `stages` statement orders its sweeps.
    pub fn new() -> Self {
        Self
    }
}

impl<T: Real> Scheme<T> for Cd {
    fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        // A second stage serves only to estimate the error.
        start(Form::Basic, if fixed { 1 } else { 2 }, false, system, tolerances, fixed)
    }
}

macro_rules! extrapolated {
    ($(#[$doc:meta])* $name:ident, $form:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name {
            order: Option<usize>,
            midpoint: bool,
        }

        impl $name {
            /// The method at order 5, on the CD step.
            pub fn new() -> Self {
                Self::default()
            }

            /// Sets the order, from 3 to 8. A step takes one basic step fewer than this.
            #[must_use]
            pub fn order(self, order: usize) -> Self {
                Self { order: Some(order), ..self }
            }

            /// Takes the implicit midpoint rule as the basic step, instead of CD.
            #[must_use]
            pub fn midpoint(self) -> Self {
                Self { midpoint: true, ..self }
            }
        }

        impl<T: Real> Scheme<T> for $name {
            fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
                let stages = stages_of(self.order.unwrap_or(DEFAULT_ORDER))?;
                start($form, stages, self.midpoint, system, tolerances, fixed)
            }
        }
    };
}

extrapolated! {
    /// ESIMM in its short form: a weighted sum of basic steps from the last few points to the next time.
    Esimm, Form::Short
}

extrapolated! {
    /// ESIMM in its full form, which cancels one error term at a time. It differs from [`Esimm`] by round-off.
    EsimmFull, Form::Cascade
}

fn stages_of(order: usize) -> Result<usize, Cause> {
    (3..=8).contains(&order).then(|| order - 1).ok_or_else(|| Cause::invalid("the order", "from 3 to 8 for ESIMM"))
}

/// The weight of each stage at an even step, the shortest stage first.
pub fn esimm_weights(order: usize) -> Result<Vec<f64>, Cause> {
    let stages = stages_of(order)?;
    Ok(weights::short(&weights::even_lengths()[..stages])[..stages].iter().copied().map(Ratio::rounded).collect())
}

precompiled_on_request! {
    fn start(
        form: Form,
        stages: usize,
        midpoint: bool,
        system: &System<T>,
        tolerances: Tolerances<T>,
        fixed: bool,
    ) -> Started<T> {
        let name = match form {
            Form::Basic => "cd",
            Form::Short => "esimm",
            Form::Cascade => "esimm-full",
        };
        if !midpoint && !system.has_stages() {
            let obstacle = format!(
                "its equations share so much that, taken one by one, they come to more than {LARGEST_SWEEP} operations"
            );
            return Err(Cause::Misfit { method: name, obstacle });
        }
        // Steps that keep growing by 1.32, 1.19 and 1.12 are unstable at orders 6, 7 and 8.
        let growth = match stages {
            ..=4 => 1.3,
            5 => 1.25,
            6 => 1.15,
            _ => 1.1,
        };
        // No midpoint lies in the second half of a step.
        let caution = if midpoint { 0.25 } else { 1.0 };
        let profile = Profile { name, points: stages, is_stiff: false, growth, caution };
        Multistep::start(Extrapolation::new(form, stages, midpoint, system, fixed), profile, system, tolerances, fixed)
    }
}
