//! Finds the fewest series that a right-hand side needs.
//!
//! Each varying node becomes a constant factor times a series in normal form, so that `m*(a - b)/r^3` and
//! `n*(b - a)/r^3` share their convolutions, and `1/sqrt(s)^3` is one power of `s`. Only orders above zero use these
//! forms. The value of every sum and every function's argument stays as the model wrote it.

use foldhash::HashMap;

use dashu_ratio::RBig;
use odesmith_runtime::internal::Function;

use crate::expr::functions::{self, Parity};
use crate::expr::{Binary, Graph, Node, NodeId};
use crate::sorting::Sorting;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SeriesId(pub usize);

/// A factor that does not vary, times a series.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term {
    pub series: SeriesId,
    pub factor: NodeId,
}

impl From<SeriesId> for Term {
    fn from(series: SeriesId) -> Self {
        Self { series, factor: NodeId::ONE }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Series {
    State(u32),
    /// a·t + b, by its slope and its value.
    Ramp(NodeId, NodeId),
    /// A term plus a constant.
    Shifted(Term, NodeId),
    Sum(Term, Term),
    Product(SeriesId, SeriesId),
    Quotient(SeriesId, SeriesId),
    /// The exponent does not vary.
    Power(SeriesId, NodeId),
    Apply(Function, Term),
    /// A node that has a rule of its own: a selection, `atan2`, or a power whose exponent varies.
    Other(NodeId),
}

pub struct Forms<'a> {
    pub graph: &'a mut Graph,
    /// Each series, with the node that gives its order zero.
    all: Vec<(Series, NodeId)>,
    ids: HashMap<Series, SeriesId>,
    terms: HashMap<NodeId, Term>,
}

impl<'a> Forms<'a> {
    /// The states are the first series.
    pub fn new(graph: &'a mut Graph, states: usize) -> Self {
        let mut forms = Self { graph, all: Vec::new(), ids: HashMap::default(), terms: HashMap::default() };
        for index in 0..states as u32 {
            let value = forms.graph.intern(Node::State(index));
            forms.intern(Series::State(index), value);
        }
        forms
    }

    pub fn series(&self, id: SeriesId) -> Series {
        self.all[id.0].0
    }

    pub fn value(&self, id: SeriesId) -> NodeId {
        self.all[id.0].1
    }

    fn intern(&mut self, series: Series, value: NodeId) -> SeriesId {
        *self.ids.entry(series).or_insert_with(|| {
            self.all.push((series, value));
            SeriesId(self.all.len() - 1)
        })
    }

    /// The form of a node, or `None` if it does not vary.
    pub fn term(&mut self, root: NodeId) -> Option<Term> {
        for id in self.graph.walk(&[root], |id| self.graph.varies(id) && !self.terms.contains_key(&id)) {
            let term = self.normalise(id);
            self.terms.insert(id, term);
        }
        self.terms.get(&root).copied()
    }

    pub fn scaled(&mut self, term: Term, factor: NodeId) -> Term {
        Term { factor: self.graph.multiply(term.factor, factor), ..term }
    }

    fn negated(&mut self, term: Term) -> Term {
        Term { factor: self.graph.negate(term.factor), ..term }
    }

    /// A term as a series of its own, whose value is `value`.
    pub fn whole(&mut self, term: Term, value: NodeId) -> SeriesId {
        match self.series(term.series) {
            _ if term.factor == NodeId::ONE => term.series,
            Series::Ramp(slope, _) => {
                let slope = self.graph.multiply(term.factor, slope);
                self.intern(Series::Ramp(slope, value), value)
            }
            _ => self.intern(Series::Shifted(term, NodeId::ZERO), value),
        }
    }

    fn normalise(&mut self, id: NodeId) -> Term {
        let node = self.graph.node(id);
        let mut operands = node.operands().map(|operand| self.terms.get(&operand).copied());
        let (first, second) = (operands.next().flatten(), operands.next().flatten());
        drop(operands);
        match (node, first, second) {
            (Node::State(index), ..) => SeriesId(index as usize).into(),
            (Node::Time, ..) => self.intern(Series::Ramp(NodeId::ONE, id), id).into(),
            (Node::Negate(_), Some(a), _) => self.negated(a),
            (Node::Binary(Binary::Add, a, b), ..) => self.sum(id, (a, first), (b, second)),
            (Node::Binary(Binary::Subtract, a, b), ..) => {
                let negated = second.map(|term| self.negated(term));
                let b = if second.is_some() { b } else { self.graph.negate(b) };
                self.sum(id, (a, first), (b, negated))
            }
            (Node::Binary(Binary::Multiply, ..), Some(a), Some(b)) => {
                Term { series: self.product(a.series, b.series), factor: self.graph.multiply(a.factor, b.factor) }
            }
            (Node::Binary(Binary::Multiply, _, factor), Some(term), None)
            | (Node::Binary(Binary::Multiply, factor, _), None, Some(term)) => self.scaled(term, factor),
            (Node::Binary(Binary::Divide, _, divisor), Some(a), None) => {
                Term { factor: self.graph.divide(a.factor, divisor), ..a }
            }
            (Node::Binary(Binary::Divide, numerator, _), a, Some(b)) => {
                let factor = self.graph.divide(a.map_or(numerator, |a| a.factor), b.factor);
                Term { series: self.quotient(a.map(|a| a.series), b.series), factor }
            }
            (Node::Binary(Binary::Power, base, exponent), Some(term), None) => self.raised(id, base, term, exponent),
            (Node::Apply(Function::Sqrt, base), Some(term), _) => {
                let half = self.graph.number(RBig::ONE / RBig::from(2));
                self.raised(id, base, term, half)
            }
            (Node::Apply(function, _), Some(term), _) => self.applied(id, function, term),
            _ => self.intern(Series::Other(id), id).into(),
        }
    }

