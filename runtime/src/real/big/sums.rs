//! Sums of products with no allocation and no rounding between the terms (after Johansson, 2019).
//!
//! The terms are added into one fixed-point number on the stack, whose unit lies a word below the last place of the
//! largest. Partial products that fall below that unit are never formed.

use dashu_float::Repr;
use dashu_int::{DoubleWord, IBig, Sign, UBig, Word};

use super::value::{top, Precision, Value};

const BITS: i64 = Word::BITS as i64;
/// Longer numbers are multiplied faster by dashu's algorithms, and allocation is then a small part of the cost.
const MOST_WORDS: usize = 64;
/// Room above the largest product, for the weights, the number of terms and the sign.
const HEADROOM: i64 = 56;
const GUARD_BITS: i64 = 24;

/// Σ weight·a·b, or `None` if this is not the way for these numbers.
pub fn sum_products<'a>(
    terms: impl Iterator<Item = (i64, &'a Value, &'a Value)> + Clone,
    precision: Precision,
) -> Option<Value> {
    let length = (precision.precision() + (HEADROOM + GUARD_BITS) as usize).div_ceil(BITS as usize);
    (length <= MOST_WORDS).then_some(())?;
    let mut largest = None;
    for (weight, a, b) in terms.clone() {
        let (x, y) = (a.finite()?, b.finite()?);
        (weight.unsigned_abs() >> 31 == 0).then_some(())?;
        if !a.is_zero() && !b.is_zero() {
            largest = largest.max(Some(top(x) + top(y)));
        }
    }
    let Some(largest) = largest else { return Some(Value::ZERO) };
    let unit = largest + HEADROOM - length as i64 * BITS;
    // One sum for each sign, so that carries only ever run upwards.
    let mut sums = [[0; MOST_WORDS]; 2];
    let mut product = [0; MOST_WORDS + 4];
    for (weight, a, b) in terms {
        let (a, b) = (a.finite()?, b.finite()?);
        let is_negative = (a.sign() != b.sign()) != (weight < 0);
        add_term(
            &mut sums[usize::from(is_negative)][..length],
            unit,
            weight.unsigned_abs() as Word,
            a,
            b,
            &mut product,
        );
    }
    let [positive, negative] = sums.each_mut().map(|sum| &mut sum[..length]);
    let is_negative = positive.iter().rev().lt(negative.iter().rev());
    let (larger, smaller) = if is_negative { (negative, positive) } else { (positive, negative) };
    let mut borrow = false;
    for (word, other) in larger.iter_mut().zip(&*smaller) {
        (*word, borrow) = word.borrowing_sub(*other, borrow);
    }
    Some(rounded(larger, unit, if is_negative { Sign::Negative } else { Sign::Positive }, precision.precision()))
}

/// Adds weight·|a·b|/2^unit to `sum`.
#[inline]
fn add_term(sum: &mut [Word], unit: i64, weight: Word, a: &Repr<2>, b: &Repr<2>, product: &mut [Word]) {
    let (x, y) = (a.significand().as_sign_words().1, b.significand().as_sign_words().1);
    let offset = (a.exponent() + b.exponent()) as i64 - unit;
    let (place, shift) = (offset.div_euclid(BITS), offset.rem_euclid(BITS) as u32);
    // Word i of the product lands on word `place + i` of the sum. Lower ones than these could hardly carry into it.
    let skipped = (-place - 2).max(0) as usize;
    let Some(length) = (x.len() + y.len()).checked_sub(skipped).filter(|_| !x.is_empty() && !y.is_empty()) else {
        return;
    };
    let product = &mut product[..=length];
    product.fill(0);
    for (i, factor) in x.iter().enumerate().skip((skipped + 1).saturating_sub(y.len())) {
        let (from, mut carry) = (skipped.saturating_sub(i), 0);
        let words = &mut product[i + from - skipped..];
        for (word, other) in words.iter_mut().zip(&y[from..]) {
            (*word, carry) = factor.carrying_mul_add(*other, *word, carry);
        }
        words[y.len() - from] = carry;
    }
    if weight != 1 {
        let mut carry = 0;
        product.iter_mut().for_each(|word| (*word, carry) = word.carrying_mul(weight, carry));
    }
    let first = place + skipped as i64;
    let (dropped, first) = ((-first).max(0) as usize, first.max(0) as usize);
    let mut below = dropped.checked_sub(1).and_then(|index| product.get(index)).copied().unwrap_or(0);
    let mut carry = false;
    for (index, word) in sum.iter_mut().skip(first).enumerate() {
        let next = product.get(dropped + index).copied().unwrap_or(0);
        let pair = DoubleWord::from(next) << BITS | DoubleWord::from(below);
        (*word, carry) = word.carrying_add((pair << shift >> BITS) as Word, carry);
        below = next;
    }
}

/// ±`words`·2^`unit`, to `precision` bits. The words are shifted here, since dashu would do so in a new allocation.
fn rounded(words: &mut [Word], unit: i64, sign: Sign, precision: usize) -> Value {
    let width = BITS as usize;
    let Some(last) = words.iter().rposition(|word| *word != 0) else { return Value::ZERO };
    let excess = ((last + 1) * width - words[last].leading_zeros() as usize).saturating_sub(precision);
    if let Some(half) = excess.checked_sub(1) {
        let mut carry = 1 << (half % width);
        for word in &mut words[half / width..] {
            let overflow;
            (*word, overflow) = word.overflowing_add(carry);
            carry = overflow.into();
        }
        words[..excess / width].fill(0);
        words[excess / width] &= Word::MAX << (excess % width);
    }
    let first = words.iter().position(|word| *word != 0).unwrap_or(0);
    let words = &mut words[first..];
    let shift = words[0].trailing_zeros();
    for index in 0..words.len() {
        let above = DoubleWord::from(words.get(index + 1).copied().unwrap_or(0));
        words[index] = ((above << BITS | DoubleWord::from(words[index])) >> shift) as Word;
    }
    let exponent = unit + (first * width) as i64 + i64::from(shift);
    Value::from_parts(IBig::from_parts(sign, UBig::from_words(words)), exponent)
}
