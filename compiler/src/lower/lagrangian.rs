//! The derivatives that the discrete Euler-Lagrange equations of a general Lagrangian need.

use super::{all, replaced};
use crate::analysis::Locked;
use crate::expr::derivative::{Gradient, gradients};
use crate::expr::{Graph, Node, NodeId};
use crate::model::Lagrangian;
use crate::sorting::Sorting;

/// The roots of the `Lagrangian` and `Hessian` routines.
pub fn derivatives(graph: &mut Graph, locked: &Locked, lagrangian: &Lagrangian) -> [Vec<Option<NodeId>>; 2] {
    // The equation of one coordinate may give the acceleration of another, so the states can be in another order.
    let mut order: Vec<_> = (0..lagrangian.coordinates.len()).collect();
    order.order_by(|i| state(graph, lagrangian.coordinates[*i][0]));
    let written = [&lagrangian.momenta, &lagrangian.forces].map(|all| order.iter().map(|i| all[*i]));
    let written = written.into_iter().flatten().collect();
    let gradient = replaced(graph, locked.parts.iter().map(|part| (part.written, part.locked)), written);
    let rows = gradients(graph, &gradient, false, usize::MAX).unwrap_or_default();
    let states =
        [1, 0].map(|side| Vec::from_iter(order.iter().map(|i| state(graph, lagrangian.coordinates[*i][side]))));
    let entries = |row: &Gradient| Vec::from_iter(states.iter().flatten().map(|state| row.get(&(*state)?).copied()));
    [all(&gradient), rows.iter().flat_map(entries).collect()]
}

fn state(graph: &Graph, variable: NodeId) -> Option<u32> {
    if let Node::State(state) = graph.node(variable) { Some(state) } else { None }
}
