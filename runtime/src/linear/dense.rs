//! Gaussian elimination with partial pivoting, by rows. The diagonal holds the pivots' reciprocals.

use super::{Entry, Factors};
use crate::kernel::Jacobian;
use crate::real::Real;

#[inline(always)]
pub fn factor<T: Real, E: Entry<Part = T>>(
    n: usize,
    factors: &mut Factors<E>,
    lambda: &E,
    h: &T,
    jacobian: &Jacobian<T>,
) -> bool {
    let a = &mut factors.entries[..n * n];
    a.fill(E::zero());
    for i in 0..n {
        for (j, value) in jacobian.row(i) {
            a[i * n + j] = E::real(-h.clone() * value);
        }
        a[i * n + i] = a[i * n + i].clone().plus(lambda);
    }
    eliminate(n, factors)
}

/// Factors the matrix that `factors` holds. Returns `false` if it is singular.
#[inline(always)]
pub fn eliminate<T: Real, E: Entry<Part = T>>(n: usize, factors: &mut Factors<E>) -> bool {
    let (a, pivots) = (&mut factors.entries[..n * n], &mut factors.pivots[..n]);
    for k in 0..n {
        let mut best = k;
        for i in k + 1..n {
            if a[i * n + k].size() > a[best * n + k].size() {
                best = i;
            }
        }
        pivots[k] = best;
        if best != k {
            (0..n).for_each(|j| a.swap(k * n + j, best * n + j));
        }
        let (above, below) = a.split_at_mut((k + 1) * n);
        let pivot_row = &mut above[k * n..];
        if !pivot_row[k].is_pivot() {
            return false;
        }
        pivot_row[k] = pivot_row[k].reciprocal();
        for row in below.chunks_exact_mut(n) {
            if row[k].size() != <T as Real>::zero() {
                let multiplier = row[k].times(&pivot_row[k]);
                for j in k + 1..n {
                    row[j] = row[j].less_product(&multiplier, &pivot_row[j]);
                }
                row[k] = multiplier;
            }
        }
    }
    true
}

#[inline(always)]
pub fn solve<E: Entry>(factors: &Factors<E>, x: &mut [E]) {
    let n = x.len();
    let (a, pivots) = (&factors.entries[..n * n], &factors.pivots[..n]);
    for (k, pivot) in pivots.iter().enumerate() {
        if *pivot != k {
            x.swap(k, *pivot);
        }
    }
    for i in 1..n {
        x[i] = (0..i).fold(x[i].clone(), |rest, j| rest.less_product(&a[i * n + j], &x[j]));
    }
    for i in (0..n).rev() {
        x[i] =
            (i + 1..n).rev().fold(x[i].clone(), |rest, j| rest.less_product(&a[i * n + j], &x[j])).times(&a[i * n + i]);
    }
}
