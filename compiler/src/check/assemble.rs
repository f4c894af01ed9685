//! Evaluates what was declared, and puts the first-order system together.

use std::collections::HashMap;

use odesmith_grammar::syntax::{Equation, Expr, ExprKind, Role, Statement, StatementKind};
use odesmith_grammar::{Diagnostic, Span, excerpt};

use super::declare::{Declared, duplicate};
use super::definitions::label;
use super::events::Draft;
use super::isolate::{Highest, Residual};
use super::{Checker, MAX_STATES, Scope};
use crate::Model;
use crate::expr::{Node, NodeId};
use crate::model::{Quantity, State};
use crate::sorting::Sorting;

/// Initial values and their places, by slot.
type Initial = HashMap<u32, (Option<NodeId>, Span)>;

impl<'a> Checker<'a> {
    pub(super) fn assemble(&mut self, declared: &Declared<'a>, fallback_name: Option<&str>) -> Option<Model> {
        let mut model = Model { time: self.time.to_owned(), ..Model::default() };
        self.resolve_all();
        let written: Vec<_> =
            declared.equations.iter().filter_map(|(equation, scope)| self.residual(equation, scope)).collect();
        let mut initial = Initial::new();
        for (equation, scope) in &declared.initial {
            self.initial_values(equation, scope, &mut initial);
        }
        let is_complete = written.len() == declared.equations.len();
        let mut mechanics = self.mechanics(&declared.settings, &written)?;
        let equations: Vec<_> = mechanics.equations.drain(..).chain(written).collect();
        let mut stages = Vec::new();
        for statement in &declared.settings {
            match &statement.kind {
                StatementKind::Stages(entries) => stages = self.listed_stages(entries),
                _ => self.setting(statement, &mut model),
            }
        }
        let events: Vec<_> =
            declared.events.iter().filter_map(|(condition, body, scope)| self.event(condition, body, scope)).collect();
        self.check_uncalled();
        for span in self.variables.quotients.keys().copied().collect::<Vec<_>>() {
            self.is_ambiguous(span);
        }
        let orders = self.orders(&equations, !is_complete);
        if orders.iter().sum::<usize>() > MAX_STATES {
            return self.too_many_states(equations.last().map_or(Span::default(), |equation| equation.span));
        }
        let [parameters, outputs, invariants] =
            [Role::Param, Role::Output, Role::Invariant].map(|role| self.definitions.quantities(role));
        let shown: Vec<_> = outputs
            .iter()
            .chain(&invariants)
            .map(|(quantity, _)| quantity.value)
            .chain(events.iter().flat_map(Draft::expressions))
            .collect();
        let highest = self.isolate(&equations, &orders, &shown)?;
        self.report_unknown(&orders);
        self.report_orders(&orders, &initial);
        model.events = events.into_iter().filter_map(|draft| self.finish_event(draft, &highest)).collect();
        if equations.is_empty() && self.errors.is_empty() {
            self.report(
                Diagnostic::error(Span::default(), "the model has no equation").help("write one, such as `x' = -x`"),
            );
        }
        if model.name.is_empty() && self.errors.is_empty() {
            let unnamed = Diagnostic::error(Span::default(), "the model has no name").help("begin with `model Name`");
            model.name = type_name(fallback_name.or_else(|| self.fail(unnamed))?);
        }
        if !self.errors.is_empty() {
            return None;
        }
        model.parameters = parameters.into_iter().map(|(quantity, _)| quantity).collect();
        model.outputs = self.without_highest(outputs, &highest)?;
        model.invariants = self.without_highest(invariants, &highest)?;
        model.states = self.states(&highest, &initial)?;
        mechanics.add_to(&mut model);
        model.stages = self.sweep_order(&stages, &model)?;
        model.graph = std::mem::take(&mut self.graph);
        Some(model)
    }

    fn residual(&mut self, equation: &'a Equation, scope: &Scope<'a>) -> Option<Residual> {
        let (left, right) = (self.node(&equation.left, scope), self.node(&equation.right, scope));
        Some(Residual { node: self.graph.subtract(left?, right?), span: equation.left.span.to(equation.right.span) })
    }

    /// Each variable's highest derivative in the equations. If some equations are `lost` to errors, any mention counts.
    fn orders(&self, equations: &[Residual], lost: bool) -> Vec<usize> {
        let roots: Vec<_> = equations.iter().map(|equation| equation.node).collect();
        let mut orders = vec![0; self.variables.all.len()];
        let mut note = |slot: usize| {
            let slot = self.variables.slots[slot];
            orders[slot.variable] = slot.order.max(orders[slot.variable]);
        };
        for id in self.graph.walk(&roots, |id| self.graph.traits(id).state) {
            if let Node::State(slot) = self.graph.node(id) {
                note(slot as usize);
            }
        }
        if lost {
            (0..self.variables.slots.len()).for_each(note);
        }
        orders
    }

