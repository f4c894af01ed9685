//! Chooses the recurrence for each series.

use odesmith_runtime::internal::Function;

use super::series::{Forms, Series, SeriesId, Term};
use crate::expr::functions::{self, Slope};
use crate::expr::{Binary, Node, NodeId, number};

/// How order k of a series w follows from others. The names are those of the runtime's recurrences.
#[derive(Clone, Debug)]
pub enum Rule {
    State,
    Ramp(NodeId),
    Linear(Vec<Term>),
    Product(SeriesId, SeriesId),
    /// A ramp's slope, the ramp, and the other factor.
    RampProduct(NodeId, SeriesId, SeriesId),
    Square(SeriesId),
    /// The numerator, if it varies, and the divisor.
    Quotient(Option<SeriesId>, SeriesId),
    SquareRoot(SeriesId),
    Power(SeriesId, i32, i32),
    GeneralPower(SeriesId, NodeId),
    /// A condition that is taken once for the step, and those of its two branches that vary.
    Select(NodeId, [Option<Term>; 2]),
    /// w' = Σ factor·g·u', over the divisor if there is one.
    Chain(Vec<Link>, Option<SeriesId>),
}

/// factor·g·u', where an absent g is 1.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub factor: NodeId,
    pub g: Option<SeriesId>,
    pub u: SeriesId,
    /// The slope of u, if it is a ramp and there is a g.
    pub ramp: Option<NodeId>,
}

impl Rule {
    /// The series whose order k must be known first.
    pub fn operands(&self) -> Vec<SeriesId> {
        match *self {
            Self::State | Self::Ramp(_) => Vec::new(),
            Self::Linear(ref terms) => terms.iter().map(|term| term.series).collect(),
            Self::Select(_, branches) => branches.iter().flatten().map(|term| term.series).collect(),
            Self::Product(u, v) | Self::Quotient(Some(u), v) => vec![u, v],
            Self::RampProduct(_, _, u) | Self::Square(u) | Self::Quotient(None, u) | Self::SquareRoot(u) => vec![u],
            Self::Power(u, ..) | Self::GeneralPower(u, _) => vec![u],
            Self::Chain(ref links, _) => links.iter().filter(|link| link.ramp.is_none()).map(|link| link.u).collect(),
        }
    }

    /// The series whose lower orders are read, so that they need a column.
    pub fn remembered(&self, own: SeriesId) -> Vec<SeriesId> {
        match *self {
            Self::State | Self::Ramp(_) | Self::Linear(_) | Self::Select(..) => Vec::new(),
            Self::Product(u, v) => vec![u, v],
            Self::RampProduct(_, _, u) | Self::Square(u) => vec![u],
            Self::SquareRoot(_) => vec![own],
            Self::Quotient(_, u) | Self::Power(u, ..) | Self::GeneralPower(u, _) => vec![u, own],
            Self::Chain(ref links, divisor) => links.iter().filter_map(|link| link.g).chain(divisor).collect(),
        }
    }

    /// The series whose k·uₖ are read.
    pub fn rates(&self, own: SeriesId) -> Vec<SeriesId> {
        let Self::Chain(links, divisor) = self else { return Vec::new() };
        let convolved = links.iter().filter(|link| link.g.is_some() && link.ramp.is_none());
        convolved.map(|link| link.u).chain(divisor.map(|_| own)).collect()
    }

    /// Roughly how many sums over the orders it takes.
    pub fn convolutions(&self, own: SeriesId) -> usize {
        match self {
            Self::State | Self::Ramp(_) | Self::Linear(_) | Self::RampProduct(..) | Self::Select(..) => 0,
            Self::Chain(..) => self.rates(own).len(),
            Self::GeneralPower(..) => 3,
            _ => 1,
        }
    }
}

