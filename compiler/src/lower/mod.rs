//! From the expression graph to straight-line kernels.

mod lagrangian;
mod recurrences;
mod rules;
mod scalar;
mod series;
mod tables;

use std::borrow::Cow;
use std::collections::HashMap;

use odesmith_runtime::internal::{Instruction, Labels, Listing, Routine, Shape, StageCode, StageListing};

use crate::Model;
use crate::analysis::{Locked, lock, mechanics, split, stages};
use crate::expr::derivative::{Gradient, along, gradients};
use crate::expr::{Binary, Graph, Node, NodeId, functions};
use crate::model::Quantity;
use recurrences::Taylor;
use scalar::{Inputs, Pool};

type Routines = [Cow<'static, [Instruction]>; Routine::ALL.len()];

/// Beyond this many operations, a table compiles faster than code by more than it costs to run.
const MOST_WRITTEN_OUT: usize = 4000;
/// Beyond this much differentiation, only pulses in time are watched.
const MOST_PULSE_SLOPES: usize = 100_000;

/// A model's kernels.
pub struct Lowered {
    /// The kernels as data.
    pub listing: Listing,
    /// The CD stages, which read the same constants.
    pub stages: StageListing,
    /// The model's names.
    pub labels: Labels,
    is_tabled: bool,
    pub(crate) convolutions: usize,
    /// For code that is written out: what each constant and each column holds.
    pub(crate) constants: Vec<String>,
    pub(crate) columns: Vec<String>,
}

impl Lowered {
    /// Whether its generic kernels are a table for the tape, rather than one line of Rust for each operation.
    pub fn is_tabled(&self) -> bool {
        self.is_tabled
    }

    /// The CD stages one by one, if they are few enough to write out as code.
    pub fn written_stages(&self) -> Option<Vec<StageCode>> {
        self.stages.separate(MOST_WRITTEN_OUT / 2).filter(|_| !self.is_tabled())
    }
}

/// Derives every kernel of a model.
pub fn lower(model: &Model) -> Lowered {
    let mut graph = model.graph.clone();
    let mut pool = Pool::default();
    let locked = lock(model, &mut graph);
    let watches: Vec<_> = locked.surfaces.iter().map(|surface| surface.watch).collect();
    let taylor = recurrences::derive(&mut graph, &mut pool, &locked.derivatives, &watches);
    let jacobian = jacobian(&mut graph, &locked);
    let split = split(model, &mut graph, &locked.derivatives);
    let mechanics = mechanics(model, &mut graph);
    let frequency = (!mechanics.pairs.is_empty()).then(|| mechanics.frequency_squared(model, &mut graph, &split));
    let [gradient, hessian] = match model.lagrangian.as_ref().filter(|_| mechanics.is_general()) {
        Some(lagrangian) => lagrangian::derivatives(&mut graph, &locked, lagrangian),
        None => Default::default(),
    };
    let [timed, moving] = [false, true].map(|of_states| pulses(&mut graph, &locked, of_states));
    let (timed_pulses, pulses) = (timed.len(), [timed, moving].concat());
    let (hazards, mass_hazard) = hazards(model, &mut graph, &locked);
    let (hazards, hazard_texts): (Vec<_>, Vec<_>) = hazards.into_iter().unzip();
    let outputs = as_solved(model, &mut graph, &locked, [values(&model.outputs), values(&model.invariants)].concat());
    let assigned = model.events.iter().flat_map(|event| &event.assignments).map(|(_, value)| *value).collect();
    let assigned = as_solved(model, &mut graph, &locked, assigned);

    let surfaces =
        locked.surfaces.iter().map(|surface| surface.value).chain(locked.surfaces.iter().map(|surface| surface.rate));
    let mut routines = Routines::default();
    for (routine, roots) in [
        (Routine::Initial, model.states.iter().map(|state| state.initial).collect()),
        (Routine::Span, model.span.into_iter().flatten().map(Some).collect()),
        (Routine::Derivative, all(&locked.derivatives)),
        (Routine::Seed, taylor.seeds[model.states.len()..].to_vec()),
        (Routine::Outputs, all(&outputs)),
        (Routine::Hazards, all(&hazards)),
        (Routine::Jacobian, jacobian.iter().flatten().flat_map(Gradient::values).copied().map(Some).collect()),
        (Routine::Surfaces, surfaces.map(Some).collect()),
        (Routine::Watches, all(&watches)),
        (Routine::Conditions, all(&locked.conditions)),
        (Routine::Actions, all(&assigned)),
        (Routine::Pulses, all(pulses.as_flattened())),
        (Routine::Mobilities, mechanics.pairs.iter().map(|(_, mobility)| Some(*mobility)).chain([frequency]).collect()),
        (Routine::Lagrangian, gradient),
        (Routine::Hessian, hessian),
        (Routine::Hidden, all(&split.hidden)),
        (Routine::Remainder, split.remainders.iter().map(|(_, g)| Some(*g)).collect()),
    ] {
        routines[routine as usize] = pool.routine(&graph, Inputs::Constants, &roots).into();
    }
    let defaults = values(&model.parameters);
    routines[Routine::Defaults as usize] = pool.routine(&graph, Inputs::Defaults(&defaults), &all(&defaults)).into();
    let entries = split.rows.iter().flat_map(|row| row.values());
    let linear: Vec<_> = entries.chain(split.oscillators.iter().map(|oscillator| &oscillator.beta)).copied().collect();
    routines[Routine::Linear as usize] = pool.routine(&graph, Inputs::Parameters, &all(&linear)).into();

    let stages = stages(model, &graph, &locked.derivatives, jacobian.as_deref());
    let mut roots: Vec<_> = locked.derivatives.iter().flat_map(|rate| [Some(*rate), None]).collect();
    for (stage, slope) in &stages {
        roots[2 * stage.state() + 1] = stage.is_implicit().then_some(*slope);
    }
    let stages = StageListing {
        stages: stages.into_iter().map(|(stage, _)| stage).collect(),
        routine: pool.routine(&graph, Inputs::Constants, &roots).into(),
    };

    let shape = Shape {
        outputs: outputs.len(),
        surfaces: watches.len(),
        watches: watches.len(),
        pulses: pulses.len(),
        timed_pulses,
        ..Shape::default()
    };
    let mut lowered = finish(model, &graph, pool, taylor, routines, shape);
    lowered.listing.structure = tables::structure(model, &graph, &locked, jacobian.as_deref(), &split, &mechanics);
    lowered.labels = tables::labels(model, &locked, hazard_texts, mass_hazard, mechanics.added_to(split.misfits));
    Lowered { stages, ..lowered }
}

/// The recurrences of the perturbation g, whose series follow those of the states. They have constants and seeds of
/// their own, and no other routine, so that only the methods that use them pay for them.
pub fn lower_perturbation(model: &Model) -> Lowered {
    let (mut graph, mut pool) = (model.graph.clone(), Pool::default());
    let locked = lock(model, &mut graph);
    let remainders =
        Vec::from_iter(split(model, &mut graph, &locked.derivatives).remainders.into_iter().map(|(_, g)| g));
    let taylor = recurrences::derive(&mut graph, &mut pool, &locked.derivatives, &remainders);
    let mut routines = Routines::default();
    routines[Routine::Seed as usize] =
        pool.routine(&graph, Inputs::Constants, &taylor.seeds[model.states.len()..]).into();
    finish(model, &graph, pool, taylor, routines, Shape { watches: remainders.len(), ..Shape::default() })
}

/// Adds the constants that the other routines have asked for.
fn finish(
    model: &Model,
    graph: &Graph,
    mut pool: Pool,
    taylor: Taylor,
    mut routines: Routines,
    shape: Shape,
) -> Lowered {
    let constants = pool.constants.clone();
    routines[Routine::Constants as usize] = pool.routine(graph, Inputs::Parameters, &all(&constants)).into();
    let size = taylor.recurrences.len() + routines.iter().map(|routine| routine.len()).sum::<usize>() / 4;
    let is_tabled = size > MOST_WRITTEN_OUT;
    if is_tabled {
        routines = routines.map(|routine| scalar::in_runs(&routine).into());
    }
    let shape = Shape {
        states: model.states.len(),
        parameters: model.parameters.len(),
        constants: constants.len(),
        columns: taylor.columns.len(),
        seeds: taylor.seeds.len(),
        ..shape
    };
    let described = |count: usize| if is_tabled { 0 } else { count };
    Lowered {
        stages: StageListing::default(),
        labels: Labels::default(),
        is_tabled,
        convolutions: taylor.convolutions,
        constants: constants.iter().take(described(shape.constants)).map(|id| graph.print(*id, 60)).collect(),
        columns: taylor.columns.iter().take(described(shape.columns)).map(|column| column.describe(graph)).collect(),
        listing: Listing {
            shape,
            structure: Default::default(),
            literals: pool.literals.into(),
            routines,
            recurrences: taylor.recurrences.into(),
            saturating: taylor.saturating.into(),
        },
    }
}

fn all(nodes: &[NodeId]) -> Vec<Option<NodeId>> {
    nodes.iter().copied().map(Some).collect()
}

/// A listing whose `Defaults` routine computes one constant.
pub fn constant(graph: &Graph, node: NodeId) -> Listing {
    let mut pool = Pool::default();
    let mut listing = Listing::default();
    listing.routines[Routine::Defaults as usize] = pool.routine(graph, Inputs::Defaults(&[]), &[Some(node)]).into();
    Listing { literals: pool.literals.into(), ..listing }
}

fn values(quantities: &[Quantity]) -> Vec<NodeId> {
    quantities.iter().map(|quantity| quantity.value).collect()
}

/// `None` where it would dwarf the model, as when every state feels the mean of all.
pub fn jacobian(graph: &mut Graph, locked: &Locked) -> Option<Vec<Gradient>> {
    const ALWAYS_ALLOWED: usize = 100_000;
    const PER_NODE: usize = 12;
    gradients(graph, &locked.derivatives, false, ALWAYS_ALLOWED + PER_NODE * locked.parts.len())
}

/// The arguments of functions with flat tails that depend on time alone, each with its rate.
fn pulses(graph: &mut Graph, locked: &Locked, of_states: bool) -> Vec<[NodeId; 2]> {
    let mut arguments = Vec::new();
    for part in &locked.parts {
        if let Node::Apply(function, argument) = graph.node(part.locked)
            && functions::saturates(function)
            && graph.varies(argument)
            && graph.traits(argument).state == of_states
        {
            arguments.push(graph.select(part.matters, argument, NodeId::ZERO));
        }
    }
    let budget = if of_states { MOST_PULSE_SLOPES } else { usize::MAX };
    let rates = gradients(graph, &arguments, true, budget).into_iter().flatten();
    let pulse = |(argument, rate)| [argument, along(graph, &rate, |state| locked.derivatives[state])];
    arguments.into_iter().zip(rates).map(pulse).collect()
}

/// Outputs and assignments take signs and floors as they come, which costs no events. But a derivative in them must
/// be the one that the solution follows, even while it slides.
fn as_solved(model: &Model, graph: &mut Graph, locked: &Locked, roots: Vec<NodeId>) -> Vec<NodeId> {
    let pairs = model.derivatives().into_iter().zip(locked.derivatives.iter().copied());
    replaced(graph, pairs, roots)
}

/// `roots`, with the first node of each pair replaced by the second.
fn replaced(graph: &mut Graph, pairs: impl Iterator<Item = (NodeId, NodeId)>, roots: Vec<NodeId>) -> Vec<NodeId> {
    let mut images: HashMap<_, _> = pairs.filter(|(written, solved)| written != solved).collect();
    for id in graph.walk(&roots, |id| graph.varies(id) && !images.contains_key(&id)) {
        if graph.node(id).operands().any(|operand| images.contains_key(&operand)) {
            let image = graph.rebuild(id, |operand| images.get(&operand).copied().unwrap_or(operand));
            images.insert(id, image);
        }
    }
    roots.into_iter().map(|root| images.get(&root).copied().unwrap_or(root)).collect()
}

/// The operations that can turn finite operands into something that is not, innermost first, with their texts. One in
/// a branch not taken counts as zero. Last comes the place among them of the inverse of a mass matrix.
fn hazards(model: &Model, graph: &mut Graph, locked: &Locked) -> (Vec<(NodeId, String)>, Option<usize>) {
    let (mut hazards, mut mass_hazard) = (Vec::new(), None);
    let mut inverse_mass =
        model.lagrangian.as_ref().map(|it| it.inverse_mass).filter(|it| graph.rational(*it).is_none());
    for part in &locked.parts {
        // What is older than the inverse cannot be spoilt by it.
        if let Some(inverse) = inverse_mass.take_if(|inverse| part.written > *inverse) {
            mass_hazard = Some(hazards.len());
            hazards.push((inverse, "1/det(mass matrix)".into()));
        }
        let is_hazard = match graph.node(part.written) {
            Node::Binary(Binary::Divide, _, divisor) => graph.rational(divisor).is_none(),
            Node::Binary(Binary::Power, _, exponent) => graph.integer_of(exponent).is_none_or(|n| n < 0),
            Node::Apply(function, _) => functions::overflows(function) || !functions::is_total(function),
            _ => false,
        };
        if is_hazard {
            hazards.push((
                graph.select(part.matters, part.locked, NodeId::ZERO),
                graph.print_definition(part.written, 60),
            ));
        }
    }
    (hazards, mass_hazard)
}
