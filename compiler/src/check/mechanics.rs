//! Derives the equations of motion from a Lagrangian or a Hamiltonian.

use std::collections::HashSet;

use odesmith_grammar::syntax::{Expr, ExprKind, Statement, StatementKind};
use odesmith_grammar::{Diagnostic, MAX_NODES, Span, excerpt};
use odesmith_runtime::internal::Function;

use super::isolate::Residual;
use super::{Checker, Scope, mass};
use crate::Model;
use crate::expr::derivative::{Gradient, TIME, along, gradients};
use crate::expr::{Node, NodeId};
use crate::model::{Label, Lagrangian, Quantity};
use crate::sorting::Sorting;

/// What a `lagrangian` or `hamiltonian` statement adds to a model.
#[derive(Default)]
pub struct Mechanics {
    pub equations: Vec<Residual>,
    /// Present if it is conserved.
    energy: Option<NodeId>,
    lagrangian: Option<Lagrangian>,
}

impl Mechanics {
    /// Completes a model that has its states, outputs and invariants.
    pub fn add_to(self, model: &mut Model) {
        model.lagrangian = self.lagrangian;
        let mut name = String::from("energy");
        if let Some(value) = self.energy.filter(|_| model.invariants.iter().all(|known| known.label.name != name)) {
            let columns = model.states.iter().map(|state| &state.label);
            let columns = columns.chain(model.outputs.iter().chain(&model.invariants).map(|quantity| &quantity.label));
            let taken: HashSet<_> = columns.map(|label| &label.name).chain([&model.time]).collect();
            while taken.contains(&name) {
                name.push('_');
            }
            model.invariants.push(Quantity { label: Label { name, index: None, order: 0 }, value });
        }
    }
}

