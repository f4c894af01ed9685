//! Writes each right-hand side as constant coefficients times states and forcing, plus a remainder.
//!
//! The remainder is built from the model's own terms, never as a difference, so that it is as small as it looks.

use std::collections::{BTreeMap, HashMap};

use odesmith_runtime::internal::Function;

use super::forcing::{self, Factors, Product};
use crate::expr::{Binary, Graph, Node, NodeId};

/// Once this many terms have been handled, all that is left goes to the remainder.
const MOST_WORK: usize = 2_000_000;
/// Products of sums are multiplied out up to this many terms, and powers up to this exponent.
const MOST_EXPANDED: usize = 32;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    State(u32),
    Forcing(Product),
}

const CONSTANT: Basis = Basis::Forcing(Vec::new());

/// Σ coefficient·basis + remainder
#[derive(Clone, Default)]
pub struct Form {
    pub terms: BTreeMap<Basis, NodeId>,
    pub remainder: Option<NodeId>,
}

impl Form {
    fn term(basis: Basis, coefficient: NodeId) -> Self {
        Self {
            terms: (coefficient != NodeId::ZERO).then_some((basis, coefficient)).into_iter().collect(),
            remainder: None,
        }
    }

    fn forcing(product: Product) -> Self {
        Self::term(Basis::Forcing(product), NodeId::ONE)
    }

    fn opaque(id: NodeId) -> Self {
        Self { terms: BTreeMap::new(), remainder: Some(id) }
    }

    fn map(mut self, mut operation: impl FnMut(NodeId) -> NodeId) -> Self {
        self.terms.values_mut().chain(&mut self.remainder).for_each(|value| *value = operation(*value));
        self.terms.retain(|_, coefficient| *coefficient != NodeId::ZERO);
        self
    }

    fn add(mut self, graph: &mut Graph, other: Self) -> Self {
        for (basis, b) in other.terms {
            let sum = graph.add(self.terms.remove(&basis).unwrap_or(NodeId::ZERO), b);
            self.terms.extend((sum != NodeId::ZERO).then_some((basis, sum)));
        }
        self.remainder = self.remainder.into_iter().chain(other.remainder).reduce(|a, b| graph.add(a, b));
        self
    }

    /// Its terms, if it is forcing and nothing else.
    fn products(&self) -> Option<Vec<(&Product, NodeId)>> {
        let products = self.terms.iter().map(|(basis, coefficient)| match basis {
            Basis::Forcing(product) => Some((product, *coefficient)),
            Basis::State(_) => None,
        });
        products.collect::<Option<_>>().filter(|_| self.remainder.is_none())
    }

    pub fn value(&self, graph: &mut Graph) -> NodeId {
        let linear = self.terms.iter().fold(NodeId::ZERO, |sum, (basis, coefficient)| {
            let value = match basis {
                Basis::State(index) => graph.intern(Node::State(*index)),
                Basis::Forcing(product) => forcing::value(graph, product),
            };
            let term = graph.multiply(*coefficient, value);
            graph.add(sum, term)
        });
        graph.add(linear, self.remainder.unwrap_or(NodeId::ZERO))
    }
}

/// The form of each root, which holds no sign or floor of anything that varies.
pub fn forms(graph: &mut Graph, factors: &mut Factors, roots: &[NodeId]) -> Vec<Form> {
    let nodes = graph.walk(roots, |id| graph.varies(id));
    let mut uses: HashMap<NodeId, usize> = HashMap::new();
    for operand in nodes.iter().flat_map(|id| graph.node(*id).operands()).chain(roots.iter().copied()) {
        *uses.entry(operand).or_default() += 1;
    }
    let time = graph.intern(Node::Time);
    let mut finder = Finder { graph, factors, uses, known: HashMap::new(), time, work: 0 };
    for id in nodes {
        let form = finder.form(id).filter(|form| !form.terms.is_empty() || form.remainder.is_none());
        finder.known.insert(id, form.unwrap_or_else(|| Form::opaque(id)));
    }
    roots.iter().map(|root| finder.take(*root)).collect()
}

struct Finder<'a> {
    graph: &'a mut Graph,
    factors: &'a mut Factors,
    uses: HashMap<NodeId, usize>,
    known: HashMap<NodeId, Form>,
    time: NodeId,
    work: usize,
}

