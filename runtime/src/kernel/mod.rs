//! The interface through which the methods call a model's compiled equations, and the numerical code that is inlined
//! into those equations.

mod code;
mod convolution;
mod dispatch;
mod extrapolate;
mod jacobian;
mod jet;
#[cfg(feature = "std")]
mod library;
#[cfg(feature = "std")]
mod log;
pub mod polynomial;
mod structure;
mod sweep;
#[cfg(feature = "std")]
mod vector;
#[cfg(feature = "std")]
mod written;

pub use code::{Layout, Slot, StepCode, LANES, LOGARITHM_SHIFT, LOWEST_ORDER, SUSPICIOUS_GROWTH};
pub use dispatch::fused;
pub use extrapolate::{combine, take_steps, Extrapolator, Run, Written, RING, STRIDE};
pub use jacobian::Jacobian;
pub use jet::{Jet, POWER_SCRATCH};
#[cfg(feature = "std")]
pub use library::Library;
#[cfg(feature = "std")]
pub use log::Log;
pub use structure::{Action, MechanicsTables, SplitTables, Structure, Surface};
pub use sweep::{Sweep, Sweeper, MOST_STAGE_ITERATIONS, STAGE_NOISE};
#[cfg(feature = "parallel")]
#[cfg(target_arch = "x86_64")]
pub use vector::paired::V8;
#[cfg(feature = "std")]
pub use vector::{align_stack, V1, V2, V4};
#[cfg(feature = "std")]
pub use written::{
    cast, runs_paired, runs_programs, with_programs, with_stage_program, Programs, WrittenRoutine, WrittenStages,
    WrittenStep,
};

use alloc::boxed::Box;

use crate::real::Real;

/// The straight-line routines of a model. Each reads constants `c`, time `t` and states `y`, and writes `out`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Routine {
    /// The default parameters. Reads nothing.
    Defaults,
    /// The constants that all later routines read. Here `c` holds the parameters, then the modes of the surfaces.
    Constants,
    /// The initial state, as far as the model gives it.
    Initial,
    /// The two ends of the default span, if there is one.
    Span,
    /// The right-hand side.
    Derivative,
    /// The order-zero terms of the Taylor recurrences, other than the states themselves.
    Seed,
    /// Outputs, then invariants.
    Outputs,
    /// The parts of the right-hand side that can fail to be finite, innermost first.
    Hazards,
    /// The entries of ∂f/∂y that can differ from zero.
    Jacobian,
    /// The function of each switching surface, then the rate of each along the solution.
    Surfaces,
    /// What is watched for each surface: its function, or while sliding the share of the upper side in the motion.
    Watches,
    /// For each event, a value that is positive while its condition holds. Reads `c` alone.
    Conditions,
    /// The values that the events assign.
    Actions,
    /// Each argument of a function with flat tails, followed by its rate.
    Pulses,
    /// The entries of the linear part A, then each oscillator's β. Reads `c` as `Constants` does.
    Linear,
    /// The hidden states, which depend on time alone.
    Hidden,
    /// The perturbation g that the linear part leaves.
    Remainder,
    /// For each position, its velocity per unit of its partner; then the square of the frequency. Reads `c` alone.
    Mobilities,
    /// For a general Lagrangian, ∂L/∂v and then ∂L/∂q.
    Lagrangian,
    /// The derivatives of those by the velocities and then the positions, by rows. It leaves zeros alone.
    Hessian,
}

impl Routine {
    /// Every routine, in the order of its discriminant.
    pub const ALL: [Self; 20] = [
        Self::Defaults,
        Self::Constants,
        Self::Initial,
        Self::Span,
        Self::Derivative,
        Self::Seed,
        Self::Outputs,
        Self::Hazards,
        Self::Jacobian,
        Self::Surfaces,
        Self::Watches,
        Self::Conditions,
        Self::Actions,
        Self::Pulses,
        Self::Linear,
        Self::Hidden,
        Self::Remainder,
        Self::Mobilities,
        Self::Lagrangian,
        Self::Hessian,
    ];
}

/// The sizes of the arrays that kernels work on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    /// First-order states.
    pub states: usize,
    /// Parameters.
    pub parameters: usize,
    /// Values that depend on parameters and modes alone.
    pub constants: usize,
    /// Outputs and invariants together.
    pub outputs: usize,
    /// Switching surfaces.
    pub surfaces: usize,
    /// The functions whose series follow those of the states: one for each surface, or the parts of a perturbation.
    pub watches: usize,
    /// The arguments in the `Pulses` routine.
    pub pulses: usize,
    /// Those of them, the first, that depend on time alone.
    pub timed_pulses: usize,
    /// Series whose coefficients are kept. The states come first, then the watched functions.
    pub columns: usize,
    /// Order-zero values: one per column, then the right-hand side, then whatever else the recurrences need.
    pub seeds: usize,
}

/// A model as code: generated Rust or a tape.
pub trait Kernels<T: Real>: Sized {
    /// The sizes of the arrays.
    fn shape(&self) -> Shape;

    /// The tables that go with the routines.
    fn structure(&self) -> &Structure;

    /// Runs one routine.
    fn evaluate(&mut self, routine: Routine, c: &[T], t: &T, y: &[T], out: &mut [T]);

    /// Computes one order of every series, and from it the next order of the states.
    fn recur<const FUSED: bool>(&mut self, c: &[T], jet: &mut Jet<T, FUSED>);

    /// The columns that hold arguments of functions with flat tails, such as `tanh` and `exp`.
    fn saturating(&self) -> &[u32];
}

/// A model as the methods see it. Only what stands behind this trait is compiled for each model.
pub trait Equations<T>: Send {
    /// The sizes of the arrays, and the tables that go with the routines.
    fn describe(&self) -> (Shape, Structure);

    /// Runs one routine.
    fn run(&mut self, routine: Routine, c: &[T], t: &T, y: &[T], out: &mut [T]);

    /// Fills in the rows of coefficients from order 1, in the unit of time `scale`, by the generic recurrences.
    fn expand(&mut self, order: usize, scale: &T, c: &[T], seeds: &[T], rows: &mut [T]);

    /// See [`Kernels::saturating`].
    fn saturating(&self) -> &[u32];

    /// The Taylor step as a program, if there is one that this processor runs.
    fn step_code(&self) -> Option<Box<dyn StepCode<T>>> {
        None
    }
}

/// The equations that `kernels` compute.
pub fn boxed<T: Real>(kernels: impl Kernels<T> + Send + 'static) -> Box<dyn Equations<T>> {
    Box::new(Generic(kernels))
}

/// A model's CD stages, likewise.
pub fn boxed_stages<T: Real>(stages: impl Extrapolator<T> + 'static) -> Box<dyn Extrapolator<T>> {
    Box::new(stages)
}

/// Kernels as equations.
pub struct Generic<K>(pub K);

impl<T: Real, K: Kernels<T> + Send> Equations<T> for Generic<K> {
    fn describe(&self) -> (Shape, Structure) {
        (self.0.shape(), self.0.structure().clone())
    }

    fn run(&mut self, routine: Routine, c: &[T], t: &T, y: &[T], out: &mut [T]) {
        self.0.evaluate(routine, c, t, y, out);
    }

    fn expand(&mut self, order: usize, scale: &T, c: &[T], seeds: &[T], rows: &mut [T]) {
        #[cfg(not(without = "series"))]
        dispatch::expand(&mut self.0, order, scale, c, seeds, rows);
    }

    fn saturating(&self) -> &[u32] {
        self.0.saturating()
    }
}
