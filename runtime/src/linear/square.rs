//! A dense matrix that is summed up entry by entry, and then factored in place.

use super::{dense, Factors, Layout};
use crate::real::Real;

pub struct Square<T> {
    size: usize,
    factors: Factors<T>,
}

impl<T: Real> Square<T> {
    /// Zero.
    pub fn new(size: usize) -> Self {
        Self { size, factors: Layout::Dense.allocate(size) }
    }

    pub fn clear(&mut self) {
        self.factors.entries.fill(T::zero());
    }

    pub fn set_identity(&mut self) {
        self.clear();
        (0..self.size).for_each(|i| self.add(i, i, T::one()));
    }

    #[inline]
    pub fn add(&mut self, row: usize, column: usize, term: T) {
        let entry = &mut self.factors.entries[row * self.size + column];
        *entry = term + &*entry;
    }

    /// Returns `false` if it is singular.
    pub fn factor(&mut self) -> bool {
        dense::eliminate(self.size, &mut self.factors)
    }

    /// Overwrites `x`, a right-hand side, with the solution.
    pub fn solve(&self, x: &mut [T]) {
        dense::solve(&self.factors, x);
    }
}
