//! Big numbers to and from decimal text.

use alloc::string::ToString;
use core::f64::consts::LOG10_2;
use core::fmt;
use core::num::ParseFloatError;
use core::str::FromStr;

use dashu_int::ops::UnsignedAbs;
use dashu_int::{IBig, UBig};

use super::value::{top, Value, MAX_EXPONENT};
use super::Big;
use crate::real::decimal::Decimal;

/// Digits beyond the precision, so that rounding twice does no harm.
const GUARD_DIGITS: i64 = 12;

/// 5^`power` as a numerator and a denominator.
fn power_of_five(power: i64) -> [UBig; 2] {
    [power, -power].map(|power| UBig::from(5u8).pow(power.max(0) as usize))
}

impl<const DIGITS: usize> Big<DIGITS> {
    pub(super) fn write(&self, f: &mut fmt::Formatter, scientific: bool) -> fmt::Result {
        let Some(value) = self.0.finite() else { return fmt::Display::fmt(&self.0.class(), f) };
        let unit = (top(value) as f64 * LOG10_2) as i64 - Self::digits() as i64 - GUARD_DIGITS;
        let ([above, below], shift) = (power_of_five(-unit), value.exponent() as i64 - unit);
        let whole =
            ((value.significand().unsigned_abs() * above) << shift.max(0) as usize >> (-shift).max(0) as usize) / below;
        Decimal::new(self.0.is_negative(), &whole.to_string(), unit).write(f, Self::digits(), scientific)
    }
}

impl<const DIGITS: usize> FromStr for Big<DIGITS> {
    type Err = ParseFloatError;

    /// Reads what `f64` reads.
    fn from_str(text: &str) -> Result<Self, ParseFloatError> {
        let rough: f64 = text.parse()?;
        let is_in_range = |decimal: &Decimal| decimal.exponent.abs() < (MAX_EXPONENT as f64 * LOG10_2) as i64;
        let Some(mut decimal) = Decimal::parse(text).filter(is_in_range) else {
            return Ok(Self(Value::from_f64(rough)));
        };
        decimal.round(Self::digits() as i64 + GUARD_DIGITS);
        let whole = decimal.digits.iter().fold(IBig::ZERO, |whole, digit| whole * 10 + (digit - b'0'));
        let [above, below] = power_of_five(decimal.unit());
        let size = Value::ratio(whole * above, below.into(), Self::precision()).shifted(decimal.unit());
        Ok(Self(if decimal.negative { size.negated() } else { size }))
    }
}