impl Forms<'_> {
    /// The rule for a series, and the argument to watch if its function has a flat tail.
    pub fn rule(&mut self, id: SeriesId) -> (Rule, Option<SeriesId>) {
        let rule = match self.series(id) {
            Series::State(_) => Rule::State,
            Series::Ramp(slope, _) => Rule::Ramp(slope),
            Series::Shifted(term, _) => Rule::Linear(vec![term]),
            Series::Sum(a, b) => Rule::Linear(vec![a, b]),
            Series::Product(u, v) => self.product_rule(u, v),
            Series::Quotient(u, v) => Rule::Quotient(Some(u), v),
            Series::Power(base, exponent) => self.power_rule(base, exponent),
            Series::Apply(..) | Series::Other(_) => return self.function_rule(id),
        };
        (rule, None)
    }

    fn product_rule(&mut self, u: SeriesId, v: SeriesId) -> Rule {
        match (self.slope(u.into()), self.slope(v.into())) {
            (Some(slope), _) => Rule::RampProduct(slope, u, v),
            (_, Some(slope)) => Rule::RampProduct(slope, v, u),
            _ if u == v => Rule::Square(u),
            _ => Rule::Product(u, v),
        }
    }

    fn power_rule(&mut self, base: SeriesId, exponent: NodeId) -> Rule {
        match (self.graph.integer_of(exponent), self.graph.rational(exponent).and_then(number::small_fraction)) {
            (Some(0), _) => Rule::Linear(Vec::new()),
            // Products only, since the base may be zero.
            (Some(n @ 2..), _) => {
                let lower = if n % 2 == 0 { n / 2 } else { n - 1 };
                let part = self.whole_power(base, lower.into());
                self.product_rule(part, if n % 2 == 0 { part } else { base })
            }
            (Some(-1), _) => Rule::Quotient(None, base),
            (_, Some((1, 2))) => Rule::SquareRoot(base),
            (_, Some((p, q))) => Rule::Power(base, p, q),
            (_, None) => Rule::GeneralPower(base, exponent),
        }
    }

    fn function_rule(&mut self, id: SeriesId) -> (Rule, Option<SeriesId>) {
        let value = self.value(id);
        match self.graph.node(value) {
            Node::Apply(Function::SechSquared, u) => {
                let tanh = self.graph.apply(Function::Tanh, u);
                let square = self.graph.square(tanh);
                let negated = self.graph.negate(square);
                (Rule::Linear(self.term(negated).into_iter().collect()), None)
            }
            Node::Apply(function, u) => {
                let rule = match functions::slope(self.graph, function, u) {
                    Slope::Times(g) => self.chain(&[(g, u)], NodeId::ONE),
                    Slope::Over(g) => self.chain(&[(NodeId::ONE, u)], g),
                };
                (rule, functions::saturates(function).then(|| self.magnitude(u)).flatten())
            }
            Node::Select(condition, yes, no) => (Rule::Select(condition, [self.term(yes), self.term(no)]), None),
            // w' = (x·y' − y·x')/(x² + y²)
            Node::Binary(Binary::Angle, y, x) => {
                let (x_squared, y_squared, minus_y) =
                    (self.graph.square(x), self.graph.square(y), self.graph.negate(y));
                let divisor = self.graph.add(x_squared, y_squared);
                (self.chain(&[(x, y), (minus_y, x)], divisor), None)
            }
            // w = exp(v·ln u)
            Node::Binary(_, u, v) => {
                let logarithm = self.graph.apply(Function::Ln, u);
                let exponent = self.graph.multiply(v, logarithm);
                (self.chain(&[(value, exponent)], NodeId::ONE), self.magnitude(exponent))
            }
            _ => unreachable!("only functions have these forms"),
        }
    }

    /// A series that equals the node up to its sign.
    fn magnitude(&mut self, node: NodeId) -> Option<SeriesId> {
        let term = self.term(node)?;
        let is_unit = self.graph.negation_of(term.factor) == Some(NodeId::ONE);
        Some(if is_unit { term.series } else { self.whole(term, node) })
    }

    /// w' = Σ g·u'/divisor over the pairs (g, u).
    fn chain(&mut self, pairs: &[(NodeId, NodeId)], divisor: NodeId) -> Rule {
        let below = self.term(divisor);
        let mut links = Vec::new();
        for &(g, u) in pairs {
            let Some(u) = self.term(u) else { continue };
            let slope = self.term(g);
            let above = self.graph.multiply(slope.map_or(g, |term| term.factor), u.factor);
            let factor = self.graph.divide(above, below.map_or(divisor, |term| term.factor));
            let ramp = slope.and_then(|_| self.slope(u.series.into()));
            links.push(Link { factor, g: slope.map(|term| term.series), u: u.series, ramp });
        }
        Rule::Chain(links, below.map(|term| term.series))
    }
}
