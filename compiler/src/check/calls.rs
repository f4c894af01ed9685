//! Calls of built-in functions, and the inlining of the model's own.

use std::collections::{HashMap, HashSet};

use odesmith_grammar::syntax::{Expr, ExprKind, Function, Name};
use odesmith_grammar::{Diagnostic, MAX_NESTING, Span, excerpt, nearest};
use odesmith_runtime::internal::Function as Primitive;

use super::definitions::cycle;
use super::{Checker, Scope, Value};
use crate::expr::{Binary, Node, NodeId, functions};
use crate::sorting::Sorting;

const PIECEWISE: [&str; 7] = ["abs", "sign", "min", "max", "floor", "heaviside", "mod"];

type Call<'a> = (&'a str, Vec<Value>);

/// Remembering calls keeps functions that call each other twice from taking exponential time.
#[derive(Default)]
pub struct Calls<'a> {
    values: HashMap<Call<'a>, Value>,
    failed: HashSet<Call<'a>>,
    /// The functions being inlined, outermost first.
    path: Vec<&'a str>,
    /// Whether the innermost has come to 0/0 where a limit exists.
    pub has_lost_limit: bool,
}

impl Calls<'_> {
    /// A call may have failed only for want of a definition that now has its value.
    pub fn forget_failures(&mut self) {
        if !self.failed.is_empty() {
            self.failed = HashSet::new();
        }
    }
}

pub fn built_in_names<'a>() -> impl Iterator<Item = &'a str> {
    functions::named().map(|(name, _)| name).chain(["atan2", "sum", "dot", "ddot"]).chain(PIECEWISE)
}

impl<'a> Checker<'a> {
    pub(super) fn call(
        &mut self,
        name: &'a Name,
        arguments: &'a [Expr],
        span: Span,
        scope: &Scope<'a>,
    ) -> Option<Value> {
        let values: Vec<_> = arguments.iter().map(|argument| self.evaluate(argument, scope)).collect();
        let own = self.functions.get(name.text.as_str()).copied();
        let smooth = functions::by_name(&name.text);
        let wanted = match own {
            Some(function) => function.arguments.len(),
            None if smooth.is_some() => 1,
            None if matches!(name.text.as_str(), "atan2" | "mod") => 2,
            None if matches!(name.text.as_str(), "min" | "max") => arguments.len().max(2),
            None if PIECEWISE.contains(&name.text.as_str()) => 1,
            None => return self.unknown_function(name, span, scope),
        };
        if arguments.len() != wanted {
            return self.fail(wrong_count(name, wanted, arguments, span));
        }
        let values: Vec<_> = values.into_iter().collect::<Option<_>>()?;
        if let Some(function) = own {
            return self.inline(function, values);
        }
        let nodes: Vec<_> = values.into_iter().map(|value| self.intern(value)).collect();
        let node = match (smooth, name.text.as_str()) {
            (Some(function), _) => self.graph.apply(function, nodes[0]),
            (None, "atan2") => self.graph.binary(Binary::Angle, nodes[0], nodes[1]),
            (None, "mod") if nodes[1] == NodeId::ZERO => {
                return self.fail(Diagnostic::error(arguments[1].span, "division by zero"));
            }
            (None, name) => self.piecewise(name, &nodes),
        };
        Some(self.value_of(node))
    }

    fn piecewise(&mut self, name: &str, arguments: &[NodeId]) -> NodeId {
        let (graph, first) = (&mut self.graph, arguments[0]);
        let node = match name {
            "abs" => graph.abs(first),
            "sign" => graph.apply(Primitive::Sign, first),
            "floor" => graph.apply(Primitive::Floor, first),
            "heaviside" => graph.heaviside(first),
            "mod" => graph.modulo(first, arguments[1]),
            _ => arguments[1..].iter().fold(first, |a, b| graph.extreme(a, *b, name == "max")),
        };
        if graph.rational(node).is_none() && !arguments.contains(&node) && !matches!(name, "sign" | "floor") {
            let texts: Vec<_> = arguments.iter().map(|argument| graph.print(*argument, 60)).collect();
            graph.set_spelling(node, format!("{name}({})", texts.join(", ")));
        }
        node
    }

