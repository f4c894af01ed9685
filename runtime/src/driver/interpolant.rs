//! The states over one step, kept for later.

use alloc::vec::Vec;

use crate::exponential::Segment;
use crate::real::Real;

/// The dense output of one step.
#[derive(Clone, Debug)]
pub enum Interpolant<T> {
    /// That of the Taylor and Runge-Kutta methods.
    Polynomial(Polynomial<T>),
    /// That of the T-function and Γ-function methods.
    #[cfg(not(without = "exponential"))]
    Exponential(Segment<T>),
    /// Shorter steps, each with its start.
    Pieces(Vec<(T, Self)>),
}

impl<T: Real> Interpolant<T> {
    pub(crate) fn constant(y: &[T]) -> Self {
        Self::Polynomial(Polynomial { origin: T::zero(), unit: T::one(), coefficients: y.into() })
    }

    /// The states at `t`.
    pub fn evaluate(&self, t: &T, y: &mut [T]) {
        match self {
            Self::Polynomial(polynomial) => polynomial.evaluate(t, y),
            #[cfg(not(without = "exponential"))]
            Self::Exponential(segment) => segment.evaluate(t, y, &mut Vec::new()),
            Self::Pieces(pieces) => {
                let backward = pieces[pieces.len() - 1].0 < pieces[0].0;
                let reached = pieces.partition_point(|(start, _)| if backward { start >= t } else { start <= t });
                pieces[reached.saturating_sub(1)].1.evaluate(t, y);
            }
        }
    }
}

/// Polynomials in (t − origin)/unit.
#[derive(Clone, Debug)]
pub struct Polynomial<T> {
    pub origin: T,
    pub unit: T,
    /// One row of all states per power, the constant first.
    pub coefficients: Vec<T>,
}

impl<T: Real> Polynomial<T> {
    pub fn evaluate(&self, t: &T, y: &mut [T]) {
        let x = (t.clone() - &self.origin) / &self.unit;
        y.fill(T::zero());
        for row in self.coefficients.rchunks_exact(y.len()) {
            for (value, coefficient) in y.iter_mut().zip(row) {
                *value = value.clone() * &x + coefficient;
            }
        }
    }
}
