//! Expands loops, registers what is defined, and sorts the other statements by kind.

use odesmith_grammar::syntax::{Equation, Expr, ExprKind, Name, Range, Role, Statement, StatementKind};
use odesmith_grammar::{Diagnostic, MAX_NODES, Span, excerpt};

use super::{Checker, MAX_STATES, Scope, Value};

/// The statements that are not definitions, each with the values of the loop counters around it.
#[derive(Default)]
pub struct Declared<'a> {
    pub equations: Vec<(&'a Equation, Scope<'a>)>,
    pub initial: Vec<(&'a Equation, Scope<'a>)>,
    pub events: Vec<(&'a Expr, &'a [Statement], Scope<'a>)>,
    /// Those that a model has at most one of.
    pub settings: Vec<&'a Statement>,
}

/// Statements come in any order, yet a bound or an index may use a constant. So declaring takes three passes.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// What needs no evaluation: settings, functions, and definitions outside loops with no index.
    Plain,
    Constants,
    Rest,
}

impl<'a> Checker<'a> {
    /// `None` if a loop could not be expanded, as everything it declares would be reported missing.
    pub(super) fn declare(&mut self, statements: &'a [Statement]) -> Option<Declared<'a>> {
        let renamed = statements.iter().find_map(|statement| match &statement.kind {
            StatementKind::Time(name) => Some(name.text.as_str()),
            _ => None,
        });
        self.time = renamed.unwrap_or("t");
        let mut declared = Declared::default();
        let mut complete = true;
        for pass in [Pass::Plain, Pass::Constants, Pass::Rest] {
            complete &= self.block(statements, &mut Scope::new(), pass, &mut declared).is_some();
        }
        if !complete {
            self.report_unsteady(&[]);
        }
        complete.then_some(declared)
    }

    fn block(
        &mut self,
        body: &'a [Statement],
        scope: &mut Scope<'a>,
        pass: Pass,
        out: &mut Declared<'a>,
    ) -> Option<()> {
        let mut complete = Some(());
        for statement in body {
            self.spend(1 + scope.len(), statement.span)?;
            complete = complete.and(self.statement(statement, scope, pass, out));
        }
        complete
    }

    fn statement(
        &mut self,
        statement: &'a Statement,
        scope: &mut Scope<'a>,
        pass: Pass,
        out: &mut Declared<'a>,
    ) -> Option<()> {
        match &statement.kind {
            StatementKind::For(range, body) if pass == Pass::Rest || pass == Pass::Constants && has_constant(body) => {
                for counter in self.settle(|checker| checker.counter_values(range, scope))? {
                    scope.push((&range.counter.text, Value::Integer(counter)));
                    let outcome = self.block(body, scope, pass, out);
                    scope.pop();
                    outcome?;
                }
            }
            StatementKind::Definitions(Role::Init, list) if pass == Pass::Rest => {
                out.initial.extend(list.iter().map(|equation| (equation, scope.clone())));
                if out.initial.len() > 2 * MAX_STATES {
                    return self.too_many_states(statement.span);
                }
            }
            StatementKind::Definitions(role, list) if *role != Role::Init => {
                for equation in list.iter().filter(|equation| pass_of(*role, &equation.left, scope) == pass) {
                    self.declare_definition(*role, equation, scope)?;
                }
            }
            StatementKind::Equation(equation) if pass == Pass::Rest => {
                out.equations.push((equation, scope.clone()));
                if out.equations.len() > MAX_STATES {
                    return self.too_many_states(statement.span);
                }
            }
            StatementKind::When(condition, body) if pass == Pass::Rest => {
                out.events.push((condition, body, scope.clone()));
                if out.events.len() > MAX_NODES / 10 {
                    return self.halt(Diagnostic::too_large(statement.span));
                }
            }
            StatementKind::For(..)
            | StatementKind::Definitions(..)
            | StatementKind::Equation(_)
            | StatementKind::When(..) => {}
            _ if !scope.is_empty() => {
                self.report(Diagnostic::error(statement.span, "this statement cannot stand inside `for`"));
            }
            _ if pass == Pass::Plain => self.declare_single(statement, out),
            _ => {}
        }
        Some(())
    }

    fn declare_single(&mut self, statement: &'a Statement, out: &mut Declared<'a>) {
        match &statement.kind {
            StatementKind::Function(function) => {
                if let Some(first) = self.functions.insert(&function.name.text, function) {
                    self.report(duplicate(&function.name.text, function.name.span, first.name.span));
                }
                let mut seen = std::collections::HashMap::new();
                for argument in &function.arguments {
                    if let Some(first) = seen.insert(&argument.text, argument.span) {
                        self.report(duplicate(&argument.text, argument.span, first));
                    }
                }
            }
            StatementKind::Stop => self.report(Diagnostic::error(statement.span, "`stop` belongs inside `when`")),
            kind => {
                let same_kind =
                    |other: &&&Statement| std::mem::discriminant(&other.kind) == std::mem::discriminant(kind);
                match out.settings.iter().find(same_kind) {
                    Some(first) => self.report(
                        Diagnostic::error(statement.span, "duplicate definition: a model has one such statement")
                            .related(first.span, "first given here"),
                    ),
                    None => out.settings.push(statement),
                }
            }
        }
    }

    fn declare_definition(&mut self, role: Role, equation: &'a Equation, scope: &Scope<'a>) -> Option<()> {
        let span = equation.left.span;
        let (name, index) = match &equation.left.kind {
            ExprKind::Reference(reference) if reference.order == 0 => (&reference.name, &reference.index),
            ExprKind::Call(..) => {
                return self
                    .fail(Diagnostic::error(span, "expected a name to define").help("a function begins with `fn`"));
            }
            _ => return self.fail(Diagnostic::error(span, "expected a name to define")),
        };
        match (index, &equation.right.kind) {
            (Some(index), _) => {
                let index = self.settle(|checker| checker.index(name, index, scope))?;
                self.define(role, name, Some(index), &equation.right, scope);
            }
            (None, ExprKind::List(entries)) => {
                for (index, entry) in entries.iter().enumerate() {
                    self.define(role, name, Some(index), entry, scope);
                }
            }
            (None, _) => self.define(role, name, None, &equation.right, scope),
        }
        if self.definitions.count() > MAX_NODES { self.halt(Diagnostic::too_large(span)) } else { Some(()) }
    }

    /// The values that a counter takes.
    pub(super) fn counter_values(&mut self, range: &'a Range, scope: &Scope<'a>) -> Option<std::ops::Range<i64>> {
        let (start, end) = (self.integer(&range.start, scope, "a bound"), self.integer(&range.end, scope, "a bound"));
        let values = start?..end?.saturating_add(range.inclusive.into());
        let count = values.end.saturating_sub(values.start).max(0) as u64;
        if count > MAX_NODES as u64 {
            return self.halt(Diagnostic::too_large(range.start.span.to(range.end.span)));
        }
        self.spend(count as usize, range.counter.span)?;
        Some(values)
    }

    pub(super) fn index(&mut self, name: &Name, index: &'a Expr, scope: &Scope<'a>) -> Option<usize> {
        let value = self.integer(index, scope, "an index")?;
        usize::try_from(value).ok().or_else(|| {
            let error =
                Diagnostic::error(index.span, format!("index out of range: `{}[{value}]`", excerpt(&name.text)));
            self.fail(error.help("an index is never negative; `%` wraps one around, as in `(i - 1) % N`"))
        })
    }
}

fn pass_of(role: Role, target: &Expr, scope: &Scope) -> Pass {
    let indexed = matches!(&target.kind, ExprKind::Reference(reference) if reference.index.is_some());
    match role {
        _ if scope.is_empty() && !indexed => Pass::Plain,
        Role::Const => Pass::Constants,
        _ => Pass::Rest,
    }
}

fn has_constant(body: &[Statement]) -> bool {
    body.iter().any(|statement| match &statement.kind {
        StatementKind::Definitions(role, _) => *role == Role::Const,
        StatementKind::For(_, body) => has_constant(body),
        _ => false,
    })
}

pub fn duplicate(name: &str, span: Span, first: Span) -> Diagnostic {
    let error = Diagnostic::error(span.max(first), format!("duplicate definition of `{}`", excerpt(name)));
    if span == first {
        error.help("each pass of the loop defines it again; give it an index that uses the counter")
    } else {
        error.related(span.min(first), "first defined here")
    }
}
