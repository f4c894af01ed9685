//! Turns a piecewise model into smooth branches. Each sign or floor of something that varies becomes a mode: an input
//! that stays locked during a step, with its argument as a switching surface for the runtime to watch.

use std::collections::{HashMap, HashSet};

use odesmith_runtime::internal::Function;

use super::sliding;
use super::surface::Surface;
use crate::Model;
use crate::expr::derivative::{Gradient, along, gradients};
use crate::expr::{Binary, Graph, Node, NodeId};

/// How many products deep a root's base is searched for `abs` and `max`.
const CLAMP_DEPTH: usize = 4;

/// A model with its modes locked.
pub struct Locked {
    pub derivatives: Vec<NodeId>,
    pub conditions: Vec<NodeId>,
    pub surfaces: Vec<Surface>,
    /// Each node under the derivatives and conditions as written, operands first: its locked form, and the condition
    /// under which its value matters.
    pub parts: Vec<Part>,
}

pub struct Part {
    pub written: NodeId,
    pub locked: NodeId,
    pub matters: NodeId,
}

fn is_step(function: Function) -> bool {
    matches!(function, Function::Sign | Function::Side | Function::Floor)
}

pub fn lock(model: &Model, graph: &mut Graph) -> Locked {
    let (derivatives, conditions) =
        (model.derivatives(), model.events.iter().map(|event| event.condition).collect::<Vec<_>>());
    let roots = [derivatives.as_slice(), &conditions].concat();
    let order = graph.walk(&roots, |_| true);
    let in_derivatives: HashSet<_> = graph.walk(&derivatives, |id| graph.varies(id)).into_iter().collect();

    let mut locked: HashMap<NodeId, NodeId> = HashMap::new();
    let mut surfaces: Vec<Surface> = Vec::new();
    let (mut numbers, mut mentions) = (HashMap::new(), Vec::new());
    for &id in &order {
        let image = |operand: NodeId| locked.get(&operand).copied().unwrap_or(operand);
        let new = match graph.node(id) {
            Node::Apply(function, argument) if is_step(function) && graph.varies(image(argument)) => {
                let floor = function == Function::Floor;
                let number = *numbers.entry((floor, image(argument))).or_insert(surfaces.len());
                if number == surfaces.len() {
                    surfaces.push(surface(graph, model.parameters.len() + 2 * number, id, argument, image(argument)));
                }
                surfaces[number].jumps |= function != Function::Side && in_derivatives.contains(&id);
                mentions.push((number, id));
                surfaces[number].mode
            }
            node if node.operands().any(|operand| locked.contains_key(&operand)) => {
                let base = root_base(graph, node).map(|base| (base, clamped(graph, base, &image, CLAMP_DEPTH)));
                let new = graph.rebuild(id, |operand| {
                    base.filter(|(base, _)| *base == operand).map_or(image(operand), |(_, new)| new)
                });
                graph.copy_name(id, new);
                new
            }
            _ => continue,
        };
        locked.insert(id, new);
    }
    let image = |id: NodeId| locked.get(&id).copied().unwrap_or(id);

    let matters = relevance(graph, &order, &roots, &surfaces, image);
    let mut active = vec![NodeId::ZERO; surfaces.len()];
    mentions.iter().for_each(|(number, id)| active[*number] = either(graph, active[*number], matters[id]));
    for (surface, active) in surfaces.iter_mut().zip(active) {
        surface.value = graph.select(active, surface.value, NodeId::ZERO);
        surface.watch = surface.value;
    }
    let values: Vec<_> = surfaces.iter().map(|surface| surface.value).collect();
    for (surface, gradient) in
        surfaces.iter_mut().zip(gradients(graph, &values, true, 4 * odesmith_grammar::MAX_NODES).unwrap_or_default())
    {
        surface.gradient = gradient;
    }
    let mut derivatives: Vec<_> = derivatives.into_iter().map(image).collect();
    let read: HashSet<_> =
        graph.walk(&[derivatives.as_slice(), &values].concat(), |id| graph.traits(id).parameter).into_iter().collect();
    sliding::add(graph, &mut derivatives, &mut surfaces);
    for surface in &mut surfaces {
        surface.rate = along(graph, &surface.gradient, |state| derivatives[state]);
        surface.passive = !surface.floor && !read.contains(&surface.mode);
    }
    let parts = order.iter().map(|id| Part { written: *id, locked: image(*id), matters: matters[id] }).collect();
    Locked { derivatives, conditions: conditions.into_iter().map(image).collect(), surfaces, parts }
}

