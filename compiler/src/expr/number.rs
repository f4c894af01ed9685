//! Exact rationals, within the limit on their length.

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

const MAX_DIGITS: usize = 100_000;
/// The bits in a number of `MAX_DIGITS` digits.
pub const MAX_BITS: usize = 332_193;

/// The length of the numerator or the denominator, whichever is longer.
pub fn bits(value: &RBig) -> usize {
    value.numerator().unsigned_abs().bit_len().max(value.denominator().bit_len())
}

/// A decimal number as the grammar accepts it, or `None` if it is past the limit.
pub fn parse(text: &str) -> Option<RBig> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if whole.len() + fraction.len() > MAX_DIGITS {
        return None;
    }
    let digits: UBig = format!("{whole}{fraction}").parse().ok()?;
    let shift = exponent.parse::<i64>().ok()?.checked_sub(fraction.len() as i64)?;
    let unit =
        (shift.unsigned_abs() <= MAX_DIGITS as u64).then(|| UBig::from(10u8).pow(shift.unsigned_abs() as usize))?;
    Some(if shift < 0 { RBig::from_parts(digits.into(), unit) } else { (digits * unit).into() })
}

/// `base^exponent`, or `None` if it is past the limit. A zero base needs an exponent that is not negative.
pub fn power(base: &RBig, exponent: i64) -> Option<RBig> {
    match bits(base) {
        // 0, 1 or −1: only the parity matters.
        1 if exponent != 0 => Some(base.pow(2 - (exponent & 1) as isize)),
        length => ((length as u128 - 1) * exponent.unsigned_abs() as u128 <= MAX_BITS as u128)
            .then(|| base.pow(exponent as isize)),
    }
}

/// Numerator and denominator, if both are small enough for the integer weights of the power recurrence.
pub fn small_fraction(value: &RBig) -> Option<(i32, i32)> {
    const LARGEST: u32 = 1 << 16;
    let (p, q) = (i32::try_from(value.numerator()).ok()?, i32::try_from(value.denominator()).ok()?);
    (p.unsigned_abs().max(q.unsigned_abs()) <= LARGEST).then_some((p, q))
}

/// The nearest `f64`, the nearest `f64` to what that leaves, and the nearest `f32`.
pub fn roundings(value: &RBig) -> (f64, f64, f32) {
    let high = value.to_f64().value();
    let low = RBig::try_from(high).map_or(0.0, |high| (value - high).to_f64().value());
    (high, low, value.to_f32().value())
}

/// The number as a modeller would write it: `3`, `0.04`, `8/3` or `1e-20`.
pub fn display(value: &RBig) -> String {
    let rounded = value.to_f64().value();
    let decimal = format!("{rounded:?}");
    let is_exact = rounded.is_finite()
        && parse(decimal.trim_start_matches('-')).is_some_and(|parsed| parsed == *value || -parsed == *value);
    let is_short = value.numerator().unsigned_abs().max(value.denominator().clone()) < UBig::from(1_000_000u32);
    if is_short && (!is_exact || *value.denominator() == UBig::ONE) && *value.numerator() != IBig::ZERO {
        value.to_string()
    } else {
        decimal.trim_end_matches(".0").to_owned()
    }
}
