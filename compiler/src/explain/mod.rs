//! What the compiler found, in the modeller's terms.

mod linearity;
mod split;
mod stages;

use odesmith_runtime::internal::{Findings, LARGEST_BY_DIFFERENCES, LARGEST_SWEEP};

use crate::expr::NodeId;
use crate::lower::Lowered;
use crate::model::{Event, Quantity};
use crate::schedule::{self, Purpose};
use crate::{MethodName, Model};
use linearity::nonlinear_term;

const LINE_ROOM: usize = 400;
const LONGEST_SECTION: usize = 60;

/// Headings, each with its lines.
pub type Explanation = Vec<(String, Vec<String>)>;

/// Describes a model, its structure and its kernels, and says which methods fit it.
pub fn explain(model: &Model, lowered: &Lowered) -> Explanation {
    let graph = &model.graph;
    let definition = |name: String, value: NodeId| format!("{name} = {}", graph.print_definition(value, LINE_ROOM));
    let quantities = |list: &[Quantity]| section(list.iter().map(|q| definition(q.label.to_string(), q.value)));
    let equations = model
        .states
        .iter()
        .map(|state| format!("d({})/d{} = {}", state.label, model.time, graph.print(state.derivative, LINE_ROOM)));
    let named =
        graph.walk(&model.derivatives(), |_| true).into_iter().filter(|id| graph.node(*id).operands().next().is_some());
    let named: Vec<_> = named.filter_map(|id| Some((graph.name(id)?, id))).collect();
    let initial = model.states.iter().map(|state| match state.initial {
        Some(value) => format!("{} = {}", state.label, graph.print(value, LINE_ROOM)),
        None => format!("{} has none, so it must be given when solving", state.label),
    });
    let span = model.span.iter().map(|ends| ends.map(|end| graph.print(end, LINE_ROOM)).join(" .. "));
    let sections = [
        (format!("model {}, as a first-order system", model.name), section(equations)),
        ("where".into(), section(named.into_iter().map(|(name, id)| definition(name.into(), id)))),
        ("parameters".into(), quantities(&model.parameters)),
        ("initial state".into(), section(initial)),
        ("span".into(), span.collect()),
        ("outputs".into(), quantities(&model.outputs)),
        ("invariants".into(), quantities(&model.invariants)),
        ("events".into(), section(model.events.iter().map(|event| describe_event(model, event)))),
        ("switching surfaces".into(), surfaces(lowered)),
        ("structure".into(), structure(model, lowered)),
    ];
    let methods = ("methods".into(), verdicts(model, lowered));
    sections
        .into_iter()
        .chain(split::sections(model))
        .chain(stages::sections(model))
        .chain([methods])
        .filter(|(_, lines)| !lines.is_empty())
        .collect()
}

fn section(lines: impl ExactSizeIterator<Item = String>) -> Vec<String> {
    let more = lines.len().checked_sub(LONGEST_SECTION).filter(|more| *more > 0);
    lines.take(LONGEST_SECTION).chain(more.map(|more| format!("… and {more} more"))).collect()
}

fn describe_event(model: &Model, event: &Event) -> String {
    let print = |id: &NodeId| model.graph.print(*id, LINE_ROOM);
    let assignments = event.assignments.iter().map(|(target, value)| format!("{} = {}", print(target), print(value)));
    let body: Vec<_> = assignments.take(LONGEST_SECTION).chain(event.stops.then(|| "stop".into())).collect();
    format!("when {} {{ {} }}", event.text, body.join("; "))
}

fn surfaces(lowered: &Lowered) -> Vec<String> {
    let texts: Vec<_> = lowered.labels.surfaces.iter().collect();
    section(lowered.listing.structure.surfaces.iter().zip(texts).map(|(surface, text)| {
        let effect = match surface.group {
            Some(_) => "the right-hand side jumps, and the solution may slide",
            None if surface.passive => "watched for an event",
            None => "the solver restarts",
        };
        format!("{text} {}: {effect}", if surface.floor { "is whole" } else { "= 0" })
    }))
}

fn structure(model: &Model, lowered: &Lowered) -> Vec<String> {
    let is_unrolled = schedule::is_unrolled(&lowered.listing, Purpose::Steps);
    let graph = &model.graph;
    let forced = model.derivatives().into_iter().any(|derivative| graph.traits(derivative).time);
    let layout = if is_unrolled {
        "unrolled over the orders"
    } else {
        "looped over the orders, with like operations four at a time"
    };
    let mut lines = vec![
        format!("states: {}", model.states.len()),
        if forced { format!("depends on {} explicitly", model.time) } else { "autonomous".into() },
        match nonlinear_term(model) {
            Some(term) => format!("nonlinear, because of {}", graph.print_definition(term, LINE_ROOM)),
            None => "linear in the states".into(),
        },
        format!("Taylor kernel: convolutions per order: {}; {layout}", lowered.convolutions),
    ];
    let structure = &lowered.listing.structure;
    lines.push(match structure.jacobian_rows.is_empty() {
        true => "Jacobian: too dense to derive, so it is taken by differences".into(),
        false => format!(
            "Jacobian: {} of {} entries can differ from zero",
            structure.jacobian_columns.len(),
            model.states.len().pow(2)
        ),
    });
    lines.extend(model.frequency.map(|value| format!("frequency: {}", graph.print(value, LINE_ROOM))));
    lines
}

fn findings(model: &Model, lowered: &Lowered) -> Findings {
    let (misfits, structure) = (&lowered.labels.misfits, &lowered.listing.structure);
    let is_linear = structure.split.perturbed.is_empty();
    Findings {
        is_linear,
        has_exact_steps: is_linear && structure.split.has_only_timed_switches && misfits.linear_part.is_empty(),
        has_jacobian: !structure.jacobian_rows.is_empty(),
        has_room_for_jacobian: model.states.len() <= LARGEST_BY_DIFFERENCES,
        has_stages: lowered.stages.separate(LARGEST_SWEEP).is_some(),
        is_newtonian: misfits.newtonian.is_empty(),
    }
}

fn verdicts(model: &Model, lowered: &Lowered) -> Vec<String> {
    let findings = findings(model, lowered);
    let verdict = |method: MethodName| {
        let obstacle = method.descriptor().obstacle(&lowered.labels.misfits);
        let reason =
            obstacle.map_or((method.descriptor().verdict)(&findings).into(), |it| format!("does not fit: {it}"));
        format!("{:17}{reason}{}", method.name(), if method == model.method { " (this model's default)" } else { "" })
    };
    MethodName::ALL.map(verdict).into()
}
