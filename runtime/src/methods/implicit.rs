//! Solves z = base + γ·f(t, z) to round-off, by the cheapest iteration that converges fast.

use alloc::vec;
use alloc::vec::Vec;

use crate::driver::{Cause, Jacobian, System};
use crate::linear::{Factors, Layout};
use crate::real::{Function, Real};

#[derive(Clone, Copy, PartialEq)]
enum Iteration {
    FixedPoint,
    /// With a Jacobian from some earlier step.
    Chord,
    Newton,
}

struct Matrix<T> {
    jacobian: Jacobian<T>,
    layout: Layout,
    factors: Factors<T>,
    /// The γ that the factors are for, if they can be used.
    gamma: Option<T>,
}

impl<T: Real> Matrix<T> {
    fn factor(&mut self, gamma: &T) -> bool {
        let is_regular = self.layout.factor(self.jacobian.size(), &mut self.factors, &T::one(), gamma, &self.jacobian);
        self.gamma = is_regular.then(|| gamma.clone());
        is_regular
    }

    fn suits(&self, gamma: &T) -> bool {
        self.gamma.as_ref().is_some_and(|own| (own.clone() - gamma).abs() <= gamma.abs() * T::from_f64(1e-6))
    }
}

pub struct Implicit<T> {
    /// The part of z that is known.
    pub base: Vec<T>,
    /// A guess, and then the solution.
    pub z: Vec<T>,
    guess: Vec<T>,
    change: Vec<T>,
    /// `None` for a model too large to factor.
    matrix: Option<Matrix<T>>,
    /// Set once the fixed-point iteration has proved slow.
    needs_matrix: bool,
}

impl<T: Real> Implicit<T> {
    pub fn new(system: &System<T>) -> Self {
        let zeros = vec![T::zero(); system.states()];
        let matrix = Jacobian::new(system).and_then(|jacobian| {
            let layout = Layout::of(&jacobian)?;
            Some(Matrix { factors: layout.allocate(jacobian.size()), jacobian, layout, gamma: None })
        });
        Self { base: zeros.clone(), z: zeros.clone(), guess: zeros.clone(), change: zeros, matrix, needs_matrix: false }
    }

    /// If the guess leads nowhere, it tries once more from `fallback`.
    #[inline]
    pub fn solve(&mut self, system: &mut System<T>, t: &T, gamma: &T, fallback: &[T]) -> Result<(), Cause> {
        self.guess.clone_from_slice(&self.z);
        let cheap = if self.needs_matrix { Iteration::Chord } else { Iteration::FixedPoint };
        if self.iterate(system, t, gamma, cheap) {
            return Ok(());
        }
        self.needs_matrix = self.matrix.is_some();
        self.z.clone_from_slice(&self.guess);
        if self.iterate(system, t, gamma, Iteration::Newton) {
            return Ok(());
        }
        self.z.clone_from_slice(fallback);
        self.iterate(system, t, gamma, Iteration::Newton).then_some(()).ok_or(Cause::NoConvergence)
    }

    fn iterate(&mut self, system: &mut System<T>, t: &T, gamma: &T, iteration: Iteration) -> bool {
        let mut last: Option<T> = None;
        for _ in 0..T::precision_bits() {
            system.derivative(t, &self.z, &mut self.change);
            for ((change, base), z) in self.change.iter_mut().zip(&self.base).zip(&self.z) {
                *change = change.clone() * gamma + (base.clone() - z);
            }
            if let Some(matrix) = self.matrix.as_mut().filter(|_| iteration != Iteration::FixedPoint) {
                if iteration == Iteration::Newton {
                    matrix.jacobian.update(system, t, &self.z);
                }
                if (iteration == Iteration::Newton || !matrix.suits(gamma)) && !matrix.factor(gamma) {
                    return false;
                }
                matrix.layout.solve(&mut matrix.factors, &mut self.change);
            }
            let Some(size) = self.apply_change() else { return false };
            if size <= T::epsilon() {
                return true;
            }
            if let Some(last) = last.replace(size.clone()) {
                let rate = size.clone() / last;
                // What is left has the same sign step after step, so it must be well below one rounding.
                if rate < T::from_f64(0.5) && size.clone() * &rate * T::from_i64(64) <= T::epsilon() {
                    return true;
                }
                match iteration {
                    Iteration::Newton if rate >= T::from_f64(0.5) && self.is_noise(&size) => return true,
                    Iteration::FixedPoint | Iteration::Chord if rate > T::from_f64(0.1) => return false,
                    _ => {}
                }
            }
        }
        false
    }

    /// Returns the largest relative change, unless something is not finite.
    #[inline]
    fn apply_change(&mut self) -> Option<T> {
        let (mut largest, mut is_finite) = (T::zero(), true);
        for ((z, change), base) in self.z.iter_mut().zip(&self.change).zip(&self.base) {
            *z = z.clone() + change;
            is_finite &= z.is_finite();
            // A state at rest at zero gives NaN here, which `larger` passes over.
            largest = largest.larger(change.abs() / (z.abs() + base.abs() + change.abs()));
        }
        is_finite.then_some(largest)
    }

    /// Whether changes that no longer shrink are rounding errors, of each state's own or of the largest state's.
    fn is_noise(&self, size: &T) -> bool {
        let largest = |values: &[T]| values.iter().map(T::abs).fold(T::zero(), T::larger);
        *size <= T::epsilon().apply(Function::Sqrt)
            || largest(&self.change) <= largest(&self.z) * T::epsilon() * T::from_i64(1024)
    }
}