    /// An odd or an even function shares its series with the same function of the opposite argument.
    fn applied(&mut self, id: NodeId, function: Function, argument: Term) -> Term {
        let opposite = Series::Apply(function, self.negated(argument));
        match (self.ids.get(&opposite).copied(), functions::parity(function)) {
            (Some(series), Some(Parity::Even)) => series.into(),
            (Some(series), Some(Parity::Odd)) => self.negated(series.into()),
            _ => self.intern(Series::Apply(function, argument), id).into(),
        }
    }

    fn sum(&mut self, id: NodeId, a: (NodeId, Option<Term>), b: (NodeId, Option<Term>)) -> Term {
        let mut terms: Vec<_> = [a.1, b.1].into_iter().flatten().collect();
        let slopes: Option<Vec<_>> = terms.iter().map(|term| self.slope(*term)).collect();
        if let Some(slopes) = slopes {
            let slope = slopes.into_iter().fold(NodeId::ZERO, |sum, slope| self.graph.add(sum, slope));
            return self.intern(Series::Ramp(slope, id), id).into();
        }
        terms.order();
        let mut constant = if a.1.is_some() { b.0 } else { a.0 };
        let mut value = id;
        let flipped = self.graph.negation_of(terms[0].factor).is_some();
        if flipped {
            terms = terms.into_iter().map(|term| self.negated(term)).collect();
            (constant, value) = (self.graph.negate(constant), self.graph.negate(id));
        }
        let series = if let [a, b] = terms[..] { Series::Sum(a, b) } else { Series::Shifted(terms[0], constant) };
        let term = self.intern(series, value).into();
        if flipped { self.negated(term) } else { term }
    }

    /// The slope of a term that is a·t + b.
    pub fn slope(&mut self, term: Term) -> Option<NodeId> {
        let Series::Ramp(slope, _) = self.series(term.series) else { return None };
        Some(self.graph.multiply(term.factor, slope))
    }

    fn as_power(&self, id: SeriesId) -> (SeriesId, RBig) {
        match self.series(id) {
            Series::Power(base, exponent) if let Some(exponent) = self.graph.rational(exponent) => {
                (base, exponent.clone())
            }
            _ => (id, RBig::ONE),
        }
    }

    pub fn whole_power(&mut self, base: SeriesId, exponent: RBig) -> SeriesId {
        if exponent.is_one() {
            return base;
        }
        let exponent = self.graph.number(exponent);
        let value = self.graph.power(self.value(base), exponent);
        self.intern(Series::Power(base, exponent), value)
    }

    /// A whole power does not take `value`, as it may be shared with places where the roots in that are not defined.
    fn power(&mut self, base: SeriesId, exponent: RBig, value: NodeId) -> SeriesId {
        if exponent.is_int() {
            return self.whole_power(base, exponent);
        }
        let exponent = self.graph.number(exponent);
        self.intern(Series::Power(base, exponent), value)
    }

    /// Whether the power recurrences can take an exponent that two others add or multiply up to.
    fn can_merge(merged: &RBig) -> bool {
        !merged.is_zero() && crate::expr::number::small_fraction(merged).is_some()
    }

    fn product(&mut self, a: SeriesId, b: SeriesId) -> SeriesId {
        let value = self.graph.multiply(self.value(a), self.value(b));
        let ((base, p), (other, q)) = (self.as_power(a), self.as_power(b));
        if base == other && Self::can_merge(&(&p + &q)) {
            return self.power(base, p + q, value);
        }
        self.intern(Series::Product(a.min(b), a.max(b)), value)
    }

    fn quotient(&mut self, numerator: Option<SeriesId>, divisor: SeriesId) -> SeriesId {
        let (base, exponent) = self.as_power(divisor);
        match numerator {
            // A square root is half a convolution, so dividing by it is cheaper than a power.
            Some(numerator) if exponent.is_int() || exponent.clone() * RBig::from(2) == RBig::ONE => {
                let value = self.graph.divide(self.value(numerator), self.value(divisor));
                self.intern(Series::Quotient(numerator, divisor), value)
            }
            _ => {
                let value = self.graph.reciprocal(self.value(divisor));
                let inverse = self.power(base, -exponent, value);
                numerator.map_or(inverse, |numerator| self.product(numerator, inverse))
            }
        }
    }

    /// The form of `id`, which is `base` to a steady power.
    fn raised(&mut self, id: NodeId, base: NodeId, term: Term, exponent: NodeId) -> Term {
        const LARGEST_DISTRIBUTED: i64 = 4;
        let whole = self.graph.integer_of(exponent);
        // A factor raised on its own could overflow, or be negative under a root.
        let (series, factor, value) = if whole.is_some_and(|n| n.abs() <= LARGEST_DISTRIBUTED) {
            (term.series, self.graph.power(term.factor, exponent), self.graph.power(self.value(term.series), exponent))
        } else {
            (self.whole(term, base), NodeId::ONE, id)
        };
        let (inner_base, inner) = self.as_power(series);
        let series = match whole.map(|n| inner * RBig::from(n)) {
            Some(merged) if Self::can_merge(&merged) => self.power(inner_base, merged, value),
            _ => self.intern(Series::Power(series, exponent), value),
        };
        Term { series, factor }
    }
}
