//! The elementary functions in double-double.
//!
//! exp, sin and cos reduce their argument in three parts, halve it, sum a series and double back. Their inverses
//! correct the `f64` value once. The rest follow from formulas that do not cancel.

use core::f64::consts::{FRAC_PI_2, LN_2, LOG10_E, SQRT_2};

use super::{DoubleDouble, Triple};
use crate::real::erf::erf;
use crate::real::wide::{power_of_two, Wide};
use crate::real::{Function, Real};

type Number = DoubleDouble;

pub const HALF_PI: Triple = Triple([FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33]);
const LOG_OF_TWO: Triple = Triple([LN_2, 2.3190468138462996e-17, 5.707708438416212e-34]);
const DIGITS_PER_NEPER: Triple = Triple([LOG10_E, 1.098319650216765e-17, 3.717181233110959e-34]);
const ONE: Number = Number::exactly(1.0);
const TWO: Number = Number::exactly(2.0);
/// Beside a number this large, its reciprocal is lost in rounding.
const LARGE: f64 = 1e17;

impl Number {
    /// `self`·2^`power`, in two moves, as the factor alone may be out of range.
    #[inline]
    pub(super) fn scaled(self, power: i32) -> Self {
        let factors = [power / 2, power - power / 2].map(power_of_two);
        Self { high: self.high * factors[0] * factors[1], low: self.low * factors[0] * factors[1] }.settled()
    }

    /// Roughly log₂ of the magnitude, and within ±1100.
    fn exponent(self) -> i32 {
        (self.high.abs().log2() as i32).clamp(-1100, 1100)
    }
}

pub fn apply(x: Number, function: Function) -> Number {
    if !x.is_finite() || x.high == 0.0 && function != Function::Acos {
        let is_angle = function == Function::Atan && x.high.is_infinite();
        return if is_angle { angle(x, ONE) } else { Number::exactly(x.high.apply(function)) };
    }
    let (size, sign) = (x.abs(), Number::exactly(x.high.signum()));
    match function {
        Function::Sin => sin_cos(x).0,
        Function::Cos => sin_cos(x).1,
        Function::Tan => {
            let (sine, cosine) = sin_cos(x);
            sine / cosine
        }
        Function::Asin => angle(x, sqrt((ONE - x) * (ONE + x))),
        Function::Acos => angle(sqrt((ONE - x) * (ONE + x)), x),
        Function::Atan => angle(x, ONE),
        Function::Sinh if size.high < 1.0 => (expm1(x) - expm1(-x)).scaled(-1),
        Function::Sinh => sign * (exp(Triple::of(&size), -1) - exp(Triple::of(&-size), -1)),
        Function::Cosh => exp(Triple::of(&x), -1) + exp(Triple::of(&-x), -1),
        Function::Tanh => {
            let below = expm1(-size.scaled(1));
            -sign * below / (below + TWO)
        }
        Function::SechSquared => {
            let tail = exp(Triple::of(&-size.scaled(1)), 0);
            tail.scaled(2) / ((ONE + tail) * (ONE + tail))
        }
        Function::Asinh if size.high > LARGE => sign * ln(size).plus(&LOG_OF_TWO).to_double(),
        Function::Asinh => sign * log1p(size + size * size / (ONE + sqrt(ONE + size * size))),
        Function::Acosh if x < ONE => Number::exactly(f64::NAN),
        Function::Acosh if x.high > LARGE => ln(x).plus(&LOG_OF_TWO).to_double(),
        Function::Acosh => log1p(x - ONE + sqrt((x - ONE) * (x + ONE))),
        Function::Atanh => sign * log1p(size.scaled(1) / (ONE - size)).scaled(-1),
        Function::Exp => exp(Triple::of(&x), 0),
        Function::Expm1 => expm1(x),
        Function::Ln => ln(x).to_double(),
        Function::Log1p => log1p(x),
        Function::Log10 => ln(x).times(&DIGITS_PER_NEPER).to_double(),
        Function::Sqrt => sqrt(x),
        Function::Cbrt => cbrt(x),
        Function::Erf => erf(&x),
        Function::Nearness => crate::real::function::nearness(&x),
        Function::Sign | Function::Side => sign,
        Function::Floor if x.high.fract() == 0.0 => Number { high: x.high, low: x.low.floor() }.normalised(),
        Function::Floor => Number::exactly(x.high.floor()),
        Function::Clamp => x.larger(Number::zero()),
    }
}

fn sqrt(x: Number) -> Number {
    let high = x.high.sqrt();
    Number { high, low: (high.mul_add(-high, x.high) + x.low) / (2.0 * high) }.settled()
}

fn cbrt(x: Number) -> Number {
    let third = x.exponent() / 3;
    let x = x.scaled(-3 * third);
    let root = Number::exactly(x.high.cbrt());
    let cube = root * root * root;
    (root + root * (x - cube) / (cube.scaled(1) + x)).scaled(third)
}

/// Σ xʲ·first!/(first + j·stride)! up to `last`. The coefficients are whole numbers that `f64` holds exactly.
fn series(x: Number, first: u32, stride: u32, last: u32) -> Number {
    let (mut sum, mut coefficient) = (ONE, 1.0);
    for n in (first + 1..=last).rev() {
        coefficient *= f64::from(n);
        if (n - 1 - first).is_multiple_of(stride) {
            sum = Number::exactly(coefficient).add_product(&sum, &x);
        }
    }
    sum / Number::exactly(coefficient)
}

