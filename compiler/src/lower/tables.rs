//! The names and tables that go with a model's kernels.

use odesmith_runtime::internal::{Action, Labels, MechanicsTables, Misfits, Names, SplitTables, Structure, Surface};

use crate::Model;
use crate::analysis::{Locked, Mechanics, Split};
use crate::expr::derivative::Gradient;
use crate::expr::{Graph, Node};
use crate::model::Quantity;

fn names(names: impl IntoIterator<Item = String>) -> Names {
    Names(names.into_iter().collect::<Vec<_>>().join("\n").into())
}

pub fn labels(
    model: &Model,
    locked: &Locked,
    hazards: Vec<String>,
    mass_hazard: Option<usize>,
    misfits: Misfits,
) -> Labels {
    let of = |quantities: &[Quantity]| names(quantities.iter().map(|quantity| quantity.label.to_string()));
    let uninitialised = model.states.iter().zip(0..).filter(|(state, _)| state.initial.is_none());
    Labels {
        time: model.time.clone().into(),
        states: names(model.states.iter().map(|state| state.label.to_string())),
        parameters: of(&model.parameters),
        outputs: of(&model.outputs),
        invariants: of(&model.invariants),
        hazards: names(hazards),
        mass_hazard,
        surfaces: names(locked.surfaces.iter().map(|surface| surface.text.clone())),
        events: names(model.events.iter().map(|event| event.text.clone())),
        uninitialised: uninitialised.map(|(_, index)| index).collect(),
        misfits,
        has_span: model.span.is_some(),
    }
}

pub fn structure(
    model: &Model,
    graph: &Graph,
    locked: &Locked,
    jacobian: Option<&[Gradient]>,
    split: &Split,
    mechanics: &Mechanics,
) -> Structure {
    let starts =
        jacobian.into_iter().flat_map(|rows| std::iter::once(0).chain(rows.iter().map(|row| row.len() as u32)));
    let (mut actions, mut targets) = (Vec::new(), Vec::new());
    for event in &model.events {
        let start = targets.len() as u32;
        targets.extend(event.assignments.iter().map(|(target, _)| match model.graph.node(*target) {
            Node::Parameter(index) => model.states.len() as u32 + index,
            Node::State(index) => index,
            _ => unreachable!("the checker lets events assign only these"),
        }));
        actions.push(Action { start, end: targets.len() as u32, stops: event.stops });
    }
    let running_total = |total: &mut u32, length: u32| {
        *total += length;
        Some(*total)
    };
    Structure {
        jacobian_rows: starts.scan(0, running_total).collect(),
        jacobian_columns: jacobian.into_iter().flatten().flat_map(Gradient::keys).copied().collect(),
        surfaces: locked
            .surfaces
            .iter()
            .map(|s| Surface { floor: s.floor, passive: s.passive, continuous: !s.jumps && !s.passive, group: s.group })
            .collect(),
        actions: actions.into(),
        targets: targets.into(),
        split: SplitTables {
            entries: split.rows.iter().zip(0..).flat_map(|(row, i)| row.keys().map(move |j| [i, *j as u32])).collect(),
            hidden: split.hidden.len(),
            perturbed: split.remainders.iter().map(|(state, _)| *state as u32).collect(),
            oscillators: split.oscillators.iter().map(|pair| [pair.position as u32, pair.velocity as u32]).collect(),
            has_only_timed_switches: locked.surfaces.iter().all(|surface| !graph.traits(surface.value).state),
        },
        mechanics: MechanicsTables {
            pairs: mechanics.pairs.iter().map(|(pair, _)| pair.map(|state| state as u32)).collect(),
            is_newtonian: mechanics.not_newtonian.is_empty(),
            has_frequency: model.frequency.is_some(),
        },
    }
}