    fn initial_values(&mut self, equation: &'a Equation, scope: &Scope<'a>, initial: &mut Initial) -> Option<()> {
        let span = equation.left.span;
        let ExprKind::Reference(reference) = &equation.left.kind else {
            return self.fail(Diagnostic::error(span, "expected the name of a state").help("the form is `init x = 1`"));
        };
        let name = reference.name.text.as_str();
        let entries: Vec<(_, &Expr)> = match (&reference.index, &equation.right.kind) {
            (Some(index), _) => vec![(Some(self.settle(|c| c.index(&reference.name, index, scope))?), &equation.right)],
            (None, ExprKind::List(entries)) => entries.iter().enumerate().map(|(i, entry)| (Some(i), entry)).collect(),
            (None, _) => vec![(None, &equation.right)],
        };
        for (index, expr) in entries {
            if self.definitions.find((name, index)).is_some() || name == self.time {
                return self
                    .fail(Diagnostic::error(span, format!("`{}` is not a state, so it has no `init`", excerpt(name))));
            }
            let target = self.variable((name, index), reference.order, span)?;
            let Node::State(slot) = self.graph.node(target) else { continue };
            self.variables.all[self.variables.slots[slot as usize].variable].meant_as_state = true;
            let value = self.steady(expr, scope, "an initial value");
            if let Some((_, first)) = initial.insert(slot, (value, span)) {
                self.report(duplicate(&format!("init {}", self.variables.slot_label(slot)), span, first));
            }
        }
        Some(())
    }

    fn steady(&mut self, expr: &'a Expr, scope: &Scope<'a>, what: &str) -> Option<NodeId> {
        let node = self.node(expr, scope)?;
        self.require_steady(node, expr.span, what)
    }

    fn setting(&mut self, statement: &'a Statement, model: &mut Model) {
        let scope = Scope::new();
        match &statement.kind {
            StatementKind::Model { name, visibility, docs } => {
                (model.name, model.visibility, model.docs) = (name.text.clone(), visibility.clone(), docs.clone());
            }
            StatementKind::Span(start, end) => {
                let (start, end) = (self.steady(start, &scope, "the span"), self.steady(end, &scope, "the span"));
                model.span = start.zip(end).map(Into::into);
            }
            StatementKind::Frequency(value) => model.frequency = self.steady(value, &scope, "the frequency"),
            StatementKind::Method(name) => match crate::method_named(&name.text) {
                Ok(method) => model.method = method,
                Err(message) => self.report(Diagnostic::error(name.span, message)),
            },
            _ => {}
        }
    }

    /// Reports derivatives beyond a state's order, and initial values for what its equation gives.
    fn report_orders(&mut self, orders: &[usize], initial: &Initial) {
        for (slot, number) in self.variables.slots.clone().into_iter().zip(0..) {
            let (order, given) = (orders[slot.variable], initial.get(&number).map(|(_, span)| *span));
            if order > 0 && (slot.order > order || slot.order == order && given.is_some()) {
                let (key, name) = (self.variables.all[slot.variable].key, excerpt(&self.variables.slot_label(number)));
                let error = Diagnostic::error(given.unwrap_or(slot.span), format!("`{name}` is not a state"));
                self.report(
                    error.help(format!("the equation for `{}` has order {order}", excerpt(&label(key, 0).to_string()))),
                );
            }
        }
    }

    fn without_highest(&mut self, quantities: Vec<(Quantity, Span)>, highest: &Highest) -> Option<Vec<Quantity>> {
        let replace = |(quantity, span): (Quantity, Span)| {
            Some(Quantity { value: self.eliminate(highest, quantity.value, span)?, ..quantity })
        };
        quantities.into_iter().map(replace).collect()
    }

    /// The states in the order of their equations, each followed by its derivatives. Renumbers the graph to match.
    fn states(&mut self, highest: &Highest, initial: &Initial) -> Option<Vec<State>> {
        let mut solved: Vec<_> =
            highest.solved.iter().map(|(slot, (value, equation))| (*equation, *slot, *value)).collect();
        solved.order();
        let mut states = Vec::new();
        let mut numbers = HashMap::new();
        for (_, slot, value) in solved {
            let top = self.variables.slots[slot as usize];
            let chain: Vec<_> =
                (0..top.order).map(|order| self.slot(top.variable, order, top.span)).collect::<Option<_>>()?;
            for (order, node) in chain.iter().enumerate() {
                let Node::State(slot) = self.graph.node(*node) else { continue };
                numbers.insert(slot, states.len() as u32);
                states.push(State {
                    label: label(self.variables.all[top.variable].key, order),
                    derivative: chain.get(order + 1).copied().or(value)?,
                    initial: initial.get(&slot).and_then(|(value, _)| *value),
                });
            }
        }
        // Highest derivatives are no longer mentioned, and only need numbers that no state has.
        let number = |slot: u32| numbers.get(&slot).copied().unwrap_or(u32::MAX - slot);
        self.graph.renumber_states(&(0..self.variables.slots.len() as u32).map(number).collect::<Vec<_>>());
        Some(states)
    }
}

/// A type name from a file's stem: `van-der-pol` gives `VanDerPol`.
pub fn type_name(stem: &str) -> String {
    let capitalised = |word: &str| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>()
    };
    let name: String = stem.split(|c: char| !c.is_alphabetic() && !c.is_ascii_digit()).map(capitalised).collect();
    if name.starts_with(char::is_alphabetic) { name } else { format!("Model{name}") }
}
