//! The inner sums of a large model, in loops.
//!
//! Sums that share histories are a *cluster*, such as those of one pair's force. One loop serves them all, so each
//! history is loaded once. Clusters that repeat go four to a vector. The sums of all others are packed one by one.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::frame::Frame;
use super::tangent::{History, Tangent};
use crate::program::{Address, Affine, Index};
use crate::sorting::Sorting;

/// Each sum under way takes a register.
const MOST_SUMS: usize = 8;

struct Cluster {
    sums: Vec<usize>,
    histories: Vec<History>,
}

/// Clusters that differ only in their series.
struct Family {
    /// The two histories of each sum, by their places in the cluster.
    shape: Vec<[usize; 2]>,
    vectors: usize,
    /// The first cell in a row of each of those histories.
    columns: Vec<usize>,
    first_result: usize,
}

/// Where the inner sums read and write, in cells.
#[derive(Default)]
pub struct Clusters {
    families: Vec<Family>,
    /// The cells of a row that each order must fill.
    pub histories: Vec<(usize, History)>,
    /// The result of each sum.
    pub results: Vec<usize>,
    pub result_cells: usize,
    /// The end of the row.
    pub end: usize,
}

/// The sets of `sums` that are joined by histories which `links` accepts.
fn connected(tangent: &Tangent, sums: &[usize], links: impl Fn(History) -> bool) -> Vec<Vec<usize>> {
    let mut readers = HashMap::<History, Vec<usize>>::default();
    for (place, sum) in sums.iter().enumerate() {
        tangent.sums[*sum]
            .into_iter()
            .filter(|it| links(*it))
            .for_each(|it| readers.entry(it).or_default().push(place));
    }
    let mut is_taken = vec![false; sums.len()];
    let mut gather = |first: usize| {
        let (mut members, mut waiting) = (Vec::new(), vec![first]);
        while let Some(place) = waiting.pop() {
            if !std::mem::replace(&mut is_taken[place], true) {
                members.push(sums[place]);
                waiting.extend(tangent.sums[sums[place]].iter().filter_map(|it| readers.remove(it)).flatten());
            }
        }
        members.order();
        members
    };
    (0..sums.len()).map(&mut gather).filter(|members| !members.is_empty()).collect()
}

/// A cluster in an order that does not depend on how the model numbered its series, and its shape.
fn canonical(tangent: &Tangent, mut sums: Vec<usize>) -> (Vec<[usize; 2]>, Cluster) {
    let all: Vec<_> = sums.iter().flat_map(|sum| tangent.sums[*sum]).collect();
    let rank = |history: &History| {
        (all.iter().filter(|other| *other == history).count(), history.is_rate, history.series < tangent.rates.len())
    };
    let sides = |sum: &usize| {
        let mut sides = tangent.sums[*sum];
        sides.order_by(rank);
        sides
    };
    sums.order_by(|sum| (sides(sum)[0] == sides(sum)[1], sides(sum).each_ref().map(rank)));
    let mut histories = Vec::new();
    let mut place = |history: History| {
        histories.iter().position(|known| *known == history).unwrap_or_else(|| {
            histories.push(history);
            histories.len() - 1
        })
    };
    (sums.iter().map(|sum| sides(sum).map(&mut place)).collect(), Cluster { sums, histories })
}

impl Clusters {
    /// Lays out the histories from the cell `start` on. `places` has the cell of each state.
    pub fn new(tangent: &Tangent, places: &[usize], start: usize, per_vector: usize) -> Self {
        let is_state = |history: History| history.series < tangent.rates.len();
        let (mut shapes, mut loose) = (BTreeMap::<_, Vec<Cluster>>::new(), Vec::new());
        // States often link a cluster to its neighbours.
        for whole in connected(tangent, &Vec::from_iter(0..tangent.sums.len()), |_| true) {
            let parts =
                if whole.len() > MOST_SUMS { connected(tangent, &whole, |it| !is_state(it)) } else { vec![whole] };
            for sums in parts {
                if sums.len() > MOST_SUMS {
                    loose.extend(sums);
                } else {
                    let (shape, cluster) = canonical(tangent, sums);
                    shapes.entry(shape).or_default().push(cluster);
                }
            }
        }
        let is_sparse = |_: &_, all: &mut Vec<Cluster>| 10 * all.len() < 7 * all.len().next_multiple_of(per_vector);
        loose.extend(shapes.extract_if(.., is_sparse).flat_map(|(_, all)| all).flat_map(|cluster| cluster.sums));
        loose.order();
        for (shape, cluster) in loose.into_iter().map(|sum| canonical(tangent, vec![sum])) {
            shapes.entry(shape).or_default().push(cluster);
        }

        let mut clusters = Self { results: vec![0; tangent.sums.len()], end: start, ..Self::default() };
        for (shape, mut all) in shapes {
            let cell = |cluster: &Cluster, port: usize| {
                Some(cluster.histories[port]).filter(|it| is_state(*it) && !it.is_rate).map(|it| places[it.series])
            };
            // States that lie side by side are their own history.
            let own = (0..all[0].histories.len()).find_map(|port| {
                let mut cells = all.iter().map(|cluster| cell(cluster, port)).collect::<Option<Vec<_>>>()?;
                cells.order();
                (cells[0] % per_vector == 0 && cells.windows(2).all(|it| it[0] + 1 == it[1]))
                    .then_some((port, cells[0]))
            });
            own.into_iter().for_each(|(port, _)| all.order_by(|cluster| cell(cluster, port)));
            clusters.add(shape, &all, own, per_vector);
        }
        clusters
    }