    fn inline(&mut self, function: &'a Function, values: Vec<Value>) -> Option<Value> {
        let (name, span) = (function.name.text.as_str(), function.name.span);
        if let Some(first) = self.calls.path.iter().position(|caller| *caller == name) {
            let members = self.calls.path[first..].iter().map(|member| member.to_string()).collect();
            return self.fail(cycle(span, members).help("a function cannot call itself"));
        }
        if self.calls.path.len() == MAX_NESTING {
            return self.halt(Diagnostic::too_deep(span));
        }
        let call = (name, values);
        if self.calls.values.contains_key(&call) || self.calls.failed.contains(&call) {
            return self.calls.values.get(&call).copied();
        }
        // What is remembered takes room, like a node.
        self.spend(10, span)?;
        let mut scope: Scope =
            function.arguments.iter().map(|argument| argument.text.as_str()).zip(call.1.iter().copied()).collect();
        self.calls.path.push(name);
        let outer = std::mem::take(&mut self.calls.has_lost_limit);
        let mut value = self.evaluate(&function.body, &scope);
        if self.calls.has_lost_limit && value.is_some() {
            for (_, argument) in &mut scope {
                let node = self.intern(*argument);
                *argument =
                    Value::Node(if self.graph.rational(node).is_some() { self.graph.opaque(node) } else { node });
            }
            value = self.evaluate(&function.body, &scope);
        }
        self.calls.has_lost_limit = outer;
        self.calls.path.pop();
        match value {
            Some(value) => drop(self.calls.values.insert(call, value)),
            None => drop(self.calls.failed.insert(call)),
        }
        value
    }

    /// Checks the functions that nothing has called, on made-up arguments. Only unknown names count as errors there,
    /// since an argument may be meant as an index.
    pub(super) fn check_uncalled(&mut self) {
        let called: HashSet<_> = self.calls.values.keys().map(|(name, _)| *name).collect();
        let mut uncalled: Vec<_> =
            self.functions.values().copied().filter(|f| !called.contains(f.name.text.as_str())).collect();
        uncalled.order_by(|function| function.name.span);
        for function in uncalled {
            let errors = self.errors.len();
            let argument = Value::Node(self.graph.intern(Node::Pi));
            self.inline(function, vec![argument; function.arguments.len()]);
            let mut found = self.errors.split_off(errors);
            found.retain(|error| {
                self.halted || error.message.starts_with("unknown") || error.message.starts_with("a cycle")
            });
            self.errors.append(&mut found);
        }
    }

    fn unknown_function(&mut self, name: &Name, span: Span, scope: &Scope) -> Option<Value> {
        if self.reported.contains(&name.span) {
            return None;
        }
        let text = name.text.as_str();
        let quoted = excerpt(text);
        let is_value = text == self.time
            || text == "pi"
            || self.definitions.first_named(text).is_some()
            || scope.iter().any(|(local, _)| *local == text);
        self.fail(match text {
            "dot" | "ddot" => Diagnostic::error(span, format!("`{text}` takes the name of one state")),
            "sum" => Diagnostic::error(span, "`sum` needs a counter").help("the form is `sum(j in 0..N, x[j])`"),
            _ if self.variables.has_name(text) => Diagnostic::error(name.span, format!("`{quoted}` is not a function"))
                .help(format!(
                    "write `{quoted}` for its value, `init {quoted} = …` for its start, or `{quoted}*(…)` for a product"
                )),
            _ if is_value => Diagnostic::error(name.span, format!("`{quoted}` is not a function"))
                .help(format!("write `{quoted}*(…)` for a product, `{quoted}[…]` for an entry, or just `{quoted}`")),
            _ => {
                let without_prefix = text.strip_prefix("arc").map(|rest| format!("a{rest}"));
                let spelling = without_prefix.filter(|name| built_in_names().any(|known| known == name));
                let near = nearest(text, built_in_names().chain(self.functions.keys().copied()));
                Diagnostic::error(name.span, format!("unknown function `{quoted}`"))
                    .suggest(spelling.as_deref().or(near))
            }
        })
    }
}

fn wrong_count(name: &Name, wanted: usize, arguments: &[Expr], span: Span) -> Diagnostic {
    let plural = if wanted == 1 { "" } else { "s" };
    let message = format!("`{}` takes {wanted} argument{plural}, not {}", excerpt(&name.text), arguments.len());
    let error = Diagnostic::error(span, message);
    let split_number = arguments.windows(2).any(|pair| {
        pair[0].span.end + 1 == pair[1].span.start && is_number(&pair[0], true) && is_number(&pair[1], false)
    });
    if split_number && arguments.len() > wanted {
        error.help("if that is a decimal comma, write a point")
    } else {
        error
    }
}

/// Whether the expression's last operand, or its first, is a number.
fn is_number(expr: &Expr, last: bool) -> bool {
    match &expr.kind {
        ExprKind::Number(_) => true,
        ExprKind::Negate(operand) => last && is_number(operand, last),
        ExprKind::Chain(first, rest) => {
            is_number(rest.last().filter(|_| last).map_or(first, |(_, operand)| operand), last)
        }
        _ => false,
    }
}
