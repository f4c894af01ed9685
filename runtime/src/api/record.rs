//! Structs with named fields, to and from the flat arrays that kernels use.

use core::fmt::Debug;
use core::ops::{Index, IndexMut};

use alloc::vec;
use alloc::vec::Vec;

use crate::real::Real;

/// A generated struct of numbers.
pub trait Record<T: Real>: Clone + Debug + Send + Sync + 'static {
    /// How many numbers it holds.
    const LENGTH: usize;

    /// Reads the fields.
    fn read(values: &[T]) -> Self;

    /// Writes the fields.
    fn write(&self, values: &mut [T]);

    /// The fields as a new array.
    fn to_vec(&self) -> Vec<T> {
        let mut values = vec![T::zero(); Self::LENGTH];
        self.write(&mut values);
        values
    }
}

/// The entries of `values` at `positions`.
#[inline]
pub fn gather<T: Clone, const N: usize>(values: &[T], positions: &[u32; N]) -> [T; N] {
    core::array::from_fn(|i| values[positions[i] as usize].clone())
}

/// Puts `entries` at `positions`.
#[inline]
pub fn scatter<T: Clone, const N: usize>(entries: &[T; N], positions: &[u32; N], values: &mut [T]) {
    for (entry, position) in entries.iter().zip(positions) {
        values[*position as usize] = entry.clone();
    }
}

/// An array whose first index is `FIRST`, so that `u[1]` in Rust is `u[1]` in a model that counts from 1.
///
/// Like an array, it panics on an index outside its range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Indexed<T, const FIRST: usize, const N: usize>(
    /// The entries, counted from zero.
    pub [T; N],
);

impl<T, const FIRST: usize, const N: usize> Indexed<T, FIRST, N> {
    #[track_caller]
    fn position(index: usize) -> usize {
        assert!((FIRST..FIRST + N).contains(&index), "index {index} is outside {FIRST}..{}", FIRST + N);
        index - FIRST
    }
}

impl<T, const FIRST: usize, const N: usize> Index<usize> for Indexed<T, FIRST, N> {
    type Output = T;

    fn index(&self, index: usize) -> &T {
        &self.0[Self::position(index)]
    }
}

impl<T, const FIRST: usize, const N: usize> IndexMut<usize> for Indexed<T, FIRST, N> {
    fn index_mut(&mut self, index: usize) -> &mut T {
        &mut self.0[Self::position(index)]
    }
}
