//! A growable array in the pool.

use core::fmt;
use core::mem::replace;
use core::ops::{Deref, DerefMut, Range};
use core::ptr::{NonNull, drop_in_place, slice_from_raw_parts_mut};
use core::slice;

macro_rules! listed {
    ($value:expr; $count:expr) => { core::iter::repeat_n($value, $count).collect::<crate::pool::vec::Vec<_>>() };
    ($($value:expr),* $(,)?) => { crate::pool::vec::Vec::from_iter([$($value),*]) };
}

pub(crate) use listed;

/// The first `length` of its `capacity` places hold values.
pub struct Vec<T> {
    start: NonNull<T>,
    length: usize,
    capacity: usize,
}

// SAFETY: it owns its values, and nothing else.
unsafe impl<T: Send> Send for Vec<T> {}
unsafe impl<T: Sync> Sync for Vec<T> {}

impl<T> Vec<T> {
    pub const fn new() -> Self {
        Self { start: NonNull::dangling(), length: 0, capacity: 0 }
    }

    pub fn with_capacity(capacity: usize) -> Self {
        Self { start: super::take(capacity), length: 0, capacity }
    }

    fn reserve(&mut self, more: usize) {
        if more > self.capacity - self.length {
            let mut old = replace(self, Self::with_capacity(self.length.saturating_add(more.max(self.length))));
            self.length = replace(&mut old.length, 0);
            // SAFETY: the new room is larger, and the old vector no longer counts the values as its own.
            unsafe { old.start.copy_to_nonoverlapping(self.start, self.length) };
        }
    }

    pub fn push(&mut self, value: T) {
        self.reserve(1);
        // SAFETY: that place is within the capacity, and empty.
        unsafe { self.start.add(self.length).write(value) };
        self.length += 1;
    }

    pub fn pop(&mut self) -> Option<T> {
        self.length = self.length.checked_sub(1)?;
        // SAFETY: that place held a value, which is no longer counted.
        Some(unsafe { self.start.add(self.length).read() })
    }

    pub fn pop_if(&mut self, test: impl FnOnce(&mut T) -> bool) -> Option<T> {
        test(self.last_mut()?).then(|| self.pop())?
    }

    pub fn insert(&mut self, index: usize, value: T) {
        self.push(value);
        self[index..].rotate_right(1);
    }

    pub fn remove(&mut self, index: usize) -> T {
        self[index..].rotate_left(1);
        self.pop().expect("the rotation has found a value")
    }

    pub fn append(&mut self, other: &mut Self) {
        self.extend(core::mem::take(other));
    }

    pub fn truncate(&mut self, length: usize) {
        while self.length > length {
            self.pop();
        }
    }

    pub fn clear(&mut self) {
        self.truncate(0);
    }

    pub fn as_slice(&self) -> &[T] {
        self
    }

    pub fn as_mut_slice(&mut self) -> &mut [T] {
        self
    }
}

impl<T: Clone> Vec<T> {
    pub fn resize(&mut self, length: usize, value: T) {
        self.truncate(length);
        self.extend(core::iter::repeat_n(value, length - self.length));
    }

    pub fn extend_from_slice(&mut self, values: &[T]) {
        self.extend(values.iter().cloned());
    }
}

impl<T> Drop for Vec<T> {
    fn drop(&mut self) {
        // SAFETY: the values and their room are this vector's.
        unsafe {
            drop_in_place(&mut **self);
            super::give_back(self.start.cast(), self.capacity * size_of::<T>());
        }
    }
}

impl<T> Deref for Vec<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: that many places hold values.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.length) }
    }
}

impl<T> DerefMut for Vec<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: likewise, and the borrow is exclusive.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.length) }
    }
}

impl<T> Default for Vec<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Clone> Clone for Vec<T> {
    fn clone(&self) -> Self {
        Self::from(&**self)
    }

    fn clone_from(&mut self, source: &Self) {
        self.clear();
        self.extend_from_slice(source);
    }
}

impl<T: Clone> From<&[T]> for Vec<T> {
    fn from(values: &[T]) -> Self {
        values.iter().cloned().collect()
    }
}

impl<T, const N: usize> From<[T; N]> for Vec<T> {
    fn from(values: [T; N]) -> Self {
        values.into_iter().collect()
    }
}

impl<T: PartialEq> PartialEq for Vec<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: fmt::Debug> fmt::Debug for Vec<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T> Extend<T> for Vec<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        let values = values.into_iter();
        self.reserve(values.size_hint().0);
        values.for_each(|value| self.push(value));
    }
}

impl<'a, T: Copy> Extend<&'a T> for Vec<T> {
    fn extend<I: IntoIterator<Item = &'a T>>(&mut self, values: I) {
        self.extend(values.into_iter().copied());
    }
}

impl<T> FromIterator<T> for Vec<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut all = Self::new();
        all.extend(values);
        all
    }
}

/// Owns the values in the places that are `left`. Its vector counts none, and only holds the room.
pub struct IntoIter<T> {
    room: Vec<T>,
    left: Range<usize>,
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        // SAFETY: each place leaves the range once.
        self.left.next().map(|place| unsafe { self.room.start.add(place).read() })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl<T> DoubleEndedIterator for IntoIter<T> {
    fn next_back(&mut self) -> Option<T> {
        // SAFETY: likewise.
        self.left.next_back().map(|place| unsafe { self.room.start.add(place).read() })
    }
}

impl<T> Drop for IntoIter<T> {
    fn drop(&mut self) {
        // SAFETY: those places still hold values.
        unsafe {
            drop_in_place(slice_from_raw_parts_mut(self.room.start.add(self.left.start).as_ptr(), self.left.len()))
        };
    }
}

impl<T> IntoIterator for Vec<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(mut self) -> IntoIter<T> {
        IntoIter { left: 0..replace(&mut self.length, 0), room: self }
    }
}

impl<'a, T> IntoIterator for &'a Vec<T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, T> IntoIterator for &'a mut Vec<T> {
    type Item = &'a mut T;
    type IntoIter = slice::IterMut<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}
