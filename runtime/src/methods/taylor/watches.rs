//! The series of the functions that are watched for switches and events.

use super::TaylorStepper;
use crate::driver::{resolution, Cause, Goal, System};
use crate::methods::control::step_factor;
use crate::real::Real;
use crate::series::Plan;

/// Watched functions are sampled if their series have fewer terms, or do not converge after so many shortenings.
pub const FEWEST_WATCH_TERMS: usize = 6;
const MOST_WATCH_ROUNDS: usize = 12;

impl<T: Real> TaylorStepper<T> {
    /// The term of each order that a watched function has over the step `h`, from order 1 on.
    fn watch_series<'a>(&'a self, surface: usize, h: &'a T) -> impl Iterator<Item = T> + 'a {
        let coefficients = self.series.coefficients(self.shape.states + surface).skip(1);
        coefficients.take(self.series.order - 1).scan(T::one(), move |power, coefficient| {
            *power = power.clone() * h;
            Some(coefficient.clone() * &*power)
        })
    }

    /// A watched function's last two terms, as a multiple of what its other terms allow. Its units do not matter.
    fn watch_error(&self, surface: usize, value: &T, h: &T) -> f64 {
        let (mut lower, mut last) = (value.abs(), [T::zero(), T::zero()]);
        for term in self.watch_series(surface, h) {
            last.swap(0, 1);
            lower = lower + core::mem::replace(&mut last[1], term.abs());
        }
        let [below, top] = last;
        ((below + top) / (lower * &self.series.watch_tolerance)).to_f64()
    }

    /// Shortens the step until the watched functions' series converge too. One that would take it too far, as near a
    /// pole, is left to be sampled instead.
    pub(super) fn resolve_watches(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        let step = self.series.end.clone() - &self.series.start;
        let mut shrink = 1.0;
        for surface in 0..self.shape.surfaces {
            let error_with = |shrink: f64| {
                let h = step.clone() * &self.series.inverse_scale * T::from_f64(shrink);
                self.watch_error(surface, self.series.coefficient(0, self.shape.states + surface), &h)
            };
            let mut own = shrink;
            for _ in 0..MOST_WATCH_ROUNDS {
                let error = error_with(own);
                if error <= 1.0 && step.abs() * T::from_f64(own) > resolution(&self.series.start) * T::from_i64(1 << 20)
                {
                    shrink = own;
                }
                if !(error > 1.0 && error.is_finite() && self.series.order >= FEWEST_WATCH_TERMS) {
                    break;
                }
                own *= 0.9 * step_factor(error, self.series.order - 2);
            }
        }
        if shrink < 1.0 {
            self.attempt(system, Plan::Reuse, step * T::from_f64(shrink) + &self.series.start);
            if !self.series.passed {
                self.settle(system, goal)?;
            }
        }
        Ok(())
    }

    /// Writes the last step's polynomials on [0, 1], and says whether they can be trusted.
    pub(super) fn write_watches(&self, polynomials: &mut [T]) -> bool {
        let h = (self.series.end.clone() - &self.series.start) * &self.series.inverse_scale;
        let mut all = polynomials.chunks_exact_mut(self.series.order).take(self.shape.surfaces).enumerate();
        self.series.order >= FEWEST_WATCH_TERMS
            && all.all(|(surface, polynomial)| {
                let (first, last) = (
                    self.series.coefficient(0, self.shape.states + surface),
                    self.series.at_end(self.shape.states + surface),
                );
                let terms = core::iter::once(first.clone()).chain(self.watch_series(surface, &h));
                polynomial.iter_mut().zip(terms).for_each(|(coefficient, term)| *coefficient = term);
                // As with the states, the coefficients may all be small and yet miss what is coming.
                let (sum, size) = polynomial
                    .iter()
                    .fold((-last.clone(), T::zero()), |(sum, size), term| (sum + term, size + term.abs()));
                let converges = size == T::zero() || self.watch_error(surface, first, &h) <= 2.0;
                converges && size.is_finite() && sum.abs() <= size * &self.series.watch_tolerance * T::from_i64(1000)
            })
    }
}
