//! Names that nothing defines. Those that the equations differentiate are states; the rest are mistakes.

use std::collections::{BTreeMap, HashMap, HashSet};

use odesmith_grammar::{Diagnostic, MAX_NODES, Span, excerpt, nearest};

use super::calls::built_in_names;
use super::definitions::label;
use super::{Checker, Key, MAX_STATES};
use crate::expr::{Node, NodeId};

pub struct Variable<'a> {
    pub key: Key<'a>,
    /// Its first mention.
    pub span: Span,
    /// Whether `init` or a derivative somewhere shows that it was meant as a state.
    pub meant_as_state: bool,
}

/// One derivative of one variable. Until the model is assembled, `Node::State` numbers these.
#[derive(Clone, Copy)]
pub struct Slot {
    pub variable: usize,
    pub order: usize,
    pub span: Span,
}

#[derive(Default)]
pub struct Variables<'a> {
    pub all: Vec<Variable<'a>>,
    pub slots: Vec<Slot>,
    by_key: HashMap<Key<'a>, usize>,
    slot_numbers: HashMap<(usize, usize), u32>,
    names: HashSet<&'a str>,
    /// Each `dx/dt` with its two names, and whether a counter or an argument has one of them.
    pub quotients: BTreeMap<Span, (&'a [String; 2], bool)>,
    /// Values that must not vary but do, with their places and what they are.
    pub unsteady: Vec<(NodeId, Span, String)>,
}

impl Variables<'_> {
    pub fn has_name(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    pub fn slot_label(&self, slot: u32) -> String {
        let Slot { variable, order, .. } = self.slots[slot as usize];
        label(self.all[variable].key, order).to_string()
    }
}

impl<'a> Checker<'a> {
    pub(super) fn variable(&mut self, key: Key<'a>, order: usize, span: Span) -> Option<NodeId> {
        let variables = &mut self.variables;
        let variable = *variables.by_key.entry(key).or_insert_with(|| {
            variables.all.push(Variable { key, span, meant_as_state: false });
            variables.names.insert(key.0);
            variables.all.len() - 1
        });
        if variables.all.len() > MAX_NODES / 10 {
            return self.too_many_states(span);
        }
        self.slot(variable, order, span)
    }

    pub(super) fn derivative_of_slot(&mut self, slot: u32, order: usize, span: Span) -> Option<NodeId> {
        let slot = self.variables.slots[slot as usize];
        self.slot(slot.variable, slot.order + order, span)
    }

    pub(super) fn slot(&mut self, variable: usize, order: usize, span: Span) -> Option<NodeId> {
        if order > MAX_STATES {
            return self.too_many_states(span);
        }
        // Each state's name holds its primes, so a very high order costs its square.
        self.spend(order, span)?;
        let variables = &mut self.variables;
        variables.all[variable].meant_as_state |= order > 0;
        let count = variables.slots.len() as u32;
        let slot = *variables.slot_numbers.entry((variable, order)).or_insert(count);
        let node = self.graph.intern(Node::State(slot));
        if slot == count {
            variables.slots.push(Slot { variable, order, span });
            self.graph.set_name(node, variables.slot_label(slot));
        }
        Some(node)
    }

    /// Reports the `dx/dt` at `span`, if there is one and the model gives one of its two names a meaning.
    pub(super) fn is_ambiguous(&mut self, span: Span) -> bool {
        let Some(&([above, below], local)) = self.variables.quotients.get(&span) else { return false };
        let is_declared = |name: &&String| self.definitions.first_named(name).is_some() || self.is_meant_as_state(name);
        let Some(name) = [above, below].into_iter().find(is_declared).or(local.then_some(above)) else { return false };
        let (name, above, below) = (excerpt(name), excerpt(above), excerpt(below));
        let error = Diagnostic::error(span, format!("`{above}/{below}` is ambiguous, as the model declares `{name}`"));
        self.report(
            error.help(format!("write the derivative with a prime or `dot`, or the division as `({above})/{below}`")),
        );
        true
    }

    fn is_meant_as_state(&self, name: &str) -> bool {
        let variable = [None, Some(0), Some(1)].into_iter().find_map(|index| self.variables.by_key.get(&(name, index)));
        variable.is_some_and(|variable| self.variables.all[*variable].meant_as_state)
    }

