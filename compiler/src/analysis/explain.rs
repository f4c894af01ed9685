//! What the compiler found, in the modeller's terms.

use odesmith_runtime::internal::{LARGEST_BY_DIFFERENCES, LARGEST_SWEEP};

use super::linearity::nonlinear_term;
use crate::expr::NodeId;
use crate::lower::Lowered;
use crate::model::{Event, Quantity};
use crate::schedule::{self, Purpose};
use crate::{MethodName, Model};

pub(super) const LINE_ROOM: usize = 400;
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
    let methods = ("methods".into(), MethodName::ALL.map(|method| verdict(model, lowered, method)).into());
    sections
        .into_iter()
        .chain(super::explain_split::sections(model))
        .chain(super::stages::sections(model))
        .chain([methods])
        .filter(|(_, lines)| !lines.is_empty())
        .collect()
}

pub(super) fn section(lines: impl ExactSizeIterator<Item = String>) -> Vec<String> {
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

fn verdict(model: &Model, lowered: &Lowered, method: MethodName) -> String {
    let (misfits, split) = (&lowered.labels.misfits, &lowered.listing.structure.split);
    let (obstacle, is_linear) = (method.obstacle(misfits), split.perturbed.is_empty());
    let reason = match method {
        _ if let Some(obstacle) = obstacle => &format!("does not fit: {obstacle}"),
        MethodName::Auto if is_linear && split.has_only_timed_switches && misfits.linear_part.is_empty() => {
            "takes exact gamma-series steps where they pay, as g = 0; otherwise taylor, or radau while stiff"
        }
        MethodName::Auto => {
            "starts with taylor; takes radau while stability limits the steps, and dop853 where no series exists"
        }
        MethodName::Taylor => "fits: every operation has a recurrence; best unless the problem is stiff",
        MethodName::Dop853 => "fits: it needs only values of the right-hand side; not for stiff problems",
        MethodName::Radau if !lowered.listing.structure.jacobian_rows.is_empty() => {
            "fits: the Jacobian is derived; for stiff problems"
        }
        MethodName::Radau if model.states.len() <= LARGEST_BY_DIFFERENCES => {
            "fits, with a dense Jacobian; for stiff problems"
        }
        MethodName::Radau => "does not fit: a dense Jacobian of this size would not fit in memory",
        MethodName::TSeries => "fits: exact where D² + β² annihilates the perturbation; best where that is small",
        MethodName::TExplicit | MethodName::TImplicit | MethodName::TPece => {
            "fits: it absorbs the forcing, and needs only values of the rest of the perturbation"
        }
        MethodName::GammaSeries | MethodName::GammaPece if is_linear => "fits, and is exact at any step, as g = 0",
        MethodName::GammaSeries => "fits: g has recurrences; not for stiff problems",
        MethodName::GammaPece => "fits: it needs only values of g; for stiff problems whose fast decay lies in A",
        MethodName::Cd | MethodName::Esimm | MethodName::EsimmFull
            if lowered.stages.separate(LARGEST_SWEEP).is_none() =>
        {
            &format!("does not fit: taken one by one, the equations come to more than {LARGEST_SWEEP} operations")
        }
        MethodName::Cd => "fits: the stages are derived; symmetric, of order 2",
        MethodName::Esimm | MethodName::EsimmFull => "fits: it extrapolates the CD step; for mildly stiff problems",
        MethodName::TrigRkn | MethodName::TrigVerlet => "fits: no force depends on a velocity; exact at its frequency",
        MethodName::Variational if misfits.newtonian.is_empty() => "fits, in the split form; for long runs",
        MethodName::Variational => "fits, by Newton's method on the Lagrangian's derivatives; for long runs",
        MethodName::Gauss => "fits: it needs only values of the right-hand side; symmetric at a fixed step",
        MethodName::AdamsBashforth | MethodName::AdamsMoulton | MethodName::Bdf => "fits, at a fixed step; a baseline",
    };
    format!("{:17}{reason}{}", method.name(), if method == model.method { " (this model's default)" } else { "" })
}
