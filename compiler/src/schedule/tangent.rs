//! The recurrences as every schedule takes them. Order k ≥ 1 of a series w is linear in the others' order k:
//!
//! ```text
//! wₖ = Σ ∂w/∂u · uₖ + Σ factor · Σ aⱼ bₖ₋ⱼ over 0 < j < k
//! ```
//!
//! The first part is the model's tangent program, whose factors are computed once a step. The *inner sums* of the second
//! read only lower orders, so they are all independent of each other.

use foldhash::HashMap;
use odesmith_runtime::internal::{Function, Listing, Recurrence};

use super::scalars::{Factor, Scalar, Scalars};
use crate::program::Binary;

/// The lower orders of a series: uⱼ, or as rates (j/k)·uⱼ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct History {
    pub series: usize,
    pub is_rate: bool,
}

/// Σ aⱼ bₖ₋ⱼ over 0 < j < k, or half of that where the two are the same. At most one is of rates.
pub type InnerSum = [History; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand {
    /// uₖ
    Series(usize),
    Sum(usize),
    /// uₖ₋₁, for one of the `pasts`.
    Previous(usize),
    /// uₖ₋₁/k, likewise.
    Integral(usize),
    /// 1 at the first order, and 0 after it.
    Impulse,
}

pub type Term = (Factor, Operand);

#[derive(Clone)]
pub enum Definition {
    /// A state, or a series that is not needed.
    None,
    Linear(Vec<Term>),
    /// A sum that the model wrote. Its terms may cancel, so no factor that rounds is spread over them.
    Written(Vec<Term>),
    /// A mask, and the series where it is true and where it is not.
    Select(Scalar, [usize; 2]),
}

/// What the recurrences read besides series.
pub struct Givens<'a> {
    pub constants: &'a [Scalar],
    pub seeds: &'a [Option<Scalar>],
    pub scale: Scalar,
    /// Whole exponents below 2 to this power are raised to by products.
    pub exponent_bits: u32,
}

#[derive(Default)]
pub struct Tangent {
    /// The states come first, and operands before their users.
    pub definitions: Vec<Definition>,
    pub sums: Vec<InnerSum>,
    /// The right-hand side of each state.
    pub rates: Vec<Vec<Term>>,
    /// The watched functions, then the arguments of functions with flat tails.
    pub observed: Vec<usize>,
    /// Each series whose previous order is read, with the order zero that its reader takes it to have.
    pub pasts: Vec<(usize, Scalar)>,
    /// The column of the generic recurrences that holds a series, if one does, and whether it holds its negative.
    pub columns: HashMap<usize, (usize, bool)>,
}

impl Tangent {
    pub fn new(scalars: &mut Scalars, listing: &Listing, givens: &Givens) -> Self {
        let states = listing.shape.states;
        let tangent = Self { definitions: vec![Definition::None; states], ..Self::default() };
        let mut reader =
            Reader { scalars, givens, tangent, registers: Vec::new(), columns: Vec::new(), sums: Vec::new() };
        reader.columns.extend((0..listing.shape.columns).map(|series| Signed::of(series.min(states))));
        for recurrence in listing.recurrences.iter() {
            let result = reader.read(*recurrence);
            reader.registers.push(result);
        }
        let observed =
            (states..states + listing.shape.watches).chain(listing.saturating.iter().map(|column| *column as usize));
        for column in observed {
            let series = reader.unsigned(reader.columns[column]);
            reader.tangent.observed.push(series);
            reader.tangent.columns.entry(series).or_insert((column, false));
        }
        reader.resolve()
    }

    fn terms(&self, series: usize) -> &[Term] {
        match &self.definitions[series] {
            Definition::Linear(terms) | Definition::Written(terms) => terms,
            _ => &[],
        }
    }

