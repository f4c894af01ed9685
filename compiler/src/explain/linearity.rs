//! Whether a system is linear in its states.

use crate::Model;
use crate::expr::{Binary, Node, NodeId};

/// The innermost term of the right-hand side that is not linear in the states, if there is one.
pub fn nonlinear_term(model: &Model) -> Option<NodeId> {
    let graph = &model.graph;
    let has_state = |id: NodeId| graph.traits(id).state;
    graph.walk(&model.derivatives(), has_state).into_iter().find(|id| match graph.node(*id) {
        Node::State(_) | Node::Negate(_) | Node::Binary(Binary::Add | Binary::Subtract, ..) => false,
        Node::Binary(Binary::Multiply, a, b) => has_state(a) && has_state(b),
        Node::Binary(Binary::Divide, _, divisor) => has_state(divisor),
        Node::Select(condition, ..) => has_state(condition),
        _ => true,
    })
}
