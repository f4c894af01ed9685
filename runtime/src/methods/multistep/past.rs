//! The last few points of a solution.

use alloc::vec;
use alloc::vec::Vec;

use crate::driver::resolution;
use crate::kernel::RING;
use crate::real::Real;

/// A ring of rows, each a time and then the states. One row is kept free for the step under way.
pub struct Past<T> {
    pub ring: Vec<T>,
    /// The row of the newest point.
    pub newest: usize,
    /// The points that may be used.
    pub count: usize,
    /// How many of the last steps were equally long.
    even: usize,
    width: usize,
}

impl<T: Real> Past<T> {
    pub fn new(states: usize) -> Self {
        Self { ring: vec![T::zero(); RING * (states + 1)], newest: 0, count: 1, even: 0, width: states + 1 }
    }

    /// The row of the point `age` steps ago. That of age `RING - 1` is the free one.
    #[inline]
    pub fn slot(&self, age: usize) -> usize {
        (self.newest + RING - age) % RING
    }

    #[inline]
    pub fn time(&self, age: usize) -> &T {
        &self.ring[self.slot(age) * self.width]
    }

    #[inline]
    pub fn state(&self, age: usize) -> &[T] {
        &self.ring[self.slot(age) * self.width..][1..self.width]
    }

    /// The state in the free row.
    #[inline]
    pub fn proposal(&self) -> &[T] {
        self.state(RING - 1)
    }

    /// Puts a time in the free row, and gives its state to be filled.
    #[inline]
    pub fn propose(&mut self, t: &T) -> &mut [T] {
        let start = self.slot(RING - 1) * self.width;
        self.ring[start] = t.clone();
        &mut self.ring[start + 1..start + self.width]
    }

    /// The same, beside the newest state.
    #[inline(always)]
    pub fn propose_beside_newest(&mut self, t: &T) -> (&[T], &mut [T]) {
        let (newest, free, width) = (self.slot(0), self.slot(RING - 1), self.width);
        let (low, high) = self.ring.split_at_mut(newest.max(free) * width);
        let (low, high) = (&mut low[newest.min(free) * width..][..width], &mut high[..width]);
        let (newest, free) = if newest < free { (low, high) } else { (high, low) };
        free[0] = t.clone();
        (&newest[1..], &mut free[1..])
    }

    /// Makes the free row the newest point.
    #[inline]
    pub fn accept(&mut self) {
        self.even = self.even_steps(self.time(RING - 1));
        self.newest = self.slot(RING - 1);
        self.count = (self.count + 1).min(RING - 1);
    }

    /// Takes note of even steps that have been written straight into the ring.
    #[inline]
    pub fn skip(&mut self, steps: u64) {
        let few = steps.min(RING as u64) as usize;
        self.newest = (self.newest + (steps % RING as u64) as usize) % RING;
        (self.count, self.even) = ((self.count + few).min(RING - 1), (self.even + few).min(RING));
    }

    /// Keeps only the newest point.
    pub fn forget(&mut self) {
        (self.count, self.even) = (1, 0);
    }

    /// How many steps in a row are equally long, but for the rounding of time, if the next ends at `end`.
    #[inline]
    pub fn even_steps(&self, end: &T) -> usize {
        let (now, before) = (self.time(0), self.time(1));
        let difference = (end.clone() - now - (now.clone() - before)).abs();
        let rounding = resolution(&end.abs().larger(before.abs())) * T::from_i64(4);
        if self.count > 1 && difference <= rounding {
            (self.even + 1).min(RING)
        } else {
            1
        }
    }
}
