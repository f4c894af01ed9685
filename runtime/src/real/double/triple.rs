//! The sum of three `f64`s, good to about 155 bits of the larger operand. It does not look after overflow.

use super::{two_product, two_sum, DoubleDouble};
use crate::real::wide::{power_of_two, Wide};

#[derive(Clone, Copy)]
pub struct Triple(pub(super) [f64; 3]);

impl Triple {
    pub const fn exactly(value: f64) -> Self {
        Self([value, 0.0, 0.0])
    }

    #[inline(always)]
    fn normalised(a: f64, b: f64, c: f64) -> Self {
        let (b, c) = two_sum(b, c);
        let (a, b) = two_sum(a, b);
        let (b, c) = two_sum(b, c);
        // Once more, for where the leading parts have cancelled.
        let (a, b) = two_sum(a, b);
        let (b, c) = two_sum(b, c);
        Self([a, b, c])
    }

    #[inline(always)]
    pub fn to_double(self) -> DoubleDouble {
        DoubleDouble { high: self.0[0], low: self.0[1] }.settled()
    }

    pub fn divided(&self, divisor: &Self) -> Self {
        let (mut quotient, mut rest) = (Self::exactly(0.0), *self);
        for _ in 0..4 {
            let digit = rest.0[0] / divisor.0[0];
            (quotient, rest) =
                (quotient.plus(&Self::exactly(digit)), rest.plus_product(&Self::exactly(-digit), divisor));
        }
        quotient
    }

    /// `self`·5^`power`
    pub fn times_power_of_five(&self, power: i32) -> Self {
        let factor =
            (0..u32::BITS - power.unsigned_abs().leading_zeros()).rev().fold(Self::exactly(1.0), |factor, bit| {
                factor.times(&factor).times(&Self::exactly(if power.unsigned_abs() >> bit & 1 == 1 {
                    5.0
                } else {
                    1.0
                }))
            });
        if power < 0 {
            self.divided(&factor)
        } else {
            self.times(&factor)
        }
    }
}

impl Wide<DoubleDouble> for Triple {
    #[inline(always)]
    fn of(value: &DoubleDouble) -> Self {
        Self([value.high, value.low, 0.0])
    }
    #[inline(always)]
    fn rounded(&self) -> DoubleDouble {
        self.to_double()
    }
    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        let ((first, carry), (second, error)) = (two_sum(a, x), two_sum(b, y));
        let (second, last) = two_sum(second, carry);
        Self::normalised(first, second, c + z + error + last)
    }
    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let ([a, b, c], [x, y, z]) = (self.0, other.0);
        let ((first, carry), left, right) = (two_product(a, x), two_product(a, y), two_product(b, x));
        let (second, error) = two_sum(left.0, right.0);
        let (second, last) = two_sum(second, carry);
        Self::normalised(first, second, a * z + b * y + c * x + left.1 + right.1 + error + last)
    }
    #[inline]
    fn over(&self, divisor: u32) -> Self {
        self.divided(&Self::exactly(divisor.into()))
    }
    #[inline(always)]
    fn shifted(&self, power: i32) -> Self {
        Self(self.0.map(|part| part * power_of_two(power)))
    }
    #[inline(always)]
    fn is_zero(&self) -> bool {
        self.0[0] == 0.0
    }
}