    fn add(&mut self, shape: Vec<[usize; 2]>, all: &[Cluster], own: Option<(usize, usize)>, per_vector: usize) {
        let (cells, first_result) = (all.len().next_multiple_of(per_vector), self.result_cells);
        let column = |port: usize| match own {
            Some((own, first)) if own == port => first,
            _ => {
                self.histories.extend((self.end..).zip(all.iter().map(|cluster| cluster.histories[port])));
                self.end += cells;
                self.end - cells
            }
        };
        let columns = (0..all[0].histories.len()).map(column).collect();
        for (lane, cluster) in all.iter().enumerate() {
            (0..).zip(&cluster.sums).for_each(|(place, sum)| self.results[*sum] = first_result + place * cells + lane);
        }
        self.result_cells += shape.len() * cells;
        self.families.push(Family { shape, vectors: cells / per_vector, columns, first_result });
    }

    /// Writes the sums of the order `k`, whose row starts at `row`. `is_even` holds a mask.
    pub fn write(&self, frame: &mut Frame, [k, row]: [Index; 2], is_even: Address, results: Address) {
        let pairs = frame.builder().half(Affine::of(k, 1, -1));
        for family in &self.families {
            let turns = family.vectors.div_ceil(MOST_SUMS / family.shape.len());
            let (fewer, longer_turns) = (family.vectors / turns, family.vectors % turns);
            let stretches = [(0, longer_turns, fewer + 1), (longer_turns * (fewer + 1), turns - longer_turns, fewer)];
            for (first, turns, together) in stretches.into_iter().filter(|(_, turns, _)| *turns > 0) {
                let (width, stride) = (i32::from(frame.width), frame.stride);
                let (start, step) = (first as i32 * width, together as i32 * width);
                let cursors = [(start.into(), step), (Affine::of(pairs, stride, start), step)];
                let (cursors, _) = frame.builder().open_loop((turns as i32).into(), &cursors, &[]);
                let turn = Turn { family, together, pairs, row, column: cursors[0], middle: cursors[1] };
                turn.write(frame, is_even, results);
                frame.builder().close(&[]);
            }
        }
    }
}

/// A few vectors of a family.
struct Turn<'a> {
    family: &'a Family,
    together: usize,
    /// The j with 0 < j < k − j.
    pairs: Index,
    row: Index,
    /// The first vector's place within a history's cells, and that in the row of the highest such j.
    column: Index,
    middle: Index,
}

impl Turn<'_> {
    /// The sums run from the middle outwards, so that the newest coefficients enter last.
    fn write(&self, frame: &mut Frame, is_even: Address, results: Address) {
        let (Family { shape, vectors, columns, first_result }, stride) = (self.family, frame.stride);
        let per_vector = frame.cells_per_vector();
        let sums = || {
            (0..self.together)
                .flat_map(|vector| shape.iter().enumerate().map(move |(place, sum)| (vector, place, *sum)))
        };
        let load = |frame: &mut Frame, row: Address, vector: usize, sum: [usize; 2]| {
            sum.map(|port| frame.load(frame.cell(row, columns[port] + vector * per_vector)))
        };
        let middle_term = |(vector, _, sum): (usize, usize, [usize; 2])| {
            let [first, second] = load(frame, frame.rows.indexed(self.middle).plus(stride), vector, sum);
            let (is_even, share, b) =
                (frame.load(is_even), frame.number(if sum[0] == sum[1] { 0.5 } else { 1.0 }), frame.builder());
            let product = b.multiply(first, second);
            let term = b.multiply(share, product);
            b.and(term, is_even)
        };
        let initial: Vec<_> = sums().map(middle_term).collect();
        let high = Affine { terms: vec![(self.row, 1), (self.pairs, -stride), (self.column, 1)], constant: 0 };
        let cursors = [(Affine::of(self.middle, 1, 0), -stride), (high, stride)];
        let (cursors, mut carried) = frame.builder().open_loop(Affine::of(self.pairs, 1, 0), &cursors, &initial);
        // By halves, so that a history's two readers are near each other, and a sum's two terms are not.
        for side in 0..2 {
            for ((vector, _, sum), total) in
                sums().zip(&mut carried).filter(|((.., sum), _)| side == 0 || sum[0] != sum[1])
            {
                let [low, high] = [0, 1].map(|end| load(frame, frame.rows.indexed(cursors[end]), vector, sum));
                *total = frame.builder().multiply_add(low[side], high[1 - side], *total);
            }
        }
        for ((vector, place, _), total) in sums().zip(frame.builder().close(&carried)) {
            let address = frame.cell(results, first_result + (place * vectors + vector) * per_vector);
            frame.builder().store(address.indexed(self.column), total);
        }
    }
}
