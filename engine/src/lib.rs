//! From a model's text to a solve, at run time: options, the choice of method and precision, machine code, ensembles.
//!
//! This crate is internal to odesmith. Only [`dynamic`] is stable, under the name `odesmith::dynamic`.

mod backend;
pub mod dynamic;
mod executable;
mod interpreter;
mod machine;
mod method;
#[cfg(feature = "big")]
mod precision;

pub use backend::{Backend, Execution};
pub use executable::{Arrays, Executable};
pub use interpreter::Interpreter;
pub use method::Method;
#[cfg(feature = "big")]
pub use precision::Precision;
pub use {dynamic::model::Origin, dynamic::names::*};
