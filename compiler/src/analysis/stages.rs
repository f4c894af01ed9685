//! How each equation is solved for its own state in the CD step.

use odesmith_runtime::internal::Stage;

use crate::Model;
use crate::expr::derivative::Gradient;
use crate::expr::{Graph, Node, NodeId};

/// The stages in the order of the explicit sweep, each with the slope of its rate in its own state. Without a
/// `jacobian` every slope counts as zero, which makes Newton's method a fixed-point iteration.
pub fn stages(model: &Model, graph: &Graph, rates: &[NodeId], jacobian: Option<&[Gradient]>) -> Vec<(Stage, NodeId)> {
    let stage = |(place, &state): (usize, &u32)| {
        let Some(jacobian) = jacobian else { return (Stage::Newton(state), NodeId::ZERO) };
        let is_last = place + 1 == model.stages.len();
        match jacobian[state as usize].get(&state).copied().filter(|slope| *slope != NodeId::ZERO) {
            None if is_last && !graph.traits(rates[state as usize]).time => (Stage::Merged(state), NodeId::ZERO),
            None => (Stage::Explicit(state), NodeId::ZERO),
            Some(slope) if contains(graph, slope, state) => (Stage::Newton(state), slope),
            Some(slope) => (Stage::Affine(state), slope),
        }
    };
    model.stages.iter().enumerate().map(stage).collect()
}

fn contains(graph: &Graph, root: NodeId, state: u32) -> bool {
    graph.walk(&[root], |id| graph.traits(id).state).into_iter().any(|id| graph.node(id) == Node::State(state))
}
