//! Double-doubles to and from decimal text, by way of a 37-digit integer.

use alloc::format;
use core::fmt;
use core::num::ParseFloatError;
use core::str::FromStr;

use super::{DoubleDouble, Triple};
use crate::real::decimal::Decimal;
use crate::real::wide::Wide;

const PRINTED_DIGITS: usize = 31;
const INTEGER_DIGITS: i32 = 37;

impl DoubleDouble {
    pub(super) fn write(&self, f: &mut fmt::Formatter, scientific: bool) -> fmt::Result {
        if !self.high.is_finite() {
            return fmt::Display::fmt(&self.high, f);
        }
        let unit = if self.high == 0.0 { 0 } else { self.high.abs().log10().floor() as i32 + 1 - INTEGER_DIGITS };
        // The power of two goes first, so that no part leaves the range.
        let parts = Triple::of(&self.scaled(-unit)).times_power_of_five(-unit).0;
        let whole: i128 = parts.iter().map(|part| part.round() as i128).sum();
        Decimal::new(self.high < 0.0, &format!("{}", whole.unsigned_abs()), unit.into()).write(
            f,
            PRINTED_DIGITS,
            scientific,
        )
    }
}

impl FromStr for DoubleDouble {
    type Err = ParseFloatError;

    /// Reads what `f64` reads.
    fn from_str(text: &str) -> Result<Self, ParseFloatError> {
        let rough: f64 = text.parse()?;
        let Some(mut decimal) = Decimal::parse(text).filter(|_| rough.is_normal()) else {
            return Ok(Self::exactly(rough));
        };
        decimal.round(INTEGER_DIGITS.into());
        let (sign, ten) = (rough.signum(), Triple::exactly(10.0));
        let whole = decimal.digits.iter().fold(Triple::exactly(0.0), |whole, digit| {
            Triple::exactly(sign * f64::from(digit - b'0')).plus_product(&whole, &ten)
        });
        let unit = decimal.unit() as i32;
        Ok(whole.times_power_of_five(unit).to_double().scaled(unit))
    }
}
