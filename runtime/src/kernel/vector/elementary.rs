//! Sines, cosines, exponentials and logarithms of whole vectors, to within two units in the last place.
//!
//! Each reduces its argument and sums a Taylor series. A lane outside the usual range goes to the library by itself.

use core::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

use super::{Block, Vector};
use crate::real::{Function, Real};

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
pub fn apply<V: Vector<N>, const N: usize>(x: V, function: Function) -> V {
    let (values, range) = match function {
        Function::Sin if V::FUSED => (sine(x, 0), [-1e6, 1e6]),
        Function::Cos if V::FUSED => (sine(x, 1), [-1e6, 1e6]),
        Function::Exp if V::FUSED => (exponential(x), [-700.0, 700.0]),
        Function::Ln if V::FUSED => (logarithm(x), [f64::MIN_POSITIVE, f64::MAX]),
        _ => {
            return x.map(
                #[inline(always)]
                |x| x.apply(function),
            )
        }
    };
    let (x, mut values, mut is_usual) = (x.block().0, values.block(), true);
    for x in x {
        is_usual &= (range[0] <= x) & (x <= range[1]);
    }
    if !is_usual {
        mend(&x, function, range, &mut values.0);
    }
    V::load(values)
}

#[cold]
fn mend(x: &[f64], function: Function, [low, high]: [f64; 2], values: &mut [f64]) {
    for (x, value) in x.iter().zip(values).filter(|(x, _)| !(low..=high).contains(*x)) {
        *value = x.apply(function);
    }
}

/// Σ coefficient(j)·xʲ over j < `terms`.
#[inline(always)]
fn series<V: Vector<N>, const N: usize>(x: V, terms: usize, coefficient: impl Fn(usize) -> f64) -> V {
    let mut sum = V::splat(coefficient(terms - 1));
    for j in (0..terms - 1).rev() {
        sum = sum.mul_add(x, V::splat(coefficient(j)));
    }
    sum
}

/// x less the nearest multiple of a period, and `ROUNDER` plus that multiple.
#[inline(always)]
fn reduced<V: Vector<N>, const N: usize>(x: V, inverse: f64, period: &[f64]) -> (V, Block<N>) {
    let shifted = x.mul_add(V::splat(inverse), V::splat(ROUNDER));
    let (count, mut rest) = (shifted.minus(V::splat(ROUNDER)), x);
    for part in period {
        rest = count.mul_add(V::splat(-part), rest);
    }
    (rest, shifted.block())
}

/// sin(x + `quarters`·π/2)
#[inline(always)]
fn sine<V: Vector<N>, const N: usize>(x: V, quarters: u64) -> V {
    let (r, count) = reduced(x, FRAC_2_PI, &HALF_PI);
    let z = r.times(V::splat(-0.0).minus(r));
    let mut values = r.times(z).mul_add(series(z, 8, |j| INVERSE_FACTORIALS[2 * j + 3]), r).block();
    let cosines = series(z, 10, |j| INVERSE_FACTORIALS[2 * j]).block();
    for lane in 0..N {
        let quadrant = count.0[lane].to_bits().wrapping_add(quarters);
        let value = if quadrant & 1 == 0 { values.0[lane] } else { cosines.0[lane] };
        values.0[lane] = f64::from_bits(value.to_bits() ^ (quadrant & 2) << 62);
    }
    V::load(values)
}

#[inline(always)]
fn exponential<V: Vector<N>, const N: usize>(x: V) -> V {
    let (r, count) = reduced(x, LOG2_E, &LN_TWO);
    let power = V::load(count).map(|count| f64::from_bits(count.to_bits().wrapping_add(1023) << 52));
    series(r, 14, |j| INVERSE_FACTORIALS[j]).times(power)
}

/// With x = 2ᵏ(1 + f) and s = f/(2 + f), ln(1 + f) = 2·atanh(s) = f − s·(f − 2s²/3 − 2s⁴/5 − …).
#[inline(always)]
fn logarithm<V: Vector<N>, const N: usize>(x: V) -> V {
    let (mut mantissas, mut exponents) = (x.block(), Block([0.0; N]));
    for lane in 0..N {
        let bits = mantissas.0[lane].to_bits();
        let exponent = bits.wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i64 >> 52;
        mantissas.0[lane] = f64::from_bits(bits.wrapping_sub((exponent << 52) as u64));
        exponents.0[lane] = f64::from_bits(ROUNDER.to_bits().wrapping_add(exponent as u64));
    }
    let (f, k) = (V::load(mantissas).minus(V::splat(1.0)), V::load(exponents).minus(V::splat(ROUNDER)));
    let s = f.over(f.plus(V::splat(2.0)));
    let z = s.times(s);
    let tail = z.times(series(z, 11, |j| 2.0 / (2 * j + 3) as f64));
    let small = s.mul_add(tail.minus(f), k.times(V::splat(LN_TWO[1])));
    k.mul_add(V::splat(LN_TWO[0]), small.plus(f))
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;
    use crate::real::DoubleDouble;

    fn check<V: Vector<N>, const N: usize>() {
        let odd: [f64; 8] = [0.0, -1.0, 1e7, -800.0, 800.0, 5e-324, f64::INFINITY, f64::NAN];
        let spread = |index: u32| (f64::from(index) * 0.618034).sin() * 10f64.powf(f64::from(index % 97) / 12.0 - 2.0);
        let blocks = (0..2000).map(|first| core::array::from_fn(|lane| spread(8 * first + lane as u32)));
        let blocks =
            Vec::from_iter(blocks.chain([odd, core::array::from_fn(|lane| (lane * lane * 1001) as f64 * FRAC_PI_2)]));
        for &x in blocks.as_flattened().as_chunks::<N>().0 {
            for function in [Function::Sin, Function::Cos, Function::Exp, Function::Ln] {
                for (x, value) in x.into_iter().zip(apply(V::load(Block(x)), function).block().0) {
                    let (plain, exact) = (x.apply(function), DoubleDouble::from_f64(x).apply(function));
                    let error = (exact - DoubleDouble::from_f64(value)).to_f64().abs();
                    let is_close = error <= 2.0 * (plain.abs().next_up() - plain.abs());
                    assert!(
                        is_close || value == plain || value.is_nan() && plain.is_nan(),
                        "{function:?}({x}) = {value}"
                    );
                }
            }
        }
    }

    #[test]
    fn every_kind_of_vector_is_within_two_units() {
        check::<Block<4>, 4>();
        #[cfg(all(target_arch = "x86_64", feature = "parallel"))]
        {
            use crate::kernel::vector::x86::{has_avx512, Ymm, Zmm};
            crate::kernel::dispatch::has_fma().then(check::<Ymm, 4>);
            has_avx512().then(check::<Zmm, 8>);
        }
    }
}
