//! Expressions as model text, for messages, `explain` and the comments in generated code.

use dashu_ratio::RBig;

use super::{Binary, Graph, Node, NodeId, functions, number};

/// How tightly a piece of text holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

impl Graph {
    /// The node as text, by name if it has one. What does not fit in about `room` characters becomes `…`.
    pub fn print(&self, id: NodeId, room: usize) -> String {
        let mut printer = Printer { graph: self, text: String::new(), room };
        printer.operand(id, Binding::Sum, 0);
        printer.text
    }

    /// Like [`Self::print`], but shows the node's own operation even if it has a name.
    pub fn print_definition(&self, id: NodeId, room: usize) -> String {
        let mut printer = Printer { graph: self, text: String::new(), room };
        printer.operation(id, 0);
        printer.text
    }
}

struct Printer<'a> {
    graph: &'a Graph,
    text: String,
    room: usize,
}

impl Printer<'_> {
    fn binding(&self, id: NodeId) -> Binding {
        if let Some(value) = self.graph.rational(id) {
            let is_fraction = number::display(value).contains('/');
            return if *value < RBig::ZERO || is_fraction { Binding::Product } else { Binding::Atom };
        }
        match self.graph.node(id) {
            _ if self.graph.spelling(id).is_some() => Binding::Atom,
            Node::Binary(Binary::Add | Binary::Subtract, ..) => Binding::Sum,
            Node::Binary(Binary::Multiply | Binary::Divide, ..) | Node::Negate(_) => Binding::Product,
            Node::Binary(Binary::Power, ..) => Binding::Power,
            _ => Binding::Atom,
        }
    }

    fn operand(&mut self, id: NodeId, needed: Binding, depth: usize) {
        if let Some(name) = self.graph.name(id) {
            self.text.push_str(name);
        } else if self.text.len() + 4 * depth > self.room && self.graph.node(id).operands().next().is_some() {
            self.text.push('…');
        } else if self.binding(id) < needed {
            self.text.push('(');
            self.operation(id, depth);
            self.text.push(')');
        } else {
            self.operation(id, depth);
        }
    }

    fn operation(&mut self, id: NodeId, depth: usize) {
        let (before, a, between, b, after) = match self.graph.node(id) {
            _ if let Some(text) = self.graph.spelling(id) => return self.text.push_str(text),
            Node::Select(condition, yes, no) => {
                for (before, part) in [("if ", condition), (" > 0 { ", yes), (" } else { ", no)] {
                    self.text.push_str(before);
                    self.operand(part, Binding::Sum, depth + 1);
                }
                return self.text.push_str(" }");
            }
            Node::Negate(a) => ("-".to_owned(), (a, Binding::Product), "", None, ""),
            Node::Apply(function, a) => (format!("{}(", functions::name(function)), (a, Binding::Sum), "", None, ")"),
            Node::Binary(Binary::Angle, a, b) => {
                ("atan2(".into(), (a, Binding::Sum), ", ", Some((b, Binding::Sum)), ")")
            }
            Node::Binary(operation, a, b) => {
                let (left, sign, right) = match operation {
                    Binary::Add => (Binding::Sum, " + ", Binding::Sum),
                    Binary::Subtract => (Binding::Sum, " - ", Binding::Product),
                    Binary::Multiply => (Binding::Product, "*", Binding::Product),
                    Binary::Divide => (Binding::Product, "/", Binding::Power),
                    _ => (Binding::Atom, "^", Binding::Power),
                };
                (String::new(), (a, left), sign, Some((b, right)), "")
            }
            _ => {
                let name = self.graph.name(id).unwrap_or("pi");
                return self.text.push_str(&self.graph.rational(id).map_or_else(|| name.into(), number::display));
            }
        };
        self.text.push_str(&before);
        self.operand(a.0, a.1, depth + 1);
        self.text.push_str(between);
        if let Some((b, needed)) = b {
            self.operand(b, needed, depth + 1);
        }
        self.text.push_str(after);
    }
}
