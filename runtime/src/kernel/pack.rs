//! Several numbers that go through the same operations, one per vector lane.

use core::array::from_fn;
use core::ops::{Add, Div, Mul, Neg, Sub};

use crate::real::{Function, Real};

/// `N` numbers. Each lane gets exactly the result that it would get alone.
#[derive(Clone)]
pub struct Pack<T, const N: usize>(pub [T; N]);

impl<T: Real, const N: usize> Pack<T, N> {
    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(value: &T) -> Self {
        Self(from_fn(|_| value.clone()))
    }

    /// See [`Real::add_product`].
    #[inline(always)]
    pub fn add_product(&self, a: &Self, b: &Self) -> Self {
        Self(from_fn(|lane| self.0[lane].clone().add_product(&a.0[lane], &b.0[lane])))
    }

    /// See [`Real::apply`].
    #[inline(always)]
    pub fn apply(&self, function: Function) -> Self {
        Self(from_fn(|lane| self.0[lane].apply(function)))
    }

    /// See [`Real::raise`].
    #[inline(always)]
    pub fn raise(&self, exponent: &Self) -> Self {
        Self(from_fn(|lane| self.0[lane].raise(&exponent.0[lane])))
    }

    /// See [`Real::angle`].
    #[inline(always)]
    pub fn angle(&self, x: &Self) -> Self {
        Self(from_fn(|lane| self.0[lane].angle(&x.0[lane])))
    }

    /// See [`Real::select`].
    #[inline(always)]
    pub fn select(&self, yes: &Self, no: &Self) -> Self {
        Self(from_fn(|lane| self.0[lane].select(&yes.0[lane], &no.0[lane])))
    }
}

impl<T: Real, const N: usize> Neg for Pack<T, N> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(from_fn(|lane| -self.0[lane].clone()))
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident,)*) => {$(
        impl<T: Real, const N: usize> $operator<&Self> for Pack<T, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: &Self) -> Self {
                Self(from_fn(|lane| self.0[lane].clone().$method(&other.0[lane])))
            }
        }

        impl<T: Real, const N: usize> $operator for Pack<T, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.$method(&other)
            }
        }
    )*};
}

lanewise! { Add add, Sub sub, Mul mul, Div div, }
