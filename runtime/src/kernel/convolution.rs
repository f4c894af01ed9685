//! The sums that take nearly all of a Taylor step's time.
//!
//! ```text
//! H(a, b) = Σ aⱼ bₖ₋ⱼ over 0 < j < k/2, plus half the term at j = k/2
//! ```
//!
//! A product takes H(a, b) + H(b, a), and a square one H. The sum runs from the middle outwards, so that the newest
//! coefficients enter last. Lanes round exactly as single numbers do, so packing changes no result.

use super::series::add_product;
use super::trial::UNROLLED_ORDER;
use crate::real::Real;

/// One half convolution of the columns a and b.
#[derive(Clone, Copy)]
pub enum Lane {
    /// H(a, b)
    Plain(usize, usize),
    /// With α and β last: each term is weighted by αj + β(k − j).
    Weighted(usize, usize, i64, i64),
}

impl Lane {
    #[inline(always)]
    fn columns(self) -> (usize, usize) {
        match self {
            Self::Plain(a, b) | Self::Weighted(a, b, ..) => (a, b),
        }
    }

    #[inline(always)]
    fn weight(self, j: usize, k: usize) -> i64 {
        match self {
            Self::Plain(..) => 1,
            Self::Weighted(_, _, alpha, beta) => alpha * j as i64 + beta * (k - j) as i64,
        }
    }

    /// The weighted aⱼ and bₖ₋ⱼ.
    #[inline(always)]
    fn factors<T: Real>(self, rows: &[T], width: usize, j: usize, k: usize) -> (T, &T) {
        let (a, b) = self.columns();
        let (a, b) = (&rows[(j - 1) * width + a], &rows[(k - j - 1) * width + b]);
        (if matches!(self, Self::Plain(..)) { a.clone() } else { T::from_i64(self.weight(j, k)) * a }, b)
    }
}

/// The lanes as separate chains of single numbers. `rows` holds orders from 1 upwards, `width` columns each.
#[inline(always)]
pub fn halves<T: Real, const FUSED: bool, const N: usize>(
    rows: &[T],
    width: usize,
    k: usize,
    lanes: [Lane; N],
) -> [T; N] {
    if const { !T::PRIMITIVE } {
        return core::array::from_fn(
            #[inline(always)]
            |lane| long_numbers(rows, width, k, lanes[lane]),
        );
    }
    // Few processors need the build without FMA, so it is kept quick to compile rather than quick to run.
    if FUSED {
        chains::<T, FUSED, N>(rows, width, k, lanes)
    } else {
        chains_out_of_line(rows, width, k, lanes)
    }
}

/// One lane in a type whose sums cost less than their separate terms.
#[inline(always)]
fn long_numbers<T: Real>(rows: &[T], width: usize, k: usize, lane: Lane) -> T {
    let (a, b) = lane.columns();
    let term = |j: usize| (lane.weight(j, k), &rows[(j - 1) * width + a], &rows[(k - j - 1) * width + b]);
    let sum = T::sum_products((1..k.div_ceil(2)).rev().map(term));
    if k.is_multiple_of(2) {
        let (weight, a, b) = term(k / 2);
        sum.add_product(&(T::from_f64(0.5 * weight as f64) * a), b)
    } else {
        sum
    }
}

#[inline(never)]
fn chains_out_of_line<T: Real, const N: usize>(rows: &[T], width: usize, k: usize, lanes: [Lane; N]) -> [T; N] {
    chains::<T, false, N>(rows, width, k, lanes)
}

#[inline(always)]
fn chains<T: Real, const FUSED: bool, const N: usize>(rows: &[T], width: usize, k: usize, lanes: [Lane; N]) -> [T; N] {
    let zero = -T::zero();
    let mut sums: [T; N] = core::array::from_fn(|_| zero.clone());
    if k.is_multiple_of(2) {
        for lane in 0..N {
            let (a, b) = lanes[lane].factors(rows, width, k / 2, k);
            sums[lane] = a * b * T::from_f64(0.5);
        }
    }
    let mut j = (k - 1) / 2;
    while j > 0 {
        for lane in 0..N {
            let (a, b) = lanes[lane].factors(rows, width, j, k);
            sums[lane] = add_product::<T, FUSED>(sums[lane].clone(), &a, b);
        }
        j -= 1;
    }
    sums
}

