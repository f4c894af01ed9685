//! Writes an expression as Σ aⱼ·xⱼ + b in chosen unknowns.

use std::collections::{BTreeMap, HashMap};

use super::{Binary, Graph, Node, NodeId};

/// Σ aⱼ·xⱼ + b. An absent coefficient is a structural zero, which no division or infinity can spoil.
#[derive(Clone, Default)]
pub struct Affine {
    pub coefficients: BTreeMap<usize, NodeId>,
    pub rest: Option<NodeId>,
}

/// What a leaf stands for.
pub enum Leaf {
    Unknown(usize),
    Known(NodeId),
}

impl Affine {
    fn known(value: NodeId) -> Self {
        Self { coefficients: BTreeMap::new(), rest: Some(value) }
    }

    fn as_known(&self) -> Option<NodeId> {
        self.coefficients.is_empty().then_some(self.rest.unwrap_or(NodeId::ZERO))
    }

    pub fn map(mut self, mut operation: impl FnMut(NodeId) -> NodeId) -> Self {
        self.coefficients.values_mut().chain(&mut self.rest).for_each(|value| *value = operation(*value));
        self
    }

    pub fn add(mut self, graph: &mut Graph, other: Self) -> Self {
        for (unknown, b) in other.coefficients {
            let sum = graph.add(self.coefficients.remove(&unknown).unwrap_or(NodeId::ZERO), b);
            self.coefficients.extend((sum != NodeId::ZERO).then_some((unknown, sum)));
        }
        self.rest = self.rest.into_iter().chain(other.rest).reduce(|a, b| graph.add(a, b));
        self
    }
}

/// The affine form of the last of `nodes`, or the first node that is not linear in the unknowns.
///
/// `nodes` lists, operands first, everything that holds a leaf of interest. Other nodes are taken as they are.
pub fn decompose(graph: &mut Graph, nodes: &[NodeId], leaf: impl Fn(Node) -> Leaf) -> Result<Affine, NodeId> {
    let mut uses: HashMap<NodeId, usize> = HashMap::new();
    for operand in nodes.iter().flat_map(|id| graph.node(*id).operands()) {
        *uses.entry(operand).or_default() += 1;
    }
    let mut forms: HashMap<NodeId, Affine> = HashMap::new();
    for &id in nodes {
        let node = graph.node(id);
        // Moving a form on its last use keeps a long sum linear in its length.
        let mut take = |operand: NodeId| {
            let left = uses.entry(operand).and_modify(|count| *count -= 1).or_default();
            let form = if *left == 0 { forms.remove(&operand) } else { forms.get(&operand).cloned() };
            form.unwrap_or_else(|| Affine::known(operand))
        };
        let operands: Vec<_> = node.operands().map(|operand| (operand, take(operand))).collect();
        let form = if operands.is_empty() {
            match leaf(node) {
                Leaf::Unknown(unknown) => Affine { coefficients: [(unknown, NodeId::ONE)].into(), rest: None },
                Leaf::Known(value) => Affine::known(value),
            }
        } else {
            combine(graph, id, operands).ok_or(id)?
        };
        forms.insert(id, form);
    }
    Ok(nodes.last().and_then(|root| forms.remove(root)).unwrap_or_default())
}

fn combine(graph: &mut Graph, id: NodeId, operands: Vec<(NodeId, Affine)>) -> Option<Affine> {
    let known: Option<HashMap<_, _>> = operands.iter().map(|(id, form)| Some((*id, form.as_known()?))).collect();
    if let Some(known) = known {
        return Some(Affine::known(graph.rebuild(id, |operand| known[&operand])));
    }
    let mut forms = operands.into_iter().map(|(_, form)| form);
    let (a, b) = (forms.next()?, forms.next().unwrap_or_default());
    Some(match (graph.node(id), a.as_known(), b.as_known()) {
        (Node::Negate(_), ..) => a.map(|value| graph.negate(value)),
        (Node::Binary(Binary::Add, ..), ..) => a.add(graph, b),
        (Node::Binary(Binary::Subtract, ..), ..) => {
            let negated = b.map(|value| graph.negate(value));
            a.add(graph, negated)
        }
        (Node::Binary(Binary::Multiply, ..), Some(factor), _) => b.map(|value| graph.multiply(factor, value)),
        (Node::Binary(Binary::Multiply, ..), _, Some(factor)) => a.map(|value| graph.multiply(value, factor)),
        (Node::Binary(Binary::Divide, ..), _, Some(divisor)) => a.map(|value| graph.divide(value, divisor)),
        _ => return None,
    })
}
