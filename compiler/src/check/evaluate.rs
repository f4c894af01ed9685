//! Turns expressions into graph nodes.

use odesmith_grammar::syntax::{Expr, ExprKind, Operator, Reference, Sum};
use odesmith_grammar::{Diagnostic, MAX_NESTING, Span, excerpt};

use super::conditions::is_condition;
use super::{Checker, Scope, Value, too_many_digits};
use crate::expr::{Node, NodeId, number};

/// One bracket can hold a sum of products of signed powers, so each level of nesting may take several frames.
const MAX_FRAMES: usize = 10 * MAX_NESTING;

impl<'a> Checker<'a> {
    /// The node for an expression, after whatever definitions it needs.
    pub(super) fn node(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Option<NodeId> {
        let value = self.settle(|checker| checker.evaluate(expr, scope))?;
        Some(self.intern(value))
    }

    pub(super) fn evaluate(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Option<Value> {
        self.nested(expr.span, |checker| checker.evaluate_kind(expr, scope))
    }

    pub(super) fn nested<R>(&mut self, span: Span, task: impl FnOnce(&mut Self) -> Option<R>) -> Option<R> {
        if self.depth == MAX_FRAMES {
            return self.halt(Diagnostic::too_deep(span));
        }
        self.spend(1, span)?;
        self.depth += 1;
        let result = task(self);
        self.depth -= 1;
        self.spend(0, span).and(result)
    }

    fn evaluate_kind(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Option<Value> {
        match &expr.kind {
            ExprKind::Number(text) => text.parse().map(Value::Integer).ok().or_else(|| {
                let node = number::parse(text).map(|value| self.graph.number(value));
                node.map(|node| self.value_of(node)).or_else(|| self.halt(too_many_digits(expr.span)))
            }),
            ExprKind::Reference(reference) => self.reference(reference, expr.span, scope),
            ExprKind::Call(name, arguments) => self.call(name, arguments, expr.span, scope),
            ExprKind::Negate(operand) => {
                let operand = self.evaluate(operand, scope)?;
                self.arithmetic(Operator::Subtract, Value::Integer(0), operand, expr.span)
            }
            ExprKind::Chain(first, rest) if !is_condition(expr) => {
                let mut result = self.evaluate(first, scope);
                for (operator, operand) in rest {
                    let value = self.evaluate(operand, scope);
                    result = result.zip(value).and_then(|(a, b)| self.arithmetic(*operator, a, b, operand.span));
                }
                result
            }
            ExprKind::Chain(..) | ExprKind::Not(_) => self.fail(
                Diagnostic::error(expr.span, "a condition is not a number")
                    .help("write `if condition { 1 } else { 0 }`"),
            ),
            ExprKind::Power(base, exponent) => {
                let (base, exponent) = (self.evaluate(base, scope), self.evaluate(exponent, scope));
                self.power(base?, exponent?, expr.span)
            }
            ExprKind::If(branches, otherwise) => self.conditional(branches, otherwise, scope),
            ExprKind::Sum(sum) => self.sum(sum, scope),
            ExprKind::List(_) => self.fail(
                Diagnostic::error(expr.span, "a list is not a number").help("name it first, as in `param m = [1, 2]`"),
            ),
        }
    }

    fn reference(&mut self, reference: &'a Reference, span: Span, scope: &Scope<'a>) -> Option<Value> {
        let (name, order) = (reference.name.text.as_str(), reference.order);
        let local = |name: &str| scope.iter().rev().find(|(local, _)| *local == name).map(|(_, value)| *value);
        if let Some(written) = &reference.quotient {
            let declared = written.iter().find(|part| local(part).is_some());
            self.variables.quotients.insert(span, (written, declared.is_some()));
        }
        let value = match (local(name), &reference.index) {
            (Some(value), None) => value,
            (Some(_), Some(_)) => {
                return self.fail(Diagnostic::error(span, format!("`{}` takes no index", excerpt(name))));
            }
            (None, index) => {
                let index = match index {
                    Some(index) => Some(self.index(&reference.name, index, scope)?),
                    None => None,
                };
                match self.defined_value((name, index)) {
                    Some(_) if order > 0 => return self.not_a_state(reference, index, span),
                    Some(value) => value?,
                    None if index.is_none() && name == self.time => {
                        let time = self.graph.intern(Node::Time);
                        self.graph.set_name(time, name.to_owned());
                        Value::Node(time)
                    }
                    None if index.is_none() && matches!(name, "pi" | "π") => Value::Node(self.graph.intern(Node::Pi)),
                    None => return self.variable((name, index), order, span).map(Value::Node),
                }
            }
        };
        match (order, value) {
            (0, _) => Some(value),
            (_, Value::Node(node)) if let Node::State(slot) = self.graph.node(node) => {
                self.derivative_of_slot(slot, order, span).map(Value::Node)
            }
            _ => self.not_a_state(reference, None, span),
        }
    }

    fn not_a_state(&mut self, reference: &Reference, index: Option<usize>, span: Span) -> Option<Value> {
        if self.is_ambiguous(span) {
            return None;
        }
        let name = excerpt(&reference.name.text);
        let error = Diagnostic::error(span, format!("`{name}` is not a state, so it has no derivative"));
        self.fail(match self.definitions.find((&reference.name.text, index)) {
            Some(definition) => {
                error.related(definition.span, "defined here").help("a state needs no declaration, only `init`")
            }
            None => error,
        })
    }

    fn arithmetic(&mut self, operator: Operator, a: Value, b: Value, span: Span) -> Option<Value> {
        if matches!(operator, Operator::Divide | Operator::Remainder) && b == Value::Integer(0) {
            return self.fail(Diagnostic::error(span, "division by zero").help("this is the constant 0"));
        }
        if let (Value::Integer(a), Value::Integer(b)) = (a, b) {
            let exact = match operator {
                Operator::Add => a.checked_add(b),
                Operator::Subtract => a.checked_sub(b),
                Operator::Multiply => a.checked_mul(b),
                Operator::Remainder => a.checked_rem_euclid(b),
                _ => None,
            };
            if let Some(exact) = exact {
                return Some(Value::Integer(exact));
            }
        }
        let (a, b) = (self.intern(a), self.intern(b));
        let node = match operator {
            Operator::Add => self.graph.add(a, b),
            Operator::Subtract => self.graph.subtract(a, b),
            Operator::Multiply => self.graph.multiply(a, b),
            Operator::Divide => self.graph.divide(a, b),
            _ => {
                let size = self.graph.abs(b);
                self.graph.modulo(a, size)
            }
        };
        let is_product = matches!(operator, Operator::Multiply | Operator::Divide);
        self.calls.has_lost_limit |= is_product && self.graph.is_lost_limit(node);
        let node = if is_product { self.graph.without_singularity(node) } else { node };
        // Arithmetic on long constants is slow, and counts as more work.
        self.spend(self.graph.rational(node).map_or(0, |value| number::bits(value) / 32), span)?;
        Some(self.value_of(node))
    }

    fn power(&mut self, base: Value, exponent: Value, span: Span) -> Option<Value> {
        let (base, exponent) = (self.intern(base), self.intern(exponent));
        if base == NodeId::ZERO && self.graph.rational(exponent).is_some_and(|value| *value < 0.into()) {
            return self.fail(Diagnostic::error(span, "division by zero").help("this is a negative power of 0"));
        }
        let node = self.graph.power(base, exponent);
        self.spend(self.graph.rational(node).map_or(0, |value| number::bits(value) / 4), span)?;
        Some(self.value_of(node))
    }

    fn sum(&mut self, sum: &'a Sum, scope: &Scope<'a>) -> Option<Value> {
        let mut total = Some(Value::Integer(0));
        let mut inner = scope.clone();
        for counter in self.counter_values(&sum.range, scope)? {
            inner.truncate(scope.len());
            inner.push((&sum.range.counter.text, Value::Integer(counter)));
            let term = match sum.filter.as_ref().map(|filter| self.condition(filter, &inner)) {
                Some(None) => None,
                Some(Some(filter)) if filter.as_known() == Some(false) => continue,
                Some(Some(filter)) if filter.as_known().is_none() => self.evaluate(&sum.term, &inner).map(|term| {
                    let term = self.intern(term);
                    let kept = self.graph.select(filter.node, term, NodeId::ZERO);
                    self.value_of(kept)
                }),
                _ => self.evaluate(&sum.term, &inner),
            };
            self.spend(0, sum.term.span)?;
            total = total.zip(term).and_then(|(a, b)| self.arithmetic(Operator::Add, a, b, sum.term.span));
        }
        total
    }

    /// A whole number that is known at compile time. `what` says what it is for.
    pub(super) fn integer(&mut self, expr: &'a Expr, scope: &Scope<'a>, what: &str) -> Option<i64> {
        let node = match self.evaluate(expr, scope)? {
            Value::Integer(value) => return Some(value),
            Value::Node(node) => self.require_steady(node, expr.span, what)?,
        };
        if self.graph.rational(node).is_some_and(|value| value.is_int()) {
            return self.halt(Diagnostic::too_large(expr.span));
        }
        let error = Diagnostic::error(expr.span, format!("{what} must be a whole number known at compile time"));
        self.fail(match self.find_leaf(node, |leaf| matches!(leaf, Node::Parameter(_))) {
            Some(parameter) => error.help(format!("declare `{}` with `const`", self.graph.print(parameter, 60))),
            None => error.help(format!("this is {}", self.graph.print(node, 60))),
        })
    }
}
