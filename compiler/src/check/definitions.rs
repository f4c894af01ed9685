//! Named values, evaluated on demand in whatever order they depend on each other.
//!
//! An expression that meets a definition with no value yet notes the need and is tried again later. So a chain of
//! definitions of any length uses no stack.

use std::collections::HashMap;

use odesmith_grammar::syntax::{Expr, Name, Role};
use odesmith_grammar::{Diagnostic, Span, excerpt};

use super::declare::duplicate;
use super::{Checker, Key, Scope, Value};
use crate::expr::{Node, NodeId};
use crate::model::{Label, Quantity};

#[derive(Clone, Copy)]
enum Progress {
    Waiting,
    Started,
    Done(Option<Value>),
}

pub struct Definition<'a> {
    pub role: Role,
    pub key: Key<'a>,
    pub span: Span,
    expr: &'a Expr,
    scope: Scope<'a>,
    progress: Progress,
    /// The value as written; for a parameter, its default.
    node: Option<NodeId>,
    /// How many parameters were defined before it.
    parameter: u32,
    used: bool,
}

#[derive(Default)]
pub struct Definitions<'a> {
    all: Vec<Definition<'a>>,
    by_key: HashMap<Key<'a>, usize>,
    /// The first definition under each name.
    by_name: HashMap<&'a str, usize>,
    parameters: u32,
    /// What the last evaluation had to do without.
    needs: Vec<usize>,
    /// The definitions being evaluated, outermost first.
    path: Vec<usize>,
}

pub fn label((name, index): Key, order: usize) -> Label {
    Label { name: name.to_owned(), index, order }
}

impl<'a> Definitions<'a> {
    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Definition<'a>> {
        self.all.iter()
    }

    pub fn find(&self, key: Key) -> Option<&Definition<'a>> {
        self.by_key.get(&key).map(|index| &self.all[*index])
    }

    pub fn first_named(&self, name: &str) -> Option<&Definition<'a>> {
        self.by_name.get(name).map(|index| &self.all[*index])
    }

    /// Whether the name stands for an expression, and so has no storage of its own.
    pub fn is_derived(&self, name: &str) -> bool {
        self.first_named(name).is_some_and(|definition| definition.role != Role::Param && definition.key.1.is_none())
    }

    /// Those of one role that have a value, with their places.
    pub fn quantities(&self, role: Role) -> Vec<(Quantity, Span)> {
        let of_role = self.all.iter().filter(|definition| definition.role == role);
        of_role.filter_map(|d| Some((Quantity { label: label(d.key, 0), value: d.node? }, d.span))).collect()
    }

    /// A list counts as used if any entry is.
    pub fn unused_parameters(&self) -> Vec<Diagnostic> {
        let mut seen: std::collections::HashSet<_> = self.all.iter().filter(|d| d.used).map(|d| d.key.0).collect();
        let unused = self.all.iter().filter(|d| d.role == Role::Param && seen.insert(d.key.0));
        let warning = |d: &Definition| Diagnostic::warning(d.span, format!("unused parameter `{}`", excerpt(d.key.0)));
        unused.take(odesmith_grammar::MAX_ERRORS).map(warning).collect()
    }
}

impl<'a> Checker<'a> {
    pub(super) fn define(
        &mut self,
        role: Role,
        name: &'a Name,
        index: Option<usize>,
        expr: &'a Expr,
        scope: &Scope<'a>,
    ) {
        let (key, span) = ((name.text.as_str(), index), name.span);
        if name.text == self.time {
            let error = Diagnostic::error(span, format!("duplicate definition: `{}` is the time", excerpt(self.time)));
            return self.report(error.help("choose another name, or rename the time with a `time` statement"));
        }
        let definitions = &mut self.definitions;
        let other_shape = definitions.first_named(key.0).filter(|first| first.key.1.is_some() != index.is_some());
        if let Some(first) = definitions.find(key).or(other_shape) {
            let error = duplicate(&label(first.key, 0).to_string(), span, first.span);
            return self.report(error);
        }
        definitions.by_key.insert(key, definitions.all.len());
        definitions.by_name.entry(key.0).or_insert(definitions.all.len());
        let (scope, progress, parameter) = (scope.clone(), Progress::Waiting, definitions.parameters);
        definitions.all.push(Definition { role, key, span, expr, scope, progress, node: None, parameter, used: false });
        definitions.parameters += u32::from(role == Role::Param);
    }

