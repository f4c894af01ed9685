//! The traits that join models and methods.

use alloc::boxed::Box;

use super::{Problem, Record};
use crate::driver::{Labels, Scheme, System};
use crate::kernel::Equations;
use crate::methods::{Auto, Dop853, Radau, Taylor};
use crate::real::Real;

/// A model declared with `ode!`, holding values for its parameters. Only that macro implements this trait.
pub trait Model: Record<Self::Scalar> {
    /// The number type.
    type Scalar: Real;
    /// A struct with one field per state.
    type State: Record<Self::Scalar>;
    /// A struct with one field per output and invariant.
    type Outputs: Record<Self::Scalar>;
    /// The method that the model names, or [`Auto`].
    type DefaultMethod: Method<Self> + Default;

    #[doc(hidden)]
    fn equations() -> Box<dyn Equations<Self::Scalar>>;
    #[doc(hidden)]
    fn labels() -> Labels;

    #[doc(hidden)]
    fn with_defaults() -> Self {
        Self::read(&System::defaults(&mut *Self::equations()))
    }

    /// The problem with these parameters, and the model's own initial state, span and method.
    fn problem(&self) -> Problem<Self> {
        Problem::new(self.to_vec())
    }
}

/// A method that can solve the model `M`. Only odesmith's own methods implement this trait.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a method that fits the model `{M}`",
    label = "this cannot solve the model",
    note = "`odesmith explain` lists the methods that fit a model, with reasons"
)]
pub trait Method<M: Model>: Scheme<M::Scalar> {}

impl<M: Model> Method<M> for Auto {}
impl<M: Model> Method<M> for Dop853 {}
impl<M: Model> Method<M> for Radau {}
impl<M: Model> Method<M> for Taylor {}