/// The two factors of up to four lanes, at the orders that have been packed so far.
#[derive(Clone, Copy, Default)]
#[allow(dead_code)]
#[repr(C, align(32))]
pub struct Factors([[f64; 4]; UNROLLED_ORDER / 2 + 1], [[f64; 4]; UNROLLED_ORDER]);

/// Up to four lanes in one vector. The orders must come in turn.
#[inline(always)]
#[allow(unused_variables)]
pub fn packed<T: Real, const FUSED: bool, const N: usize>(
    factors: Option<&mut Factors>,
    rows: &[T],
    width: usize,
    k: usize,
    lanes: [Lane; N],
) -> [T; N] {
    #[cfg(target_arch = "x86_64")]
    if let (true, Some(factors), 4..) =
        (const { FUSED && T::PRIMITIVE && size_of::<T>() == size_of::<f64>() && N > 1 }, factors, k)
    {
        // Order k − 1 has only just arrived, and packing it would hold up the step.
        let mut sums = avx::older_terms(factors, rows, width, k, lanes);
        for lane in 0..N {
            let (a, b) = lanes[lane].factors(rows, width, 1, k);
            sums[lane] = sums[lane].clone().add_product(&a, b);
        }
        return sums;
    }
    halves::<T, FUSED, N>(rows, width, k, lanes)
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub mod avx {
    use core::arch::asm;
    use core::arch::x86_64::{__m256d, _mm256_fmadd_pd, _mm256_mul_pd};
    use core::mem::transmute;

    use super::{Factors, Lane, Real};

    /// Spare lanes repeat the first ones.
    macro_rules! vector {
        ($lanes:ident, |$lane:ident| $value:expr) => {
            vector!($lanes, |$lane| $value, 0 1 2 3)
        };
        ($lanes:ident, |$lane:ident| $value:expr, $($place:literal)*) => {
            transmute::<[f64; 4], __m256d>([$({
                let $lane = $lanes[$place % N];
                $value
            }),*])
        };
    }

    /// The same vector, hidden from the optimiser, which would otherwise store it in pieces that a later load has to
    /// wait for.
    #[target_feature(enable = "avx")]
    #[inline]
    pub fn in_register(mut vector: __m256d) -> __m256d {
        // SAFETY: there is no instruction.
        unsafe { asm!("/* {} */", inout(ymm_reg) vector, options(pure, nomem, nostack, preserves_flags)) };
        vector
    }

    /// The sums without their terms at j = 1.
    #[inline(always)]
    pub fn older_terms<T: Real, const N: usize>(
        Factors(older, newer): &mut Factors,
        rows: &[T],
        width: usize,
        k: usize,
        lanes: [Lane; N],
    ) -> [T; N] {
        // SAFETY: on this architecture `FUSED` is set only by the dispatch, after it has found AVX2 and FMA. A vector
        // is four `f64`s in order.
        let sums = unsafe {
            macro_rules! pack {
                ($order:expr, $side:tt) => {{
                    let row = &rows[($order - 1) * width..][..width];
                    transmute::<__m256d, [f64; 4]>(in_register(
                        vector!(lanes, |lane| row[lane.columns().$side].to_f64())
                    ))
                }};
            }
            newer[k - 2] = pack!(k - 2, 1);
            if k.is_multiple_of(2) {
                older[k / 2] = pack!(k / 2, 0);
            }
            let mut sums = vector!(lanes, |_lane| -0.0);
            let mut j = k / 2;
            while j > 1 {
                let (a, b) = (transmute::<[f64; 4], __m256d>(older[j]), transmute::<[f64; 4], __m256d>(newer[k - j]));
                let a = _mm256_mul_pd(vector!(lanes, |lane| lane.weight(j, k) as f64), a);
                sums = if 2 * j == k {
                    _mm256_mul_pd(_mm256_mul_pd(a, b), vector!(lanes, |_lane| 0.5))
                } else {
                    _mm256_fmadd_pd(a, b, sums)
                };
                j -= 1;
            }
            transmute::<__m256d, [f64; 4]>(sums)
        };
        core::array::from_fn(|lane| T::from_f64(sums[lane]))
    }
}