impl<'a> Checker<'a> {
    /// `written` are the model's own equations. `None` after an error.
    pub(super) fn mechanics(&mut self, settings: &[&'a Statement], written: &[Residual]) -> Option<Mechanics> {
        let is_mechanics =
            |it: &&&Statement| matches!(it.kind, StatementKind::Lagrangian(_) | StatementKind::Hamiltonian(..));
        let mut statements = settings.iter().filter(is_mechanics);
        let (first, second) = (statements.next(), statements.next());
        if let Some((first, second)) = first.zip(second) {
            let error = Diagnostic::error(second.span, "a model has a Lagrangian or a Hamiltonian, not both");
            return self.fail(error.related(first.span, "the other one"));
        }
        match first.map(|statement| &statement.kind) {
            Some(StatementKind::Lagrangian(expr)) => self.lagrangian(expr, written),
            Some(StatementKind::Hamiltonian(expr, pairs)) => self.hamiltonian(expr, pairs),
            _ => Some(Mechanics::default()),
        }
    }

    fn slots_in(&self, roots: &[NodeId]) -> Vec<u32> {
        let nodes = self.graph.walk(roots, |id| self.graph.traits(id).state).into_iter();
        nodes.filter_map(|id| if let Node::State(slot) = self.graph.node(id) { Some(slot) } else { None }).collect()
    }

    fn order_of(&self, slot: u32) -> usize {
        self.variables.slots[slot as usize].order
    }

    fn gradients_of(&mut self, roots: &[NodeId], span: Span) -> Option<Vec<Gradient>> {
        let gradients = gradients(&mut self.graph, roots, true, 4 * MAX_NODES);
        self.spend(0, span)?;
        gradients.or_else(|| self.halt(Diagnostic::too_large(span)))
    }

    /// Refuses a jump that `matters`, given its kind and argument. Its derivative would be an impulse.
    fn require_no_jump(
        &mut self,
        roots: &[NodeId],
        span: Span,
        matters: impl Fn(&Self, Function, NodeId) -> bool,
    ) -> Option<()> {
        let jump =
            self.graph.walk(roots, |id| self.graph.varies(id)).into_iter().find_map(|id| match self.graph.node(id) {
                Node::Apply(kind @ (Function::Sign | Function::Side | Function::Floor), argument) => {
                    matters(self, kind, argument).then_some(argument)
                }
                _ => None,
            });
        let Some(argument) = jump else { return Some(()) };
        let message =
            format!("this may jump with `{}`, and the impulse there cannot be derived", self.graph.print(argument, 60));
        self.fail(
            Diagnostic::error(span, message)
                .help("write kinks in position with `abs`, `min` or `max`, and impacts with `when`"),
        )
    }

    /// The function with its gradient. It may hold derivatives up to `highest`.
    fn generator(&mut self, expr: &'a Expr, highest: usize, what: &str) -> Option<(NodeId, Gradient)> {
        let node = self.node(expr, &Scope::new())?;
        if let Some(slot) = self.slots_in(&[node]).into_iter().find(|slot| self.order_of(*slot) > highest) {
            let name = excerpt(&self.variables.slot_label(slot));
            return self.fail(Diagnostic::error(expr.span, format!("a {what} cannot contain `{name}`")));
        }
        self.require_no_jump(&[node], expr.span, |checker, kind, argument| {
            kind != Function::Side && checker.graph.traits(argument).state
        })?;
        Some((node, self.gradients_of(&[node], expr.span)?.pop()?))
    }

    fn lagrangian(&mut self, expr: &'a Expr, written: &[Residual]) -> Option<Mechanics> {
        let (span, (node, gradient)) = (expr.span, self.generator(expr, 1, "Lagrangian")?);
        let variable = |checker: &Self, slot: u32| checker.variables.slots[slot as usize].variable;
        let slots = self.slots_in(&[node]);
        let mut velocities: Vec<_> = slots.iter().copied().filter(|slot| self.order_of(*slot) == 1).collect();
        velocities.order_by(|slot| variable(self, *slot));
        let moving: HashSet<_> = velocities.iter().map(|slot| variable(self, *slot)).collect();
        let others: Vec<_> = slots.into_iter().filter(|slot| !moving.contains(&variable(self, *slot))).collect();
        let differentiated = self.slots_in(&Vec::from_iter(written.iter().map(|equation| equation.node)));
        let driven: HashSet<_> =
            differentiated.iter().filter(|slot| self.order_of(**slot) > 0).map(|slot| variable(self, *slot)).collect();
        let is_massless = |slot: &&u32| {
            self.variables.all[variable(self, **slot)].meant_as_state && !driven.contains(&variable(self, **slot))
        };
        if let Some(slot) = others.iter().find(is_massless).or(others.first().filter(|_| moving.is_empty())) {
            return self
                .singular(span, format!("the Lagrangian lacks `{}'`", excerpt(&self.variables.slot_label(*slot))));
        }
        if velocities.is_empty() {
            return self.singular(span, "the Lagrangian has no velocity".into());
        }

        let slope = |slot: &u32| gradient.get(slot).copied().unwrap_or(NodeId::ZERO);
        let momenta: Vec<_> = velocities.iter().map(slope).collect();
        self.require_no_jump(&momenta, span, |checker, kind, argument| {
            kind != Function::Side || checker.slots_in(&[argument]).iter().any(|slot| checker.order_of(*slot) == 1)
        })?;
        let rates = self.gradients_of(&momenta, span)?;
        let Some(inverse_mass) = mass::inverse(&mut self.graph, &rates, &velocities) else {
            self.spend(0, span)?;
            return self.singular(span, "some motion has no kinetic energy".into());
        };
        let (mut equations, mut energy) = (Vec::new(), self.graph.negate(node));
        let mut lagrangian =
            Lagrangian { coordinates: Vec::new(), momenta: momenta.clone(), forces: Vec::new(), inverse_mass };
        for ((velocity, momentum), rate) in velocities.into_iter().zip(momenta).zip(rates) {
            let pair = [self.slot(variable(self, velocity), 0, span)?, self.slot(variable(self, velocity), 1, span)?];
            let force = self.slots_in(&pair[..1]).first().map_or(NodeId::ZERO, slope);
            let speeds = rate
                .keys()
                .filter(|slot| **slot != TIME)
                .map(|slot| Some((*slot as usize, self.derivative_of_slot(*slot, 1, span)?)));
            let speeds: std::collections::HashMap<_, _> = speeds.collect::<Option<_>>()?;
            let (change, work) =
                (along(&mut self.graph, &rate, |slot| speeds[&slot]), self.graph.multiply(momentum, pair[1]));
            equations.push(Residual { node: self.graph.subtract(change, force), span });
            energy = self.graph.add(work, energy);
            lagrangian.coordinates.push(pair);
            lagrangian.forces.push(force);
        }
        let is_conserved = others.is_empty() && !self.graph.traits(node).time;
        Some(Mechanics { equations, energy: is_conserved.then_some(energy), lagrangian: Some(lagrangian) })
    }

    fn singular<R>(&mut self, span: Span, reason: String) -> Option<R> {
        let error = Diagnostic::error(span, format!("the mass matrix is singular: {reason}"));
        self.fail(
            error.help("each coordinate needs inertia of its own; solve constraints by the choice of coordinates"),
        )
    }

    fn hamiltonian(&mut self, expr: &'a Expr, pairs: &'a [[Expr; 2]]) -> Option<Mechanics> {
        let (node, gradient) = self.generator(expr, 0, "Hamiltonian")?;
        let (mut equations, mut listed, inside) = (Vec::new(), HashSet::new(), self.slots_in(&[node]));
        for pair in pairs {
            for [q, p] in self.conjugates(pair, &inside)? {
                for (own, other, span, is_position) in [(q, p, pair[0].span, true), (p, q, pair[1].span, false)] {
                    if !listed.insert(own) {
                        let name = excerpt(&self.variables.slot_label(own));
                        return self.fail(Diagnostic::error(span, format!("`{name}` is listed twice")));
                    }
                    let (rate, slope) =
                        (self.derivative_of_slot(own, 1, span)?, gradient.get(&other).copied().unwrap_or(NodeId::ZERO));
                    let node = if is_position { self.graph.subtract(rate, slope) } else { self.graph.add(rate, slope) };
                    equations.push(Residual { node, span });
                }
            }
        }
        let is_conserved = inside.iter().all(|slot| listed.contains(slot)) && !self.graph.traits(node).time;
        Some(Mechanics { equations, energy: is_conserved.then_some(node), lagrangian: None })
    }

    /// The slots of a position and its momentum. Names without an index stand for all their entries `inside`.
    fn conjugates(&mut self, pair: &'a [Expr; 2], inside: &[u32]) -> Option<Vec<[u32; 2]>> {
        let bare = |expr: &'a Expr| match &expr.kind {
            ExprKind::Reference(it) if it.index.is_none() && it.order == 0 => Some(it.name.text.as_str()),
            _ => None,
        };
        let names = bare(&pair[0]).zip(bare(&pair[1])).map(<[&str; 2]>::from);
        let keys = inside.iter().map(|slot| self.variables.all[self.variables.slots[*slot as usize].variable].key);
        let indices: std::collections::BTreeSet<_> =
            keys.filter(|key| names.is_some_and(|names| names.contains(&key.0))).filter_map(|key| key.1).collect();
        let mut conjugates = Vec::new();
        for index in if indices.is_empty() { vec![None] } else { indices.into_iter().map(Some).collect() } {
            let mut slots = [0; 2];
            for (side, expr) in pair.iter().enumerate() {
                let node = match names
                    .filter(|names| index.is_some() && self.definitions.first_named(names[side]).is_none())
                {
                    Some(names) => self.variable((names[side], index), 0, expr.span)?,
                    None => self.node(expr, &Scope::new())?,
                };
                slots[side] = match self.graph.node(node) {
                    Node::State(slot) if self.order_of(slot) == 0 => slot,
                    _ => {
                        return self
                            .fail(Diagnostic::error(expr.span, "expected the name of a position or a momentum"));
                    }
                };
            }
            conjugates.push(slots);
        }
        Some(conjugates)
    }
}
