//! Arithmetic with about 53 more bits than a number type, for tables that are computed once and then rounded.

use super::DoubleDouble;

/// A type that carries about 53 more bits than `T`. After an overflow its values are only known not to be finite.
pub trait Wide<T>: Clone + Send + Sync + 'static {
    /// The same value.
    fn of(value: &T) -> Self;
    /// The nearest `T`.
    fn rounded(&self) -> T;
    /// `self + other`
    fn plus(&self, other: &Self) -> Self;
    /// `self·other`
    fn times(&self, other: &Self) -> Self;
    /// `self/divisor`
    fn over(&self, divisor: u32) -> Self;
    /// `self·2^power`, for a power between −1000 and 1000.
    fn shifted(&self, power: i32) -> Self;
    /// Whether it is exactly zero.
    fn is_zero(&self) -> bool;

    /// `self + a·b`
    #[inline(always)]
    fn plus_product(&self, a: &Self, b: &Self) -> Self {
        self.plus(&a.times(b))
    }
}

/// 2 to a power within the range of normal numbers.
#[inline(always)]
pub const fn power_of_two(power: i32) -> f64 {
    f64::from_bits(((1023 + power) as u64) << 52)
}

impl Wide<f32> for f64 {
    #[inline(always)]
    fn of(value: &f32) -> Self {
        (*value).into()
    }
    #[inline(always)]
    fn rounded(&self) -> f32 {
        *self as f32
    }
    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        self + other
    }
    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    #[inline(always)]
    fn over(&self, divisor: u32) -> Self {
        self / f64::from(divisor)
    }
    #[inline(always)]
    fn shifted(&self, power: i32) -> Self {
        self * power_of_two(power)
    }
    #[inline(always)]
    fn is_zero(&self) -> bool {
        *self == 0.0
    }
}

impl Wide<f64> for DoubleDouble {
    #[inline(always)]
    fn of(value: &f64) -> Self {
        Self::exactly(*value)
    }
    #[inline(always)]
    fn rounded(&self) -> f64 {
        self.high
    }
    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        self.accumulate(other.high, other.low).normalised()
    }
    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        self.raw_product(other).normalised()
    }
    #[inline(always)]
    fn over(&self, divisor: u32) -> Self {
        let (divisor, high) = (f64::from(divisor), self.high / f64::from(divisor));
        Self { high, low: (high.mul_add(-divisor, self.high) + self.low) / divisor }.normalised()
    }
    #[inline(always)]
    fn shifted(&self, power: i32) -> Self {
        Self { high: self.high * power_of_two(power), low: self.low * power_of_two(power) }
    }
    #[inline(always)]
    fn is_zero(&self) -> bool {
        self.high == 0.0
    }
    #[inline(always)]
    fn plus_product(&self, a: &Self, b: &Self) -> Self {
        self.plus(&a.raw_product(b))
    }
}
