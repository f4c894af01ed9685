//! The one kernel behind all T and Γ functions: a series at a short step, then doubling. It has no special cases.
//!
//! ```text
//! Gₖ(h) = ∫ exp((h − τ)A)·(τ/h)ᵏ dτ over [0, h] = k!·Γₖ₊₁(h)/hᵏ,     Γ₀ = I + A·G₀
//! Gₖ(h) = h/(k + 1)·(I + A·Gₖ₊₁(h))                                   downwards, for |h|·‖A‖ ≤ ½
//! Gₖ(2h) = (Γ₀(h)·Gₖ(h) + Σⱼ binom(k, j)·Gⱼ(h))/2ᵏ,                   Γ₀(2h) = Γ₀(h)²
//! ```
//!
//! It runs with about 53 more bits than its results have. Γ₀ is kept as Δ + D, where Δ is diagonal with a 1 until that
//! entry has fallen to ½ and a 0 afterwards. So neither a slow mode nor a decayed one loses digits.

use alloc::vec;
use alloc::vec::Vec;

use super::Matrix;
use crate::kernel::fused;
use crate::real::{Real, Wide};

const WIDE_BITS: usize = 53;

/// For each block, the rows of [D | G₀b G₁b … | …], where b picks an input's column.
pub struct WideTable<T: Real> {
    pub h: T,
    pub entries: Vec<T::Wide>,
    /// The diagonal of Δ.
    pub units: Vec<bool>,
    spare: Vec<T::Wide>,
}

fn whole<T: Real>(value: i64) -> T::Wide {
    Wide::of(&T::from_i64(value))
}

/// `product` = A·`factor` within one block, whose first row is `first`. Both have `width` columns.
#[inline(always)]
fn multiply<T: Real>(matrix: &Matrix<T>, first: usize, width: usize, factor: &[T::Wide], product: &mut [T::Wide]) {
    for (row, sums) in (first..).zip(product.chunks_exact_mut(width)) {
        sums.fill(whole::<T>(0));
        for (column, value) in matrix.row(row) {
            add_multiple::<T>(sums, &Wide::of(value), &factor[(column - first) * width..][..width]);
        }
    }
}

#[inline(always)]
fn add_multiple<T: Real>(sums: &mut [T::Wide], factor: &T::Wide, row: &[T::Wide]) {
    sums.iter_mut().zip(row).for_each(|(sum, value)| *sum = sum.plus_product(factor, value));
}

impl<T: Real> WideTable<T> {
    /// The table of a step with |h|·‖A‖ ≤ ½.
    pub fn short(matrix: &Matrix<T>, h: T) -> Self {
        let zeros = vec![whole::<T>(0); matrix.table_length()];
        let mut table = Self { h, entries: zeros.clone(), units: vec![true; matrix.size()], spare: zeros };
        fused::<T, _>(
            #[inline(always)]
            || table.sum_series(matrix),
        );
        table
    }

    #[inline(always)]
    fn sum_series(&mut self, matrix: &Matrix<T>) {
        let length = matrix.series_length(&self.h, T::precision_bits() + WIDE_BITS) + matrix.extra_terms;
        let (h, one) = (T::Wide::of(&self.h), whole::<T>(1));
        let (mut moment, mut next) = (Vec::new(), Vec::new());
        for block in &matrix.blocks {
            let (first, size) = (block.places.start, block.places.len());
            let entries = &mut self.entries[block.offset..][..size * block.width];
            // Once for the columns of the inputs, and once for all columns but only G₀.
            for (for_inputs, columns, terms) in [(true, block.inputs.len(), matrix.terms), (false, size, 1)] {
                if columns == 0 || terms == 0 {
                    continue;
                }
                for vector in [&mut moment, &mut next] {
                    vector.clear();
                    vector.resize(size * columns, whole::<T>(0));
                }
                for k in (0..terms + length).rev() {
                    multiply(matrix, first, columns, &moment, &mut next);
                    for column in 0..columns {
                        let row = if for_inputs { matrix.inputs[block.inputs[column]] - first } else { column };
                        next[row * columns + column] = next[row * columns + column].plus(&one);
                    }
                    let factor = h.over(k as u32 + 1);
                    moment.iter_mut().zip(&next).for_each(|(moment, sum)| *moment = sum.times(&factor));
                    for (place, value) in moment.iter().enumerate().filter(|_| for_inputs && k < terms) {
                        entries[place / columns * block.width + size + place % columns * terms + k] = value.clone();
                    }
                }
            }
            multiply(matrix, first, size, &moment, &mut next);
            entries
                .chunks_exact_mut(block.width)
                .zip(next.chunks_exact(size))
                .for_each(|(row, d)| row[..size].clone_from_slice(d));
        }
    }

    /// Becomes the table of twice the step.
    pub fn double(&mut self, matrix: &Matrix<T>) {
        fused::<T, _>(
            #[inline(always)]
            || self.square(matrix),
        );
        core::mem::swap(&mut self.entries, &mut self.spare);
        self.h = self.h.clone() + &self.h;
    }

    #[inline(always)]
    fn square(&mut self, matrix: &Matrix<T>) {
        let mut averages = vec![whole::<T>(0); matrix.terms];
        for block in &matrix.blocks {
            let (size, width, units) = (block.places.len(), block.width, &mut self.units[block.places.clone()]);
            let (old, new) =
                (&self.entries[block.offset..][..size * width], &mut self.spare[block.offset..][..size * width]);
            for (i, (own, row)) in old.chunks_exact(width).zip(new.chunks_exact_mut(width)).enumerate() {
                if units[i] {
                    row.clone_from_slice(own)
                } else {
                    row.fill(whole::<T>(0))
                }
                for (factor, other) in own.iter().zip(old.chunks_exact(width)) {
                    if !factor.is_zero() {
                        add_multiple::<T>(row, factor, other);
                    }
                }
                (0..size).filter(|j| units[*j]).for_each(|j| row[j] = row[j].plus(&own[j]));
                let count = matrix.terms.max(1);
                for (moments, earlier) in row[size..].chunks_exact_mut(count).zip(own[size..].chunks_exact(count)) {
                    // Averaging neighbours k times gives the binomial sum over 2ᵏ, with no large numbers.
                    averages.clone_from_slice(earlier);
                    let mut scale = whole::<T>(1);
                    for (k, moment) in moments.iter_mut().enumerate() {
                        (*moment, scale) = (averages[0].plus_product(moment, &scale), scale.shifted(-1));
                        (0..count - k - 1).for_each(|j| averages[j] = averages[j].plus(&averages[j + 1]).shifted(-1));
                    }
                }
            }
            for (i, unit) in units.iter_mut().enumerate() {
                let diagonal = &mut new[i * width + i];
                if *unit && diagonal.rounded() < T::from_f64(-0.5) {
                    (*diagonal, *unit) = (diagonal.plus(&whole::<T>(1)), false);
                }
            }
        }
    }
}