    /// Reports each value that must not vary but does. `orders` gives each variable's order, 0 if it is no state.
    pub(super) fn report_unsteady(&mut self, orders: &[usize]) {
        let mut seen = HashSet::new();
        for (node, span, what) in std::mem::take(&mut self.variables.unsteady) {
            if self.halted || !seen.insert(span) {
                continue;
            }
            let Some(leaf) = self.find_leaf(node, |leaf| matches!(leaf, Node::State(_) | Node::Time)) else { continue };
            if let Node::State(slot) = self.graph.node(leaf)
                && let variable = self.variables.slots[slot as usize].variable
                && orders.get(variable).is_none_or(|order| *order == 0)
            {
                let error = self.unknown(variable, orders);
                self.report(error);
            } else {
                let message = format!("{what} cannot depend on `{}`, which varies", self.graph.print(leaf, 60));
                self.report(Diagnostic::error(span, message).help("use numbers, constants and parameters here"));
            }
        }
    }

    /// Reports each variable that is not a state, and each use of a state that its order rules out.
    pub(super) fn report_unknown(&mut self, orders: &[usize]) {
        self.report_unsteady(orders);
        for variable in 0..self.variables.all.len() {
            let Variable { key, span, .. } = self.variables.all[variable];
            if self.halted || self.reported.contains(&span) {
                continue;
            }
            if orders.get(variable).is_none_or(|order| *order == 0) {
                let error = self.unknown(variable, orders);
                self.report(error);
            } else if let Some(first) =
                self.definitions.first_named(key.0).filter(|d| d.key.1.is_some() != key.1.is_some())
            {
                let error = super::declare::duplicate(key.0, span, first.span);
                self.report(error);
            } else if key.1.is_some()
                && self.variables.by_key.get(&(key.0, None)).is_some_and(|plain| orders[*plain] > 0)
            {
                self.report(Diagnostic::error(
                    span,
                    format!("`{}` is a state both with and without an index", excerpt(key.0)),
                ));
            }
        }
    }

    fn unknown(&self, variable: usize, orders: &[usize]) -> Diagnostic {
        let Variable { key: (name, index), span, meant_as_state } = self.variables.all[variable];
        let states = self.variables.all.iter().zip(orders).filter(|(_, order)| **order > 0).map(|(state, _)| state.key);
        let known: Vec<Key> = states.chain(self.definitions.iter().map(|definition| definition.key)).collect();
        let indices = || known.iter().filter(|key| key.0 == name).filter_map(|key| key.1);
        let (quoted, full) = (excerpt(name), excerpt(&label((name, index), 0).to_string()));
        match (index, indices().min().zip(indices().max())) {
            (Some(index), Some((first, last))) if index < first || index > last => {
                return Diagnostic::error(span, format!("index out of range: `{full}`"))
                    .help(format!("`{quoted}` runs from {first} to {last}"));
            }
            (None, Some((first, _))) => {
                return Diagnostic::error(span, format!("`{quoted}` needs an index"))
                    .help(format!("as in `{quoted}[{first}]`"));
            }
            (Some(_), None) if known.contains(&(name, None)) => {
                return Diagnostic::error(span, format!("`{quoted}` takes no index"));
            }
            _ => {}
        }
        let names = || known.iter().map(|key| key.0).chain([self.time, "pi"]).filter(|name| !name.is_empty());
        if meant_as_state || indices().next().is_some() {
            let error = Diagnostic::error(span, format!("the state `{full}` has no equation"));
            return error.help(format!("add one, as in `{full}' = …`")).suggest(nearest(name, names()));
        }
        let error = Diagnostic::error(span, format!("unknown name `{quoted}`"));
        let set: HashSet<_> = names().collect();
        let mut halves = name.char_indices().take(100).map(|(at, _)| name.split_at(at));
        if let Some((a, b)) = halves.find(|(a, b)| set.contains(a) && set.contains(b)) {
            error.help(format!("write `{}*{}` for a product", excerpt(a), excerpt(b)))
        } else if self.functions.contains_key(name) || built_in_names().any(|function| function == name) {
            error.help(format!("a function needs brackets: `{quoted}(…)`"))
        } else if let Some(near) = nearest(name, names()) {
            error.suggest(Some(near))
        } else if name == "e" {
            error.help("write `exp(x)` for a power of Euler's number")
        } else if self.time.is_empty() {
            error.help("only numbers, `pi` and functions can stand here")
        } else if name == "t" || name == "dt" {
            error.help(format!("the time is called `{}`", excerpt(self.time)))
        } else {
            error.help(format!("declare it, as in `param {quoted} = 1`, or give it an equation"))
        }
    }
}
