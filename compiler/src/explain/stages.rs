//! The CD step, as `explain` shows it.

use odesmith_runtime::internal::Stage;

use super::{LINE_ROOM, section};
use crate::Model;
use crate::analysis::{lock, stages};
use crate::expr::NodeId;
use crate::lower::jacobian;

/// The two sweeps as formulas, under their headings.
pub fn sections(model: &Model) -> [(String, Vec<String>); 2] {
    let graph = &mut model.graph.clone();
    let locked = lock(model, graph);
    let jacobian = jacobian(graph, &locked);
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
