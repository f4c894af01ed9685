//! Factors and solves λI − hJ for real and complex λ: densely for a small system, and by its sparsity for a large one.

mod dense;
mod entry;
#[cfg(not(without = "linear::sparse"))]
mod ordering;
mod sparse;
mod square;

use alloc::vec;
use alloc::vec::Vec;

pub use entry::{Complex, Entry};
pub use square::Square;

use crate::kernel::Jacobian;
use crate::real::Real;
use sparse::Pattern;

/// Up to this size, dense elimination with pivoting is as fast as any.
pub const LARGEST_SMALL: usize = 16;

/// How the factors of one system are laid out.
pub enum Layout {
    Dense,
    #[cfg(not(without = "linear::sparse"))]
    Sparse(Pattern),
}

/// The factors of one matrix.
pub struct Factors<E> {
    entries: Vec<E>,
    /// Dense: the row that each step swapped in.
    pivots: Vec<usize>,
    /// Sparse: one row in full.
    work: Vec<E>,
}

impl Layout {
    /// `None` if the factors would not fit in memory.
    pub fn of<T>(jacobian: &Jacobian<T>) -> Option<Self> {
        #[cfg(not(without = "linear::sparse"))]
        if jacobian.size() > LARGEST_SMALL && jacobian.values.len() <= jacobian.size().pow(2) / 4 {
            let pattern = Pattern::of(jacobian)?;
            if pattern.entries() <= jacobian.size().pow(2) / 2 {
                return Some(Self::Sparse(pattern));
            }
        }
        Some(Self::Dense)
    }

    /// The multiplications in one factorisation, and in one solve.
    pub fn work(&self, size: usize) -> (f64, f64) {
        match self {
            Self::Dense => ((size as f64).powi(3) / 3.0, (size as f64).powi(2)),
            #[cfg(not(without = "linear::sparse"))]
            Self::Sparse(pattern) => (pattern.work(), pattern.entries() as f64),
        }
    }

    pub fn allocate<E: Entry>(&self, size: usize) -> Factors<E> {
        match self {
            Self::Dense => Factors { entries: vec![E::zero(); size * size], pivots: vec![0; size], work: Vec::new() },
            #[cfg(not(without = "linear::sparse"))]
            Self::Sparse(pattern) => {
                Factors { entries: vec![E::zero(); pattern.entries()], pivots: Vec::new(), work: vec![E::zero(); size] }
            }
        }
    }

    /// Factors λI − hJ. Returns `false` if that is singular.
    #[inline(always)]
    pub fn factor<T: Real, E: Entry<Part = T>>(
        &self,
        size: usize,
        factors: &mut Factors<E>,
        lambda: &E,
        h: &T,
        jacobian: &Jacobian<T>,
    ) -> bool {
        match self {
            #[cfg(not(without = "linear::sparse"))]
            Self::Sparse(pattern) if size > LARGEST_SMALL => pattern.factor(factors, lambda, h, jacobian),
            _ => dense::factor(size, factors, lambda, h, jacobian),
        }
    }

    /// Overwrites `x`, a right-hand side, with the solution.
    #[inline(always)]
    pub fn solve<E: Entry>(&self, factors: &mut Factors<E>, x: &mut [E]) {
        match self {
            #[cfg(not(without = "linear::sparse"))]
            Self::Sparse(pattern) if x.len() > LARGEST_SMALL => pattern.solve(factors, x),
            _ => dense::solve(factors, x),
        }
    }
}
