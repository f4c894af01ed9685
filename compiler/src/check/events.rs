//! `when` statements.

use std::collections::HashMap;

use odesmith_grammar::syntax::{Equation, Expr, ExprKind, Statement, StatementKind};
use odesmith_grammar::{Diagnostic, Span, excerpt};

use super::isolate::Highest;
use super::{Checker, Scope, Value};
use crate::expr::{Node, NodeId};
use crate::model::Event;

/// An event whose expressions may still hold highest derivatives.
pub struct Draft {
    event: Event,
    span: Span,
    /// Where each leaf is assigned.
    places: HashMap<NodeId, Span>,
}

impl Draft {
    pub fn expressions(&self) -> impl Iterator<Item = NodeId> {
        self.event.assignments.iter().map(|(_, value)| *value).chain([self.event.condition])
    }
}

impl<'a> Checker<'a> {
    pub(super) fn event(&mut self, condition: &'a Expr, body: &'a [Statement], scope: &Scope<'a>) -> Option<Draft> {
        let checked = self.settle(|checker| checker.condition(condition, scope));
        let event = Event { condition: NodeId::ZERO, text: String::new(), assignments: Vec::new(), stops: false };
        let mut draft = Draft { event, span: condition.span, places: HashMap::new() };
        self.event_body(body, &mut scope.clone(), &mut draft);
        let checked = checked?;
        (draft.event.condition, draft.event.text) = (checked.node, checked.text);
        Some(draft)
    }

    fn event_body(&mut self, body: &'a [Statement], scope: &mut Scope<'a>, draft: &mut Draft) -> Option<()> {
        for statement in body {
            self.spend(1, statement.span)?;
            match &statement.kind {
                StatementKind::Stop => draft.event.stops = true,
                StatementKind::Equation(equation) => drop(self.assignment(equation, scope, draft)),
                StatementKind::For(range, body) => {
                    for counter in self.settle(|checker| checker.counter_values(range, scope))? {
                        scope.push((&range.counter.text, Value::Integer(counter)));
                        let outcome = self.event_body(body, scope, draft);
                        scope.pop();
                        outcome?;
                    }
                }
                _ => self.report(
                    Diagnostic::error(statement.span, "this statement cannot stand inside `when`")
                        .help("an event assigns states or parameters, as in `v = -v`, or says `stop`"),
                ),
            }
        }
        Some(())
    }

    fn assignment(&mut self, equation: &'a Equation, scope: &Scope<'a>, draft: &mut Draft) -> Option<()> {
        let span = equation.left.span;
        let (target, value) = (self.node(&equation.left, scope), self.node(&equation.right, scope));
        let target = target?;
        let is_own_name = match &equation.left.kind {
            ExprKind::Reference(reference) => !self.definitions.is_derived(&reference.name.text),
            _ => false,
        };
        if !is_own_name || !matches!(self.graph.node(target), Node::State(_) | Node::Parameter(_)) {
            return self.fail(Diagnostic::error(span, "an event can assign only a state or a parameter"));
        }
        if let Some(first) = draft.places.insert(target, span) {
            let error = Diagnostic::error(
                span,
                format!("this event assigns `{}` twice", excerpt(&self.graph.print(target, 60))),
            );
            return self.fail(error.related(first, "first assigned here"));
        }
        draft.event.assignments.push((target, value?));
        Some(())
    }

    pub(super) fn finish_event(&mut self, draft: Draft, highest: &Highest) -> Option<Event> {
        let Draft { mut event, span, places } = draft;
        event.condition = self.eliminate(highest, event.condition, span)?;
        for (target, value) in &mut event.assignments {
            if matches!(self.graph.node(*target), Node::State(slot) if highest.solved.contains_key(&slot)) {
                let name = excerpt(&self.graph.print(*target, 60));
                let error =
                    Diagnostic::error(places[target], format!("`{name}` is not a state, so an event cannot assign it"));
                return self.fail(error.help("its equation gives it; assign a parameter in that equation instead"));
            }
            *value = self.eliminate(highest, *value, span)?;
        }
        Some(event)
    }
}
