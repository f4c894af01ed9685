//! The unevaluated sum of two `f64`s (Dekker, 1971), with the algorithms of Joldes, Muller and Popescu (2017).

mod functions;
mod text;
mod triple;

use core::ops::{Add, Div, Mul, Neg, Sub};

use super::{Function, Literals, Real, Sealed};
use triple::Triple;

/// A number with 31 significant digits, held in two `f64`s.
///
/// It has the range of `f64`, but loses digits below 1e-292. Write a constant as text, since an `f64` has already
/// been rounded:
///
/// ```
/// # use odesmith_runtime::{DoubleDouble, Real};
/// let tenth: DoubleDouble = "0.1".parse().unwrap();
/// assert_eq!(tenth.exp().to_string(), "1.10517091807564762481170782649");
/// assert!(tenth != DoubleDouble::from_f64(0.1));
/// ```
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
#[repr(C)]
pub struct DoubleDouble {
    pub(super) high: f64,
    /// At most half a unit in the last place of `high`, and zero if that is not finite.
    pub(super) low: f64,
}

/// The rounded sum, and its error.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part = sum - a;
    (sum, (a - (sum - part)) + (b - part))
}

/// The rounded product, and its error.
#[inline(always)]
fn two_product(a: f64, b: f64) -> (f64, f64) {
    let product = a * b;
    (product, a.mul_add(b, -product))
}

impl DoubleDouble {
    #[inline(always)]
    pub(super) const fn exactly(value: f64) -> Self {
        Self { high: value, low: 0.0 }
    }

    /// Adds two parts, and leaves the result to be normalised.
    #[inline(always)]
    pub(super) fn accumulate(&self, high: f64, low: f64) -> Self {
        let (high, error) = two_sum(self.high, high);
        Self { high, low: self.low + (error + low) }
    }

    /// The product, still to be normalised.
    #[inline(always)]
    pub(super) fn raw_product(&self, other: &Self) -> Self {
        let (high, error) = two_product(self.high, other.high);
        Self { high, low: self.high.mul_add(other.low, self.low.mul_add(other.high, error)) }
    }

    #[inline(always)]
    pub(super) fn normalised(self) -> Self {
        let high = self.high + self.low;
        Self { high, low: self.low - (high - self.high) }
    }

    /// The same, keeping an infinity from turning into NaN.
    #[inline(always)]
    fn settled(self) -> Self {
        let normal = self.normalised();
        if normal.high.is_finite() {
            normal
        } else {
            self.overflowed()
        }
    }

    #[cold]
    #[inline(never)]
    fn overflowed(self) -> Self {
        Self::exactly(if self.low.is_finite() { self.high + self.low } else { self.high })
    }
}

impl Neg for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Add<&Self> for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: &Self) -> Self {
        let ((high, first), (low, second)) = (two_sum(self.high, other.high), two_sum(self.low, other.low));
        let partial = Self { high, low: first + low }.settled();
        Self { high: partial.high, low: partial.low + second }.settled()
    }
}

impl Sub<&Self> for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: &Self) -> Self {
        self.add(&-*other)
    }
}

impl Mul<&Self> for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: &Self) -> Self {
        self.raw_product(other).settled()
    }
}

impl Div<&Self> for DoubleDouble {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: &Self) -> Self {
        let high = self.high / other.high;
        let rest = high.mul_add(-other.low, high.mul_add(-other.high, self.high) + self.low);
        Self { high, low: rest / other.high }.settled()
    }
}

conveniences!([] DoubleDouble);

impl Sealed for DoubleDouble {}

impl Real for DoubleDouble {
    type Wide = Triple;
    const PRIMITIVE: bool = false;
    const MAX_EXPONENT: i64 = <f64 as Real>::MAX_EXPONENT;

    #[inline(always)]
    fn from_i64(value: i64) -> Self {
        if value.unsigned_abs() < 1 << 53 {
            return Self::exactly(value as f64);
        }
        Self { high: (value & !0xffff) as f64, low: (value & 0xffff) as f64 }.normalised()
    }
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self::exactly(value)
    }
    #[inline(always)]
    fn to_f64(&self) -> f64 {
        self.high
    }
    #[inline]
    fn pi() -> Self {
        functions::HALF_PI.to_double().scaled(1)
    }
    #[inline(always)]
    fn epsilon() -> Self {
        Self::exactly(f64::EPSILON * f64::EPSILON)
    }
    #[inline(always)]
    fn abs(&self) -> Self {
        Self { high: f64::abs(self.high), low: self.low * 1f64.copysign(self.high) }
    }
    #[inline(always)]
    fn is_finite(&self) -> bool {
        f64::is_finite(self.high)
    }
    #[inline(always)]
    fn literal(_exact: &str, (high, low, _): Literals) -> Self {
        Self { high, low }
    }
    #[inline]
    fn default_tolerance() -> Self {
        Self::exactly(1e-28)
    }
    #[inline(always)]
    fn add_product(self, a: &Self, b: &Self) -> Self {
        let product = a.raw_product(b);
        self.accumulate(product.high, product.low).settled()
    }
    #[inline(always)]
    fn sum_products<'a>(terms: impl Iterator<Item = (i64, &'a Self, &'a Self)> + Clone) -> Self {
        let sum = terms.fold(Self::exactly(0.0), |sum, (weight, a, b)| {
            let product = a.raw_product(b);
            let product = if weight == 1 { product } else { product.raw_product(&Self::exactly(weight as f64)) };
            sum.accumulate(product.high, product.low)
        });
        // After cancellation the errors may outweigh the sum.
        let (high, low) = two_sum(sum.high, sum.low);
        Self { high, low }.settled()
    }
    #[inline]
    fn apply(&self, function: Function) -> Self {
        functions::apply(*self, function)
    }
    #[inline]
    fn raise(&self, exponent: &Self) -> Self {
        functions::raise(*self, *exponent)
    }
    #[inline]
    fn angle(&self, x: &Self) -> Self {
        functions::angle(*self, *x)
    }
    #[inline(always)]
    fn rough_log2(&self) -> i64 {
        self.high.rough_log2()
    }
    #[inline(always)]
    fn rough_exp2(power: i64) -> Self {
        Self::exactly(f64::rough_exp2(power))
    }
}
