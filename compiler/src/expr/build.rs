//! Constructors that fold constants. No rule changes a value's domain or hides a division by zero.

use dashu_ratio::RBig;
use odesmith_runtime::internal::Function;

use super::{Binary, Graph, Node, NodeId, number};

impl Graph {
    /// `x` if the node is `-x` or a negative number.
    pub fn negation_of(&mut self, id: NodeId) -> Option<NodeId> {
        let negative = self.rational(id).is_some_and(|value| *value < RBig::ZERO);
        (negative || matches!(self.node(id), Node::Negate(_))).then(|| self.negate(id))
    }

    pub fn negate(&mut self, a: NodeId) -> NodeId {
        match (self.node(a), self.rational(a)) {
            (Node::Negate(inner), _) => inner,
            (_, Some(value)) => self.number(-value.clone()),
            _ => self.intern(Node::Negate(a)),
        }
    }

    fn fold(&mut self, a: NodeId, b: NodeId, operation: impl Fn(&RBig, &RBig) -> RBig) -> Option<NodeId> {
        // Past the limit, longer and longer constants would only slow down the refusal.
        let value = (!self.too_many_digits).then_some(operation)?(self.rational(a)?, self.rational(b)?);
        Some(self.number(value))
    }

    pub fn add(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if let Some(folded) = self.fold(a, b, |a, b| a + b) {
            folded
        } else if a == NodeId::ZERO || b == NodeId::ZERO {
            a.max(b)
        } else if let Some(b) = self.negation_of(b) {
            self.subtract(a, b)
        } else {
            self.intern(Node::Binary(Binary::Add, a, b))
        }
    }

    pub fn subtract(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if let Some(folded) = self.fold(a, b, |a, b| a - b) {
            folded
        } else if b == NodeId::ZERO {
            a
        } else if a == NodeId::ZERO {
            self.negate(b)
        } else if a == b && !self.traits(a).partial {
            NodeId::ZERO
        } else if let Some(b) = self.negation_of(b) {
            self.add(a, b)
        } else {
            self.intern(Node::Binary(Binary::Subtract, a, b))
        }
    }

    /// Applies `operation` to the magnitudes, and puts the sign outside.
    fn with_sign_outside(
        &mut self,
        a: NodeId,
        b: NodeId,
        operation: fn(&mut Self, NodeId, NodeId) -> NodeId,
    ) -> Option<NodeId> {
        let (plain_a, plain_b) = (self.negation_of(a), self.negation_of(b));
        plain_a.or(plain_b)?;
        let magnitude = operation(self, plain_a.unwrap_or(a), plain_b.unwrap_or(b));
        Some(if plain_a.is_some() == plain_b.is_some() { magnitude } else { self.negate(magnitude) })
    }

    pub fn multiply(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if let Some(folded) = self.fold(a, b, |a, b| a * b) {
            folded
        } else if a == NodeId::ONE {
            b
        } else if b == NodeId::ONE {
            a
        } else if a.min(b) == NodeId::ZERO && !self.traits(a.max(b)).partial {
            NodeId::ZERO
        } else {
            self.with_sign_outside(a, b, Self::multiply)
                .unwrap_or_else(|| self.intern(Node::Binary(Binary::Multiply, a, b)))
        }
    }

    pub fn divide(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if b == NodeId::ONE {
            a
        } else if b != NodeId::ZERO
            && let Some(folded) = self.fold(a, b, |a, b| a / b)
        {
            folded
        } else {
            self.with_sign_outside(a, b, Self::divide)
                .unwrap_or_else(|| self.intern(Node::Binary(Binary::Divide, a, b)))
        }
    }

    pub fn reciprocal(&mut self, a: NodeId) -> NodeId {
        self.divide(NodeId::ONE, a)
    }

    pub fn power(&mut self, base: NodeId, exponent: NodeId) -> NodeId {
        if exponent == NodeId::ONE {
            return base;
        }
        if exponent == NodeId::ZERO && !self.traits(base).partial {
            return NodeId::ONE;
        }
        if let (Some(value), Some(n)) = (self.rational(base), self.integer_of(exponent))
            && (n >= 0 || !value.is_zero())
        {
            match number::power(value, n) {
                Some(folded) => return self.number(folded),
                None => self.too_many_digits = true,
            }
        }
        self.intern(Node::Binary(Binary::Power, base, exponent))
    }

    pub fn square(&mut self, a: NodeId) -> NodeId {
        let two = self.integer(2);
        self.power(a, two)
    }

    pub fn apply(&mut self, function: Function, a: NodeId) -> NodeId {
        match function {
            Function::Sign | Function::Side => self.sign_as(function, a),
            Function::Floor => self.floor(a),
            _ => self.intern(Node::Apply(function, a)),
        }
    }

    pub fn binary(&mut self, operation: Binary, a: NodeId, b: NodeId) -> NodeId {
        match operation {
            Binary::Add => self.add(a, b),
            Binary::Subtract => self.subtract(a, b),
            Binary::Multiply => self.multiply(a, b),
            Binary::Divide => self.divide(a, b),
            Binary::Power => self.power(a, b),
            Binary::Angle => self.intern(Node::Binary(operation, a, b)),
        }
    }

    /// The same operation on other operands.
    pub fn rebuild(&mut self, id: NodeId, operand: impl Fn(NodeId) -> NodeId) -> NodeId {
        match self.node(id) {
            Node::Negate(a) => self.negate(operand(a)),
            Node::Binary(operation, a, b) => self.binary(operation, operand(a), operand(b)),
            Node::Apply(function, a) => self.apply(function, operand(a)),
            Node::Select(condition, yes, no) => self.select(operand(condition), operand(yes), operand(no)),
            _ => id,
        }
    }
}
