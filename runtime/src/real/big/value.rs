//! dashu's binary floats, with the infinities, NaN and bounded range that numerical code expects.

use core::cmp::Ordering;

use dashu_float::round::mode::HalfEven;
use dashu_float::{Context, FpError, FpResult, Repr};
use dashu_int::ops::BitTest;
use dashu_int::{IBig, Sign};

/// Magnitudes from 2 to this power on are infinite, and those as far below 1 are zero.
pub const MAX_EXPONENT: i64 = 1 << 20;

pub type Precision = Context<HalfEven>;

#[derive(Clone)]
pub enum Value {
    Finite(Repr<2>),
    /// An infinity or NaN.
    Other(f64),
}

/// The least e with |value| < 2ᵉ, for a value that is not zero.
pub fn top(value: &Repr<2>) -> i64 {
    let words = value.significand().as_sign_words().1;
    let bits = words.last().map_or(0, |last| size_of_val(words) * 8 - last.leading_zeros() as usize);
    value.exponent() as i64 + bits as i64
}

impl Value {
    pub const ZERO: Self = Self::Finite(Repr::zero());
    pub const NAN: Self = Self::Other(f64::NAN);

    pub fn from_f64(value: f64) -> Self {
        Repr::try_from(value).ok().filter(|_| value.is_finite()).map_or(Self::Other(value), Self::bounded)
    }

    /// `significand`·2^`exponent`, exactly.
    pub fn from_parts(significand: IBig, exponent: i64) -> Self {
        Self::bounded(Repr::new(significand, exponent as isize))
    }

    fn bounded(value: Repr<2>) -> Self {
        match top(&value) {
            _ if value.is_infinite() => Self::Other(value.sign() * f64::INFINITY),
            _ if value.significand().is_zero() => Self::ZERO,
            top if top > MAX_EXPONENT + 1 => Self::Other(value.sign() * f64::INFINITY),
            top if top < -MAX_EXPONENT => Self::ZERO,
            _ => Self::Finite(value),
        }
    }

    pub fn from_outcome(outcome: FpResult<dashu_float::FBig<HalfEven>>) -> Self {
        match outcome {
            Ok(rounded) => Self::bounded(rounded.value().into_repr()),
            Err(FpError::Overflow(sign)) => Self::Other(sign * f64::INFINITY),
            Err(FpError::Underflow(_)) => Self::ZERO,
            Err(_) => Self::NAN,
        }
    }

    /// `numerator/denominator`, rounded once.
    pub fn ratio(numerator: IBig, denominator: IBig, precision: Precision) -> Self {
        Self::from_outcome(precision.div(&Repr::new(numerator, 0), &Repr::new(denominator, 0)))
    }

    pub fn finite(&self) -> Option<&Repr<2>> {
        match self {
            Self::Finite(value) => Some(value),
            Self::Other(_) => None,
        }
    }

    pub fn is_zero(&self) -> bool {
        self.finite().is_some_and(|value| value.significand().is_zero())
    }

    /// −1, 0 or 1 for a finite value: all that matters of it beside one that is not.
    pub fn class(&self) -> f64 {
        match self {
            Self::Finite(value) => value.sign() * f64::from(u8::from(!self.is_zero())),
            Self::Other(value) => *value,
        }
    }

    pub fn to_f64(&self) -> f64 {
        self.finite().map_or(self.class(), |value| value.to_f64().value())
    }

    /// log₂ of the magnitude, as a whole number and a fraction from 0 to 1.
    pub fn log2(&self) -> (i64, f64) {
        let Some(value) = self.finite().filter(|_| !self.is_zero()) else {
            return (if self.is_zero() { -MAX_EXPONENT } else { MAX_EXPONENT }, 0.0);
        };
        let leading = value.significand().as_sign_words().1.iter().rev().take(2);
        let leading = leading.fold(0u128, |bits, word| bits << dashu_int::Word::BITS | u128::from(*word));
        let mantissa = (leading << leading.leading_zeros() >> 96) as f64 / f64::from(1u32 << 31);
        (top(value) - 1, mantissa.log2())
    }

    pub fn negated(self) -> Self {
        match self {
            _ if self.is_zero() => self,
            Self::Finite(value) => Self::Finite(-value),
            Self::Other(value) => Self::Other(-value),
        }
    }

    pub fn shifted(&self, power: i64) -> Self {
        let shift = |value: &Repr<2>| Self::from_parts(value.significand().clone(), value.exponent() as i64 + power);
        self.finite().map_or_else(|| self.clone(), shift)
    }

    pub fn rounded(&self, precision: Precision) -> Self {
        self.times(&Self::Finite(Repr::one()), precision)
    }

    pub fn plus(self, other: &Self, precision: Precision) -> Self {
        match (&self, other) {
            _ if other.is_zero() => self,
            (Self::Finite(a), Self::Finite(b)) => Self::from_outcome(precision.add(a, b)),
            _ => Self::Other(self.class() + other.class()),
        }
    }

    pub fn minus(self, other: &Self, precision: Precision) -> Self {
        self.negated().plus(other, precision).negated()
    }

    pub fn times(&self, other: &Self, precision: Precision) -> Self {
        match (self, other) {
            (Self::Finite(a), Self::Finite(b)) => Self::from_outcome(precision.mul(a, b)),
            _ => Self::Other(self.class() * other.class()),
        }
    }

    pub fn over(&self, other: &Self, precision: Precision) -> Self {
        match (self, other) {
            (Self::Finite(a), Self::Finite(b)) if !other.is_zero() => Self::from_outcome(precision.div(a, b)),
            _ => Self::from_f64(self.class() / other.class()),
        }
    }

    pub fn floor(&self) -> Self {
        match self.finite().filter(|value| value.exponent() < 0) {
            Some(value) => Self::from_parts(value.significand() >> value.exponent().unsigned_abs(), 0),
            None => self.clone(),
        }
    }

    /// Whether it is odd, if it is a whole number.
    pub fn parity(&self) -> Option<bool> {
        let value = self.finite().filter(|value| value.exponent() >= 0)?;
        Some(value.exponent() == 0 && value.significand().bit(0))
    }

    pub fn is_negative(&self) -> bool {
        self.finite().map_or(self.class() < 0.0, |value| value.sign() == Sign::Negative)
    }

    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Finite(a), Self::Finite(b)) => Some(a.cmp(b)),
            _ => self.class().partial_cmp(&other.class()),
        }
    }
}
