//! The interface that Rust programs use: named states and parameters over the driver's plain arrays.

mod dense;
mod error;
mod event;
mod integrator;
#[cfg(feature = "parallel")]
mod many;
mod model;
mod problem;
mod record;
#[cfg(feature = "sensitivity")]
mod sensitivity;
#[cfg(feature = "serde")]
pub mod serial;
mod solution;
#[cfg(feature = "nalgebra")]
pub mod vectors;

pub use dense::DenseSolution;
pub use error::Error;
pub use event::Event;
pub use integrator::Integrator;
#[cfg(feature = "parallel")]
pub use many::Member;
pub use model::{LinearPart, Mechanical, Method, Model, Newtonian, Oscillators};
pub use problem::Problem;
pub use record::{gather, scatter, Indexed, Record};
#[cfg(feature = "sensitivity")]
pub use sensitivity::Tangent;
pub use solution::Solution;
