//! The odesmith runtime: number types, series recurrences, methods and the driver. It knows no equations.
//!
//! Depend on the `odesmith` crate, which re-exports what is stable here.

#![no_std]

#[cfg(not(feature = "std"))]
compile_error!("odesmith needs its `std` feature");

extern crate alloc;
extern crate std;

#[macro_use]
mod precompiled;

mod api;
mod driver;
mod kernel;
mod linear;
mod methods;
mod real;
mod tape;

pub use api::{DenseSolution, Error, Event, Indexed, Integrator, Method, Model, Problem, Solution};
pub use driver::{Cause, Statistics, Usage};
pub use methods::{Auto, Dop853, Radau, Taylor};
pub use real::Real;

/// What generated code, the compiler and the command line need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::api::{gather, scatter, Record};
    pub use crate::driver::{
        Driver, Firing, Labels, Names, Options, Row, Sampling, Scheme, Sink, Stepper, System, LARGEST_BY_DIFFERENCES,
    };
    pub use crate::kernel::{
        boxed, try_step, Action, Equations, Jet, Kernels, Lane, Program, Shape, Structure, Surface, Trial,
        POWER_SCRATCH,
    };
    pub use crate::real::{Function, Real, Sealed, LOG_UNIT};
    pub use crate::tape::{Instruction, Listing, Literal, Recurrence, Tape};
    pub use alloc::borrow::Cow;
    pub use alloc::boxed::Box;

    /// The path and text of each module that a kernel needs to be compiled on its own.
    #[cfg(feature = "source")]
    pub const KERNEL_SOURCES: &[(&str, &str)] = &[
        ("real/mod.rs", include_str!("real/mod.rs")),
        ("real/erf.rs", include_str!("real/erf.rs")),
        ("real/function.rs", include_str!("real/function.rs")),
        ("real/primitive.rs", include_str!("real/primitive.rs")),
        ("kernel/mod.rs", include_str!("kernel/mod.rs")),
        ("kernel/convolution.rs", include_str!("kernel/convolution.rs")),
        ("kernel/dispatch.rs", include_str!("kernel/dispatch.rs")),
        ("kernel/polynomial.rs", include_str!("kernel/polynomial.rs")),
        ("kernel/series.rs", include_str!("kernel/series.rs")),
        ("kernel/structure.rs", include_str!("kernel/structure.rs")),
        ("kernel/trial.rs", include_str!("kernel/trial.rs")),
        ("tape/mod.rs", include_str!("tape/mod.rs")),
        ("tape/instruction.rs", include_str!("tape/instruction.rs")),
    ];
}
