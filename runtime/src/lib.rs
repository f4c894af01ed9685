//! The odesmith runtime: number types, series recurrences, methods and the driver. It knows no equations.
//!
//! Depend on the `odesmith` crate, which re-exports what is stable here.

#![no_std]

#[cfg(not(feature = "std"))]
compile_error!("odesmith needs its `std` feature; for a target without it, use `odesmith gen --no-std`");

extern crate alloc;
extern crate std;

#[macro_use]
mod precompiled;

mod api;
mod cause;
mod driver;
#[cfg(feature = "parallel")]
mod ensemble;
mod exponential;
mod kernel;
mod linear;
#[cfg(feature = "sensitivity")]
mod lyapunov;
pub mod methods;
mod real;
mod series;
#[cfg(feature = "source")]
mod sources;
mod tape;
mod tolerances;

#[cfg(feature = "parallel")]
pub use api::Member;
pub use api::{DenseSolution, Error, Event, Indexed, Integrator, Method, Model, Problem, Solution};
pub use driver::{Cause, Statistics, Usage};
pub use exponential::{gamma_functions, t_functions};
pub use methods::*;
#[cfg(feature = "big")]
pub use real::Big;
pub use real::{DoubleDouble, Real};

/// What generated code, the compiler and the command line need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::api::{gather, scatter, LinearPart, Mechanical, Newtonian, Oscillators, Record};
    pub use crate::driver::{
        Driver, Firing, Interpolant, Jacobian, Labels, Misfits, Names, OptionFault, Options, Row, Sampling, Scheme,
        Sink, Stepper, System, LARGEST_BY_DIFFERENCES,
    };
    #[cfg(feature = "parallel")]
    pub use crate::ensemble::{solve_ensemble, Ensemble};
    pub use crate::exponential::{leaders, LARGEST_BLOCK};
    #[cfg(feature = "parallel")]
    #[cfg(target_arch = "x86_64")]
    pub use crate::kernel::V8;
    #[cfg(feature = "std")]
    pub use crate::kernel::{
        align_stack, cast, runs_paired, runs_programs, with_programs, with_stage_program, Library, Log, Programs,
        WrittenRoutine, WrittenStages, WrittenStep, V1, V2, V4,
    };
    pub use crate::kernel::{
        boxed, boxed_stages, fused, Action, Equations, Extrapolator, Generic, Jet, Kernels, Layout, MechanicsTables,
        Routine, Run, Shape, Slot, SplitTables, StepCode, Structure, Surface, Sweep, Sweeper, Written, LANES,
        LOGARITHM_SHIFT, LOWEST_ORDER, MOST_STAGE_ITERATIONS, POWER_SCRATCH, RING, STAGE_NOISE, STRIDE,
        SUSPICIOUS_GROWTH,
    };
    pub use crate::linear::LARGEST_SMALL;
    pub use crate::methods::classical::Family;
    pub use crate::methods::esimm::esimm_weights;
    #[cfg(not(without = "methods::descriptor"))]
    pub use crate::methods::{descriptor::*, table::MethodName};
    #[cfg(feature = "big")]
    pub use crate::real::{choose_digits, ChosenBig, MOST_DIGITS};
    pub use crate::real::{Function, Real, LOG_UNIT};
    #[cfg(feature = "source")]
    pub use crate::sources::SOURCES;
    pub use crate::tape::{
        Instruction, Listing, Literal, Recurrence, Stage, StageCode, StageListing, StageTape, Tape, LARGEST_SWEEP,
    };
    #[cfg(feature = "sensitivity")]
    pub use crate::{api::Tangent, lyapunov::lyapunov_exponents};
    pub use alloc::borrow::Cow;
    pub use alloc::boxed::Box;
    pub use alloc::vec::Vec;
    #[cfg(feature = "serde")]
    pub use {crate::api::serial, serde};
    #[cfg(feature = "nalgebra")]
    pub use {crate::api::vectors, nalgebra};
}
