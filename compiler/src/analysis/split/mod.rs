//! Splits a system into a linear part and a perturbation, for the T-function and Γ-function methods.
//!
//! ```text
//! y' = A·(y, z) + g(t, y),   z' = A·z
//! ```
//!
//! The hidden states z absorb the forcing (Steffensen's device). A second-order equation's α and γ are entries of A.

mod forcing;
mod forms;

use std::collections::{BTreeMap, BTreeSet};

use odesmith_runtime::internal::{LARGEST_BLOCK, Misfits};

use crate::Model;
use crate::expr::{Graph, Node, NodeId};
use crate::sorting::Sorting;
use forcing::{Factors, Product};
use forms::{Basis, Form};

/// Larger models would pay for the split in compile time, and could hardly use it.
const MOST_STATES: usize = 2048;
/// An equation's forcing beyond this many hidden states stays in its perturbation.
const MOST_HIDDEN: usize = 64;
const TERM_ROOM: usize = 80;

/// x'' + γx' + αx = perturbation
pub struct Oscillator {
    pub position: usize,
    pub velocity: usize,
    pub beta: NodeId,
}

#[derive(Default)]
pub struct Split {
    /// A by rows: those of the states, then those of the hidden states.
    pub rows: Vec<BTreeMap<usize, NodeId>>,
    pub hidden: Vec<NodeId>,
    /// The states that have a g, with that g.
    pub remainders: Vec<(usize, NodeId)>,
    /// Empty unless the whole model consists of them.
    pub oscillators: Vec<Oscillator>,
    pub misfits: Misfits,
}

/// `derivatives` are the model's, with their modes locked.
pub fn split(model: &Model, graph: &mut Graph, derivatives: &[NodeId]) -> Split {
    let states = derivatives.len();
    let mut split = Split::default();
    if states > MOST_STATES {
        let reason = format!("it has {states} states, and the limit is {MOST_STATES}");
        (split.misfits.oscillators, split.misfits.linear_part) = (reason.clone().into(), reason.into());
        return split;
    }
    let mut factors = Factors::default();
    let forms = forms::forms(graph, &mut factors, derivatives);
    match pairs(model) {
        Ok(pairs) => split.oscillators.extend(pairs.into_iter().map(|[position, velocity]| {
            let beta = model.frequency.or_else(|| frequency(graph, &factors, &forms[velocity]));
            Oscillator { position, velocity, beta: beta.unwrap_or(NodeId::ZERO) }
        })),
        Err(reason) => split.misfits.oscillators = reason.into(),
    }

    let (mut numbers, mut products) = (BTreeMap::new(), Vec::new());
    let mut needs = Vec::new();
    for (state, Form { terms, remainder }) in forms.into_iter().enumerate() {
        let (mut row, mut rest) = (BTreeMap::new(), Form { remainder, ..Form::default() });
        let mut own = BTreeSet::new();
        for (basis, coefficient) in terms {
            match basis {
                Basis::State(column) => _ = row.insert(column as usize, coefficient),
                Basis::Forcing(product) if own.len() < MOST_HIDDEN => {
                    for relative in factors.relatives(graph, &product) {
                        own.insert(*numbers.entry(relative).or_insert_with_key(|relative: &Product| {
                            products.push(relative.clone());
                            states + products.len() - 1
                        }));
                    }
                    row.insert(numbers[&product], coefficient);
                }
                basis => _ = rest.terms.insert(basis, coefficient),
            }
        }
        split.remainders.extend(Some((state, rest.value(graph))).filter(|(_, g)| *g != NodeId::ZERO));
        split.rows.push(row);
        needs.push(own);
    }
    for product in &products {
        split.hidden.push(forcing::value(graph, product));
        let derivative = factors.derivative(graph, product);
        split.rows.push(derivative.into_iter().map(|(product, rate)| (numbers[&product], rate)).collect());
    }
    split.misfits.linear_part = oversized_block(model, &split.rows, needs).unwrap_or_default().into();
    if let Some((state, g)) = split.remainders.first() {
        split.misfits.exact =
            format!("the equation of `{}` has the term `{}`", model.states[*state].label, graph.print(*g, TERM_ROOM))
                .into();
    }
    split
}

/// That of the first sinusoid in the forcing, or else that of the first product with one.
fn frequency(graph: &mut Graph, factors: &Factors, form: &Form) -> Option<NodeId> {
    let mut products: Vec<_> = form
        .terms
        .keys()
        .filter_map(|basis| if let Basis::Forcing(product) = basis { Some(product) } else { None })
        .collect();
    products.order_by(|product| product.len());
    products.into_iter().find_map(|product| factors.frequency(graph, product))
}

/// Each position with its velocity, whether written as x'' or as x' = v. Otherwise, the equation in the way.
fn pairs(model: &Model) -> Result<Vec<[usize; 2]>, String> {
    let (states, graph) = (&model.states, &model.graph);
    if let Some(state) = states.iter().rev().find(|state| state.label.order > 1) {
        return Err(format!("`{}'` is a derivative of more than second order", state.label));
    }
    let mut is_paired = vec![false; states.len()];
    let mut pairs = Vec::new();
    // An equation that is written in second order has first claim on its states.
    for order in [1, 0] {
        for (position, state) in states.iter().enumerate() {
            if let Node::State(velocity) = graph.node(state.derivative)
                && let (pair, label) = ([position, velocity as usize], &states[velocity as usize].label)
                && (state.label.order, label.order) == (0, order)
                && (order == 0 || (&label.name, label.index) == (&state.label.name, state.label.index))
                && pair[0] != pair[1]
                && pair.iter().all(|state| !is_paired[*state])
            {
                pair.iter().for_each(|state| is_paired[*state] = true);
                pairs.push(pair);
            }
        }
    }
    pairs.order();
    match is_paired.iter().position(|is_paired| !is_paired).map(|index| &states[index]) {
        Some(state) => {
            Err(format!("`{}' = {}` is of first order", state.label, graph.print(state.derivative, TERM_ROOM)))
        }
        None => Ok(pairs),
    }
}

/// Why A is too large to exponentiate, if it is. `needs` holds the hidden states behind each equation.
fn oversized_block(model: &Model, rows: &[BTreeMap<usize, NodeId>], needs: Vec<BTreeSet<usize>>) -> Option<String> {
    let states = needs.len();
    let entries = rows[..states].iter().enumerate().flat_map(|(i, row)| row.range(..states).map(move |(j, _)| [i, *j]));
    let mut members: Vec<BTreeSet<usize>> = vec![BTreeSet::new(); states];
    for ((state, leader), hidden) in
        odesmith_runtime::internal::leaders(states, entries).into_iter().enumerate().zip(needs)
    {
        members[leader].extend(hidden.into_iter().chain([state]));
    }
    let (leader, size) = members.iter().map(BTreeSet::len).enumerate().find(|(_, size)| *size > LARGEST_BLOCK)?;
    let label = &model.states[leader].label;
    Some(format!("its linear terms join `{label}` into a block of {size} states, and the limit is {LARGEST_BLOCK}"))
}
