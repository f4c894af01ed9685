//! The functions that programs call.
//!
//! Sines, cosines, exponentials and logarithms also have a form for whole vectors, good to a unit in the last place.
//! Each reduces its argument and sums a Taylor series. A lane outside the usual range goes to the standard library.

use core::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

use super::fused;
use crate::real::{Function, Real};

/// A function that works in place on each lane of a vector. A second argument or result follows that vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Library {
    /// [`Real::apply`]
    Apply(Function),
    /// [`Real::raise`]
    Raise,
    /// [`Real::angle`]
    Angle,
    /// The sines and then the cosines, in vector form.
    SineAndCosine,
    /// In vector form.
    Exponential,
    /// In vector form.
    Logarithm,
}

impl Library {
    /// The numbers that it reads or writes for a vector of this width.
    #[inline(always)]
    pub fn extent(self, width: u8) -> u8 {
        width << u8::from(matches!(self, Self::Raise | Self::Angle | Self::SineAndCosine))
    }

    /// Applies it to as many `numbers` as its extent.
    #[inline(always)]
    pub fn call(self, numbers: &mut [f64]) {
        let (first, second) = numbers.split_at_mut(numbers.len() / usize::from(self.extent(1)));
        match (self, first.len()) {
            (Self::Apply(function), _) => first.iter_mut().for_each(|x| *x = x.apply(function)),
            (Self::Raise, _) => first.iter_mut().zip(second).for_each(|(x, exponent)| *x = x.raise(exponent)),
            (Self::Angle, _) => first.iter_mut().zip(second).for_each(|(y, x)| *y = y.angle(x)),
            (_, 4) => in_vector::<4>(self, first, second),
            (_, 2) => in_vector::<2>(self, first, second),
            _ => in_vector::<1>(self, first, second),
        }
    }
}

/// Adding this rounds a number to a whole one, which then stands in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// π/2 and ln 2, each as a sum.
const HALF_PI: [f64; 3] = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];
const LN_TWO: [f64; 2] = [LN_2, 2.3190468138462996e-17];

/// 1/n!
const INVERSE_FACTORIALS: [f64; 19] = {
    let (mut table, mut n, mut factorial) = ([1.0; 19], 1, 1u64);
    while n < table.len() {
        factorial *= n as u64;
        table[n] = 1.0 / factorial as f64;
        n += 1;
    }
    table
};

#[inline(always)]
fn in_vector<const N: usize>(function: Library, first: &mut [f64], second: &mut [f64]) {
    let Some(first) = first.first_chunk_mut::<N>() else { return };
    match (function, second.first_chunk_mut()) {
        (Library::SineAndCosine, Some(second)) => sines_and_cosines(first, second),
        (Library::Exponential, _) => exponentials(first),
        _ => logarithms(first),
    }
}

/// Runs `work` on every lane, which the optimiser does at once. Where a lane is out of range, `mend` then replaces its
/// results.
#[inline(always)]
fn lanewise<const N: usize, const RESULTS: usize>(
    results: [&mut [f64; N]; RESULTS],
    [low, high]: [f64; 2],
    work: impl Fn(f64) -> [f64; RESULTS],
    functions: [Function; RESULTS],
) {
    fused::<f64, _>(
        #[inline(always)]
        || {
            let (arguments, mut values, mut is_usual) = (*results[0], [[0.0; N]; RESULTS], true);
            for lane in 0..N {
                let own = work(arguments[lane]);
                (0..RESULTS).for_each(|result| values[result][lane] = own[result]);
                is_usual &= (low <= arguments[lane]) & (arguments[lane] <= high);
            }
            for ((result, values), function) in results.into_iter().zip(values).zip(functions) {
                *result = values;
                if !is_usual {
                    mend(&arguments, function, [low, high], result);
                }
            }
        },
    );
}

#[cold]
#[inline(never)]
fn mend(arguments: &[f64], function: Function, [low, high]: [f64; 2], values: &mut [f64]) {
    for (x, value) in arguments.iter().zip(values).filter(|(x, _)| !(low..=high).contains(*x)) {
        *value = x.apply(function);
    }
}

/// Σ coefficient(j)·xʲ over j < `TERMS`, as three chains that run side by side.
#[inline(always)]
fn series<const TERMS: usize>(x: f64, coefficient: impl Fn(usize) -> f64) -> f64 {
    let cube = x * x * x;
    let chain = |first: usize| {
        let mut j = first + (TERMS - 1 - first) / 3 * 3;
        let mut sum = coefficient(j);
        while j > first {
            j -= 3;
            sum = sum.mul_add(cube, coefficient(j));
        }
        sum
    };
    chain(2).mul_add(x * x, chain(1).mul_add(x, chain(0)))
}

