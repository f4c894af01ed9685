//! Every order of a small model, written out.
//!
//! Such a step is bound by latency. So the tangent program works on plain derivatives k!·uₖ, in which no 1/k is on the
//! critical path. The factorials live in the vectors of the inner sums: one product on the way in, and one on the way
//! out. Every sum takes its terms in the order in which they arrive.

use std::ops::Range;

use odesmith_runtime::internal::Slot;

use super::factorial;
use super::frame::{Frame, Section};
use super::scalars::{Factor, Scalar};
use super::tangent::{Definition, History, InnerSum, Operand, Tangent, Term};
use crate::program::{Builder, Condition, Index, Value};
use crate::sorting::Sorting;

/// Beyond this order, the rounding of 1/k! weighs too little to make a long run drift.
const LAST_EXACT_ORDER: usize = 4;
/// From this order on, two orders share their loads.
const FIRST_SHARING_ORDER: usize = 10;
const TERMS_PER_CHAIN: usize = 10;
/// Each takes a register.
const MOST_CHAINS: usize = 8;
/// The vectors of inner sums that are under way together.
const SIDE_BY_SIDE: usize = 6;

/// The factorial that divides a history's derivative of order j.
fn divisor(history: History, j: usize) -> f64 {
    factorial(j - usize::from(history.is_rate))
}

/// The factorial that turns an inner sum into a part of the kth derivative.
fn weight([a, b]: InnerSum, k: usize) -> f64 {
    factorial(k - usize::from(a.is_rate || b.is_rate))
}

fn total(b: &mut Builder, chains: &mut Vec<Value>) -> Option<Value> {
    chains.drain(..).reduce(|one, other| b.add(one, other))
}

/// Inner sums that share a vector.
struct Group {
    /// Their numbers.
    sums: Vec<usize>,
    /// The histories in each lane, the one that arrives later second.
    lanes: Vec<InnerSum>,
    are_squares: bool,
    /// Whether the term with the newest order of the second history stays out of the vector.
    lags: bool,
    /// Both sides, by order.
    packed: [Vec<Value>; 2],
    /// The sums of each order so far, in chains that are still to be added, and the highest order in their terms.
    partial: Vec<(Vec<Value>, usize)>,
}

pub struct Unroller<'a> {
    frame: &'a mut Frame,
    tangent: &'a Tangent,
    /// The name of each series, if names are wanted.
    names: &'a [String],
    groups: Vec<Group>,
    highest: usize,
    /// The plain derivatives of each series, from order 1.
    derivatives: Vec<Vec<Value>>,
}

/// Roughly how long after the states' order k each series has its own.
fn depths(tangent: &Tangent) -> Vec<usize> {
    let mut depths = Vec::<usize>::with_capacity(tangent.definitions.len());
    for definition in &tangent.definitions {
        let of = |(_, operand): &Term| match operand {
            Operand::Series(series) => depths[*series] + 1,
            Operand::Sum(_) => 4,
            _ => 0,
        };
        depths.push(match definition {
            Definition::None => 0,
            Definition::Linear(terms) | Definition::Written(terms) => terms.iter().map(of).max().unwrap_or(0),
            Definition::Select(_, branches) => depths[branches[0]].max(depths[branches[1]]) + 1,
        });
    }
    depths
}

