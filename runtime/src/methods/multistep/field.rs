//! The arithmetic in which the weights of multistep methods are derived: exact fractions for even steps, and the
//! working number type for uneven ones.

use core::ops::{Add, Div, Mul, Sub};

use crate::real::Real;

/// What a formula for weights may use.
pub trait Field: Clone + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    fn whole(value: i64) -> Self;

    fn total(terms: &[Self]) -> Self {
        terms.iter().cloned().fold(Self::whole(0), Add::add)
    }
}

impl<T: Real> Field for T {
    #[inline]
    fn whole(value: i64) -> Self {
        Self::from_i64(value)
    }
}

/// A fraction in lowest terms, with a positive denominator. The weights of every order on offer fit with room to spare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ratio(i64, i64);

impl Ratio {
    pub fn new(numerator: i64, denominator: i64) -> Self {
        let common = divisor(numerator, denominator) * denominator.signum();
        Self(numerator / common, denominator / common)
    }

    pub fn rounded<T: Real>(self) -> T {
        T::from_i64(self.0) / T::from_i64(self.1)
    }
}

fn divisor(a: i64, b: i64) -> i64 {
    if b == 0 {
        a.abs()
    } else {
        divisor(b, a % b)
    }
}

impl Field for Ratio {
    fn whole(value: i64) -> Self {
        Self(value, 1)
    }
}

impl Add for Ratio {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let common = divisor(self.1, other.1);
        Self::new(self.0 * (other.1 / common) + other.0 * (self.1 / common), self.1 / common * other.1)
    }
}

impl Sub for Ratio {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(Self(-other.0, other.1))
    }
}

impl Mul for Ratio {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (a, b) = (Self::new(self.0, other.1), Self::new(other.0, self.1));
        Self(a.0 * b.0, a.1 * b.1)
    }
}

impl Div for Ratio {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.mul(Self::new(other.1, other.0))
    }
}
