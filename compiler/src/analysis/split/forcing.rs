//! Forcing that solves a linear system of its own: products of polynomials, exponentials, sines and cosines of time.
//!
//! The derivative of such a product is a sum of others like it, and there are finitely many. They become hidden states.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use odesmith_runtime::internal::Function;

use crate::expr::{Graph, Node, NodeId};
use crate::sorting::Sorting;

/// One product may bring this many hidden states with it.
const MOST_RELATIVES: usize = 24;

/// Its factors in order, with repeats. The empty product is 1.
pub type Product = Vec<NodeId>;

/// The derivative of a factor is `rate` times `next`, or `rate` alone.
#[derive(Clone, Copy)]
struct Factor {
    rate: NodeId,
    next: Option<NodeId>,
}

/// The factors met so far.
#[derive(Default)]
pub struct Factors(HashMap<NodeId, Factor>);

impl Factors {
    /// a·t + b
    pub fn ramp(&mut self, ramp: NodeId, slope: NodeId) -> Product {
        self.0.insert(ramp, Factor { rate: slope, next: None });
        vec![ramp]
    }

    pub fn exponential(&mut self, value: NodeId, rate: NodeId) -> Product {
        self.0.insert(value, Factor { rate, next: Some(value) });
        vec![value]
    }

    /// The sine and the cosine of an angle that turns at `rate`.
    pub fn sinusoids(&mut self, graph: &mut Graph, angle: NodeId, rate: NodeId) -> [Product; 2] {
        let [sine, cosine] = [Function::Sin, Function::Cos].map(|function| graph.apply(function, angle));
        self.0.insert(sine, Factor { rate, next: Some(cosine) });
        self.0.insert(cosine, Factor { rate: graph.negate(rate), next: Some(sine) });
        [vec![sine], vec![cosine]]
    }

    /// The rate of a product of exponentials alone.
    pub fn growth(&self, graph: &mut Graph, product: &Product) -> Option<NodeId> {
        product
            .iter()
            .try_fold(NodeId::ZERO, |sum, id| (self.0[id].next == Some(*id)).then(|| graph.add(sum, self.0[id].rate)))
    }

    /// The product of two, unless its derivatives would be too many.
    pub fn multiply(&self, a: &Product, b: &Product) -> Option<Product> {
        let mut product = [a.as_slice(), b].concat();
        product.order();
        let mut degrees: BTreeMap<NodeId, usize> = BTreeMap::new();
        for id in product.iter().filter(|id| self.0[id].next != Some(**id)) {
            *degrees.entry(self.0[id].next.map_or(*id, |partner| partner.min(*id))).or_default() += 1;
        }
        let relatives = degrees.values().fold(1, |count: usize, degree| count.saturating_mul(degree + 1));
        (relatives.max(product.len()) <= MOST_RELATIVES).then_some(product)
    }

    pub fn derivative(&self, graph: &mut Graph, product: &Product) -> BTreeMap<Product, NodeId> {
        let mut terms = BTreeMap::new();
        for (place, id) in product.iter().enumerate() {
            let mut term = product.clone();
            term.splice(place..=place, self.0[id].next);
            term.order();
            let sum = terms.entry(term).or_insert(NodeId::ZERO);
            *sum = graph.add(*sum, self.0[id].rate);
        }
        terms.retain(|_, coefficient| *coefficient != NodeId::ZERO);
        terms
    }

    /// The product, and all that its derivatives hold.
    pub fn relatives(&self, graph: &mut Graph, product: &Product) -> BTreeSet<Product> {
        let (mut found, mut waiting) = (BTreeSet::new(), vec![product.clone()]);
        while let Some(product) = waiting.pop() {
            if found.insert(product.clone()) {
                waiting.extend(self.derivative(graph, &product).into_keys());
            }
        }
        found
    }

    /// The highest frequency in a product whose sines and cosines all turn at one rate.
    pub fn frequency(&self, graph: &mut Graph, product: &Product) -> Option<NodeId> {
        let rate = |id: &NodeId| match graph.node(*id) {
            Node::Apply(Function::Sin, _) => Some(self.0[id].rate),
            Node::Apply(Function::Cos, _) => Some(self.0[&self.0[id].next?].rate),
            _ => None,
        };
        let rates: Vec<_> = product.iter().filter_map(rate).collect();
        let (first, count) = (*rates.first()?, graph.integer(rates.len() as i64));
        let size = graph.negation_of(first).unwrap_or(first);
        rates.iter().all(|rate| *rate == first).then(|| graph.multiply(count, size))
    }
}

pub fn value(graph: &mut Graph, product: &Product) -> NodeId {
    product.chunk_by(|a, b| a == b).fold(NodeId::ONE, |value, repeats| {
        let exponent = graph.integer(repeats.len() as i64);
        let power = graph.power(repeats[0], exponent);
        graph.multiply(value, power)
    })
}