/// Squares have half the terms, so they go apart unless that costs a vector.
fn groups(tangent: &Tangent, per_vector: usize, lags: bool) -> Vec<Group> {
    let depths = depths(tangent);
    let oriented = |sum: &usize| {
        let [a, b] = tangent.sums[*sum];
        if depths[a.series] > depths[b.series] { [b, a] } else { [a, b] }
    };
    let mut all: Vec<_> = (0..tangent.sums.len()).collect();
    all.order_by(|sum| depths[oriented(sum)[1].series]);
    let (squares, rest): (Vec<_>, Vec<_>) =
        all.iter().partition(|sum| tangent.sums[**sum][0] == tangent.sums[**sum][1]);
    let vectors = |sums: &[usize]| sums.len().div_ceil(per_vector);
    let parts = if vectors(&all) < vectors(&squares) + vectors(&rest) { vec![all] } else { vec![squares, rest] };
    let group = |sums: &[usize]| {
        let lanes: Vec<_> =
            (0..sums.len().next_power_of_two()).map(|lane| oriented(&sums[lane.min(sums.len() - 1)])).collect();
        let is_late = lanes.iter().any(|[_, b]| depths[b.series] >= 4);
        let are_squares = lanes.iter().all(|[a, b]| a == b);
        Group {
            sums: sums.into(),
            lanes,
            are_squares,
            lags: lags && is_late,
            packed: Default::default(),
            partial: Vec::new(),
        }
    };
    parts.iter().flat_map(|part| part.chunks(per_vector)).map(group).collect()
}

impl<'a> Unroller<'a> {
    /// Writes rows 2 to the program's argument, which is at most `highest`. With `lags`, a series that feeds an inner sum
    /// as soon as it is known does so without a detour through the vectors.
    pub fn write(frame: &'a mut Frame, tangent: &'a Tangent, names: &'a [String], highest: usize, lags: bool) {
        let groups = groups(tangent, (4 / frame.packer.members).into(), lags);
        let mut unroller =
            Self { frame, tangent, names, groups, highest, derivatives: vec![Vec::new(); tangent.definitions.len()] };
        unroller.frame.builder().open_block();
        for state in 0..tangent.rates.len() {
            let frame = &mut *unroller.frame;
            let (rate, scale) = (frame.cell(frame.rates, frame.places[state]), frame.get(Slot::Scale));
            let rate = frame.packer.builder.load(rate, frame.packer.members);
            let first = frame.builder().multiply(rate, scale);
            unroller.keep(state, first);
        }
        for k in 1..highest {
            unroller.order(k);
            if k + 1 < highest {
                unroller.frame.builder().exit(Condition::AtMost(Index::ARGUMENT, k as i32 + 1));
                unroller.remember(k);
            }
        }
        unroller.frame.builder().close(&[]);
    }

    fn keep(&mut self, series: usize, derivative: Value) {
        self.derivatives[series].push(derivative);
        if let Some(name) = self.names.get(series) {
            self.frame.builder().name(derivative, format!("{name}_{}", self.derivatives[series].len()));
        }
    }

    fn order(&mut self, k: usize) {
        let tangent = self.tangent;
        self.frame.builder().note(format!("Order {k} of every series, and from it order {} of the states", k + 1));
        let mut sums = vec![Vec::new(); tangent.sums.len()];
        for first in (0..self.groups.len()).step_by(SIDE_BY_SIDE) {
            self.inner_sums(first..self.groups.len().min(first + SIDE_BY_SIDE), k, &mut sums);
        }
        for (series, definition) in tangent.definitions.iter().enumerate() {
            let derivative = match definition {
                Definition::None => continue,
                Definition::Linear(terms) | Definition::Written(terms) => self.total(terms, k, &sums),
                Definition::Select(mask, branches) => {
                    let (mask, [yes, no]) = (self.given(*mask), branches.map(|branch| self.derivatives[branch][k - 1]));
                    self.frame.builder().select(mask, yes, no)
                }
            };
            self.keep(series, derivative);
        }
        for (state, terms) in tangent.rates.iter().enumerate() {
            let next = self.total(terms, k, &sums);
            self.keep(state, next);
        }
        self.store_row(self.frame.states, k + 1);
        self.store_row(self.frame.watches, k);
        self.store_row(self.frame.arguments, k);
    }

    /// A value that an earlier phase has left in memory.
    fn given(&mut self, scalar: Scalar) -> Value {
        let packer = &mut self.frame.packer;
        let address = packer.shelve(&[Some(scalar)]);
        let value = packer.builder.load(address, packer.members);
        packer.scalars.names.get(&scalar).into_iter().for_each(|name| packer.builder.name(value, name.clone()));
        value
    }

