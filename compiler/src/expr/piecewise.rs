//! Piecewise functions and conditions, all in terms of signs, floors and one selection.
//!
//! A condition is a node that is positive where it holds.

use dashu_ratio::RBig;
use odesmith_grammar::syntax::Comparison;
use odesmith_runtime::internal::Function;

use super::{Binary, Graph, Node, NodeId};

impl Graph {
    /// `yes` where `condition` holds, and otherwise `no`. The branch not taken may be undefined.
    pub fn select(&mut self, condition: NodeId, yes: NodeId, no: NodeId) -> NodeId {
        match self.rational(condition) {
            Some(value) if *value > RBig::ZERO => yes,
            Some(_) => no,
            None if yes == no && !self.traits(condition).partial => yes,
            None => self.intern(Node::Select(condition, yes, no)),
        }
    }

    /// `Sign` or `Side` of a node. Steady factors and the order of a difference are moved outside, so that `x > 1`,
    /// `1 < x` and `abs(2*(x - 1))` share one switching surface.
    pub(super) fn sign_as(&mut self, function: Function, mut a: NodeId) -> NodeId {
        let mut outside = NodeId::ONE;
        loop {
            if let Some(value) = self.rational(a) {
                let sign = self.integer(value.cmp(&RBig::ZERO) as i64);
                return self.multiply(outside, sign);
            }
            let minus = self.integer(-1);
            let (factor, inner) = match self.node(a) {
                Node::Negate(inner) => (minus, inner),
                Node::Binary(Binary::Subtract, u, v) if self.is_out_of_order(u, v) => (minus, self.subtract(v, u)),
                Node::Binary(Binary::Multiply, u, v) if self.varies(u) != self.varies(v) => {
                    if self.varies(u) {
                        (v, u)
                    } else {
                        (u, v)
                    }
                }
                Node::Binary(Binary::Divide, u, v) if self.varies(u) && !self.varies(v) => (self.reciprocal(v), u),
                _ => break,
            };
            let sign = self.sign_as(Function::Sign, factor);
            (outside, a) = (self.multiply(outside, sign), inner);
        }
        let sign = self.intern(Node::Apply(function, a));
        self.multiply(outside, sign)
    }

    /// What varies comes first, and otherwise what is older.
    fn is_out_of_order(&self, u: NodeId, v: NodeId) -> bool {
        self.varies(v) && (!self.varies(u) || u > v)
    }

    pub(super) fn floor(&mut self, a: NodeId) -> NodeId {
        match self.rational(a) {
            Some(value) => self.number(value.floor().into()),
            None => self.intern(Node::Apply(Function::Floor, a)),
        }
    }

    pub fn compare(&mut self, a: NodeId, comparison: Comparison, b: NodeId) -> NodeId {
        let difference = self.subtract(a, b);
        let sign = self.apply(Function::Sign, difference);
        match comparison {
            Comparison::Greater => sign,
            Comparison::Less => self.negate(sign),
            Comparison::GreaterOrEqual => self.add(NodeId::ONE, sign),
            Comparison::LessOrEqual => self.subtract(NodeId::ONE, sign),
            Comparison::NotEqual => self.multiply(sign, sign),
            Comparison::Equal => {
                let differs = self.multiply(sign, sign);
                self.subtract(NodeId::ONE, differs)
            }
        }
    }

    /// `b` counts only where `a` holds.
    pub fn and(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if b == NodeId::ONE || a == b { a } else { self.select(a, b, NodeId::ZERO) }
    }

    /// `b` counts only where `a` does not hold.
    pub fn or(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if b == NodeId::ZERO || a == b { a } else { self.select(a, NodeId::ONE, b) }
    }

    pub fn not(&mut self, a: NodeId) -> NodeId {
        self.select(a, NodeId::ZERO, NodeId::ONE)
    }

    pub fn abs(&mut self, a: NodeId) -> NodeId {
        let side = self.apply(Function::Side, a);
        let magnitude = self.multiply(side, a);
        self.magnitudes.insert(magnitude);
        magnitude
    }

    /// The larger of two, or the smaller.
    pub fn extreme(&mut self, a: NodeId, b: NodeId, larger: bool) -> NodeId {
        let difference = self.subtract(a, b);
        let side = self.apply(Function::Side, difference);
        let extreme = if larger { self.select(side, a, b) } else { self.select(side, b, a) };
        self.magnitudes.extend((larger && a.min(b) == NodeId::ZERO).then_some(extreme));
        extreme
    }

    /// Whether the node is never negative as written, though one of its branches can be.
    pub fn is_magnitude(&self, id: NodeId) -> bool {
        self.magnitudes.contains(&id)
    }

    /// 1 from zero upwards.
    pub fn heaviside(&mut self, a: NodeId) -> NodeId {
        let condition = self.compare(a, Comparison::GreaterOrEqual, NodeId::ZERO);
        self.select(condition, NodeId::ONE, NodeId::ZERO)
    }

    /// a − b·⌊a/b⌋, which has the sign of b.
    pub fn modulo(&mut self, a: NodeId, b: NodeId) -> NodeId {
        let ratio = self.divide(a, b);
        let count = self.floor(ratio);
        let whole = self.multiply(b, count);
        self.subtract(a, whole)
    }
}
