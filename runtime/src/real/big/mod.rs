//! Numbers of any precision, on dashu-float.

mod functions;
mod sums;
mod text;
mod value;

use core::cmp::Ordering;
use core::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::OnceLock;

use dashu_int::IBig;

use super::erf::erf;
use super::wide::Wide;
use super::{Function, Literals, Real, Sealed, LOG_UNIT};
use value::{Precision, Value};

/// The most digits that a [`Big`] can have.
pub const MOST_DIGITS: usize = 10_000;
/// Bits beyond the digits that are printed, so that a few roundings do not show.
const SPARE_BITS: usize = 8;
const WIDE_BITS: usize = 56;
const CHOSEN_AT_RUN_TIME: usize = usize::MAX;

static CHOSEN_DIGITS: OnceLock<usize> = OnceLock::new();

/// A number with `DIGITS` significant digits, from 16 to 10,000. It needs the feature `big`.
///
/// Magnitudes range from 1e-315652 to 1e315652, with infinities and NaN as in `f64`. Write a constant as text, since
/// an `f64` has already been rounded:
///
/// ```
/// # use odesmith_runtime::Big;
/// let tenth: Big<40> = "0.1".parse().unwrap();
/// assert_eq!(tenth.exp().to_string(), "1.105170918075647624811707826490246668225");
/// ```
pub struct Big<const DIGITS: usize>(Value);

// Here and below, a call costs little beside the arithmetic, while inlining makes every method far slower to compile.
impl<const DIGITS: usize> Clone for Big<DIGITS> {
    #[inline(never)]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// The number type of a program that learns its precision only when it runs.
pub type ChosenBig = Big<CHOSEN_AT_RUN_TIME>;

/// Sets the precision of [`ChosenBig`]. Only the first call, before any use of the type, has an effect.
pub fn choose_digits(digits: usize) {
    CHOSEN_DIGITS.get_or_init(|| digits);
}

impl<const DIGITS: usize> Big<DIGITS> {
    #[inline]
    fn digits() -> usize {
        const {
            let is_valid = DIGITS >= 16 && (DIGITS <= MOST_DIGITS || DIGITS == CHOSEN_AT_RUN_TIME);
            assert!(is_valid, "a `Big` has from 16 to 10,000 digits");
        }
        if DIGITS == CHOSEN_AT_RUN_TIME {
            *CHOSEN_DIGITS.get_or_init(|| MOST_DIGITS)
        } else {
            DIGITS
        }
    }

    #[inline]
    fn bits() -> usize {
        (Self::digits() * 33_220).div_ceil(10_000) + SPARE_BITS
    }

    #[inline]
    fn precision() -> Precision {
        Precision::new(Self::bits())
    }
}

impl<const DIGITS: usize> Default for Big<DIGITS> {
    fn default() -> Self {
        Self(Value::ZERO)
    }
}

impl<const DIGITS: usize> PartialEq for Big<DIGITS> {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl<const DIGITS: usize> PartialOrd for Big<DIGITS> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.0.compare(&other.0)
    }
}

impl<const DIGITS: usize> Neg for Big<DIGITS> {
    type Output = Self;

    #[inline(never)]
    fn neg(self) -> Self {
        Self(self.0.negated())
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $operation:ident),*) => {$(
        impl<const DIGITS: usize> $operator<&Self> for Big<DIGITS> {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: &Self) -> Self {
                Self(self.0.$operation(&other.0, Self::precision()))
            }
        }
    )*};
}

operators!(Add add plus, Sub sub minus, Mul mul times, Div div over);
conveniences!([const DIGITS: usize] Big<DIGITS>);

/// Σ weight·a·b
fn sum_products<'a>(terms: impl Iterator<Item = (i64, &'a Value, &'a Value)> + Clone, precision: Precision) -> Value {
    sums::sum_products(terms.clone(), precision).unwrap_or_else(|| {
        terms.fold(Value::ZERO, |sum, (weight, a, b)| {
            let product = a.times(b, precision);
            let product =
                if weight == 1 { product } else { product.times(&Value::from_parts(weight.into(), 0), precision) };
            sum.plus(&product, precision)
        })
    })
}

fn add_product(sum: &Value, a: &Value, b: &Value, precision: Precision) -> Value {
    static ONE: Value = Value::Finite(dashu_float::Repr::one());
    sum_products([(1, sum, &ONE), (1, a, b)].into_iter(), precision)
}

impl<const DIGITS: usize> Sealed for Big<DIGITS> {}

