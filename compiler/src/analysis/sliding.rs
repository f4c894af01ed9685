//! The motion along a surface at which the right-hand side jumps (Filippov, 1988).
//!
//! ```text
//! f = f⁻ + α(f⁺ − f⁻),   α = ġ⁻/(ġ⁻ − ġ⁺)
//! ```
//!
//! It becomes one more branch of the right-hand side, so every method, and the Jacobian, can follow it. The solution
//! leaves the surface when α leaves [0, 1].

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::surface::Surface;
use crate::expr::derivative::{TIME, along};
use crate::expr::{Graph, NodeId};

/// The nodes that may be copied for the two sides of all surfaces. Past that, a surface can only be crossed.
const MOST_COPIED: usize = 500_000;

/// Adds the sliding branches to `derivatives`, and gives each surface that has one its watch and its group.
pub fn add(graph: &mut Graph, derivatives: &mut [NodeId], surfaces: &mut [Surface]) {
    let can_slide = |surface: &Surface| surface.jumps && surface.gradient.keys().any(|state| *state != TIME);
    if !surfaces.iter().any(can_slide) {
        return;
    }
    let crossing = derivatives.to_vec();
    let (mut users, mut equations): (HashMap<_, Vec<_>>, HashMap<_, Vec<_>>) = Default::default();
    for id in graph.walk(&crossing, |id| graph.traits(id).parameter) {
        graph.node(id).operands().for_each(|operand| users.entry(operand).or_default().push(id));
    }
    crossing.iter().enumerate().for_each(|(state, root)| equations.entry(*root).or_default().push(state));

    let (mut budget, mut groups) = (MOST_COPIED, Groups::new(surfaces.len()));
    let mut changed_by: HashMap<usize, usize> = HashMap::new();
    for (number, surface) in surfaces.iter_mut().enumerate().filter(|(_, surface)| can_slide(surface)) {
        let affected = dependents(&users, surface.mode);
        let Some(left) = budget.checked_sub(affected.len() + surface.gradient.len()) else { break };
        budget = left;
        let lower = graph.subtract(if surface.floor { surface.mode } else { NodeId::ZERO }, NodeId::ONE);
        let [below, above] = [lower, if surface.floor { surface.mode } else { NodeId::ONE }].map(|mode| {
            let images = substitute(graph, &affected, surface.mode, mode);
            let states = affected.iter().flat_map(|id| equations.get(id)).flatten();
            states.map(|state| (*state, images[&crossing[*state]])).collect::<BTreeMap<_, _>>()
        });
        let [from_below, from_above] = [&below, &above]
            .map(|side| along(graph, &surface.gradient, |state| side.get(&state).copied().unwrap_or(crossing[state])));
        if from_below == from_above {
            continue;
        }
        let gap = graph.subtract(from_below, from_above);
        let share = graph.divide(from_below, gap);
        for ((&state, &low), &high) in below.iter().zip(above.values()) {
            let motion = pinned(graph, surface, state).unwrap_or_else(|| {
                let jump = graph.subtract(high, low);
                let part = graph.multiply(share, jump);
                graph.add(low, part)
            });
            derivatives[state] = graph.select(surface.sliding, motion, derivatives[state]);
            groups.join(number, *changed_by.entry(state).or_insert(number));
        }
        (surface.watch, surface.group) = (graph.select(surface.sliding, share, surface.value), Some(0));
    }
    // One surface's sliding must not change how fast the solution approaches another.
    for (number, surface) in surfaces.iter().enumerate().filter(|(_, surface)| surface.group.is_some()) {
        surface
            .gradient
            .keys()
            .filter_map(|state| changed_by.get(&(*state as usize)))
            .for_each(|other| groups.join(number, *other));
    }
    for (number, surface) in surfaces.iter_mut().enumerate() {
        surface.group = surface.group.map(|_| groups.root(number) as u32);
    }
}

/// If the surface involves no other state, it alone gives this state's motion, and does so without cancellation.
fn pinned(graph: &mut Graph, surface: &Surface, state: usize) -> Option<NodeId> {
    surface.gradient.keys().all(|other| [state as u32, TIME].contains(other)).then_some(())?;
    let Some(drift) = surface.gradient.get(&TIME) else { return Some(NodeId::ZERO) };
    let ratio = graph.divide(*drift, *surface.gradient.get(&(state as u32))?);
    Some(graph.negate(ratio))
}

/// The leaf and all that is built on it, operands first.
fn dependents(users: &HashMap<NodeId, Vec<NodeId>>, leaf: NodeId) -> BTreeSet<NodeId> {
    let (mut found, mut stack) = (BTreeSet::new(), vec![leaf]);
    while let Some(id) = stack.pop() {
        if found.insert(id) {
            stack.extend(users.get(&id).into_iter().flatten());
        }
    }
    found
}

fn substitute(graph: &mut Graph, affected: &BTreeSet<NodeId>, leaf: NodeId, value: NodeId) -> HashMap<NodeId, NodeId> {
    let mut images = HashMap::from([(leaf, value)]);
    for &id in affected.iter().filter(|id| **id != leaf) {
        let image = graph.rebuild(id, |operand| images.get(&operand).copied().unwrap_or(operand));
        images.insert(id, image);
    }
    images
}

/// Disjoint sets.
struct Groups(Vec<usize>);

impl Groups {
    fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b);
    }
}
