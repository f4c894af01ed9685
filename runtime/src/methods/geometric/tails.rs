//! The series of sine and cosine without their leading terms. In these, every fitted coefficient can be written without
//! cancellation at small ωh.

use alloc::vec::Vec;

use crate::real::Real;

/// Sₖ(x) = Σ (−x²)ᵐ/(2m + k)!, so that S₁ = sin(x)/x, S₂ = (1 − cos x)/x², and so on to S₄. For |x| up to π.
pub struct Tails<T> {
    /// 1/j!
    inverse_factorials: Vec<T>,
    /// The largest x² for which one term is enough, then two, and so on.
    reaches: Vec<T>,
}

impl<T: Real> Tails<T> {
    pub fn new() -> Self {
        let (mut reaches, mut log_factorial) = (Vec::new(), 0.0);
        while reaches.last().is_none_or(|reach| *reach < T::from_i64(10)) {
            let terms = reaches.len() as f64 + 1.0;
            log_factorial += (2.0 * terms * (2.0 * terms + 1.0)).log2();
            let bits = (log_factorial - T::precision_bits() as f64 - 3.0) / terms;
            reaches.push(T::rough_exp2((bits * crate::real::LOG_UNIT as f64) as i64));
        }
        let mut last = T::one();
        let inverse_factorials = (0..2 * reaches.len() as i64 + 4).map(|j| {
            last = last.clone() / T::from_i64(j.max(1));
            last.clone()
        });
        Self { inverse_factorials: inverse_factorials.collect(), reaches }
    }

    /// Sₖ and Sₖ₊₁ at the x with this square.
    #[inline]
    pub fn pair(&self, k: usize, square: &T) -> [T; 2] {
        let terms = self.reaches.iter().position(|reach| square <= reach).map_or(self.reaches.len(), |last| last + 1);
        let coefficients = self.inverse_factorials[k..k + 2 * terms].chunks_exact(2).rev();
        coefficients
            .fold([T::zero(), T::zero()], |[a, b], pair| [pair[0].clone() - a * square, pair[1].clone() - b * square])
    }
}
