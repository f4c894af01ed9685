//! Symbolic first derivatives, carried forwards so that a branch not taken stays out of them.

use std::collections::{BTreeMap, HashMap};

use odesmith_runtime::internal::Function;

use super::functions::{self, Slope};
use super::{Binary, Graph, Node, NodeId};

/// The derivatives that are not structurally zero, by state.
pub type Gradient = BTreeMap<u32, NodeId>;

/// Stands for time among the states of a gradient.
pub const TIME: u32 = u32::MAX;

/// The gradient of each root, or `None` if that takes more than `budget` entries along the way.
///
/// The roots hold no sign or floor of anything that varies.
pub fn gradients(graph: &mut Graph, roots: &[NodeId], with_time: bool, budget: usize) -> Option<Vec<Gradient>> {
    let nodes = graph.walk(roots, |id| graph.traits(id).state || with_time && graph.traits(id).time);
    forward(graph, &nodes, roots, budget, |_, _| None)
}

/// The same through these `nodes`, operands first. `leaf` may give the gradient of a node outright.
pub fn forward(
    graph: &mut Graph,
    nodes: &[NodeId],
    roots: &[NodeId],
    mut budget: usize,
    leaf: impl Fn(&mut Graph, Node) -> Option<Gradient>,
) -> Option<Vec<Gradient>> {
    let mut uses: HashMap<NodeId, usize> = HashMap::new();
    for operand in nodes.iter().flat_map(|id| graph.node(*id).operands()).chain(roots.iter().copied()) {
        *uses.entry(operand).or_default() += 1;
    }
    let mut known: HashMap<NodeId, Gradient> = HashMap::new();
    // Moving a gradient on its last use keeps a long sum linear in its length.
    let mut take = |known: &mut HashMap<NodeId, Gradient>, id: NodeId, budget: &mut usize| {
        let left = *uses.entry(id).and_modify(|count| *count -= 1).or_default();
        if left > 0 {
            *budget = budget.checked_sub(known.get(&id).map_or(0, Gradient::len))?;
        }
        Some(if left == 0 { known.remove(&id) } else { known.get(&id).cloned() }.unwrap_or_default())
    };
    for &id in nodes {
        let operands = graph.node(id).operands().map(|operand| take(&mut known, operand, &mut budget));
        let operands: Vec<_> = operands.collect::<Option<_>>()?;
        let sizes = operands.iter().map(Gradient::len);
        let is_sum = matches!(graph.node(id), Node::Binary(Binary::Add | Binary::Subtract, ..));
        budget = budget.checked_sub(if is_sum { sizes.min().unwrap_or(0) } else { sizes.sum() })?;
        let given = leaf(graph, graph.node(id));
        known.insert(id, given.unwrap_or_else(|| gradient(graph, id, operands)));
    }
    roots.iter().map(|root| take(&mut known, *root, &mut budget)).collect()
}

/// The rate of a function with this gradient along the field `velocity`.
pub fn along(graph: &mut Graph, gradient: &Gradient, velocity: impl Fn(usize) -> NodeId) -> NodeId {
    gradient.iter().fold(NodeId::ZERO, |sum, (state, slope)| {
        let term = graph.multiply(*slope, if *state == TIME { NodeId::ONE } else { velocity(*state as usize) });
        graph.add(sum, term)
    })
}

fn mapped(mut gradient: Gradient, mut operation: impl FnMut(NodeId) -> NodeId) -> Gradient {
    gradient.values_mut().for_each(|slope| *slope = operation(*slope));
    gradient
}

/// Takes the factor only if it is needed, as it may be undefined otherwise.
fn scaled(graph: &mut Graph, gradient: Gradient, factor: impl FnOnce(&mut Graph) -> NodeId) -> Gradient {
    let factor = if gradient.is_empty() { NodeId::ZERO } else { factor(graph) };
    mapped(gradient, |slope| graph.multiply(factor, slope))
}

fn sum(graph: &mut Graph, a: Gradient, b: Gradient) -> Gradient {
    let (mut larger, smaller) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    for (state, slope) in smaller {
        let total = graph.add(larger.remove(&state).unwrap_or(NodeId::ZERO), slope);
        larger.extend((total != NodeId::ZERO).then_some((state, total)));
    }
    larger
}

fn gradient(graph: &mut Graph, w: NodeId, operands: Vec<Gradient>) -> Gradient {
    let mut operands = operands.into_iter();
    let [du, dv, last] = [(); 3].map(|()| operands.next().unwrap_or_default());
    let (operation, u, v) = match graph.node(w) {
        Node::State(state) => return [(state, NodeId::ONE)].into(),
        Node::Time => return [(TIME, NodeId::ONE)].into(),
        Node::Negate(_) => return mapped(du, |slope| graph.negate(slope)),
        Node::Apply(function, u) => {
            return scaled(graph, du, |graph| match functions::slope(graph, function, u) {
                Slope::Times(g) => g,
                Slope::Over(g) => graph.reciprocal(g),
            });
        }
        Node::Select(condition, ..) => {
            let slope = |branch: &Gradient, state: &u32| branch.get(state).copied().unwrap_or(NodeId::ZERO);
            let states = dv.keys().chain(last.keys());
            return states
                .map(|state| (*state, graph.select(condition, slope(&dv, state), slope(&last, state))))
                .collect();
        }
        Node::Binary(operation, u, v) => (operation, u, v),
        Node::Number(_) | Node::Pi | Node::Parameter(_) => return Gradient::new(),
    };
    let (from_u, from_v) = match operation {
        Binary::Add => (du, dv),
        Binary::Subtract => (du, mapped(dv, |slope| graph.negate(slope))),
        Binary::Multiply => (scaled(graph, du, |_| v), scaled(graph, dv, |_| u)),
        Binary::Divide => {
            let (inverse, minus_w) = (graph.reciprocal(v), graph.negate(w));
            (scaled(graph, du, |_| inverse), scaled(graph, dv, |graph| graph.multiply(minus_w, inverse)))
        }
        Binary::Power => (
            scaled(graph, du, |graph| {
                let exponent = graph.subtract(v, NodeId::ONE);
                let lower = graph.power(u, exponent);
                graph.multiply(v, lower)
            }),
            scaled(graph, dv, |graph| {
                let logarithm = graph.apply(Function::Ln, u);
                graph.multiply(w, logarithm)
            }),
        ),
        Binary::Angle => {
            let (u_squared, v_squared, minus_u) = (graph.square(u), graph.square(v), graph.negate(u));
            let divisor = graph.add(u_squared, v_squared);
            (
                scaled(graph, du, |graph| graph.divide(v, divisor)),
                scaled(graph, dv, |graph| graph.divide(minus_u, divisor)),
            )
        }
    };
    sum(graph, from_u, from_v)
}
