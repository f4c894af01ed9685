//! From a syntax tree to a checked model, reporting every error in one pass.
//!
//! 1. `declare` expands loops and sorts the statements.
//! 2. `definitions`, `evaluate`, `conditions`, `calls` and `events` build graph nodes. Any undeclared name becomes a
//!    variable.
//! 3. `variables` finds which variables are states, and explains the others.
//! 4. `isolate` solves the equations for the highest derivatives.
//! 5. `assemble` puts the first-order system together.

mod assemble;
mod calls;
mod conditions;
mod declare;
mod definitions;
mod evaluate;
mod events;
mod isolate;
mod mass;
mod mechanics;
mod stages;
mod variables;

use std::collections::{HashMap, HashSet};

use odesmith_grammar::syntax::{Expr, Function, Statement};
use odesmith_grammar::{Diagnostic, MAX_ERRORS, Span};

use crate::Model;
use crate::expr::{Excess, Graph, Node, NodeId};
use crate::sorting::Sorting;
pub use assemble::type_name;
use calls::Calls;
use definitions::Definitions;
use variables::Variables;

pub const MAX_STATES: usize = 100_000;
/// Bounds the work of expansion, even where it adds no node: ten steps for each node allowed.
const MAX_WORK: usize = 10 * odesmith_grammar::MAX_NODES;

/// A number, kept out of the graph while it is a small integer: most are only indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Integer(i64),
    Node(NodeId),
}

/// Loop counters and function arguments, innermost last.
type Scope<'a> = Vec<(&'a str, Value)>;

/// A name with its index.
type Key<'a> = (&'a str, Option<usize>);

/// A method that returns `None` has reported why, or waits for a definition.
#[derive(Default)]
struct Checker<'a> {
    graph: Graph,
    time: &'a str,
    functions: HashMap<&'a str, &'a Function>,
    definitions: Definitions<'a>,
    variables: Variables<'a>,
    calls: Calls<'a>,
    errors: Vec<Diagnostic>,
    /// One error per place, however often a loop passes it.
    reported: HashSet<Span>,
    work: usize,
    depth: usize,
    /// Set by a limit, after which nothing more is tried or said.
    halted: bool,
}

/// Checks a model, and returns it with its warnings.
pub fn model(
    statements: &[Statement],
    fallback_name: Option<&str>,
) -> Result<(Model, Vec<Diagnostic>), Vec<Diagnostic>> {
    let mut checker = Checker::default();
    let declared = checker.declare(statements);
    let model = declared.and_then(|declared| checker.assemble(&declared, fallback_name));
    match model {
        Some(model) if checker.errors.is_empty() => Ok((model, checker.definitions.unused_parameters())),
        _ => Err(checker.into_errors()),
    }
}

/// Checks an expression that may use no name but `pi`.
pub fn constant(expr: &Expr) -> Result<(Graph, NodeId), Vec<Diagnostic>> {
    let mut checker = Checker::default();
    let node = checker.node(expr, &Scope::new());
    checker.report_unknown(&[]);
    match node {
        Some(node) if checker.errors.is_empty() => Ok((checker.graph, node)),
        _ => Err(checker.into_errors()),
    }
}

impl Checker<'_> {
    fn into_errors(mut self) -> Vec<Diagnostic> {
        self.errors.order_by(|error| error.span);
        self.errors
    }

    fn report(&mut self, error: Diagnostic) {
        if !self.halted && self.reported.insert(error.span) {
            self.errors.push(error);
            self.halted = self.errors.len() == MAX_ERRORS;
        }
    }

    fn fail<R>(&mut self, error: Diagnostic) -> Option<R> {
        self.report(error);
        None
    }

    fn halt<R>(&mut self, error: Diagnostic) -> Option<R> {
        self.reported.remove(&error.span);
        self.report(error);
        self.halted = true;
        None
    }

    /// Accounts for `steps` of work at `span`, and stops at any limit on size.
    fn spend(&mut self, steps: usize, span: Span) -> Option<()> {
        self.work = self.work.saturating_add(steps);
        match self.graph.excess() {
            _ if self.halted => None,
            Some(Excess::Digits) => self.halt(too_many_digits(span)),
            Some(Excess::Nodes) => self.halt(Diagnostic::too_large(span)),
            None if self.work > MAX_WORK => self.halt(Diagnostic::too_large(span)),
            None => Some(()),
        }
    }

    fn too_many_states<R>(&mut self, span: Span) -> Option<R> {
        self.halt(Diagnostic::error(span, "the model has more than the limit of 100,000 states"))
    }

    fn intern(&mut self, value: Value) -> NodeId {
        match value {
            Value::Integer(value) => self.graph.integer(value),
            Value::Node(node) => node,
        }
    }

    fn value_of(&self, node: NodeId) -> Value {
        self.graph.integer_of(node).map_or(Value::Node(node), Value::Integer)
    }

    /// The first leaf under `node` that `wanted` accepts.
    fn find_leaf(&self, node: NodeId, wanted: impl Fn(Node) -> bool) -> Option<NodeId> {
        self.graph.walk(&[node], |_| true).into_iter().find(|id| wanted(self.graph.node(*id)))
    }

    /// Refuses a value that changes along the solution. `what` names the value.
    fn require_steady(&mut self, node: NodeId, span: Span, what: &str) -> Option<NodeId> {
        if self.graph.varies(node) {
            // Whether a variable is a state or a slip of the finger is known only later.
            self.variables.unsteady.push((node, span, what.to_owned()));
            return None;
        }
        Some(node)
    }
}

fn too_many_digits(span: Span) -> Diagnostic {
    Diagnostic::error(span, "an exact constant is longer than the limit of 100,000 digits")
}
