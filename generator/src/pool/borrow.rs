//! A table that is static, or else in the pool.

use core::fmt;
use core::ops::Deref;

use super::string::String;
use super::vec::Vec;

pub trait Ownable {
    type Owned: Clone + Deref<Target = Self>;
}

impl Ownable for str {
    type Owned = String;
}

impl<T: Clone> Ownable for [T] {
    type Owned = Vec<T>;
}

pub enum Cow<'a, B: ?Sized + Ownable> {
    Borrowed(&'a B),
    Owned(B::Owned),
}

impl<B: ?Sized + Ownable> Deref for Cow<'_, B> {
    type Target = B;

    fn deref(&self) -> &B {
        match self {
            Self::Borrowed(value) => value,
            Self::Owned(value) => value,
        }
    }
}

impl<B: ?Sized + Ownable> Clone for Cow<'_, B> {
    fn clone(&self) -> Self {
        match self {
            Self::Borrowed(value) => Self::Borrowed(value),
            Self::Owned(value) => Self::Owned(value.clone()),
        }
    }
}

impl<B: ?Sized + Ownable<Owned: Default>> Default for Cow<'_, B> {
    fn default() -> Self {
        Self::Owned(Default::default())
    }
}

impl<T: Clone> FromIterator<T> for Cow<'_, [T]> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self::Owned(values.into_iter().collect())
    }
}

impl<B: ?Sized + Ownable + fmt::Debug> fmt::Debug for Cow<'_, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl fmt::Display for Cow<'_, str> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}