    /// The value of the definition under `key`; the outer `None` if there is no such definition.
    pub(super) fn defined_value(&mut self, key: Key<'a>) -> Option<Option<Value>> {
        let index = *self.definitions.by_key.get(&key)?;
        self.definitions.all[index].used = true;
        Some(match self.definitions.all[index].progress {
            Progress::Done(value) => value,
            Progress::Waiting => {
                self.definitions.needs.push(index);
                None
            }
            Progress::Started if self.reported.contains(&self.definitions.all[index].span) => None,
            Progress::Started => {
                let Definitions { all, path, .. } = &self.definitions;
                let members = path.iter().skip_while(|member| **member != index);
                self.fail(cycle(
                    all[index].span,
                    members.map(|member| label(all[*member].key, 0).to_string()).collect(),
                ))
            }
        })
    }

    /// Runs `task` until every definition that it asks for has a value.
    pub(super) fn settle<R>(&mut self, mut task: impl FnMut(&mut Self) -> Option<R>) -> Option<R> {
        loop {
            self.calls.forget_failures();
            let result = task(self);
            if self.definitions.needs.is_empty() {
                return result;
            }
            let needs = std::mem::take(&mut self.definitions.needs);
            self.resolve(needs);
        }
    }

    pub(super) fn resolve_all(&mut self) {
        self.resolve((0..self.definitions.count()).rev().collect());
    }

    fn resolve(&mut self, mut stack: Vec<usize>) {
        while let Some(&index) = stack.last() {
            let definition = &mut self.definitions.all[index];
            match definition.progress {
                Progress::Done(_) => {
                    stack.pop();
                    continue;
                }
                Progress::Waiting => self.definitions.path.push(index),
                Progress::Started => {}
            }
            definition.progress = Progress::Started;
            let (expr, scope) = (definition.expr, definition.scope.clone());
            self.calls.forget_failures();
            let value = self.evaluate(expr, &scope);
            if self.definitions.needs.is_empty() {
                self.definitions.all[index].progress =
                    Progress::Done(value.and_then(|value| self.conclude(index, value)));
                self.definitions.path.pop();
            } else {
                stack.append(&mut self.definitions.needs);
            }
        }
    }

    /// Checks a definition's value against its role, and returns what its name stands for.
    fn conclude(&mut self, index: usize, value: Value) -> Option<Value> {
        let Definition { role, key, span, parameter, .. } = self.definitions.all[index];
        let (name, mut node) = (label(key, 0).to_string(), self.intern(value));
        if matches!(role, Role::Param | Role::Const) {
            self.require_steady(node, span, &format!("`{}`", excerpt(&name)))?;
        }
        if role == Role::Const && self.graph.traits(node).parameter {
            let error = Diagnostic::error(span, format!("the constant `{}` depends on a parameter", excerpt(&name)));
            return self.fail(error.help("declare it with `let`"));
        }
        self.definitions.all[index].node = Some(node);
        if role == Role::Param {
            node = self.graph.intern(Node::Parameter(parameter));
        }
        self.graph.set_name(node, name);
        Some(self.value_of(node))
    }
}

/// The error for definitions or functions that lead back to the first of them.
pub fn cycle(span: Span, mut members: Vec<String>) -> Diagnostic {
    const SHOWN: usize = 12;
    let first = members.first().cloned().unwrap_or_default();
    if members.len() > SHOWN {
        members.splice(SHOWN / 2..members.len() - SHOWN / 2, ["…".to_owned()]);
    }
    let members: Vec<_> = members.iter().chain([&first]).map(|member| excerpt(member)).collect();
    Diagnostic::error(span, format!("a cycle of definitions: {}", members.join(" → ")))
}
