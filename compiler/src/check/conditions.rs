//! Conditions and `if`. What is decided at compile time leaves its other branches unread, so that they may use an
//! index that is out of range.

use odesmith_grammar::syntax::{Comparison, Expr, ExprKind, Operator};
use odesmith_grammar::{Diagnostic, excerpt};

use super::{Checker, Scope, Value};
use crate::expr::NodeId;

/// A node that is positive where the condition holds, and its text unless it is a number.
pub struct Condition {
    pub node: NodeId,
    pub text: String,
}

impl Condition {
    fn known(holds: bool) -> Self {
        Self { node: if holds { NodeId::ONE } else { NodeId::ZERO }, text: String::new() }
    }

    pub fn as_known(&self) -> Option<bool> {
        [NodeId::ZERO, NodeId::ONE].contains(&self.node).then_some(self.node == NodeId::ONE)
    }
}

pub fn is_condition(expr: &Expr) -> bool {
    let ExprKind::Chain(_, rest) = &expr.kind else { return false };
    matches!(rest.first(), Some((Operator::And | Operator::Or | Operator::Compare(_), _)))
}

impl<'a> Checker<'a> {
    pub(super) fn conditional(
        &mut self,
        branches: &'a [(Expr, Expr)],
        otherwise: &'a Expr,
        scope: &Scope<'a>,
    ) -> Option<Value> {
        let mut open = Vec::new();
        let mut last = otherwise;
        for (condition, value) in branches {
            let condition = self.condition(condition, scope)?;
            match condition.as_known() {
                Some(true) => {
                    last = value;
                    break;
                }
                Some(false) => {}
                None => open.push((condition, self.evaluate(value, scope))),
            }
        }
        let mut result = self.evaluate(last, scope)?;
        for (condition, value) in open.into_iter().rev() {
            let (yes, no) = (self.intern(value?), self.intern(result));
            let node = self.graph.select(condition.node, yes, no);
            let [yes_text, no_text] = [yes, no].map(|branch| self.graph.print(branch, 60));
            if node != yes {
                self.graph.set_spelling(node, format!("if {} {{ {yes_text} }} else {{ {no_text} }}", condition.text));
            }
            result = self.value_of(node);
        }
        Some(result)
    }

    pub(super) fn condition(&mut self, expr: &'a Expr, scope: &Scope<'a>) -> Option<Condition> {
        self.nested(expr.span, |checker| match &expr.kind {
            ExprKind::Not(operand) => {
                let Condition { node, text } = checker.condition(operand, scope)?;
                Some(Condition { node: checker.graph.not(node), text: format!("!({text})") })
            }
            ExprKind::Chain(inner, rest) if rest.is_empty() => {
                checker.condition(inner, scope).map(|inner| Condition { text: format!("({})", inner.text), ..inner })
            }
            ExprKind::Chain(first, rest) if matches!(rest[0].0, Operator::And | Operator::Or) => {
                let is_or = rest[0].0 == Operator::Or;
                let mut all = checker.condition(first, scope)?;
                for (_, operand) in rest {
                    if all.as_known() != Some(is_or) {
                        let next = checker.condition(operand, scope)?;
                        all = checker.joined(all, next, is_or);
                    }
                }
                Some(all)
            }
            // `a < b <= c` means both relations.
            ExprKind::Chain(first, rest) if is_condition(expr) => {
                let (mut left, mut all) = (checker.evaluate(first, scope), Some(Condition::known(true)));
                for (operator, operand) in rest {
                    let (right, Operator::Compare(comparison)) = (checker.evaluate(operand, scope), operator) else {
                        continue;
                    };
                    let relation = left.zip(right).map(|(a, b)| checker.relation(a, *comparison, b));
                    (left, all) =
                        (right, all.zip(relation).map(|(all, relation)| checker.joined(all, relation, false)));
                }
                all
            }
            _ => checker
                .fail(Diagnostic::error(expr.span, "a number is not a condition").help("compare it, as in `x > 0`")),
        })
    }

    fn joined(&mut self, a: Condition, b: Condition, is_or: bool) -> Condition {
        match (a.as_known(), b.as_known()) {
            (Some(known), _) if known == is_or => a,
            (Some(_), _) => b,
            (_, Some(known)) if known == is_or => b,
            (_, Some(_)) => a,
            _ if is_or => {
                Condition { node: self.graph.or(a.node, b.node), text: excerpt(&format!("{} || {}", a.text, b.text)) }
            }
            _ => {
                Condition { node: self.graph.and(a.node, b.node), text: excerpt(&format!("{} && {}", a.text, b.text)) }
            }
        }
    }

    fn relation(&mut self, a: Value, comparison: Comparison, b: Value) -> Condition {
        let (sign, holds): (_, fn(&i64, &i64) -> bool) = match comparison {
            Comparison::Less => ("<", i64::lt),
            Comparison::LessOrEqual => ("<=", i64::le),
            Comparison::Greater => (">", i64::gt),
            Comparison::GreaterOrEqual => (">=", i64::ge),
            Comparison::Equal => ("==", i64::eq),
            Comparison::NotEqual => ("!=", i64::ne),
        };
        if let (Value::Integer(a), Value::Integer(b)) = (a, b) {
            return Condition::known(holds(&a, &b));
        }
        let (a, b) = (self.intern(a), self.intern(b));
        let node = self.graph.compare(a, comparison, b);
        match self.graph.integer_of(node) {
            Some(value) => Condition::known(value > 0),
            None => Condition {
                node,
                text: excerpt(&format!("{} {sign} {}", self.graph.print(a, 60), self.graph.print(b, 60))),
            },
        }
    }
}
