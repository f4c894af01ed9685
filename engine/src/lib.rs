//! Runs a model that is only known at run time: as machine code written in this process, or else on an interpreter.
//!
//! This crate is internal to odesmith, and its interface may change in any release.

mod backend;
mod executable;
mod interpreter;
mod machine;

pub use backend::{Backend, Execution};
pub use executable::{Arrays, Executable};
pub use interpreter::Interpreter;
