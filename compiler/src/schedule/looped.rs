//! One order of a large model, in a loop over the orders: first the inner sums, then the tangent program.

use odesmith_runtime::internal::Slot;

use super::clusters::Clusters;
use super::frame::Frame;
use super::scalars::{Kind, Phase, Scalar, Scalars};
use super::tangent::{Definition, Operand, Tangent, Term};
use crate::program::{Address, Affine, Binary, Index, Ternary, Value};
use crate::sorting::Sorting;

/// Longer sums are added in parts, which do not wait for each other.
const LONGEST_CHAIN: usize = 16;

/// A quotient as the sum of two numbers. With its rounding alone, the same error would enter every step, and a long run
/// would drift.
#[derive(Clone, Copy)]
struct Ratio([Scalar; 2]);

impl Ratio {
    fn times(self, scalars: &mut Scalars, value: Scalar) -> Scalar {
        scalars.unshared(Kind::LongProduct, &[self.0[0], self.0[1], value])
    }
}

/// The numbers that depend on k alone.
struct Counters {
    k: Scalar,
    impulse: Scalar,
    /// 1/k
    inverse: Ratio,
    /// scale/(k + 1)
    integral: Ratio,
    is_even: Address,
}

/// The cells that a row needs for the series whose previous order is read.
pub fn past_cells(tangent: &Tangent) -> usize {
    tangent.pasts.len().next_multiple_of(4)
}

/// Writes rows 2 to the program's argument. Returns what the point before must have written.
pub fn write(frame: &mut Frame, tangent: &Tangent, clusters: &Clusters) -> Vec<(Address, Scalar)> {
    let (stride, members) = (frame.stride, usize::from(frame.packer.members));
    let results = frame.builder().region("sums", 0, clusters.result_cells * members);
    let region = frame.builder().region("counters", 0, 4 + 6 * members);
    let initial = [1.0, 0.0].map(|number| frame.builder().constant(&[number; 4]));
    let cursors = [(1.into(), 1), (stride.into(), stride)];
    let (cursors, carried) = frame.builder().open_loop(Affine::of(Index::ARGUMENT, 1, -1), &cursors, &initial);
    let counters = count(frame, region, [carried[0], carried[1]]);
    frame.builder().note("The inner sums of this order");
    clusters.write(frame, [cursors[0], cursors[1]], counters.is_even, results);

    let row = frame.rows.indexed(cursors[1]);
    let mut order = Order { frame, tangent, clusters, counters, row, results, values: Vec::new() };
    let outputs = order.outputs();
    let plan = frame.packer.plan(Phase::Order, &outputs);
    frame.builder().note("This order of every series, and from it the next order of the states");
    frame.packer.write(&plan);

    let (k, is_even) = (frame.packer.builder.load(region.plus(4), frame.packer.members), frame.load(region));
    let b = frame.builder();
    let (k, one) = (b.splat(k, 4), b.constant(&[1.0; 4]));
    let all = b.number(f64::from_bits(u64::MAX), is_even);
    let next = [b.add(k, one), b.binary(Binary::Xor, is_even, all)];
    b.close(&next);
    (clusters.end..).zip(&tangent.pasts).map(|(cell, (_, start))| (frame.cell(frame.rows, cell), *start)).collect()
}

fn count(frame: &mut Frame, region: Address, [k, is_even]: [Value; 2]) -> Counters {
    let (scale, members, b) = (frame.get(Slot::Scale), frame.packer.members, frame.builder());
    b.store(region, is_even);
    let k = b.lanes(k, 0, members);
    let one = b.number(1.0, k);
    let (next, is_first) = (b.add(k, one), b.at_most(k, one));
    let mut values = vec![k, b.and(is_first, one)];
    for (above, below) in [(one, k), (scale, next)] {
        let high = b.divide(above, below);
        let rest = b.ternary(Ternary::MultiplySubtract, high, below, above);
        values.extend([high, b.divide(rest, below)]);
    }
    let [k, impulse, a, b, c, d] = std::array::from_fn(|cell| {
        let address = frame.cell(region.plus(4), cell);
        frame.builder().store(address, values[cell]);
        frame.packer.scalars.input(address, Phase::Order)
    });
    Counters { k, impulse, inverse: Ratio([a, b]), integral: Ratio([c, d]), is_even: region }
}

