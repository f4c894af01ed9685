//! The one trait that every number type goes through.

#[macro_use]
mod decimal;

#[cfg(feature = "big")]
mod big;
mod double;
mod erf;
mod function;
mod primitive;
mod wide;

use core::fmt::{Debug, Display, LowerExp};
use core::num::ParseFloatError;
use core::ops::{Add, Div, Mul, Neg, Sub};
use core::str::FromStr;

#[cfg(feature = "big")]
pub use big::{choose_digits, Big, ChosenBig, MOST_DIGITS};
pub use double::DoubleDouble;
pub use function::Function;
pub use wide::Wide;

/// A constant as the compiler has rounded it: the nearest `f64`, the nearest `f64` to the rest, and the nearest `f32`.
pub type Literals = (f64, f64, f32);

/// Keeps [`Real`] free to gain methods.
pub trait Sealed {}

/// One doubling, in the fixed-point logarithms that step control works with.
pub const LOG_UNIT: i64 = 1 << 20;

/// A number type that models can be solved in: `f32`, `f64`, [`DoubleDouble`], or `Big` with the feature `big`.
///
/// It is `Clone` and not `Copy`, so that generic code also suits numbers that live on the heap. The trait is sealed.
pub trait Real:
    Sealed
    + Clone
    + Debug
    + Display
    + LowerExp
    + FromStr<Err = ParseFloatError>
    + PartialOrd
    + Send
    + Sync
    + 'static
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> Sub<&'a Self, Output = Self>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
{
    /// The nearest value to an integer.
    fn from_i64(value: i64) -> Self;
    /// The nearest value to an `f64`.
    fn from_f64(value: f64) -> Self;
    /// The nearest `f64`.
    fn to_f64(&self) -> f64;
    /// The nearest value to π.
    fn pi() -> Self;
    /// The relative spacing of values: in `f64`, the gap between 1 and the next larger one.
    fn epsilon() -> Self;
    /// The magnitude.
    fn abs(&self) -> Self;
    /// Whether the value is neither infinite nor NaN.
    fn is_finite(&self) -> bool;

    #[doc(hidden)]
    type Wide: Wide<Self>;
    /// Whether an operation is one machine instruction.
    #[doc(hidden)]
    const PRIMITIVE: bool;
    /// Values up to 2 to this power are finite.
    #[doc(hidden)]
    const MAX_EXPONENT: i64;
    /// Whether values live on the heap.
    #[doc(hidden)]
    const ALLOCATES: bool = core::mem::needs_drop::<Self>();

    /// The rational `exact`, rounded once. The compiler has done that already for the types of fixed size.
    #[doc(hidden)]
    fn literal(exact: &str, rounded: Literals) -> Self;
    #[doc(hidden)]
    fn default_tolerance() -> Self;
    /// `self + a·b`, rounded once where the type can.
    #[doc(hidden)]
    fn add_product(self, a: &Self, b: &Self) -> Self;
    #[doc(hidden)]
    fn apply(&self, function: Function) -> Self;
    #[doc(hidden)]
    fn raise(&self, exponent: &Self) -> Self;
    /// `atan2(self, x)`.
    #[doc(hidden)]
    fn angle(&self, x: &Self) -> Self;
    /// log₂ of a value that is not negative, in [`LOG_UNIT`]s, within 0.09. Exact at powers of two.
    #[doc(hidden)]
    fn rough_log2(&self) -> i64;
    /// 2 to a power given in [`LOG_UNIT`]s, within 1% and kept finite. Exact at whole powers.
    #[doc(hidden)]
    fn rough_exp2(power: i64) -> Self;

    #[doc(hidden)]
    #[inline(always)]
    fn zero() -> Self {
        Self::from_i64(0)
    }
    #[doc(hidden)]
    #[inline(always)]
    fn one() -> Self {
        Self::from_i64(1)
    }
    /// Σ weight·a·b, normalised or allocated only once.
    #[doc(hidden)]
    #[inline(always)]
    fn sum_products<'a>(terms: impl Iterator<Item = (i64, &'a Self, &'a Self)> + Clone) -> Self {
        terms.fold(-Self::zero(), |sum, (weight, a, b)| Self::from_i64(weight) * a * b + sum)
    }
    /// The bits of precision.
    #[doc(hidden)]
    #[inline]
    fn precision_bits() -> usize {
        (1 - Self::epsilon().rough_log2() / LOG_UNIT) as usize
    }
    /// `yes` if `self` is positive, `no` if it is not, and NaN if it is that.
    #[doc(hidden)]
    #[inline(always)]
    fn select(&self, yes: &Self, no: &Self) -> Self {
        match self.partial_cmp(&Self::zero()) {
            Some(core::cmp::Ordering::Greater) => yes.clone(),
            Some(_) => no.clone(),
            None => self.clone(),
        }
    }
    /// The larger of the two; `self` if they do not compare.
    #[doc(hidden)]
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        if other > self {
            other
        } else {
            self
        }
    }
    /// The smaller of the two; `self` if they do not compare.
    #[doc(hidden)]
    #[inline(always)]
    fn smaller(self, other: Self) -> Self {
        if other < self {
            other
        } else {
            self
        }
    }
}

/// Σ aᵢ·bᵢ
#[inline(always)]
pub fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    T::sum_products(a.iter().zip(b).map(|(a, b)| (1, a, b)))
}

/// The index of the first value that is infinite or NaN.
#[inline]
pub fn first_not_finite<T: Real>(values: &[T]) -> Option<usize> {
    values.iter().position(|value| !value.is_finite())
}