    /// Melts each series that has one reader and no history into that reader, and multiplies the rates by `scale`.
    pub fn melt(&mut self, scalars: &mut Scalars, scale: Factor) {
        let mut readers = vec![0; self.definitions.len()];
        let mut kept: Vec<_> = self.sums.iter().flatten().map(|history| history.series).collect();
        kept.extend(self.observed.iter().chain(self.pasts.iter().map(|(series, _)| series)));
        for (series, definition) in self.definitions.iter().enumerate() {
            if let Definition::Select(_, branches) = definition {
                kept.extend(branches.iter().chain([&series]));
            }
        }
        kept.into_iter().chain(0..self.rates.len()).for_each(|series| readers[series] = 2);
        for (_, operand) in (0..readers.len()).flat_map(|series| self.terms(series)).chain(self.rates.iter().flatten())
        {
            if let Operand::Series(series) = operand {
                readers[*series] += 1;
            }
        }
        for state in 0..self.rates.len() {
            let terms = std::mem::take(&mut self.rates[state]);
            self.rates[state] = self.flattened(scalars, &readers, terms, scale);
        }
        // Readers come first, so a series that is still there when its turn comes has not been melted.
        for series in (0..readers.len()).rev() {
            if let Definition::Linear(terms) | Definition::Written(terms) = &mut self.definitions[series] {
                let terms = std::mem::take(terms);
                self.definitions[series] = Definition::Linear(self.flattened(scalars, &readers, terms, 1.0.into()));
            }
        }
    }

    /// `scale` is a power of two.
    fn flattened(&mut self, scalars: &mut Scalars, readers: &[usize], terms: Vec<Term>, scale: Factor) -> Vec<Term> {
        let (mut flat, mut places) = (Vec::<Term>::new(), HashMap::<Operand, usize>::default());
        let mut waiting: Vec<_> = terms.into_iter().rev().collect();
        while let Some((factor, operand)) = waiting.pop() {
            if let Operand::Series(series) = operand
                && readers[series] == 1
                && (factor.is_number() || matches!(self.definitions[series], Definition::Linear(_)))
            {
                waiting.extend(
                    self.terms(series).iter().rev().map(|(own, operand)| (scalars.times(factor, *own), *operand)),
                );
                self.definitions[series] = Definition::None;
            } else if let Some(&place) = places.get(&operand) {
                flat[place].0 = scalars.plus(flat[place].0, factor);
            } else {
                places.insert(operand, flat.len());
                flat.push((factor, operand));
            }
        }
        flat.into_iter().map(|(factor, operand)| (scalars.times(scale, factor), operand)).collect()
    }
}

/// A history, or its negative. So x − a and b − x share the inner sums of x.
#[derive(Clone, Copy)]
struct Signed {
    sign: f64,
    history: History,
}

impl Signed {
    fn of(series: usize) -> Self {
        Self { sign: 1.0, history: History { series, is_rate: false } }
    }

    fn term(self, factor: impl Into<Factor>) -> Term {
        (factor.into().scaled(self.sign), Operand::Series(self.history.series))
    }
}

/// A column, whose series may not be known yet, and whether to take its rates.
type Column = (usize, bool);

/// Until [`Reader::resolve`], the operands `Sum`, `Previous` and `Integral` name columns.
struct Reader<'a> {
    scalars: &'a mut Scalars,
    givens: &'a Givens<'a>,
    tangent: Tangent,
    registers: Vec<Signed>,
    columns: Vec<Signed>,
    /// Each in full, even that of a square.
    sums: Vec<[Column; 2]>,
}