impl Finder<'_> {
    /// Moving a form on its last use keeps a long sum linear in its length.
    fn take(&mut self, id: NodeId) -> Form {
        if !self.graph.varies(id) {
            return Form::term(CONSTANT, id);
        }
        let form = match *self.uses.entry(id).and_modify(|count| *count -= 1).or_default() {
            _ if self.work > MOST_WORK => None,
            0 => self.known.remove(&id),
            _ => self.known.get(&id).cloned().inspect(|form| self.work += form.terms.len()),
        };
        form.unwrap_or_else(|| Form::opaque(id))
    }

    /// `None` if all of the node belongs to the remainder.
    fn form(&mut self, id: NodeId) -> Option<Form> {
        let node = self.graph.node(id);
        let operands: Vec<_> = node.operands().map(|operand| self.take(operand)).collect();
        let is_sum = matches!(node, Node::Binary(Binary::Add | Binary::Subtract, ..));
        self.work += operands.iter().skip(is_sum.into()).map(|form| form.terms.len()).sum::<usize>();
        let mut operands = operands.into_iter();
        let [a, b, c] = [(); 3].map(|()| operands.next().unwrap_or_default());
        let graph = &mut *self.graph;
        match node {
            Node::State(index) => Some(Form::term(Basis::State(index), NodeId::ONE)),
            Node::Time => Some(Form::forcing(self.factors.ramp(id, NodeId::ONE))),
            Node::Negate(_) => Some(a.map(|value| graph.negate(value))),
            Node::Binary(Binary::Add, ..) => Some(a.add(graph, b)),
            Node::Binary(Binary::Subtract, ..) => {
                let negated = b.map(|value| graph.negate(value));
                Some(a.add(graph, negated))
            }
            Node::Binary(Binary::Multiply, u, _) if !graph.varies(u) => Some(b.map(|value| graph.multiply(u, value))),
            Node::Binary(Binary::Multiply, _, v) if !graph.varies(v) => Some(a.map(|value| graph.multiply(value, v))),
            Node::Binary(Binary::Divide, _, v) if !graph.varies(v) => Some(a.map(|value| graph.divide(value, v))),
            Node::Binary(Binary::Multiply, u, v) => self.product((u, a), (v, b)),
            Node::Binary(Binary::Divide, u, v) => {
                let (minus_one, inverse) = (graph.integer(-1), graph.reciprocal(v));
                let (a, b) = (self.as_factor(u, a), self.exponential_power(inverse, &b, minus_one)?);
                self.expand(&a, &b)
            }
            Node::Binary(Binary::Power, u, v) => self.power(id, (u, a), (v, b)),
            Node::Apply(function, u) => self.function(function, u, &a),
            Node::Select(condition, ..) if !graph.varies(condition) => Some(select(graph, condition, &b, &c)),
            _ => None,
        }
    }

    /// The a of a·t + b.
    fn slope(&self, form: &Form) -> Option<NodeId> {
        let mut varying = form.products()?.into_iter().filter(|(product, _)| !product.is_empty());
        let (product, slope) = varying.next()?;
        (*product == [self.time] && varying.next().is_none()).then_some(slope)
    }

    /// Keeps a·t + b whole within a product, since multiplied out it could cancel.
    fn as_factor(&mut self, id: NodeId, form: Form) -> Form {
        match self.slope(&form).filter(|_| form.terms.contains_key(&CONSTANT)) {
            Some(slope) => Form::forcing(self.factors.ramp(id, slope)),
            None => form,
        }
    }

    fn expand(&mut self, a: &Form, b: &Form) -> Option<Form> {
        let (a, b) = (a.products()?, b.products()?);
        (a.len() * b.len() <= MOST_EXPANDED).then_some(())?;
        let mut sum = Form::default();
        for ((p, x), (q, y)) in a.iter().flat_map(|a| b.iter().map(move |b| (a, b))) {
            let term = Form::term(Basis::Forcing(self.factors.multiply(p, q)?), self.graph.multiply(*x, *y));
            sum = sum.add(self.graph, term);
        }
        Some(sum)
    }

    /// x·(c + w) is c·x + x·w. With a constant in both factors nothing is taken out, as (x − 1000)·(y − 1000) may be
    /// far smaller than its terms.
    fn product(&mut self, (u, a): (NodeId, Form), (v, b): (NodeId, Form)) -> Option<Form> {
        if a.products().is_some() && b.products().is_some() {
            let (a, b) = (self.as_factor(u, a), self.as_factor(v, b));
            return self.expand(&a, &b);
        }
        let (whole, mut plain, mut shifted) = if a.terms.contains_key(&CONSTANT) { (v, b, a) } else { (u, a, b) };
        (!plain.terms.contains_key(&CONSTANT) && !plain.terms.is_empty()).then_some(())?;
        let constant = shifted.terms.remove(&CONSTANT)?;
        plain = plain.map(|value| self.graph.multiply(constant, value));
        let varying = shifted.value(self.graph);
        let rest = Form::opaque(self.graph.multiply(whole, varying));
        Some(plain.add(self.graph, rest))
    }

    /// `power`, which is `base` to a steady exponent, if that base is one exponential.
    fn exponential_power(&mut self, power: NodeId, base: &Form, exponent: NodeId) -> Option<Form> {
        let [(product, _)] = base.products()?[..] else { return None };
        let growth = self.factors.growth(self.graph, product)?;
        Some(Form::forcing(self.factors.exponential(power, self.graph.multiply(exponent, growth))))
    }

    fn power(&mut self, id: NodeId, (u, base): (NodeId, Form), (v, exponent): (NodeId, Form)) -> Option<Form> {
        if self.graph.varies(v) {
            let (slope, logarithm) = (self.slope(&exponent)?, self.graph.apply(Function::Ln, u));
            let rate = self.graph.multiply(slope, logarithm);
            // A parameter might be 0 or negative, where the power exists and its logarithm does not.
            let is_positive = self.graph.rational(u).is_some_and(|base| *base > 0u8.into());
            return is_positive.then(|| Form::forcing(self.factors.exponential(id, rate)));
        }
        self.exponential_power(id, &base, v).or_else(|| {
            let count = self.graph.integer_of(v).filter(|count| (2..=MOST_EXPANDED as i64).contains(count))?;
            let base = self.as_factor(u, base);
            (1..count).try_fold(base.clone(), |power, _| self.expand(&power, &base))
        })
    }

    fn function(&mut self, function: Function, argument: NodeId, form: &Form) -> Option<Form> {
        let slope = self.slope(form)?;
        let mut exponential = |graph: &mut Graph, sign: i64, coefficient: i64| {
            let [sign, coefficient, two] = [sign, coefficient, 2].map(|value| graph.integer(value));
            let (exponent, rate) = (graph.multiply(sign, argument), graph.multiply(sign, slope));
            let product = self.factors.exponential(graph.apply(Function::Exp, exponent), rate);
            Form::term(Basis::Forcing(product), graph.divide(coefficient, two))
        };
        Some(match function {
            Function::Exp => exponential(self.graph, 1, 2),
            // Not sinh, whose two exponentials cancel near zero.
            Function::Cosh => {
                let falling = exponential(self.graph, -1, 1);
                exponential(self.graph, 1, 1).add(self.graph, falling)
            }
            Function::Sin | Function::Cos => {
                let [sine, cosine] = self.factors.sinusoids(self.graph, argument, slope);
                Form::forcing(if function == Function::Sin { sine } else { cosine })
            }
            _ => return None,
        })
    }
}

/// Each coefficient chooses for itself.
fn select(graph: &mut Graph, condition: NodeId, yes: &Form, no: &Form) -> Form {
    let mut choose = |yes: Option<&NodeId>, no: Option<&NodeId>| {
        graph.select(condition, *yes.unwrap_or(&NodeId::ZERO), *no.unwrap_or(&NodeId::ZERO))
    };
    let bases = yes.terms.keys().chain(no.terms.keys());
    let terms = bases.map(|basis| (basis.clone(), choose(yes.terms.get(basis), no.terms.get(basis)))).collect();
    Form {
        terms,
        remainder: yes.remainder.or(no.remainder).map(|_| choose(yes.remainder.as_ref(), no.remainder.as_ref())),
    }
}