    fn numbers(&mut self, lanes: impl Iterator<Item = f64>) -> Value {
        let numbers = Vec::from_iter(lanes).repeat(self.frame.packer.members.into());
        self.frame.builder().constant(&numbers)
    }

    fn factor(&mut self, factor: Factor) -> Value {
        if factor.is_number() {
            return self.numbers([factor.number].into_iter());
        }
        let product = self.frame.packer.scalars.product(factor);
        self.given(product)
    }

    /// The parts of each sum are a value, or the product of two.
    fn total(&mut self, terms: &[Term], k: usize, sums: &[Vec<(Option<Value>, Value)>]) -> Value {
        let mut products = Vec::new();
        for &(factor, operand) in terms {
            let parts = match operand {
                Operand::Series(series) => vec![(None, self.derivatives[series][k - 1])],
                Operand::Sum(sum) => sums[sum].clone(),
                Operand::Previous(past) | Operand::Integral(past) => {
                    let (series, start) = self.tangent.pasts[past];
                    let weight =
                        (matches!(operand, Operand::Previous(_)) && k > 1).then(|| self.factor((k as f64).into()));
                    vec![(weight, if k == 1 { self.given(start) } else { self.derivatives[series][k - 2] })]
                }
                Operand::Impulse => Vec::from_iter((k == 1).then(|| (None, self.factor(1.0.into())))),
            };
            for (weight, value) in parts {
                let factor = self.factor(factor);
                products.push((weight.map_or(factor, |weight| self.frame.builder().multiply(factor, weight)), value));
            }
        }
        let b = self.frame.builder();
        products.order_by(|(factor, value)| (b.ready(*value).max(b.ready(*factor)), b.number_in(*factor) != Some(1.0)));
        // b − a is one instruction, and −a + b two.
        if let [(first, _), (second, _), ..] = products[..]
            && b.number_in(first) == Some(-1.0)
            && b.number_in(second) != Some(-1.0)
        {
            products.swap(0, 1);
        }
        let total = products.into_iter().fold(None, |sum, (factor, value)| Some(b.accumulate(factor, value, sum)));
        total.unwrap_or_else(|| self.factor(0.0.into()))
    }

    /// Adds to the sums of these orders the terms that are known before the first of them, oldest first.
    fn add_terms(&mut self, groups: Range<usize>, orders: Range<usize>) {
        let known = orders.start - 1;
        let (groups, b) = (&mut self.groups[groups], &mut self.frame.packer.builder);
        // Each multiply-add waits for the one before it, so a few long sums are each taken in several chains.
        let count = (1 + orders.start / TERMS_PER_CHAIN).min(MOST_CHAINS / (groups.len() * orders.len())).max(1);
        let mut oldest_first: Vec<_> = (1..=known).collect();
        oldest_first.order_by(|j| (*j.max(&orders.start.saturating_sub(*j)), usize::MAX - j));
        groups.iter_mut().for_each(|group| group.partial.resize(group.partial.len().max(orders.end), (Vec::new(), 0)));
        for j in oldest_first {
            for Group { are_squares, lags, packed, partial, .. } in &mut *groups {
                for (k, (chains, taken)) in orders.clone().zip(&mut partial[orders.clone()]).filter(|(k, _)| *k > j) {
                    let newest = j.max(k - j);
                    if newest <= *taken || newest > known || *are_squares && 2 * j > k || *lags && j == 1 {
                        continue;
                    }
                    let (mut first, second) = (packed[0][j - 1], packed[1][k - j - 1]);
                    if *are_squares && 2 * j == k {
                        let half = b.number(0.5, first);
                        first = b.multiply(half, first);
                    }
                    let sum = if newest == k - 1 {
                        total(b, chains)
                    } else if chains.len() >= count {
                        Some(chains.remove(0))
                    } else {
                        None
                    };
                    chains.push(b.accumulate(first, second, sum));
                }
            }
        }
        for (chains, taken) in groups.iter_mut().flat_map(|group| &mut group.partial[orders.clone()]) {
            (*chains, *taken) = (Vec::from_iter(total(b, chains)), known);
        }
    }

