//! The `stages` statement, which orders the sweeps of the CD step.

use odesmith_grammar::syntax::Expr;
use odesmith_grammar::{Diagnostic, Span, excerpt};

use super::{Checker, Scope};
use crate::Model;
use crate::expr::{Node, NodeId};

impl<'a> Checker<'a> {
    /// What a `stages` statement lists. Whether each is a state is known only once the equations are solved.
    pub(super) fn listed_stages(&mut self, entries: &'a [Expr]) -> Vec<(NodeId, Span)> {
        entries.iter().filter_map(|entry| Some((self.node(entry, &Scope::new())?, entry.span))).collect()
    }

    /// Every state's number: those `listed`, then the rest in the order of the equations.
    pub(super) fn sweep_order(&mut self, listed: &[(NodeId, Span)], model: &Model) -> Option<Vec<u32>> {
        let (mut places, mut order) = (vec![None; model.states.len()], Vec::new());
        for (node, span) in listed {
            let state = match self.graph.node(*node) {
                Node::State(state) if (state as usize) < places.len() => state,
                _ => {
                    let error = Diagnostic::error(*span, "`stages` lists states, and this is not one");
                    return self.fail(error.help("`odesmith explain` shows the states"));
                }
            };
            if let Some(first) = places[state as usize].replace(*span) {
                let name = excerpt(&model.states[state as usize].label.to_string());
                let error = Diagnostic::error(*span, format!("`stages` lists `{name}` twice"));
                return self.fail(error.related(first, "first listed here"));
            }
            order.push(state);
        }
        order.extend((0..places.len() as u32).filter(|state| places[*state as usize].is_none()));
        Some(order)
    }
}
