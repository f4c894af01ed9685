//! The derivatives that the discrete Euler-Lagrange equations of a general Lagrangian need.

use super::{all, replaced};
use crate::analysis::Locked;
use crate::expr::derivative::{Gradient, gradients};
use crate::expr::{Graph, Node, NodeId};
use crate::model::Lagrangian;

/// The roots of the `Lagrangian` and `Hessian` programs.
pub fn derivatives(graph: &mut Graph, locked: &Locked, lagrangian: &Lagrangian) -> [Vec<Option<NodeId>>; 2] {
    let written = [&lagrangian.momenta[..], &lagrangian.forces].concat();
    let gradient = replaced(graph, locked.parts.iter().map(|part| (part.written, part.locked)), written);
    let rows = gradients(graph, &gradient, false, usize::MAX).unwrap_or_default();
    let entry = |row: &Gradient, variable: NodeId| match graph.node(variable) {
        Node::State(state) => row.get(&state).copied(),
        _ => None,
    };
    let variables: Vec<_> =
        [1, 0].into_iter().flat_map(|side| lagrangian.coordinates.iter().map(move |pair| pair[side])).collect();
    [all(&gradient), rows.iter().flat_map(|row| variables.iter().map(|variable| entry(row, *variable))).collect()]
}
