//! The traits that join models and methods.

use alloc::boxed::Box;

use super::{Problem, Record};
use crate::driver::{Labels, Scheme, System};
use crate::kernel::{Equations, Extrapolator};
use crate::real::Real;

/// A model declared with `ode!`, holding values for its parameters. Only that macro implements this trait.
pub trait Model: Record<Self::Scalar> {
    /// The number type.
    type Scalar: Real;
    /// A struct with one field per state.
    type State: Record<Self::Scalar>;
    /// A struct with one field per output and invariant.
    type Outputs: Record<Self::Scalar>;
    /// The method that the model names, or [`Auto`](crate::Auto).
    type DefaultMethod: Method<Self> + Default;

    #[doc(hidden)]
    fn equations() -> Box<dyn Equations<Self::Scalar>>;
    #[doc(hidden)]
    fn perturbation() -> Option<Box<dyn Equations<Self::Scalar>>> {
        None
    }
    #[doc(hidden)]
    fn stages() -> Option<Box<dyn Extrapolator<Self::Scalar>>> {
        None
    }
    #[doc(hidden)]
    fn default_method() -> Self::DefaultMethod {
        Default::default()
    }
    #[cfg(feature = "parallel")]
    #[doc(hidden)]
    fn lanes() -> Option<Box<dyn crate::kernel::StepCode<Self::Scalar>>> {
        None
    }
    #[cfg(feature = "sensitivity")]
    #[doc(hidden)]
    fn tangent() -> Result<super::Tangent<Self::Scalar>, &'static str> {
        Err("`ode!` ran without the feature `sensitivity`")
    }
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
pub trait Method<M: Model>: Scheme<M::Scalar> {
    /// Adds the kernels that only some methods need, so that they are compiled only for those.
    #[doc(hidden)]
    fn equip(_system: &mut System<M::Scalar>)
    where
        Self: Sized,
    {
    }
}

/// A model whose equations are all of second order. Through the method `S`, any other model can say why it is not.
pub trait Oscillators<S> {}

/// A model whose linear part can be exponentiated, likewise.
pub trait LinearPart<S> {}

/// A model of the form y'' = f(t, y), likewise.
pub trait Newtonian<S> {}

/// A model of that form or with a Lagrangian, likewise.
pub trait Mechanical<S> {}
