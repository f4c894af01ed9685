//! Finds positions and velocities, for the Nyström and variational methods.

use std::collections::HashSet;

use odesmith_runtime::internal::Misfits;

use super::Split;
use crate::Model;
use crate::expr::affine::{self, Leaf};
use crate::expr::{Graph, Node, NodeId};
use crate::sorting::Sorting;

const TERM_ROOM: usize = 80;
/// A general Lagrangian's step factors a dense matrix of up to four times this size.
const MOST_COORDINATES: usize = 64;

#[derive(Default)]
pub struct Mechanics {
    /// Each position, the state that its velocity is proportional to, and the factor. Empty if neither kind fits.
    pub pairs: Vec<([usize; 2], NodeId)>,
    /// What keeps the model from being y'' = f(t, y), and from having a discrete Lagrangian. Empty if nothing does.
    pub not_newtonian: String,
    pub not_variational: String,
}

impl Mechanics {
    pub fn added_to(&self, misfits: Misfits) -> Misfits {
        Misfits {
            newtonian: self.not_newtonian.clone().into(),
            variational: self.not_variational.clone().into(),
            ..misfits
        }
    }

    /// Whether the variational methods need the Lagrangian's own derivatives.
    pub fn is_general(&self) -> bool {
        self.not_variational.is_empty() && !self.not_newtonian.is_empty()
    }

    /// The declared frequency, or else that which the linear terms give all coordinates alike, squared.
    pub fn frequency_squared(&self, model: &Model, graph: &mut Graph, split: &Split) -> NodeId {
        if let Some(frequency) = model.frequency {
            return graph.square(frequency);
        }
        let own = |([position, partner], mobility): &([usize; 2], NodeId)| {
            let slope = graph.multiply(*split.rows.get(*partner)?.get(position)?, *mobility);
            Some(graph.negate(slope))
        };
        let squares: HashSet<_> = self.pairs.iter().map(own).collect();
        let is_common = squares.len() == 1 && self.not_newtonian.is_empty();
        squares.into_iter().flatten().find(|_| is_common).unwrap_or(NodeId::ZERO)
    }
}

pub fn mechanics(model: &Model, graph: &mut Graph) -> Mechanics {
    let pairs = match pairs(model, graph) {
        Ok(pairs) => pairs,
        Err(reason) => return Mechanics { pairs: Vec::new(), not_newtonian: reason.clone(), not_variational: reason },
    };
    let Some(not_newtonian) = velocity_dependence(model, &pairs) else {
        return Mechanics { pairs, ..Mechanics::default() };
    };
    let not_variational = match &model.lagrangian {
        Some(lagrangian) if lagrangian.coordinates.len() != pairs.len() => {
            "it has equations besides its Lagrangian".into()
        }
        Some(_) if pairs.len() > MOST_COORDINATES => {
            format!("{not_newtonian}, and it has more than {MOST_COORDINATES} coordinates")
        }
        Some(_) => return Mechanics { pairs, not_newtonian, not_variational: String::new() },
        None => not_newtonian.clone(),
    };
    Mechanics { pairs: Vec::new(), not_newtonian, not_variational }
}

/// The state that `rate` is a steady multiple of, with the factor.
fn proportional(graph: &mut Graph, rate: NodeId) -> Option<(usize, NodeId)> {
    const MOST_NODES: usize = 16;
    let seen = std::cell::Cell::new(0);
    let is_small = |id: NodeId| graph.traits(id).state && seen.replace(seen.get() + 1) < 4 * MOST_NODES;
    let nodes = graph.walk(&[rate], is_small);
    if nodes.len() > MOST_NODES || graph.traits(rate).time {
        return None;
    }
    let leaf =
        |node| if let Node::State(state) = node { Leaf::Unknown(state as usize) } else { Leaf::Known(NodeId::ZERO) };
    let form = affine::decompose(graph, &nodes, leaf)
        .ok()
        .filter(|form| form.rest.is_none() && form.coefficients.len() == 1)?;
    form.coefficients.into_iter().find(|(_, factor)| !graph.varies(*factor) && *factor != NodeId::ZERO)
}

fn pairs(model: &Model, graph: &mut Graph) -> Result<Vec<([usize; 2], NodeId)>, String> {
    let states = &model.states;
    if let Some(state) = states.iter().find(|state| state.label.order > 1) {
        return Err(format!("`{}'` is a derivative of more than second order", state.label));
    }
    let (mut pairs, mut is_paired) = (Vec::new(), vec![false; states.len()]);
    // An equation that is written in second order has first claim on its states.
    for is_written in [true, false] {
        for (position, state) in states.iter().enumerate() {
            if !is_paired[position]
                && is_written == states.get(position + 1).is_some_and(|next| next.label.order == 1)
                && let Some((partner, mobility)) = proportional(graph, state.derivative)
                && partner != position
                && !is_paired[partner]
            {
                (is_paired[position], is_paired[partner]) = (true, true);
                pairs.push(([position, partner], mobility));
            }
        }
    }
    pairs.order();
    let Some(state) = is_paired.iter().position(|is_paired| !is_paired).map(|index| &states[index]) else {
        return Ok(pairs);
    };
    Err(format!("`{}' = {}` pairs no position with a velocity", state.label, graph.print(state.derivative, TERM_ROOM)))
}

fn velocity_dependence(model: &Model, pairs: &[([usize; 2], NodeId)]) -> Option<String> {
    let (graph, partners) = (&model.graph, HashSet::<usize>::from_iter(pairs.iter().map(|([_, partner], _)| *partner)));
    let forces: Vec<_> = pairs.iter().map(|([_, partner], _)| model.states[*partner].derivative).collect();
    graph.walk(&forces, |id| graph.traits(id).state).into_iter().find_map(|id| match graph.node(id) {
        Node::State(state) if partners.contains(&(state as usize)) => {
            Some(format!("its accelerations depend on `{}`", model.states[state as usize].label))
        }
        _ => None,
    })
}
