//! The system w' = A·w + B·p(t), where A is block diagonal and each input p is a polynomial that enters one row.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::real::{Real, LOG_UNIT};

/// The most states in one block. A table's time grows with the cube of this.
pub const LARGEST_BLOCK: usize = 256;
/// Up to this size a block's norm is taken after balancing, and its series run long enough for every entry.
const LARGEST_BALANCED: usize = 32;

#[derive(Debug, PartialEq)]
pub struct Block {
    /// Its rows.
    pub places: Range<usize>,
    pub inputs: Vec<usize>,
    /// Where its part of a table begins.
    pub offset: usize,
    /// The columns of that part: one per row, then `terms` for each input.
    pub width: usize,
}

#[derive(Debug)]
pub struct Matrix<T> {
    pub blocks: Vec<Block>,
    /// The entries by rows, with their columns, and where each row starts.
    entries: Vec<(usize, T)>,
    starts: Vec<usize>,
    /// The row that each input enters.
    pub inputs: Vec<usize>,
    /// The rows that are the model's states.
    pub outputs: Vec<usize>,
    /// The most coefficients in an input's polynomial.
    pub terms: usize,
    /// A bound on the size of the eigenvalues.
    pub rate: f64,
    /// The norm that decides how far to scale, and the terms that a series takes beyond what it calls for.
    pub norm: f64,
    pub extra_terms: usize,
}

/// For each of `count` things, the first that it is joined to through `links`.
pub fn leaders(count: usize, links: impl Iterator<Item = [usize; 2]>) -> Vec<usize> {
    let mut leaders: Vec<_> = (0..count).collect();
    for link in links {
        let [a, b] = link.map(|mut member| {
            while leaders[member] != member {
                leaders[member] = leaders[leaders[member]];
                member = leaders[member];
            }
            member
        });
        leaders[a.max(b)] = a.min(b);
    }
    (0..count).for_each(|member| leaders[member] = leaders[leaders[member]]);
    leaders
}

/// Builds a [`Matrix`] row by row.
impl<T: Real> Matrix<T> {
    pub fn new(inputs: usize, outputs: usize, terms: usize) -> Self {
        let (blocks, entries, inputs, outputs) = (Vec::new(), Vec::new(), vec![0; inputs], vec![0; outputs]);
        Self { blocks, entries, starts: vec![0], inputs, outputs, terms, rate: 0.0, norm: 0.0, extra_terms: 0 }
    }

    pub fn add_row(&mut self, entries: impl IntoIterator<Item = (usize, T)>) {
        self.entries.extend(entries.into_iter().filter(|(_, value)| *value != T::zero()));
        self.starts.push(self.entries.len());
    }

    /// Ends a block at the last row. `inputs` gives each of its inputs with its row.
    pub fn end_block(&mut self, inputs: impl IntoIterator<Item = (usize, usize)>) {
        let places = self.blocks.last().map_or(0, |block| block.places.end)..self.size();
        let inputs: Vec<_> =
            inputs.into_iter().inspect(|(input, row)| self.inputs[*input] = *row).map(|(input, _)| input).collect();
        let [plain, balanced] = self.norms(places.clone());
        self.rate = self.rate.max(balanced);
        self.norm = self.norm.max(if places.len() > LARGEST_BALANCED { plain } else { balanced });
        self.extra_terms = self.extra_terms.max(places.len().min(LARGEST_BALANCED));
        let (offset, width) = (self.table_length(), places.len() + self.terms * inputs.len());
        self.blocks.push(Block { places, inputs, offset, width });
    }

    /// max (|A|v)ᵢ/vᵢ is the row-sum norm in the units v. It is taken at v = 1, and on the way to |A|'s eigenvector.
    fn norms(&self, places: Range<usize>) -> [f64; 2] {
        const ROUNDS: usize = 6;
        let mut units = vec![[1.0, 0.0]; places.len()];
        let mut norms = [0.0, f64::INFINITY];
        for round in 0..ROUNDS {
            for (index, row) in places.clone().enumerate() {
                let sum: f64 =
                    self.row(row).iter().map(|(j, value)| value.to_f64().abs() * units[j - places.start][0]).sum();
                units[index][1] = if sum.is_nan() { f64::INFINITY } else { sum / units[index][0] };
            }
            let norm = units.iter().fold(0.0, |norm: f64, [_, ratio]| norm.max(*ratio));
            norms = [if round == 0 { norm } else { norms[0] }, norms[1].min(norm)];
            if norm == 0.0 || norm.is_infinite() {
                break;
            }
            units.iter_mut().for_each(|[unit, ratio]| *unit *= (*ratio / norm).max(1e-40).sqrt());
        }
        norms
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[(usize, T)] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    pub fn table_length(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.offset + block.places.len() * block.width)
    }

    /// The terms of exp(x) that matter at `bits` bits, for x = |h|·norm.
    pub fn series_length(&self, h: &T, bits: usize) -> usize {
        let reach = self.reach(h).min(1.0).rough_log2() + LOG_UNIT / 8;
        let (mut count, mut term) = (0, 0);
        while term > -(bits as i64 + 2) * LOG_UNIT {
            count += 1;
            term += reach - (count as f64).rough_log2();
        }
        count
    }

    /// |h|·norm
    #[inline]
    pub fn reach(&self, h: &T) -> f64 {
        (h.abs() * T::from_f64(self.norm)).to_f64()
    }

    /// Moves `w` on by a time `h` that is short beside the norm, by `count` terms of its Taylor series.
    /// `coefficient(input, k)` is that of (τ/h)ᵏ. `scratch` is three times as long as `w`.
    #[inline]
    pub fn creep(
        &self,
        w: &mut [T],
        h: &T,
        count: usize,
        coefficient: impl Fn(usize, usize) -> Option<T>,
        scratch: &mut [T],
    ) {
        let (mut term, rest) = scratch.split_at_mut(w.len());
        let (mut next, rest) = rest.split_at_mut(w.len());
        let change = &mut rest[..w.len()];
        term.clone_from_slice(w);
        change.fill(T::zero());
        for k in 0..count {
            for (row, slope) in next.iter_mut().enumerate() {
                *slope = T::sum_products(self.row(row).iter().map(|(j, value)| (1, value, &term[*j])));
            }
            for (input, row) in self.inputs.iter().enumerate() {
                if let Some(coefficient) = coefficient(input, k) {
                    next[*row] = coefficient + &next[*row];
                }
            }
            let factor = h.clone() / T::from_i64(k as i64 + 1);
            for (value, change) in next.iter_mut().zip(&mut *change) {
                *value = factor.clone() * &*value;
                *change = value.clone() + &*change;
            }
            core::mem::swap(&mut term, &mut next);
        }
        w.iter_mut().zip(change).for_each(|(value, change)| *value = value.clone() + &*change);
    }
}