/// For |x| up to about ½.
fn small_expm1(x: Number) -> Number {
    const HALVINGS: i32 = 3;
    if x.high.abs() < 1e-33 {
        return x;
    }
    let x = x.scaled(-HALVINGS);
    (0..HALVINGS).fold(x * series(x, 1, 1, 17), |value, _| value.scaled(1).add_product(&value, &value))
}

/// exp(x)·2^shift
fn exp(x: Triple, shift: i32) -> Number {
    let doublings = (x.0[0] / LN_2).round();
    if doublings.is_nan() || doublings.abs() > 1100.0 {
        return Number::exactly(x.0[0].exp());
    }
    let rest = x.plus_product(&Triple::exactly(-doublings), &LOG_OF_TWO).to_double();
    (ONE + small_expm1(rest)).scaled(doublings as i32 + shift)
}

fn expm1(x: Number) -> Number {
    if x.high.abs() < 0.5 {
        small_expm1(x)
    } else {
        exp(Triple::of(&x), 0) - ONE
    }
}

/// For x between about −0.3 and ½.
fn small_log1p(x: Number) -> Number {
    let guess = Number::exactly(x.high.ln_1p());
    let reached = small_expm1(guess);
    guess + (x - reached) / (ONE + reached)
}

/// In three parts, since a power multiplies its error.
fn ln(x: Number) -> Triple {
    if !(x.high > 0.0 && x.is_finite()) {
        return Triple::exactly(x.high.ln());
    }
    let doublings = (x.high.log2() + SQRT_2.log2()).floor();
    let rest = small_log1p(x.scaled(-doublings as i32) - ONE);
    Triple::of(&rest).plus_product(&Triple::exactly(doublings), &LOG_OF_TWO)
}

fn log1p(x: Number) -> Number {
    if (-0.3..0.5).contains(&x.high) {
        small_log1p(x)
    } else {
        ln(ONE + x).to_double()
    }
}

/// NaN where the last place of x is a whole turn.
fn sin_cos(x: Number) -> (Number, Number) {
    if x.high.abs() > power_of_two(106) {
        return (Number::exactly(f64::NAN), Number::exactly(f64::NAN));
    }
    let (mut rest, mut quadrant) = (Triple::of(&x), 0);
    while rest.0[0].abs() > 0.8 {
        let quarters = (rest.0[0] / FRAC_PI_2).round();
        rest = rest.plus_product(&Triple::exactly(-quarters), &HALF_PI);
        quadrant += quarters.rem_euclid(4.0) as u32;
    }
    let rest = rest.to_double();
    let (mut sine, mut versine) = (rest, Number::zero());
    if rest.high.abs() > 1e-17 {
        let (quarter, square) = (rest.scaled(-2), (rest * rest).scaled(-4));
        (sine, versine) = (quarter * series(-square, 1, 2, 21), square.scaled(-1) * series(-square, 2, 2, 20));
        for _ in 0..2 {
            (sine, versine) = (sine.add_product(&-sine, &versine).scaled(1), (sine * sine).scaled(1));
        }
    }
    let cosine = ONE - versine;
    [(sine, cosine), (cosine, -sine), (-sine, -cosine), (-cosine, sine)][quadrant as usize % 4]
}

pub fn angle(y: Number, x: Number) -> Number {
    let guess = y.high.atan2(x.high);
    if !(x.is_finite() && y.is_finite()) || y.high == 0.0 {
        return HALF_PI.times(&Triple::exactly((2.0 * guess / FRAC_PI_2).round() / 2.0)).to_double();
    }
    let shift = -x.abs().larger(y.abs()).exponent();
    let (x, y, guess) = (x.scaled(shift), y.scaled(shift), Number::exactly(guess));
    let (sine, cosine) = sin_cos(guess);
    guess + (y * cosine - x * sine) / (x * cosine + y * sine)
}

pub fn raise(base: Number, exponent: Number) -> Number {
    let rough = base.high.powf(exponent.high);
    if !(base.is_finite() && exponent.is_finite()) || base.high == 0.0 {
        return Number::exactly(rough);
    }
    let is_whole = |value: Number| apply(value, Function::Floor) == value;
    let size = if exponent.high.abs() <= 64.0 && is_whole(exponent) && rough.abs().log2().abs() < 900.0 {
        // Products keep a power exact where it can be.
        let count = exponent.high.abs() as u32;
        let product = (0..count).fold(Triple::exactly(1.0), |product, _| product.times(&Triple::of(&base.abs())));
        if exponent.high < 0.0 { Triple::exactly(1.0).divided(&product) } else { product }.to_double()
    } else {
        let logarithm = ln(base.abs()).times(&Triple::of(&exponent));
        if logarithm.0[0].is_finite() {
            exp(logarithm, 0)
        } else {
            Number::exactly(rough.abs())
        }
    };
    match base.high < 0.0 {
        true if !is_whole(exponent) => Number::exactly(f64::NAN),
        true if !is_whole(exponent.scaled(-1)) => -size,
        _ => size,
    }
}