struct Order<'a> {
    frame: &'a mut Frame,
    tangent: &'a Tangent,
    clusters: &'a Clusters,
    counters: Counters,
    row: Address,
    results: Address,
    /// Order k of each series.
    values: Vec<Scalar>,
}

impl Order<'_> {
    fn input(&mut self, region: Address, cell: usize) -> Scalar {
        self.frame.input(region, cell, Phase::Order)
    }

    fn outputs(&mut self) -> Vec<(Address, Scalar)> {
        let (tangent, states) = (self.tangent, self.tangent.rates.len());
        for (series, definition) in tangent.definitions.iter().enumerate() {
            let value = match definition {
                Definition::None if series < states => self.input(self.row, self.frame.places[series]),
                Definition::None => self.counters.k,
                Definition::Linear(terms) | Definition::Written(terms) => self.total(terms),
                Definition::Select(mask, [yes, no]) => {
                    self.frame.packer.scalars.select(*mask, self.values[*yes], self.values[*no])
                }
            };
            self.values.push(value);
        }
        let pasts = (self.clusters.end..).zip(tangent.pasts.iter().map(|(series, _)| series));
        let kept = self.frame.places[states..].iter().copied().zip(&tangent.observed).chain(pasts);
        let mut outputs: Vec<_> =
            kept.map(|(cell, series)| (self.frame.cell(self.row, cell), self.values[*series])).collect();
        for &(cell, history) in &self.clusters.histories {
            let (value, scalars) = (self.values[history.series], &mut self.frame.packer.scalars);
            let value = if history.is_rate { scalars.multiply(self.counters.k, value) } else { value };
            outputs.push((self.frame.cell(self.row, cell), value));
        }
        for (state, terms) in tangent.rates.iter().enumerate() {
            let rate = self.total(terms);
            let next = self.counters.integral.times(&mut self.frame.packer.scalars, rate);
            outputs.push((self.frame.cell(self.row.plus(self.frame.stride), self.frame.places[state]), next));
        }
        outputs
    }

    fn operand(&mut self, operand: Operand) -> Scalar {
        let (value, is_divided) = match operand {
            Operand::Series(series) => (self.values[series], false),
            Operand::Sum(sum) => {
                let has_rates = self.tangent.sums[sum].iter().any(|history| history.is_rate);
                (self.input(self.results, self.clusters.results[sum]), has_rates)
            }
            Operand::Previous(past) | Operand::Integral(past) => {
                let value = self.input(self.row.plus(-self.frame.stride), self.clusters.end + past);
                (value, matches!(operand, Operand::Integral(_)))
            }
            Operand::Impulse => (self.counters.impulse, false),
        };
        if is_divided { self.counters.inverse.times(&mut self.frame.packer.scalars, value) } else { value }
    }

    /// Even a factor of ±1 is kept, so that sums which differ only in their signs have one shape.
    fn total(&mut self, terms: &[Term]) -> Scalar {
        let mut terms = terms.to_vec();
        terms.order_by(|(_, operand)| match operand {
            Operand::Series(series) => 1 + usize::from(*series >= self.tangent.rates.len()),
            _ => 0,
        });
        let term = |(factor, operand): Term| (self.frame.packer.scalars.product(factor), self.operand(operand));
        let mut products: Vec<_> = terms.into_iter().map(term).collect();
        let scalars = &mut self.frame.packer.scalars;
        let [zero, one] = [0.0, 1.0].map(|number| scalars.literal(number));
        let mut chain = |products: &[(Scalar, Scalar)]| match *products {
            [] => zero,
            [(factor, only)] if factor == one => only,
            [(factor, first), ref others @ ..] => {
                let start = scalars.unshared(Kind::Binary(Binary::Multiply), &[factor, first]);
                let kind = Kind::Ternary(Ternary::MultiplyAdd);
                others.iter().fold(start, |sum, (factor, value)| scalars.unshared(kind, &[*factor, *value, sum]))
            }
        };
        while products.len() > LONGEST_CHAIN {
            products = products.chunks(LONGEST_CHAIN).map(|part| (one, chain(part))).collect();
        }
        chain(&products)
    }
}
