//! The sums of the generic recurrences.
//!
//! ```text
//! H(a, b) = Σ aⱼ bₖ₋ⱼ over 0 < j < k/2, plus half the term at j = k/2
//! ```
//!
//! A product takes H(a, b) + H(b, a), and a square one H. The sum runs from the middle outwards, so that the newest
//! coefficients enter last.

use super::jet::add_product;
use crate::real::Real;

/// One half convolution of the columns a and b.
#[derive(Clone, Copy)]
pub enum Half {
    /// H(a, b)
    Plain(usize, usize),
    /// With α and β last: each term is weighted by αj + β(k − j).
    Weighted(usize, usize, i64, i64),
}

impl Half {
    #[inline(always)]
    fn columns(self) -> (usize, usize) {
        match self {
            Self::Plain(a, b) | Self::Weighted(a, b, ..) => (a, b),
        }
    }

    #[inline(always)]
    fn weight(self, j: usize, k: usize) -> i64 {
        match self {
            Self::Plain(..) => 1,
            Self::Weighted(_, _, alpha, beta) => alpha * j as i64 + beta * (k - j) as i64,
        }
    }

    /// The weighted aⱼ and bₖ₋ⱼ.
    #[inline(always)]
    fn factors<T: Real>(self, rows: &[T], width: usize, j: usize, k: usize) -> (T, &T) {
        let (a, b) = self.columns();
        let (a, b) = (&rows[(j - 1) * width + a], &rows[(k - j - 1) * width + b]);
        (if matches!(self, Self::Plain(..)) { a.clone() } else { T::from_i64(self.weight(j, k)) * a }, b)
    }
}

/// The sums as separate chains of single numbers. `rows` holds orders from 1 upwards, `width` columns each.
#[inline(always)]
pub fn halves<T: Real, const FUSED: bool, const N: usize>(
    rows: &[T],
    width: usize,
    k: usize,
    all: [Half; N],
) -> [T; N] {
    if const { !T::PRIMITIVE } {
        return core::array::from_fn(
            #[inline(always)]
            |half| long_numbers(rows, width, k, all[half]),
        );
    }
    // Few processors need the build without FMA, so it is kept quick to compile rather than quick to run.
    if FUSED {
        chains::<T, FUSED, N>(rows, width, k, all)
    } else {
        chains_out_of_line(rows, width, k, all)
    }
}

/// One sum in a type whose sums cost less than their separate terms.
#[inline(always)]
fn long_numbers<T: Real>(rows: &[T], width: usize, k: usize, half: Half) -> T {
    let (a, b) = half.columns();
    let term = |j: usize| (half.weight(j, k), &rows[(j - 1) * width + a], &rows[(k - j - 1) * width + b]);
    let sum = T::sum_products((1..k.div_ceil(2)).rev().map(term));
    if k.is_multiple_of(2) {
        let (weight, a, b) = term(k / 2);
        sum.add_product(&(T::from_f64(0.5 * weight as f64) * a), b)
    } else {
        sum
    }
}

#[inline(never)]
fn chains_out_of_line<T: Real, const N: usize>(rows: &[T], width: usize, k: usize, all: [Half; N]) -> [T; N] {
    chains::<T, false, N>(rows, width, k, all)
}

#[inline(always)]
fn chains<T: Real, const FUSED: bool, const N: usize>(rows: &[T], width: usize, k: usize, all: [Half; N]) -> [T; N] {
    let zero = -T::zero();
    let mut sums: [T; N] = core::array::from_fn(|_| zero.clone());
    if k.is_multiple_of(2) {
        for half in 0..N {
            let (a, b) = all[half].factors(rows, width, k / 2, k);
            sums[half] = a * b * T::from_f64(0.5);
        }
    }
    let mut j = (k - 1) / 2;
    while j > 0 {
        for half in 0..N {
            let (a, b) = all[half].factors(rows, width, j, k);
            sums[half] = add_product::<T, FUSED>(sums[half].clone(), &a, b);
        }
        j -= 1;
    }
    sums
}