impl<const DIGITS: usize> Real for Big<DIGITS> {
    type Wide = Guarded<DIGITS>;
    const PRIMITIVE: bool = false;
    const MAX_EXPONENT: i64 = value::MAX_EXPONENT;

    #[inline(never)]
    fn from_i64(value: i64) -> Self {
        Self(Value::from_parts(value.into(), 0))
    }
    #[inline(never)]
    fn from_f64(value: f64) -> Self {
        Self(Value::from_f64(value))
    }
    fn to_f64(&self) -> f64 {
        self.0.to_f64()
    }
    fn pi() -> Self {
        Self(functions::pi(Self::precision()))
    }
    #[inline(never)]
    fn epsilon() -> Self {
        Self(Value::from_parts(IBig::ONE, 1 - Self::bits() as i64))
    }
    #[inline(never)]
    fn abs(&self) -> Self {
        if self.0.is_negative() {
            -self.clone()
        } else {
            self.clone()
        }
    }
    fn is_finite(&self) -> bool {
        self.0.finite().is_some()
    }
    fn literal(exact: &str, _: Literals) -> Self {
        let (numerator, denominator) = exact.split_once('/').unwrap_or((exact, "1"));
        let parts = numerator.parse().ok().zip(denominator.parse().ok());
        Self(
            parts
                .map_or(Value::NAN, |(numerator, denominator)| Value::ratio(numerator, denominator, Self::precision())),
        )
    }
    fn default_tolerance() -> Self {
        Self(Value::ratio(IBig::ONE, IBig::from(10).pow(Self::digits() - 4), Self::precision()))
    }
    #[inline(never)]
    fn add_product(self, a: &Self, b: &Self) -> Self {
        Self(add_product(&self.0, &a.0, &b.0, Self::precision()))
    }
    #[inline(never)]
    fn sum_products<'a>(terms: impl Iterator<Item = (i64, &'a Self, &'a Self)> + Clone) -> Self {
        Self(sum_products(terms.map(|(weight, a, b)| (weight, &a.0, &b.0)), Self::precision()))
    }
    fn apply(&self, function: Function) -> Self {
        match function {
            Function::Erf => erf(self),
            Function::Nearness => super::function::nearness(self),
            _ => Self(functions::apply(&self.0, function, Self::precision())),
        }
    }
    fn raise(&self, exponent: &Self) -> Self {
        Self(functions::raise(&self.0, &exponent.0, Self::precision()))
    }
    fn angle(&self, x: &Self) -> Self {
        Self(functions::angle(&self.0, &x.0, Self::precision()))
    }
    #[inline(never)]
    fn rough_log2(&self) -> i64 {
        let (whole, fraction) = self.0.log2();
        whole * LOG_UNIT + (fraction * LOG_UNIT as f64) as i64
    }
    #[inline(never)]
    fn rough_exp2(power: i64) -> Self {
        let power = power.clamp((1 - Self::MAX_EXPONENT) * LOG_UNIT, Self::MAX_EXPONENT * LOG_UNIT);
        let mantissa = (power.rem_euclid(LOG_UNIT) as f64 / LOG_UNIT as f64 + 20.0).exp2() as u32;
        Self(Value::from_parts(mantissa.into(), power.div_euclid(LOG_UNIT) - 20))
    }
}

/// A [`Big`] with more bits.
#[derive(Clone)]
pub struct Guarded<const DIGITS: usize>(Value);

impl<const DIGITS: usize> Guarded<DIGITS> {
    fn precision() -> Precision {
        Precision::new(Big::<DIGITS>::bits() + WIDE_BITS)
    }
}

impl<const DIGITS: usize> Wide<Big<DIGITS>> for Guarded<DIGITS> {
    fn of(value: &Big<DIGITS>) -> Self {
        Self(value.0.clone())
    }
    fn rounded(&self) -> Big<DIGITS> {
        Big(self.0.rounded(Big::<DIGITS>::precision()))
    }
    fn plus(&self, other: &Self) -> Self {
        Self(self.0.clone().plus(&other.0, Self::precision()))
    }
    fn times(&self, other: &Self) -> Self {
        Self(self.0.times(&other.0, Self::precision()))
    }
    fn over(&self, divisor: u32) -> Self {
        Self(self.0.over(&Value::from_parts(divisor.into(), 0), Self::precision()))
    }
    fn shifted(&self, power: i32) -> Self {
        Self(self.0.shifted(power.into()))
    }
    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
    fn plus_product(&self, a: &Self, b: &Self) -> Self {
        Self(add_product(&self.0, &a.0, &b.0, Self::precision()))
    }
}