/// The base of a square root, or of a power that may not be whole.
fn root_base(graph: &Graph, node: Node) -> Option<NodeId> {
    match node {
        Node::Apply(Function::Sqrt, base) => Some(base),
        Node::Binary(Binary::Power, base, exponent) if graph.integer_of(exponent).is_none() => Some(base),
        _ => None,
    }
}

/// The locked form of a root's base, with any factor such as `abs(x)` kept from going negative. A step can then cross
/// the surface, as it could not if the root were undefined beyond it.
fn clamped(graph: &mut Graph, base: NodeId, image: &impl Fn(NodeId) -> NodeId, depth: usize) -> NodeId {
    match graph.node(base) {
        _ if graph.is_magnitude(base) && graph.varies(image(base)) => graph.apply(Function::Clamp, image(base)),
        Node::Binary(operation @ (Binary::Multiply | Binary::Divide), a, b) if depth > 0 && image(base) != base => {
            let [a, b] = [a, b].map(|factor| clamped(graph, factor, image, depth - 1));
            graph.binary(operation, a, b)
        }
        _ => image(base),
    }
}

/// The surface of the sign or floor `step`, whose inputs start at `input`.
fn surface(graph: &mut Graph, input: usize, step: NodeId, argument: NodeId, value: NodeId) -> Surface {
    let [mode, sliding] = [input, input + 1].map(|input| graph.intern(Node::Parameter(input as u32)));
    let text = graph.print(argument, 60);
    graph.set_spelling(mode, graph.print_definition(step, 60));
    graph.set_spelling(sliding, format!("sliding({text})"));
    let floor = matches!(graph.node(step), Node::Apply(Function::Floor, _));
    let (gradient, rate) = (Gradient::new(), NodeId::ZERO);
    Surface {
        value,
        gradient,
        rate,
        watch: value,
        mode,
        sliding,
        floor,
        jumps: false,
        passive: false,
        group: None,
        text,
    }
}

/// Unlike the model's own `||`, this needs no care for an operand that is undefined.
fn either(graph: &mut Graph, a: NodeId, b: NodeId) -> NodeId {
    if b == NodeId::ONE { b } else { graph.or(a, b) }
}

/// For each node, the condition on the modes under which some root depends on its value. Sliding along a
/// surface takes the branches on both its sides.
fn relevance(
    graph: &mut Graph,
    order: &[NodeId],
    roots: &[NodeId],
    surfaces: &[Surface],
    image: impl Fn(NodeId) -> NodeId,
) -> HashMap<NodeId, NodeId> {
    let mut matters: HashMap<_, _> = roots.iter().map(|root| (*root, NodeId::ONE)).collect();
    let flags: HashMap<_, _> =
        surfaces.iter().filter(|surface| surface.jumps).map(|surface| (surface.mode, surface.sliding)).collect();
    let mut slides: HashMap<NodeId, NodeId> = HashMap::new();
    let conditions: Vec<_> = order
        .iter()
        .filter_map(|id| if let Node::Select(condition, ..) = graph.node(*id) { Some(image(condition)) } else { None })
        .collect();
    for id in graph.walk(&conditions, |_| true) {
        let inner = graph.node(id).operands().map(|operand| slides[&operand]).chain(flags.get(&id).copied());
        let any = inner.fold(NodeId::ZERO, |any, flag| either(graph, any, flag));
        slides.insert(id, any);
    }
    for id in order.iter().rev() {
        let own = matters[id];
        let guards = match graph.node(*id) {
            Node::Select(condition, ..) if !graph.varies(image(condition)) => {
                let (holds, fails) = (image(condition), graph.not(image(condition)));
                let [yes, no] = [holds, fails].map(|taken| either(graph, slides[&holds], taken));
                [own, graph.and(own, yes), graph.and(own, no)]
            }
            _ => [own; 3],
        };
        for (operand, guard) in graph.node(*id).operands().zip(guards) {
            let joined = either(graph, matters.get(&operand).copied().unwrap_or(NodeId::ZERO), guard);
            matters.insert(operand, joined);
        }
    }
    matters
}
