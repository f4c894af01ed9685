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
mod exponential;
mod kernel;
mod linear;
mod methods;
mod real;
mod tape;

pub use api::{DenseSolution, Error, Event, Indexed, Integrator, Method, Model, Problem, Solution};
pub use driver::{Cause, Statistics, Usage};
pub use exponential::{gamma_functions, t_functions};
pub use methods::{
    AdamsBashforth, AdamsMoulton, Auto, Bdf, Cd, Dop853, Esimm, EsimmFull, GammaPece, GammaSeries, Gauss, Radau,
    TExplicit, TImplicit, TPece, TSeries, Taylor, TrigRkn, TrigVerlet, Variational,
};
#[cfg(feature = "big")]
pub use real::Big;
pub use real::{DoubleDouble, Real};

/// What generated code, the compiler and the command line need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::api::{gather, scatter, LinearPart, Mechanical, Newtonian, Oscillators, Record};
    pub use crate::driver::{
        Driver, Firing, Interpolant, Jacobian, Labels, Misfits, Names, Options, Row, Sampling, Scheme, Sink, Stepper,
        System, INVERSE_MASS, LARGEST_BY_DIFFERENCES,
    };
    pub use crate::exponential::{leaders, LARGEST_BLOCK};
    pub use crate::kernel::{
        boxed, try_step, Action, Equations, Extrapolator, Jet, Kernels, Lane, MechanicsTables, Pack, Program, Run,
        Shape, SplitTables, Structure, Surface, Sweep, Sweeper, Trial, Written, POWER_SCRATCH,
    };
    pub use crate::methods::{esimm_weights, Family};
    #[cfg(feature = "big")]
    pub use crate::real::{choose_digits, ChosenBig, MOST_DIGITS};
    pub use crate::real::{Function, Real, LOG_UNIT};
    pub use crate::tape::{
        Instruction, Listing, Literal, Recurrence, Stage, StageCode, StageListing, StageTape, Tape, LARGEST_SWEEP,
    };
    pub use alloc::borrow::Cow;
    pub use alloc::boxed::Box;

    #[cfg(feature = "source")]
    macro_rules! sources {
        ($($path:literal,)*) => { &[$(($path, include_str!($path))),*] };
    }

    /// The path and text of each module that a kernel needs to be compiled on its own.
    #[cfg(feature = "source")]
    pub const KERNEL_SOURCES: &[(&str, &str)] = sources![
        "real/mod.rs",
        "real/decimal.rs",
        "real/double/mod.rs",
        "real/double/functions.rs",
        "real/double/text.rs",
        "real/double/triple.rs",
        "real/erf.rs",
        "real/function.rs",
        "real/primitive.rs",
        "real/wide.rs",
        "kernel/mod.rs",
        "kernel/convolution.rs",
        "kernel/dispatch.rs",
        "kernel/extrapolate.rs",
        "kernel/pack.rs",
        "kernel/polynomial.rs",
        "kernel/series.rs",
        "kernel/structure.rs",
        "kernel/sweep.rs",
        "kernel/trial.rs",
        "tape/mod.rs",
        "tape/instruction.rs",
        "tape/stages.rs",
    ];
}
