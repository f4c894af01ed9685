//! Finds the structure that the user should not have to state.

mod explain;
mod linearity;
mod sliding;
mod switching;

pub use explain::{Explanation, explain};
pub use switching::{Locked, lock};
