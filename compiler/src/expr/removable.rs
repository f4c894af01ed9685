//! Quotients such as u/(eᵘ − 1), which are 0/0 at u = 0 and lose their series near it.
//!
//! There the function is (u/2)·coth(u/2) − u/2, with a convergent of Lambert's continued fraction for the first term.
//! The choice is made afresh at the start of each step and is no switch, since both forms agree to the last digit.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use odesmith_runtime::internal::Function;

use super::{Binary, Graph, Node, NodeId};

/// The search gives up beyond this many factors, terms or levels.
const MOST_PARTS: usize = 16;
/// The convergent's numerator and denominator, in powers of (u/2)².
const CONVERGENT: [[i64; 5]; 2] = [[34459425, 16216200, 945945, 13860, 45], [34459425, 4729725, 135135, 990, 1]];

/// The power of each node in a product.
type Monomial = BTreeMap<NodeId, i32>;
type Polynomial = BTreeMap<Monomial, RBig>;

/// A product: whether it is negated, and its factors above and below the line.
type Factors = (bool, [Vec<NodeId>; 2]);

impl Graph {
    /// The same product or quotient, with any such pair of factors in its stable form.
    pub fn without_singularity(&mut self, id: NodeId) -> NodeId {
        let found = self.traits(id).partial.then(|| self.factors(id)).flatten();
        found.and_then(|factors| self.pair_up(id, factors)).unwrap_or(id)
    }

    /// Whether it is 0/(e⁰ − 1), where folding has lost what the limit would be.
    pub fn is_lost_limit(&self, id: NodeId) -> bool {
        let Some((_, [above, below])) = self.traits(id).partial.then(|| self.factors(id)).flatten() else {
            return false;
        };
        above.contains(&NodeId::ZERO)
            && below.iter().any(|it| self.exponent(*it).is_some_and(|(u, _)| u == NodeId::ZERO))
    }

    /// The same value, hidden from folding.
    pub fn opaque(&mut self, id: NodeId) -> NodeId {
        self.intern(Node::Binary(Binary::Subtract, id, NodeId::ZERO))
    }

    fn factors(&self, id: NodeId) -> Option<Factors> {
        let (mut is_negated, mut sides, mut waiting) = (false, [Vec::new(), Vec::new()], vec![(id, 0)]);
        for _ in 0..2 * MOST_PARTS {
            let Some((id, side)) = waiting.pop() else { return Some((is_negated, sides)) };
            match self.node(id) {
                Node::Negate(a) => {
                    is_negated ^= true;
                    waiting.push((a, side));
                }
                Node::Binary(Binary::Multiply, a, b) => waiting.extend([(b, side), (a, side)]),
                Node::Binary(Binary::Divide, a, b) => waiting.extend([(b, 1 - side), (a, side)]),
                _ => sides[side].push(id),
            }
        }
        None
    }

    /// u if the node is ±(eᵘ − 1), and whether the sign is minus.
    fn exponent(&self, id: NodeId) -> Option<(NodeId, bool)> {
        let argument = |id| if let Node::Apply(Function::Exp, u) = self.node(id) { Some(u) } else { None };
        match self.node(id) {
            Node::Apply(Function::Expm1, u) => Some((u, false)),
            Node::Binary(Binary::Subtract, a, NodeId::ONE) => Some((argument(a)?, false)),
            Node::Binary(Binary::Subtract, NodeId::ONE, b) => Some((argument(b)?, true)),
            Node::Binary(Binary::Add, a, b) => match self.node(a) {
                Node::Negate(a) if b == NodeId::ONE => Some((argument(a)?, true)),
                _ => Some((argument(b).filter(|_| self.integer_of(a) == Some(-1))?, false)),
            },
            _ => None,
        }
    }

    fn pair_up(&mut self, id: NodeId, (is_negated, mut sides): Factors) -> Option<NodeId> {
        let places = [1, 0].into_iter().flat_map(|side| (0..sides[side].len()).map(move |place| (side, place)));
        let (side, place, partner, (u, is_flipped), (scale, steady)) =
            places.into_iter().find_map(|(side, place)| {
                let form = self.exponent(sides[side][place])?;
                let u = self.expanded(form.0, 0)?;
                let ratio = |factor: &NodeId| self.ratio(&self.expanded(*factor, 0)?, &u);
                let partners =
                    sides[1 - side].iter().enumerate().filter(|(_, factor)| self.rational(**factor).is_none());
                let (partner, ratio) = partners
                    .filter_map(|(partner, factor)| Some((partner, ratio(factor)?)))
                    .min_by_key(|it| it.1.1.len())?;
                Some((side, place, partner, form, ratio))
            })?;
        let text = self.print(id, 60);
        sides[side].remove(place);
        sides[1 - side][partner] = self.number(scale);
        for (atom, power) in steady {
            let exponent = self.integer(power.abs().into());
            sides[if power > 0 { 1 - side } else { side }].push(self.power(atom, exponent));
        }
        sides[1 - side].push(self.over_expm1(u));
        let [above, below] = sides.map(|factors| factors.into_iter().fold(NodeId::ONE, |a, b| self.multiply(a, b)));
        let quotient = self.divide(above, below);
        let stable = if is_negated == is_flipped { quotient } else { self.negate(quotient) };
        self.set_spelling(stable, text);
        Some(stable)
    }

