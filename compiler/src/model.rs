//! A checked model: a first-order system over one expression graph.

use std::fmt;

use crate::MethodName;
use crate::expr::{Graph, NodeId};

/// A name with its index and primes, as in `x[3]'`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub name: String,
    pub index: Option<usize>,
    pub order: usize,
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        if let Some(index) = self.index {
            write!(f, "[{index}]")?;
        }
        f.write_str(&"'".repeat(self.order))
    }
}

/// A named expression: a parameter with its default, an output or an invariant.
#[derive(Clone, Debug)]
pub struct Quantity {
    pub label: Label,
    pub value: NodeId,
}

#[derive(Clone, Debug)]
pub struct State {
    pub label: Label,
    pub derivative: NodeId,
    pub initial: Option<NodeId>,
}

/// A `when` statement.
#[derive(Clone, Debug)]
pub struct Event {
    /// Positive while it holds.
    pub condition: NodeId,
    pub text: String,
    /// States or parameters, with their new values.
    pub assignments: Vec<(NodeId, NodeId)>,
    pub stops: bool,
}

/// The derivatives of a `lagrangian`.
#[derive(Clone, Debug)]
pub struct Lagrangian {
    /// Each position with its velocity.
    pub coordinates: Vec<[NodeId; 2]>,
    /// ∂L/∂v and ∂L/∂q.
    pub momenta: Vec<NodeId>,
    pub forces: Vec<NodeId>,
    /// Finite wherever the mass matrix is regular.
    pub inverse_mass: NodeId,
}

/// A model that has passed every check.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub(crate) name: String,
    pub(crate) visibility: String,
    pub(crate) docs: Vec<String>,
    pub(crate) graph: Graph,
    pub(crate) time: String,
    pub(crate) parameters: Vec<Quantity>,
    pub(crate) states: Vec<State>,
    pub(crate) outputs: Vec<Quantity>,
    pub(crate) invariants: Vec<Quantity>,
    pub(crate) events: Vec<Event>,
    pub(crate) lagrangian: Option<Lagrangian>,
    pub(crate) span: Option<[NodeId; 2]>,
    pub(crate) frequency: Option<NodeId>,
    /// Every state's number, in the order of the CD step's explicit sweep.
    pub(crate) stages: Vec<u32>,
    pub(crate) method: MethodName,
    pub(crate) grid: Option<String>,
}

impl Model {
    /// The name of its type.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The method that the model names, or `auto`.
    pub fn method(&self) -> MethodName {
        self.method
    }

    /// The spacing of printed rows that the file asks for, as a plain number.
    pub fn grid(&self) -> Option<&str> {
        self.grid.as_deref()
    }

    pub(crate) fn derivatives(&self) -> Vec<NodeId> {
        self.states.iter().map(|state| state.derivative).collect()
    }
}
