//! The error function in any precision. The standard library has none.
//!
//! ```text
//! erf x  = 2/√π · Σ (−1)ⁿ x²ⁿ⁺¹ / (n! (2n+1))                  for |x| < 1
//! erf x  = 2/√π · exp(−x²) · Σ 2ⁿ x²ⁿ⁺¹ / (2n+1)!!             beyond, where the first would cancel
//! erfc x = exp(−x²)/√π / (x + ½/(x + 1/(x + (3/2)/(x + …))))   in the tail
//! ```

use super::{Function, Real, LOG_UNIT};

pub fn erf<T: Real>(x: &T) -> T {
    if *x < T::zero() {
        return -erf(&x.abs());
    }
    let digits = -(T::epsilon().rough_log2() / LOG_UNIT) as f64 * core::f64::consts::LN_2;
    let square = x.clone() * x;
    let size = square.to_f64();
    let root_pi = T::pi().apply(Function::Sqrt);
    let two = T::from_i64(2);
    if size.is_nan() || *x == T::zero() {
        x.clone()
    } else if size > digits + 1.0 {
        T::one()
    } else if size < 1.0 {
        let sum =
            nested(terms(size, digits), |n| -square.clone() * T::from_i64(2 * n - 1) / T::from_i64(n * (2 * n + 1)));
        two / root_pi * x * sum
    } else if size < digits / 16.0 {
        let sum = nested(terms(size, digits), |n| two.clone() * &square / T::from_i64(2 * n + 1));
        two / root_pi * x * sum * (-square).apply(Function::Exp)
    } else {
        // After n levels the fraction is off by about exp(−2x√(2n)).
        let levels = (digits * digits / (8.0 * size)) as i64 + 12;
        let fraction = (1..=levels).rev().fold(x.clone(), |tail, n| T::from_i64(n) / &two / tail + x);
        T::one() - (-square).apply(Function::Exp) / root_pi / fraction
    }
}

/// How many terms bring x²ⁿ/n! below exp(−digits).
fn terms(square: f64, digits: f64) -> i64 {
    let (mut count, mut logarithm) = (0, 0.0);
    while logarithm > -digits {
        count += 1;
        logarithm += (square / count as f64).ln();
    }
    count
}

/// 1 + r₁(1 + r₂(1 + …)), from the inside, so that rounding errors shrink on the way out.
fn nested<T: Real>(terms: i64, ratio: impl Fn(i64) -> T) -> T {
    (1..=terms).rev().fold(T::one(), |inner, n| ratio(n) * inner + T::one())
}