    /// The node as a sum of products, unless that is long.
    fn expanded(&self, id: NodeId, depth: usize) -> Option<Polynomial> {
        let atom = || Some([([(id, 1)].into(), RBig::ONE)].into());
        let inner = |id: NodeId| self.expanded(id, depth + 1);
        let negated = |terms: Polynomial| terms.into_iter().map(|(monomial, factor)| (monomial, -factor));
        let terms: Vec<_> = match self.node(id) {
            Node::Number(_) => vec![(Monomial::new(), self.rational(id)?.clone())],
            Node::Binary(Binary::Subtract, _, NodeId::ZERO) => return atom(),
            _ if depth > MOST_PARTS / 2 => return atom(),
            Node::Negate(a) => negated(inner(a)?).collect(),
            Node::Binary(Binary::Add, a, b) => inner(a)?.into_iter().chain(inner(b)?).collect(),
            Node::Binary(Binary::Subtract, a, b) => inner(a)?.into_iter().chain(negated(inner(b)?)).collect(),
            Node::Binary(Binary::Multiply, a, b) => product(&inner(a)?, &inner(b)?),
            Node::Binary(Binary::Divide, a, b) => {
                let below = inner(b).filter(|terms| terms.len() == 1).and_then(|mut terms| terms.pop_first());
                let (monomial, factor) = below.unwrap_or_else(|| ([(b, 1)].into(), RBig::ONE));
                product(&inner(a)?, &inverse(&monomial, &factor))
            }
            _ => return atom(),
        };
        Some(collected(terms)).filter(|terms| terms.len() <= MOST_PARTS)
    }

    /// a/u, if that is one steady term.
    fn ratio(&self, a: &Polynomial, u: &Polynomial) -> Option<(RBig, Monomial)> {
        let first: Polynomial = a.iter().take(1).map(|(monomial, factor)| (monomial.clone(), factor.clone())).collect();
        u.iter().filter(|_| a.len() == u.len()).find_map(|(monomial, factor)| {
            let mut ratio = collected(product(&first, &inverse(monomial, factor)));
            let is_exact = collected(product(&ratio, u)) == *a;
            let (monomial, factor) = ratio.pop_first()?;
            (is_exact && monomial.keys().all(|atom| !self.varies(*atom))).then_some((factor, monomial))
        })
    }

    /// u/(eᵘ − 1)
    fn over_expm1(&mut self, u: NodeId) -> NodeId {
        let (near, far, z) = (self.apply(Function::Nearness, u), self.apply(Function::Expm1, u), self.square(u));
        let second = self.square(z);
        let powers = [NodeId::ONE, z, second, self.multiply(second, z), self.square(second)];
        let [above, below] = CONVERGENT.map(|terms| {
            (0..powers.len()).rev().fold(NodeId::ZERO, |sum, m| {
                let factor = self.number(RBig::from(terms[m]) / RBig::from(terms[0] << (2 * m)));
                let term = self.multiply(factor, powers[m]);
                self.add(sum, term)
            })
        });
        let two = self.integer(2);
        let half = self.divide(u, two);
        let [above, below, half] =
            [(above, u), (below, far), (half, NodeId::ZERO)].map(|(yes, no)| self.select(near, yes, no));
        let quotient = self.divide(above, below);
        let (value, text) = (self.subtract(quotient, half), self.print(u, 40));
        [quotient, value].into_iter().for_each(|id| self.set_spelling(id, format!("({text})/expm1({text})")));
        value
    }
}

fn inverse(monomial: &Monomial, factor: &RBig) -> Polynomial {
    [(monomial.iter().map(|(atom, power)| (*atom, -power)).collect(), RBig::ONE / factor)].into()
}

fn product(a: &Polynomial, b: &Polynomial) -> Vec<(Monomial, RBig)> {
    let term = |((left, x), (right, y)): ((&Monomial, &RBig), (&Monomial, &RBig))| {
        let mut monomial = left.clone();
        right.iter().for_each(|(atom, power)| *monomial.entry(*atom).or_default() += power);
        monomial.retain(|_, power| *power != 0);
        (monomial, x * y)
    };
    a.iter().flat_map(|left| b.iter().map(move |right| (left, right))).map(term).collect()
}

fn collected(terms: Vec<(Monomial, RBig)>) -> Polynomial {
    let mut sum = Polynomial::new();
    terms.into_iter().for_each(|(monomial, factor)| *sum.entry(monomial).or_default() += factor);
    sum.retain(|_, factor| !factor.is_zero());
    sum
}
