//! Sines, cosines, exponentials and logarithms of whole vectors, good to a unit in the last place.
//!
//! Each reduces its argument and sums a Taylor series. A lane outside the usual range goes to the standard library.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E, SQRT_2};

use odesmith_runtime::internal::Function;

use super::factorial;
use crate::program::{Address, Binary, Builder, Condition, Library, Ternary, Unary, Value};

/// Adding this rounds a number to a whole one, which then stands in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// π/2 and ln 2, each as a sum.
const HALF_PI: [f64; 3] = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];
const LN_TWO: [f64; 2] = [LN_2, 2.3190468138462996e-17];

/// A function that has a vector form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Elementary {
    /// The sines, and then the cosines.
    SineAndCosine,
    /// eˣ
    Exponential,
    /// ln x
    Logarithm,
}

impl Elementary {
    /// The function behind each of its results.
    pub fn results(self) -> &'static [Function] {
        match self {
            Self::SineAndCosine => &[Function::Sin, Function::Cos],
            Self::Exponential => &[Function::Exp],
            Self::Logarithm => &[Function::Ln],
        }
    }

    /// Stores its results for `x` one after the other.
    pub fn write(self, builder: &mut Builder, x: Value, start: Address) {
        let mut writer = Writer { b: builder, x };
        let (values, range) = match self {
            Self::SineAndCosine => (writer.sine_and_cosine().into(), [-1e9, 1e9]),
            Self::Exponential => (vec![writer.exponential()], [-700.0, 700.0]),
            Self::Logarithm => (vec![writer.logarithm()], [f64::MIN_POSITIVE, f64::MAX]),
        };
        let ([low, high], width) = (range.map(|end| builder.number(end, x)), builder.width(x));
        let places = || (0..).map(|result| start.plus(result * i32::from(width)));
        places().zip(values).for_each(|(place, value)| builder.store(place, value));
        let [above, below] = [builder.at_most(low, x), builder.at_most(x, high)];
        let is_usual = builder.and(above, below);
        let is_unusual = builder.negate(is_usual);
        builder.open_block();
        builder.exit(Condition::None(is_unusual));
        for (place, function) in places().zip(self.results()) {
            let own = builder.load(place, width);
            builder.store(place, x);
            builder.call(Library::Apply(*function), place, width);
            let called = builder.load(place, width);
            let value = builder.select(is_unusual, called, own);
            builder.store(place, value);
        }
        builder.close(&[]);
    }
}

struct Writer<'a> {
    b: &'a mut Builder,
    x: Value,
}

