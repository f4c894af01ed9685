//! Expressions: one hash-consed graph with exact rational constants.

pub mod affine;
mod build;
pub mod derivative;
mod evaluate;
pub mod functions;
mod graph;
pub mod linear;
pub mod number;
mod piecewise;
mod print;
mod removable;

pub use graph::{Binary, Excess, Graph, Node, NodeId};
