//! The values of expressions at one point, for questions that algebra cannot settle.

use std::collections::HashMap;

use odesmith_runtime::{DoubleDouble, Real};

use super::{Binary, Graph, Node, NodeId, number};

impl Graph {
    /// The value of each root, where `input` gives those of the time, the states and the parameters.
    pub fn evaluate(&self, roots: &[NodeId], input: impl Fn(Node) -> f64) -> Vec<DoubleDouble> {
        let mut values: HashMap<NodeId, DoubleDouble> = HashMap::new();
        for id in self.walk(roots, |_| true) {
            let value = match self.node(id) {
                Node::Number(_) => {
                    let (high, low, _) = self.rational(id).map(number::roundings).unwrap_or_default();
                    DoubleDouble::from_f64(high) + DoubleDouble::from_f64(low)
                }
                Node::Pi => DoubleDouble::pi(),
                node @ (Node::Time | Node::State(_) | Node::Parameter(_)) => DoubleDouble::from_f64(input(node)),
                Node::Negate(a) => -values[&a],
                Node::Apply(function, a) => values[&a].apply(function),
                Node::Select(condition, yes, no) => values[&condition].select(&values[&yes], &values[&no]),
                Node::Binary(operation, a, b) => {
                    let (a, b) = (values[&a], values[&b]);
                    match operation {
                        Binary::Add => a + b,
                        Binary::Subtract => a - b,
                        Binary::Multiply => a * b,
                        Binary::Divide => a / b,
                        Binary::Power => a.raise(&b),
                        Binary::Angle => a.angle(&b),
                    }
                }
            };
            values.insert(id, value);
        }
        roots.iter().map(|root| values[root]).collect()
    }
}
