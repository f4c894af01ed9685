//! The functions of one step, rounded to the working precision, and the solution within that step.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;

use super::kernel::WideTable;
use super::Matrix;
use crate::real::{dot, Real, Wide};

/// Polynomials come one after another, with room for `terms` coefficients of τ/h each.
#[derive(Debug)]
pub struct Table<T> {
    pub h: T,
    pub matrix: Arc<Matrix<T>>,
    /// As in [`WideTable`].
    entries: Vec<T>,
    units: Vec<bool>,
    /// The table that this one was doubled from.
    half: Option<Arc<Self>>,
}

impl<T: Real> Table<T> {
    pub fn rounded(wide: &WideTable<T>, matrix: &Arc<Matrix<T>>, half: Option<Arc<Self>>) -> Self {
        let entries = wide.entries.iter().map(Wide::rounded).collect();
        Self { h: wide.h.clone(), matrix: matrix.clone(), entries, units: wide.units.clone(), half }
    }

    /// Calls `take` with each row's place, its part of D, and what the coefficients in `powers` add to it.
    #[inline(always)]
    fn for_rows(&self, polynomials: &[T], powers: Range<usize>, mut take: impl FnMut(usize, Range<usize>, &[T], T)) {
        let terms = self.matrix.terms;
        for block in &self.matrix.blocks {
            for (place, row) in block.places.clone().zip(self.entries[block.offset..].chunks_exact(block.width)) {
                let (d, moments) = row.split_at(block.places.len());
                let response = block.inputs.iter().enumerate().fold(T::zero(), |sum, (index, input)| {
                    dot(&moments[index * terms..][powers.clone()], &polynomials[input * terms..][powers.clone()]) + sum
                });
                take(place, block.places.clone(), d, response);
            }
        }
    }

    /// The end of the step from `start`, under the first `count` coefficients of the inputs.
    pub fn step(&self, start: &[T], polynomials: &[T], count: usize, end: &mut [T]) {
        self.for_rows(polynomials, 0..count, |place, columns, d, response| {
            let change = dot(d, &start[columns]) + response;
            end[place] = if self.units[place] { change + &start[place] } else { change };
        });
    }

    /// What the coefficients in `powers` alone add to the end of the step.
    pub fn respond(&self, polynomials: &[T], powers: Range<usize>, response: &mut [T]) {
        self.for_rows(polynomials, powers, |place, _, _, value| response[place] = value);
    }

    /// An entry of Γ₀ off its diagonal, within a block.
    pub fn entry(&self, block: usize, row: usize, column: usize) -> &T {
        let block = &self.matrix.blocks[block];
        &self.entries[block.offset + (row - block.places.start) * block.width + column - block.places.start]
    }

    /// Carries `end` on from this table's step to `h`, which differs from it only by the rounding of times.
    pub fn adjust(&self, h: &T, polynomials: &[T], count: usize, end: &mut [T], scratch: &mut [T]) {
        if *h != self.h {
            let (rest, terms) = (h.clone() - &self.h, self.matrix.terms);
            let at_end = |input: usize, k: usize| {
                polynomials[input * terms..][..count].iter().filter(|_| k == 0).cloned().reduce(T::add)
            };
            self.matrix.creep(end, &rest, self.matrix.series_length(&rest, T::precision_bits()), at_end, scratch);
        }
    }
}

/// One step with all that is needed to find the solution within it.
#[derive(Clone, Debug)]
pub struct Segment<T> {
    pub origin: T,
    pub table: Arc<Table<T>>,
    pub start: Vec<T>,
    pub polynomials: Vec<T>,
    /// The coefficients in use.
    pub count: usize,
}

impl<T: Real> Segment<T> {
    /// The model's states at `t`. All rows are left at the front of `scratch`.
    ///
    /// The time is covered by the tables of h/2, h/4, …, and the rest by a Taylor series.
    pub fn evaluate(&self, t: &T, y: &mut [T], scratch: &mut Vec<T>) {
        let (matrix, count) = (&*self.table.matrix, self.count);
        scratch.resize(4 * matrix.size() + self.polynomials.len(), T::zero());
        let (w, rest) = scratch.split_at_mut(matrix.size());
        let (spare, polynomials) = rest.split_at_mut(3 * matrix.size());
        w.clone_from_slice(&self.start);
        polynomials.clone_from_slice(&self.polynomials);
        let (mut table, mut time, stride) = (&*self.table, t.clone() - &self.origin, matrix.terms.max(1));
        while let Some(half) = &table.half {
            table = half;
            rescale(polynomials, stride, count, &T::from_f64(0.5));
            if time.abs() >= table.h.abs() {
                table.step(w, polynomials, count, spare);
                w.clone_from_slice(&spare[..matrix.size()]);
                polynomials.chunks_exact_mut(stride).for_each(|polynomial| shift(&mut polynomial[..count]));
                time = time - &table.h;
            }
        }
        rescale(polynomials, stride, count, &(time.clone() / &table.h));
        let length = count + matrix.series_length(&time, T::precision_bits()) + matrix.extra_terms;
        matrix.creep(w, &time, length, |input, k| (k < count).then(|| polynomials[input * stride + k].clone()), spare);
        y.iter_mut().zip(&matrix.outputs).for_each(|(y, place)| *y = w[*place].clone());
    }
}

/// p(x) becomes p(factor·x), for each polynomial.
pub fn rescale<T: Real>(polynomials: &mut [T], stride: usize, count: usize, factor: &T) {
    let mut power = T::one();
    for k in 1..count {
        power = power * factor;
        polynomials
            .iter_mut()
            .skip(k)
            .step_by(stride)
            .for_each(|coefficient| *coefficient = power.clone() * &*coefficient);
    }
}

/// p(x) becomes p(1 + x).
fn shift<T: Real>(polynomial: &mut [T]) {
    for done in 1..polynomial.len() {
        (done..polynomial.len()).rev().for_each(|k| polynomial[k - 1] = polynomial[k].clone() + &polynomial[k - 1]);
    }
}
