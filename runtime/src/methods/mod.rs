//! The methods.

mod auto;
pub(crate) mod classical;
mod control;
#[cfg(not(without = "methods::descriptor"))]
#[macro_use]
pub(crate) mod descriptor;
mod dop853;
pub(crate) mod esimm;
mod geometric;
mod hermite;
mod implicit;
mod multistep;
mod perturbed;
mod radau;
mod starter;
pub(crate) mod taylor;

pub use auto::Auto;
pub use classical::{AdamsBashforth, AdamsMoulton, Bdf};
pub use dop853::Dop853;
pub use esimm::{Cd, Esimm, EsimmFull};
pub use geometric::{Gauss, TrigRkn, TrigVerlet, Variational};
pub use perturbed::*;
pub use radau::Radau;
pub use taylor::Taylor;

/// Lets a method solve the models that have its `Fit`, and gives it the kernels that only it needs.
macro_rules! fitting {
    ($method:ident $(if $fit:ident)? $(with $kernels:ident)?) => {
        impl<M: crate::api::Model $(+ crate::api::$fit<Self>)?> crate::api::Method<M> for $method {
            $(fn equip(system: &mut crate::driver::System<M::Scalar>) {
                system.$kernels = M::$kernels();
            })?
        }
    };
}

// Standalone source has no such table. The generator writes a `fitting!` for each method that it holds.
#[cfg(not(without = "methods::descriptor"))]
descriptors! {
    Auto "auto" in auto => Descriptor {
        tolerance: ToleranceUse::ForOrder,
        takes_taylor_steps: true,
        stability: Stability::Undefined("changes between methods, so it has no one stability region"),
        verdict: |model| match model.has_exact_steps {
            true => "takes exact gamma-series steps where they pay, as g = 0; otherwise taylor, or radau while stiff",
            false => "starts with taylor; takes radau while stability limits the steps, and dop853 where no series exists",
        },
        ..ONE_STEP
    };
    Taylor "taylor" in taylor reads [order] => Descriptor {
        tolerance: ToleranceUse::ForOrder,
        takes_taylor_steps: true,
        verdict: |_| "fits: every operation has a recurrence; best unless the problem is stiff",
        ..ONE_STEP
    };
    Dop853 "dop853" in dop853 => Descriptor {
        only_order: Some(8),
        tolerance: ToleranceUse::BeyondF64,
        verdict: |_| "fits: it needs only values of the right-hand side; not for stiff problems",
        ..ONE_STEP
    };
    Radau "radau" in radau reads [order] => Descriptor {
        usual_order: 5,
        tolerance: ToleranceUse::ForOrder,
        verdict: |model| match (model.has_jacobian, model.has_room_for_jacobian) {
            (true, _) => "fits: the Jacobian is derived; for stiff problems",
            (_, true) => "fits, with a dense Jacobian; for stiff problems",
            _ => "does not fit: a dense Jacobian of this size would not fit in memory",
        },
        ..ONE_STEP
    };
    TSeries "t-series" in perturbed if Oscillators with perturbation reads [order, functions] => Descriptor {
        verdict: |_| "fits: exact where D² + β² annihilates the perturbation; best where that is small",
        ..SERIES
    };
    TExplicit "t-explicit" in perturbed::multistep if Oscillators reads [order] => PERTURBED_MULTISTEP;
    TImplicit "t-implicit" in perturbed::multistep if Oscillators reads [order] => PERTURBED_MULTISTEP;
    TPece "t-pece" in perturbed::multistep if Oscillators reads [order] => PERTURBED_MULTISTEP;
    GammaSeries "gamma-series" in perturbed if LinearPart with perturbation reads [order, functions] => Descriptor {
        verdict: |model| if model.is_linear { EXACT } else { "fits: g has recurrences; not for stiff problems" },
        ..SERIES
    };
    GammaPece "gamma-pece" in perturbed::multistep if LinearPart reads [order] => Descriptor {
        verdict: |model| match model.is_linear {
            true => EXACT,
            false => "fits: it needs only values of g; for stiff problems whose fast decay lies in A",
        },
        ..PERTURBED_MULTISTEP
    };
    Cd "cd" in esimm with stages => Descriptor {
        only_order: Some(2),
        takes_taylor_steps: true,
        stability: Stability::Cd,
        verdict: |model| if model.has_stages { "fits: the stages are derived; symmetric, of order 2" } else { NO_STAGES },
        ..ONE_STEP
    };
    Esimm "esimm" in esimm with stages reads [order, midpoint] => EXTRAPOLATED;
    EsimmFull "esimm-full" in esimm with stages reads [order, midpoint] => EXTRAPOLATED;
    TrigRkn "trig-rkn" in geometric if Newtonian reads [free_weight, fixed_phase] => Descriptor {
        only_order: Some(4),
        ..FITTED
    };
    Variational "variational" in geometric if Mechanical
    reads [order, uncorrected, paper_form, radial_frequency, curvature_frequency, epsilon, curvature_control] => Descriptor {
        verdict: |model| match model.is_newtonian {
            true => "fits, in the split form; for long runs",
            false => "fits, by Newton's method on the Lagrangian's derivatives; for long runs",
        },
        ..FITTED
    };
    TrigVerlet "trig-verlet" in geometric if Newtonian
    reads [radial_frequency, curvature_frequency, epsilon, curvature_control] => Descriptor {
        only_order: Some(2),
        ..FITTED
    };
    Gauss "gauss" in geometric reads [order] => Descriptor {
        verdict: |_| "fits: it needs only values of the right-hand side; symmetric at a fixed step",
        ..ONE_STEP
    };
    AdamsBashforth "adams-bashforth" in classical reads [order] => baseline(Family::Bashforth);
    AdamsMoulton "adams-moulton" in classical reads [order] => baseline(Family::Moulton);
    Bdf "bdf" in classical reads [order] => baseline(Family::Bdf);
}