    fn inner_sums(&mut self, groups: Range<usize>, k: usize, sums: &mut [Vec<(Option<Value>, Value)>]) {
        // Long sums are bound by their loads, so every other order also takes the next one's older terms.
        // With more than two packed vectors that measures slower.
        let may_share = self.groups.len() <= 2 || self.frame.packer.members > 1;
        let shares = may_share && k >= FIRST_SHARING_ORDER && k.is_multiple_of(2) && k + 1 < self.highest;
        self.add_terms(groups.clone(), k..k + 1 + usize::from(shares));
        for group in groups {
            let total = self.groups[group].partial[k].0.pop();
            let Group { sums: numbers, lanes, are_squares, lags, .. } = &self.groups[group];
            let (numbers, lanes, are_squares, lags) = (numbers.clone(), lanes.clone(), *are_squares, *lags);
            let share = |[a, b]: InnerSum| if a == b && !are_squares { 0.5 } else { 1.0 };
            let (weights, members) =
                (self.numbers(lanes.iter().map(|sum| share(*sum) * weight(*sum, k))), self.frame.packer.members);
            let total = total.map(|total| self.frame.builder().multiply(weights, total));
            for (lane, (number, [first, second])) in numbers.into_iter().zip(lanes).enumerate() {
                sums[number].extend(total.map(|total| (None, self.frame.builder().lanes(total, lane as u8, members))));
                if lags && k > 1 {
                    let share = if are_squares && k == 2 { 0.5 } else { share([first, second]) };
                    let whole = (weight([first, second], k) / divisor(second, k - 1)).round();
                    let (factor, oldest) = (self.factor((share * whole).into()), self.derivatives[first.series][0]);
                    let factor = self.frame.builder().multiply(factor, oldest);
                    sums[number].push((Some(factor), self.derivatives[second.series][k - 2]));
                }
            }
        }
    }

    /// The kth derivatives of these histories side by side, each over its factorial. Fresh numbers are shuffled together,
    /// since a vector load of them would stall. An empty lane becomes zero.
    fn normalised(&mut self, lanes: &[Option<History>], k: usize) -> Value {
        let mut values = Vec::new();
        for lane in lanes {
            values
                .push(lane.map_or_else(|| values[values.len() - 1], |history| self.derivatives[history.series][k - 1]));
        }
        let divisors = || lanes.iter().map(|lane| lane.map(|history| divisor(history, k)));
        let high = self.numbers(divisors().map(|divisor| divisor.map_or(0.0, f64::recip)));
        let low = self
            .numbers(divisors().map(|it| it.map_or(0.0, |divisor| divisor.mul_add(-divisor.recip(), 1.0) / divisor)));
        let b = self.frame.builder();
        let packed = b.pack(&values);
        let rest = (k <= LAST_EXACT_ORDER && b.number_in(low) != Some(0.0)).then(|| b.multiply(low, packed));
        b.accumulate(high, packed, rest)
    }

    fn remember(&mut self, k: usize) {
        for group in 0..self.groups.len() {
            for side in 0..2 {
                let lanes = Vec::from_iter(self.groups[group].lanes.iter().map(|sum| Some(sum[side])));
                let packed = self.normalised(&lanes, k);
                self.groups[group].packed[side].push(packed);
            }
        }
    }

    fn store_row(&mut self, section: Section, k: usize) {
        let per_vector = self.frame.cells_per_vector();
        let mut cells = vec![None; section.vectors * per_vector];
        for (series, place) in
            (0..self.tangent.rates.len()).chain(self.tangent.observed.iter().copied()).zip(&self.frame.places)
        {
            if let Some(cell) = place.checked_sub(section.start).and_then(|cell| cells.get_mut(cell)) {
                *cell = Some(History { series, is_rate: false });
            }
        }
        for (lanes, first) in cells.chunks(per_vector).zip((section.start..).step_by(per_vector)) {
            let (row, address) = (self.normalised(lanes, k), self.frame.cell(self.frame.rows, first));
            self.frame.packer.builder.store(address.plus(k as i32 * self.frame.stride), row);
        }
    }
}
