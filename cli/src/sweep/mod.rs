//! Many solves of one model: who the members are, and how each becomes rows.

mod members;
mod runner;

pub use members::{Members, shard};
pub use runner::{Outcome, Runner};
