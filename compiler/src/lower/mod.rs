//! From the expression graph to straight-line kernels.

mod recurrences;
mod rules;
mod scalar;
mod series;

use std::borrow::Cow;

use odesmith_runtime::internal::{Labels, Listing, Names, Program, Shape};

use crate::Model;
use crate::expr::{Binary, Graph, Node, NodeId};
use crate::model::Quantity;
use scalar::{Inputs, Pool};

/// Beyond this many convolutions, unrolling runs slower and compiles far slower.
pub const MOST_UNROLLED: usize = 12;
/// Beyond this many operations, a table compiles faster than code by more than it costs to run.
const MOST_WRITTEN_OUT: usize = 4000;

/// How a model's recurrences become Rust.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// One line per operation, repeated for each order.
    Unrolled,
    /// One line per operation, in a loop over the orders.
    Looped,
    /// A table of operations, which the runtime's tape runs through.
    Tabled,
}

/// A model's kernels.
pub struct Lowered {
    /// The kernels as data.
    pub listing: Listing,
    /// The model's names.
    pub labels: Labels,
    pub(crate) layout: Layout,
    pub(crate) convolutions: usize,
    /// For code that is written out: what each constant and each column holds.
    pub(crate) constants: Vec<String>,
    pub(crate) columns: Vec<String>,
}

impl Lowered {
    /// Whether compiled code would only run the same tape.
    pub fn is_tabled(&self) -> bool {
        self.layout == Layout::Tabled
    }
}

/// Derives every kernel of a model.
pub fn lower(model: &Model) -> Lowered {
    let mut graph = model.graph.clone();
    let mut pool = Pool::default();
    let derivatives = model.derivatives();
    let taylor = recurrences::derive(&mut graph, &mut pool, &derivatives);
    let hazards = hazards(&graph, &derivatives);
    let defaults = values(&model.parameters);
    let outputs = [values(&model.outputs), values(&model.invariants)].concat();

    let mut programs: [Cow<[_]>; Program::ALL.len()] = Default::default();
    let mut add =
        |pool: &mut Pool, program: Program, inputs: Inputs, roots: &mut dyn Iterator<Item = Option<NodeId>>| {
            programs[program as usize] = pool.program(&graph, inputs, &roots.collect::<Vec<_>>()).into();
        };
    add(&mut pool, Program::Initial, Inputs::Constants, &mut model.states.iter().map(|state| state.initial));
    add(&mut pool, Program::Span, Inputs::Constants, &mut model.span.into_iter().flatten().map(Some));
    add(&mut pool, Program::Seed, Inputs::Constants, &mut taylor.seeds.iter().copied().skip(derivatives.len()));
    for (program, roots) in
        [(Program::Derivative, &derivatives), (Program::Outputs, &outputs), (Program::Hazards, &hazards)]
    {
        add(&mut pool, program, Inputs::Constants, &mut roots.iter().copied().map(Some));
    }
    let constants = pool.constants.clone();
    add(&mut pool, Program::Constants, Inputs::Parameters, &mut constants.iter().copied().map(Some));
    add(&mut pool, Program::Defaults, Inputs::Defaults(&defaults), &mut defaults.iter().copied().map(Some));

    let size = taylor.recurrences.len() + programs.iter().map(|program| program.len()).sum::<usize>() / 4;
    let layout = match size {
        _ if size > MOST_WRITTEN_OUT => Layout::Tabled,
        _ if taylor.convolutions > MOST_UNROLLED || taylor.recurrences.len() > 10 * MOST_UNROLLED => Layout::Looped,
        _ => Layout::Unrolled,
    };
    let shape = Shape {
        states: derivatives.len(),
        parameters: defaults.len(),
        constants: constants.len(),
        outputs: outputs.len(),
        columns: taylor.columns.len(),
        seeds: taylor.seeds.len(),
    };
    let described = |count: usize| if layout == Layout::Tabled { 0 } else { count };
    Lowered {
        labels: labels(model, &graph, &hazards),
        layout,
        convolutions: taylor.convolutions,
        constants: constants.iter().take(described(shape.constants)).map(|id| graph.print(*id, 60)).collect(),
        columns: taylor.columns.iter().take(described(shape.columns)).map(|column| column.describe(&graph)).collect(),
        listing: Listing {
            shape,
            literals: pool.literals.into(),
            programs,
            recurrences: taylor.recurrences.into(),
            saturating: taylor.saturating.into(),
        },
    }
}

/// A listing whose `Defaults` program computes one constant.
pub fn constant(graph: &Graph, node: NodeId) -> Listing {
    let mut pool = Pool::default();
    let mut listing = Listing::default();
    listing.programs[Program::Defaults as usize] = pool.program(graph, Inputs::Defaults(&[]), &[Some(node)]).into();
    Listing { literals: pool.literals.into(), ..listing }
}

fn values(quantities: &[Quantity]) -> Vec<NodeId> {
    quantities.iter().map(|quantity| quantity.value).collect()
}

/// The operations that can turn finite operands into something that is not, innermost first.
fn hazards(graph: &Graph, roots: &[NodeId]) -> Vec<NodeId> {
    use odesmith_runtime::internal::Function::{Cosh, Exp, Expm1, Sinh};
    let is_hazard = |id: &NodeId| match graph.node(*id) {
        Node::Binary(Binary::Divide, _, divisor) => graph.rational(divisor).is_none(),
        Node::Binary(Binary::Power, _, exponent) => graph.integer_of(exponent).is_none_or(|n| n < 0),
        Node::Apply(function, _) => {
            matches!(function, Exp | Expm1 | Sinh | Cosh) || !crate::expr::functions::is_total(function)
        }
        _ => false,
    };
    graph.walk(roots, |_| true).into_iter().filter(is_hazard).collect()
}

fn labels(model: &Model, graph: &Graph, hazards: &[NodeId]) -> Labels {
    let names = |names: &mut dyn Iterator<Item = String>| Names(names.collect::<Vec<_>>().join("\n").into());
    let of = |quantities: &[Quantity]| names(&mut quantities.iter().map(|quantity| quantity.label.to_string()));
    let uninitialised = model.states.iter().zip(0..).filter(|(state, _)| state.initial.is_none());
    Labels {
        time: model.time.clone().into(),
        states: names(&mut model.states.iter().map(|state| state.label.to_string())),
        parameters: of(&model.parameters),
        outputs: of(&model.outputs),
        invariants: of(&model.invariants),
        hazards: names(&mut hazards.iter().map(|id| graph.print_definition(*id, 60))),
        uninitialised: uninitialised.map(|(_, index)| index).collect(),
        has_span: model.span.is_some(),
    }
}
