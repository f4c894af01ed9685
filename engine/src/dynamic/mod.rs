//! Models that are read at run time.

mod error;
mod integrator;
#[cfg(feature = "parallel")]
mod many;
pub(crate) mod model;
pub(crate) mod names;
mod problem;
mod solution;

pub use error::Error;
pub use integrator::Integrator;
#[cfg(feature = "parallel")]
pub use many::Member;
pub use model::Model;
pub use problem::Problem;
pub use solution::{Event, Row, Solution};
