#![doc = include_str!("../docs/rust.md")]
#![no_std]

mod features;

#[cfg(feature = "big")]
pub use odesmith_runtime::Big;
#[cfg(feature = "parallel")]
pub use odesmith_runtime::Member;
pub use odesmith_runtime::methods::*;
pub use odesmith_runtime::{
    Cause, DenseSolution, DoubleDouble, Error, Event, Indexed, Integrator, Method, Model, Problem, Real, Solution,
    Statistics, Usage, gamma_functions, t_functions,
};

#[cfg(feature = "dynamic")]
#[doc = include_str!("../docs/dynamic.md")]
pub mod dynamic {
    pub use odesmith_engine::dynamic::*;
}

/// What most programs need: the macro, the methods and the two traits for generic code.
pub mod prelude {
    #[cfg(feature = "big")]
    pub use crate::Big;
    #[cfg(feature = "parallel")]
    pub use crate::Member;
    pub use crate::{DoubleDouble, Model, Real, ode};
    pub use odesmith_runtime::methods::*;
}

/// Declares a model, checks it at compile time, and generates its solver.
///
/// The model is given as Rust tokens, as a string, or as a file relative to `Cargo.toml`:
///
/// ```
/// # use odesmith::ode;
/// ode! { model Decay; param k = 2; dx/dt = -k*x; init x = 1; span 0 .. 5; }
///
/// ode!(r"
///     model Spring
///     x'' = -x
/// ");
///
/// ode!(file = "examples/models/lorenz.ode");
/// ```
///
/// For a model `Decay` it defines `Decay`, whose fields are the parameters, `DecayState` and `DecayOutputs`.
#[macro_export]
macro_rules! ode {
    // Passing `$crate` on lets the generated code find this crate under any name.
    ($($model:tt)*) => { $crate::internal::expand! { $crate $($model)* } };
}

/// What generated code needs. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use odesmith_macros::expand;
    pub use odesmith_runtime::internal::*;
}

/// Compiles and runs the program in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/precision.md")]
struct Precision;

#[cfg(doctest)]
#[doc = include_str!("../docs/esimm.md")]
struct EsimmPage;

#[cfg(doctest)]
#[doc = include_str!("../docs/mechanics.md")]
struct Mechanics;

#[cfg(doctest)]
#[doc = include_str!("../docs/standalone.md")]
struct Standalone;

#[cfg(doctest)]
#[doc = include_str!("../docs/ensembles.md")]
struct Ensembles;

#[cfg(doctest)]
#[doc = include_str!("../docs/sensitivity.md")]
struct Sensitivity;

#[cfg(doctest)]
#[doc = include_str!("../docs/tutorial.md")]
struct Tutorial;