#[inline(never)]
fn sines_and_cosines<const N: usize>(sines: &mut [f64; N], cosines: &mut [f64; N]) {
    #[inline(always)]
    fn work(x: f64) -> [f64; 2] {
        let shifted = x.mul_add(FRAC_2_PI, ROUNDER);
        let (count, quadrant) = (shifted - ROUNDER, shifted.to_bits());
        // What is left of x is r + rest.
        let exact = count.mul_add(-HALF_PI[0], x);
        let r = count.mul_add(-HALF_PI[1], exact);
        let rest = count.mul_add(-HALF_PI[2], count.mul_add(-HALF_PI[1], exact - r));
        let z = r * -r;
        let head = z.mul_add(0.5, 1.0);
        let sine = (r * z).mul_add(series::<8>(z, |j| INVERSE_FACTORIALS[2 * j + 3]), rest * head) + r;
        let lost = rest.mul_add(-r, (0.5 * r).mul_add(-r, 1.0 - head));
        let cosine = (z * z).mul_add(series::<7>(z, |j| INVERSE_FACTORIALS[2 * j + 4]), lost) + head;
        let (sine, cosine) = (sine.to_bits(), cosine.to_bits());
        let exchange = (sine ^ cosine) & (quadrant & 1).wrapping_neg();
        let sign = |quadrant: u64| (quadrant & 2) << 62;
        [sine ^ exchange ^ sign(quadrant), cosine ^ exchange ^ sign(quadrant.wrapping_add(1))].map(f64::from_bits)
    }
    lanewise([sines, cosines], [-1e9, 1e9], work, [Function::Sin, Function::Cos]);
}

#[inline(never)]
fn exponentials<const N: usize>(numbers: &mut [f64; N]) {
    #[inline(always)]
    fn work(x: f64) -> [f64; 1] {
        let shifted = x.mul_add(LOG2_E, ROUNDER);
        let count = shifted - ROUNDER;
        let r = count.mul_add(-LN_TWO[1], count.mul_add(-LN_TWO[0], x));
        let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
        [(r * r).mul_add(series::<12>(r, |j| INVERSE_FACTORIALS[j + 2]), r).mul_add(power, power)]
    }
    lanewise([numbers], [-700.0, 700.0], work, [Function::Exp]);
}

#[inline(never)]
fn logarithms<const N: usize>(numbers: &mut [f64; N]) {
    /// With x = 2ᵏ(1 + f) and s = f/(2 + f), ln(1 + f) = 2·atanh(s) = f − s·(f − 2s²/3 − 2s⁴/5 − …).
    #[inline(always)]
    fn work(x: f64) -> [f64; 1] {
        let biased = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
        let f = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52)) - 1.0;
        let k = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + 1023.0);
        let (s, half_square) = (f / (f + 2.0), 0.5 * f * f);
        let tail = (s * s).mul_add(series::<11>(s * s, |j| 2.0 / (2 * j + 3) as f64), half_square);
        // s·f = f²/2 − s·f²/2, in which the rounding of s matters less.
        [k.mul_add(LN_TWO[0], s.mul_add(tail, k * LN_TWO[1]) - half_square + f)]
    }
    lanewise([numbers], [f64::MIN_POSITIVE, f64::MAX], work, [Function::Ln]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::real::DoubleDouble;

    #[test]
    fn vector_forms_are_within_a_unit_of_the_last_place() {
        let odd = [0.0, -1.0, 1e17, -800.0, 800.0, 5e-324, f64::INFINITY, f64::NAN];
        let spread = |index: u32| (f64::from(index) * 0.618034).sin() * 10f64.powf(f64::from(index % 97) / 9.0 - 2.0);
        let near_zeros = (0..64).map(|n| f64::from(n * n * 1001) * FRAC_PI_2);
        let arguments = alloc::vec::Vec::from_iter((0..16000).map(spread).chain(odd).chain(near_zeros));
        for (library, place, function) in [
            (Library::SineAndCosine, 0, Function::Sin),
            (Library::SineAndCosine, 1, Function::Cos),
            (Library::Exponential, 0, Function::Exp),
            (Library::Logarithm, 0, Function::Ln),
        ] {
            for x in [1, 2, 4].into_iter().flat_map(|width| arguments.chunks_exact(width)) {
                let mut numbers = x.repeat(library.extent(1).into());
                library.call(&mut numbers);
                for (x, value) in x.iter().zip(&numbers[place * x.len()..]) {
                    let (plain, exact) = (x.apply(function), DoubleDouble::from_f64(*x).apply(function));
                    let error = (exact - DoubleDouble::from_f64(*value)).to_f64().abs();
                    let is_close = error <= plain.abs().next_up() - plain.abs();
                    let is_same = *value == plain || value.is_nan() && plain.is_nan();
                    assert!(is_close || is_same, "{function:?}({x}) = {value}, not {plain}");
                }
            }
        }
    }
}