impl Reader<'_> {
    fn define(&mut self, definition: Definition) -> Signed {
        self.tangent.definitions.push(definition);
        Signed::of(self.tangent.definitions.len() - 1)
    }

    fn unsigned(&mut self, signed: Signed) -> usize {
        if signed.sign > 0.0 { signed } else { self.define(Definition::Linear(vec![signed.term(1.0)])) }.history.series
    }

    fn seed(&self, seed: u32) -> Scalar {
        self.givens.seeds[seed as usize].expect("the recurrences read only the seeds that are computed")
    }

    fn sum(&mut self, factor: Factor, a: Column, b: Column) -> Term {
        self.sums.push([a, b]);
        (factor, Operand::Sum(self.sums.len() - 1))
    }

    fn select(&mut self, mask: Scalar, branches: [Signed; 2]) -> Signed {
        let branches = branches.map(|branch| self.unsigned(branch));
        self.define(Definition::Select(mask, branches))
    }

    /// Each factor is a column with its order zero.
    fn product(&mut self, (u, u0): (usize, Scalar), (v, v0): (usize, Scalar)) -> Signed {
        let mut terms = vec![self.sum(1.0.into(), (u, false), (v, false))];
        terms.extend([(u, v0), (v, u0)].map(|(column, other)| self.columns[column].term(self.scalars.factor(other))));
        self.define(Definition::Linear(terms))
    }

    /// w = uᵃ, from u·w' = a·w·u'. `above` is a + 1.
    fn power(&mut self, w: u32, u: u32, [a, above]: [Factor; 2], inverse: u32) -> Signed {
        let [w0, inverse] = [w, inverse].map(|seed| self.scalars.factor(self.seed(seed)));
        let [plain, rated] = [a, above.scaled(-1.0)].map(|factor| self.scalars.times(factor, inverse));
        let (w, u, slope) = (w as usize, u as usize, self.scalars.times(plain, w0));
        let sums = [self.sum(plain, (w, false), (u, false)), self.sum(rated, (w, true), (u, false))];
        self.define(Definition::Linear(sums.into_iter().chain([self.columns[u].term(slope)]).collect()))
    }

    /// A whole exponent must not divide by u₀, which may be zero. So both ways are taken, and one is picked.
    fn general_power(&mut self, w: u32, u: u32, a: Scalar, inverse: u32) -> Signed {
        let [zero, one, half, two] = [0.0, 1.0, 0.5, 2.0].map(|number| self.scalars.literal(number));
        let above = self.scalars.binary(Binary::Add, a, one);
        let general = self.power(w, u, [a, above].map(|it| self.scalars.factor(it)), inverse);
        let nothing = self.define(Definition::Linear(Vec::new()));
        let whole = self.scalars.apply(Function::Floor, a, false);
        let (mut rest, mut square, mut product) = (whole, (u as usize, self.seed(u)), None);
        for bit in 0..self.givens.exponent_bits {
            if bit > 0 {
                let (series, value) = (self.product(square, square), self.scalars.multiply(square.1, square.1));
                square = (self.column(series), value);
            }
            let halved = self.scalars.multiply(half, rest);
            let higher = self.scalars.apply(Function::Floor, halved, false);
            let doubled = self.scalars.multiply(two, higher);
            let is_set = self.scalars.binary(Binary::Less, doubled, rest);
            let picked = self.select(is_set, [self.columns[square.0], nothing]);
            let picked = (self.column(picked), self.scalars.select(is_set, square.1, one));
            let joined = |lower: (usize, Scalar)| {
                let series = self.product(lower, picked);
                (self.column(series), self.scalars.multiply(lower.1, picked.1))
            };
            (rest, product) = (higher, Some(product.map_or(picked, joined)));
        }
        let conditions =
            [[a, whole], [rest, zero], [zero, rest]].map(|[a, b]| self.scalars.binary(Binary::AtMost, a, b));
        let is_whole =
            conditions[1..].iter().fold(conditions[0], |all, next| self.scalars.binary(Binary::And, all, *next));
        self.select(is_whole, [product.map_or(nothing, |(column, _)| self.columns[column]), general])
    }

    fn column(&mut self, series: Signed) -> usize {
        self.columns.push(series);
        self.columns.len() - 1
    }

    fn read(&mut self, recurrence: Recurrence) -> Signed {
        use Recurrence as R;
        let r = |register: u32| self.registers[register as usize];
        let c = |index: u32| self.scalars.factor(self.givens.constants[index as usize]);
        let seed = |seed: u32| self.scalars.factor(self.seed(seed));
        let (plain, scale) = (|column: u32| (column as usize, false), self.scalars.factor(self.givens.scale));
        let terms = match recurrence {
            R::Coefficient(u) => return self.columns[u as usize],
            R::Negate(u) => return Signed { sign: -r(u).sign, ..r(u) },
            R::Rate(u) => return Signed { history: History { is_rate: true, ..r(u).history }, ..r(u) },
            R::Add(u, v) => return self.define(Definition::Written(vec![r(u).term(1.0), r(v).term(1.0)])),
            R::Subtract(u, v) => return self.define(Definition::Written(vec![r(u).term(1.0), r(v).term(-1.0)])),
            R::AddScaled(u, a, v) => return self.define(Definition::Written(vec![r(u).term(1.0), r(v).term(c(a))])),
            R::Select(condition, u, v) | R::Choose(condition, u, v) => {
                let is_steady = matches!(recurrence, R::Select(..));
                let condition =
                    if is_steady { self.givens.constants[condition as usize] } else { self.seed(condition) };
                let (branches, mask) = ([r(u), r(v)], self.scalars.is_positive(condition));
                return self.select(mask, branches);
            }
            R::Product(u, v) => return self.product((u as usize, self.seed(u)), (v as usize, self.seed(v))),
            R::Square(u) => return self.product((u as usize, self.seed(u)), (u as usize, self.seed(u))),
            R::Power(w, u, p, q, inverse) => {
                let (p, q) = (f64::from(p), f64::from(q));
                return self.power(w, u, [p / q, (p + q) / q].map(Factor::from), inverse);
            }
            R::GeneralPower(w, u, a, inverse, _) => {
                return self.general_power(w, u, self.givens.constants[a as usize], inverse);
            }
            R::Store(column, u) => {
                let value = r(u);
                self.columns[column as usize] = value;
                if !value.history.is_rate {
                    self.tangent.columns.entry(value.history.series).or_insert((column as usize, value.sign < 0.0));
                }
                return value;
            }
            R::Integrate(_, f) => {
                let value = r(f);
                self.tangent.rates.push(vec![value.term(1.0)]);
                return value;
            }
            R::Zero => Vec::new(),
            R::Scale(a, u) => vec![r(u).term(c(a))],
            R::Quotient(w, u, v, inverse) => {
                let (u, w0, inverse) = (r(u), seed(w), seed(inverse));
                let divisor = self.columns[v as usize].term(self.scalars.times(w0.scaled(-1.0), inverse));
                vec![self.sum(inverse.scaled(-1.0), plain(w), plain(v)), divisor, u.term(inverse)]
            }
            R::SquareRoot(w, u, inverse) => {
                let (u, inverse) = (r(u), seed(inverse));
                vec![self.sum(inverse.scaled(-0.5), plain(w), plain(w)), u.term(inverse.scaled(0.5))]
            }
            R::Chain(u, rates, g) => {
                let linear = r(u).term(seed(g));
                vec![self.sum(1.0.into(), plain(rates), plain(g)), linear]
            }
            R::InverseChain(u, rates, g, inverse) => {
                let (u, inverse) = (r(u), seed(inverse));
                vec![self.sum(inverse.scaled(-1.0), plain(rates), plain(g)), u.term(inverse)]
            }
            R::Ramp(a) | R::RampProduct(a, ..) | R::RampChain(a, _) => {
                let (present, past) = match recurrence {
                    R::RampProduct(_, ramp, v) => {
                        (Some(self.columns[v as usize].term(seed(ramp))), Operand::Previous(v as usize))
                    }
                    R::RampChain(_, g) => (None, Operand::Integral(g as usize)),
                    _ => (None, Operand::Impulse),
                };
                let slope = c(a);
                [(self.scalars.times(slope, scale), past)].into_iter().chain(present).collect()
            }
        };
        self.define(Definition::Linear(terms))
    }

    /// Puts series in place of columns, now that all are known, and makes equal sums one.
    fn resolve(mut self) -> Tangent {
        let (mut definitions, mut numbers) = (std::mem::take(&mut self.tangent.definitions), HashMap::default());
        let terms = definitions.iter_mut().flat_map(|definition| match definition {
            Definition::Linear(terms) => terms.as_mut_slice(),
            _ => &mut [],
        });
        for (factor, operand) in terms {
            match operand {
                Operand::Sum(sum) => {
                    let sides = self.sums[*sum].map(|(column, is_rate)| (self.columns[column], is_rate));
                    let [a, b] = sides.map(|(Signed { history, .. }, is_rate)| History {
                        is_rate: is_rate || history.is_rate,
                        ..history
                    });
                    *factor = factor.scaled(sides[0].0.sign * sides[1].0.sign * if a == b { 2.0 } else { 1.0 });
                    *sum = *numbers.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                        self.tangent.sums.push([a, b]);
                        self.tangent.sums.len() - 1
                    });
                }
                Operand::Previous(column) | Operand::Integral(column) => {
                    let (own, start) = (self.columns[*column], self.scalars.factor(self.seed(*column as u32)));
                    let start = self.scalars.product(start.scaled(own.sign));
                    *factor = factor.scaled(own.sign);
                    *column = self.tangent.pasts.len();
                    self.tangent.pasts.push((own.history.series, start));
                }
                _ => {}
            }
        }
        Tangent { definitions, ..self.tangent }
    }
}