impl Writer<'_> {
    fn number(&mut self, number: f64) -> Value {
        self.b.number(number, self.x)
    }

    /// c + factor·a
    fn plus_scaled(&mut self, c: Value, factor: f64, a: Value) -> Value {
        let factor = self.number(factor);
        self.b.multiply_add(factor, a, c)
    }

    /// Σ coefficient(j)·xʲ over j < `terms`. It goes by pairs, so that few products wait for each other (Estrin, 1960).
    fn series(&mut self, mut x: Value, terms: usize, coefficient: impl Fn(usize) -> f64) -> Value {
        let mut parts: Vec<_> = (0..terms).map(|j| self.number(coefficient(j))).collect();
        while parts.len() > 1 {
            let joined =
                |pair: &[Value]| pair.get(1).map_or(pair[0], |higher| self.b.multiply_add(x, *higher, pair[0]));
            parts = parts.chunks(2).map(joined).collect();
            x = self.b.multiply(x, x);
        }
        parts[0]
    }

    /// The nearest whole number to x·`inverse`, both in the low bits of `rounder` and by itself.
    fn count(&mut self, inverse: f64, rounder: f64) -> [Value; 2] {
        let rounder = self.number(rounder);
        let shifted = self.plus_scaled(rounder, inverse, self.x);
        [shifted, self.b.subtract(shifted, rounder)]
    }

    fn sine_and_cosine(&mut self) -> [Value; 2] {
        let [quadrant, count] = self.count(FRAC_2_PI, ROUNDER);
        // What is left of x is r + rest.
        let exact = self.plus_scaled(self.x, -HALF_PI[0], count);
        let middle = self.number(HALF_PI[1]);
        let part = self.b.multiply(middle, count);
        let r = self.b.subtract(exact, part);
        // This is exact only because the product was rounded first.
        let taken = self.b.subtract(exact, r);
        let rest = HALF_PI[1..].iter().fold(taken, |rest, part| self.plus_scaled(rest, -part, count));
        let (z, [one, half, sign]) = (self.b.multiply(r, r), [1.0, 0.5, -0.0].map(|number| self.number(number)));
        let alternating = |n: usize| factorial(n).recip() * if n % 4 < 2 { 1.0 } else { -1.0 };
        let (odd, even) =
            (self.series(z, 8, |j| alternating(2 * j + 3)), self.series(z, 7, |j| alternating(2 * j + 4)));
        let (head, b) = (self.plus_scaled(one, -0.5, z), &mut *self.b);
        let (cube, fourth, shift) = (b.multiply(r, z), b.multiply(z, z), b.multiply(rest, head));
        let (halved, gap) = (b.multiply(half, r), b.subtract(one, head));
        let lost =
            [halved, rest].into_iter().fold(gap, |lost, factor| b.ternary(Ternary::MultiplySubtract, factor, r, lost));
        let tails = [b.multiply_add(cube, odd, shift), b.multiply_add(fourth, even, lost)];
        let (sine, cosine) = (b.add(r, tails[0]), b.add(head, tails[1]));
        let (is_odd, next) = (b.unary(Unary::ShiftLeft(63), quadrant), b.add(quadrant, one));
        [(cosine, sine, quadrant), (sine, cosine, next)].map(|(if_odd, if_even, quadrant)| {
            let (value, bits) = (b.select(is_odd, if_odd, if_even), b.unary(Unary::ShiftLeft(62), quadrant));
            let sign = b.and(bits, sign);
            b.binary(Binary::Xor, value, sign)
        })
    }

    fn exponential(&mut self) -> Value {
        let [biased, count] = self.count(LOG2_E, ROUNDER + 1023.0);
        let r = LN_TWO.iter().fold(self.x, |r, part| self.plus_scaled(r, -part, count));
        let (series, b) = (self.series(r, 12, |j| factorial(j + 2).recip()), &mut *self.b);
        let (square, power) = (b.multiply(r, r), b.unary(Unary::ShiftLeft(52), biased));
        let growth = b.multiply_add(square, series, r);
        b.multiply_add(growth, power, power)
    }

    /// With x = 2ᵏ(1 + f) and s = f/(2 + f), ln(1 + f) = 2·atanh(s) = f − f²/2 + s·(f²/2 + 2s²/3 + 2s⁴/5 + …).
    fn logarithm(&mut self) -> Value {
        let numbers = [0.5, 1.0, 2.0, SQRT_2, ROUNDER, ROUNDER + 1023.0, f64::from_bits(u64::MAX >> 12), LN_TWO[1]];
        let ([half, one, two, root, rounder, bias, digits, ln_rest], b) =
            (numbers.map(|it| self.number(it)), &mut *self.b);
        let (exponent, fraction) = (b.unary(Unary::ShiftRight(52), self.x), b.and(self.x, digits));
        let (biased, mantissa) = (b.or(exponent, rounder), b.or(fraction, one));
        let (k, is_large, halved) = (b.subtract(biased, bias), b.less(root, mantissa), b.multiply(half, mantissa));
        let (carry, mantissa) = (b.and(is_large, one), b.select(is_large, halved, mantissa));
        let (k, f) = (b.add(k, carry), b.subtract(mantissa, one));
        let (below, half_f) = (b.add(f, two), b.multiply(half, f));
        let (s, half_square) = (b.divide(f, below), b.multiply(half_f, f));
        let z = b.multiply(s, s);
        let (series, b) = (self.series(z, 11, |j| 2.0 / (2 * j + 3) as f64), &mut *self.b);
        let (tail, rest) = (b.multiply_add(z, series, half_square), b.multiply(k, ln_rest));
        let small = b.multiply_add(s, tail, rest);
        let small = b.subtract(small, half_square);
        let logarithm = b.add(small, f);
        self.plus_scaled(logarithm, LN_TWO[0], k)
    }
}
