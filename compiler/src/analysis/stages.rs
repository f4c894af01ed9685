//! How each equation is solved for its own state in the CD step.

use odesmith_runtime::internal::Stage;

use super::explain::{LINE_ROOM, section};
use super::lock;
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

/// The two sweeps as formulas, under their headings.
pub fn sections(model: &Model) -> [(String, Vec<String>); 2] {
    let graph = &mut model.graph.clone();
    let locked = lock(model, graph);
    let jacobian = crate::lower::jacobian(graph, &locked);
    let stages = stages(model, graph, &locked.derivatives, jacobian.as_deref());
    let line = |(stage, slope): &(Stage, NodeId), is_implicit: bool| {
        let state = &model.states[stage.state()];
        let (name, rate) = (&state.label, graph.print(state.derivative, LINE_ROOM));
        let slope = graph.print(*slope, LINE_ROOM);
        match stage {
            Stage::Merged(_) => format!("{name} += H*({rate})"),
            Stage::Affine(_) if is_implicit => format!("{name} += H/2*({rate}) / (1 - H/2*({slope}))"),
            Stage::Newton(_) if is_implicit && jacobian.is_none() => {
                format!("{name} += H/2*({rate}) at the new {name}, by fixed-point iteration")
            }
            Stage::Newton(_) if is_implicit => {
                format!("{name} += H/2*({rate}) at the new {name}, by Newton's method with the slope {slope}")
            }
            _ => format!("{name} += H/2*({rate})"),
        }
    };
    let back: Vec<_> = stages.iter().rev().filter(|(stage, _)| !matches!(stage, Stage::Merged(_))).collect();
    let time = &model.time;
    [
        (
            format!("CD step of length H: first at {time}, each line reading the newest values"),
            section(stages.iter().map(|stage| line(stage, false))),
        ),
        (format!("then at {time} + H"), section(back.into_iter().map(|stage| line(stage, true)))),
    ]
}
