//! Finds the structure that the user should not have to state.

mod explain;
mod linearity;

pub use explain::{Explanation, explain};
