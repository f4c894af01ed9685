//! The equations for a solution's derivatives: each tangent vector v obeys v' = (∂f/∂y)·v + ∂f/∂p.

use odesmith_runtime::internal::Function;

use crate::Model;
use crate::check::MAX_STATES;
use crate::expr::derivative::{Gradient, forward};
use crate::expr::{Binary, Graph, Node, NodeId};
use crate::model::{Label, Quantity, State};

/// Differentiation may take this many steps for each direction.
const BUDGET: usize = 4_000_000;

/// What to differentiate by.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    /// A parameter, by its place.
    Parameter(usize),
    /// The initial value of a state.
    State(usize),
    /// Left until the solve. The model gains one more parameter for each, and the one that is 1 is picked.
    Picked,
}

/// A model with tangent vectors after its states, and their outputs after its own.
pub struct Tangent {
    /// That model.
    pub model: Model,
    /// The parameters that it cannot be differentiated by.
    pub refused: Vec<u32>,
}

/// `given` lists the states whose `init` will be replaced, and so depends on no parameter.
pub fn tangent(model: &Model, directions: &[Direction], given: &[usize]) -> Result<Tangent, String> {
    let (refused, n) = (refused_parameters(model)?, model.states.len());
    if n * (1 + directions.len()) > MAX_STATES {
        return Err(format!("with its derivatives it has more than the limit of {MAX_STATES} states"));
    }
    let mut extended = Model { lagrangian: None, ..model.clone() };
    for direction in directions {
        let by = match *direction {
            Direction::Parameter(index) if refused.contains(&(index as u32)) => {
                return Err(format!("`{}` moves a jump, or the start of the span", model.parameters[index].label));
            }
            Direction::Parameter(index) => model.parameters[index].label.to_string(),
            Direction::State(index) => format!("{}(0)", model.states[index].label),
            Direction::Picked => "p".into(),
        };
        add_direction(model, &mut extended, *direction, &by, given).ok_or("its derivatives are too large")?;
    }
    extended.stages.extend(n as u32..extended.states.len() as u32);
    Ok(Tangent { model: extended, refused })
}

fn add_direction(model: &Model, extended: &mut Model, direction: Direction, by: &str, given: &[usize]) -> Option<()> {
    let (first, count) = (extended.states.len() as u32, model.parameters.len() as u32);
    let label = |of: &Label| Label { name: format!("d{of}/d{by}"), index: None, order: 0 };
    let graph = &mut extended.graph;
    // Key 0 is the slope along the vector. A parameter that may be picked keeps a key of its own, so that one whose
    // slope is undefined does no harm unless it is.
    let leaf = |graph: &mut Graph, node: Node| match (node, direction) {
        (Node::State(state), _) => Some([(0, graph.intern(Node::State(first + state)))].into()),
        (Node::Parameter(index), Direction::Picked) => Some([(1 + index, NodeId::ONE)].into()),
        (Node::Parameter(index), _) if direction == Direction::Parameter(index as usize) => {
            Some([(0, NodeId::ONE)].into())
        }
        (Node::Time | Node::Apply(Function::Sign | Function::Side | Function::Floor, _), _) => Some(Gradient::new()),
        _ => None,
    };
    let quantities = || model.outputs.iter().chain(&model.invariants);
    let roots = model.states.iter().flat_map(|state| [state.derivative, state.initial.unwrap_or(NodeId::ZERO)]);
    let roots = roots.chain(quantities().map(|quantity| quantity.value));
    let roots: Vec<_> = roots.chain(model.events.iter().flat_map(|event| &event.assignments).map(|it| it.1)).collect();
    let nodes = graph.walk(&roots, |id| graph.traits(id).state || graph.traits(id).parameter);
    let gradients = forward(graph, &nodes, &roots, BUDGET, leaf)?;
    let total = |gradient: Gradient| {
        gradient.into_iter().fold(NodeId::ZERO, |sum, (key, slope)| {
            let pick = if key == 0 { NodeId::ONE } else { graph.intern(Node::Parameter(count + key - 1)) };
            let term = graph.select(pick, slope, NodeId::ZERO);
            graph.add(sum, term)
        })
    };
    let mut slopes = Vec::from_iter(gradients.into_iter().map(total)).into_iter();

    for (index, state) in model.states.iter().enumerate() {
        let (derivative, own) = (slopes.next()?, slopes.next()?);
        let initial = match direction {
            Direction::State(chosen) if chosen == index => NodeId::ONE,
            _ if given.contains(&index) => NodeId::ZERO,
            _ => own,
        };
        extended.states.push(State { label: label(&state.label), derivative, initial: Some(initial) });
    }
    for quantity in quantities() {
        extended.outputs.push(Quantity { label: label(&quantity.label), value: slopes.next()? });
    }
    for (event, extended) in model.events.iter().zip(&mut extended.events) {
        for (target, _) in &event.assignments {
            let Node::State(state) = graph.node(*target) else { return None };
            extended.assignments.push((graph.intern(Node::State(first + state)), slopes.next()?));
        }
    }
    let picks = model.parameters.iter().filter(|_| direction == Direction::Picked);
    extended.parameters.extend(picks.map(|parameter| Quantity { label: label(&parameter.label), value: NodeId::ZERO }));
    graph.excess().is_none().then_some(())
}

/// The time of a jump must not move, as its derivative would be an impulse. Kinks may.
fn refused_parameters(model: &Model) -> Result<Vec<u32>, String> {
    let graph = &model.graph;
    let jumping = || model.events.iter().filter(|event| !event.assignments.is_empty());
    let assigns_parameter = |event: &&crate::model::Event| event.assignments.iter().any(|it| !graph.varies(it.0));
    if let Some(event) = jumping().find(assigns_parameter) {
        return Err(format!("`when {}` assigns a parameter", event.text));
    }
    let roots: Vec<_> = model.derivatives().into_iter().chain(jumping().map(|event| event.condition)).collect();
    let argument = |id: NodeId| match graph.node(id) {
        Node::Apply(Function::Sign | Function::Floor, argument) => Some(argument),
        _ => None,
    };
    let nodes = graph.walk(&roots, |id| graph.varies(id));
    // `atan2` jumps by a whole turn, which only a periodic function hides.
    let is_periodic =
        |id: &NodeId| matches!(graph.node(*id), Node::Apply(Function::Sin | Function::Cos | Function::Tan, _));
    let exposed = nodes.iter().filter(|id| !is_periodic(id)).flat_map(|id| graph.node(*id).operands()).chain(roots);
    let angles = exposed.filter(|id| graph.varies(*id) && matches!(graph.node(*id), Node::Binary(Binary::Angle, ..)));
    let mut arguments: Vec<_> = nodes.iter().copied().filter_map(argument).chain(angles).collect();
    if let Some(argument) = arguments.iter().find(|argument| graph.traits(**argument).state) {
        return Err(format!("it may jump with `{}`, at a time that depends on a state", graph.print(*argument, 60)));
    }
    arguments.extend(model.span.map(|[start, _]| start));
    let nodes = graph.walk(&arguments, |id| graph.traits(id).parameter).into_iter();
    Ok(nodes.filter_map(|id| if let Node::Parameter(index) = graph.node(id) { Some(index) } else { None }).collect())
}
