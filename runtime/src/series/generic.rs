//! An attempt at a Taylor step by the generic recurrences, in any number type.

use super::{Plan, Series};
use crate::kernel::{polynomial, Equations, Layout, Routine, Shape};
use crate::real::{Real, LOG_UNIT};

/// The seeds, then the remainders, then the rows.
pub fn layout(shape: Shape, order: usize) -> Layout {
    let rows = shape.seeds + shape.states;
    Layout {
        length: rows + (1 + polynomial::padded(order)) * shape.columns,
        places: (0..(shape.states + shape.watches) as u32).collect(),
        width: shape.columns,
        rows,
        rates: shape.columns,
        remainders: [shape.seeds; 2],
        ..Layout::default()
    }
}

impl<T: Real> Series<T> {
    fn seed(&mut self, equations: &mut dyn Equations<T>, constants: &[T]) {
        if self.is_compiled {
            return self.seed_own(constants);
        }
        let (y, rest) = self.memory[self.origin..][..self.shape.seeds].split_at_mut(self.shape.states);
        equations.run(Routine::Seed, constants, &self.end, y, rest);
        self.is_seeded = true;
    }

    pub(super) fn attempt_generically(
        &mut self,
        equations: &mut dyn Equations<T>,
        constants: &[T],
        plan: Plan,
        limit: T,
    ) {
        if !self.is_seeded {
            self.seed(equations, constants);
        }
        let (seeds, rows) = self.memory[self.origin..].split_at_mut(self.layout.rows);
        let (first, rows) = rows.split_at_mut(self.layout.width);
        let followed = self.layout.places.len();
        first[..followed].clone_from_slice(&seeds[..followed]);
        equations.expand(self.order, &self.scale, constants, seeds, rows);
        self.start = core::mem::replace(&mut self.end, limit);

        let remaining = ((self.end.clone() - &self.start) * &self.inverse_scale).abs();
        if plan != Plan::Fixed {
            let natural = if plan == Plan::Expand { remaining.clone() } else { self.natural_step() };
            let natural = equations.saturating().iter().fold(natural, |h, column| self.approach(h, *column as usize));
            if natural < remaining {
                // The step is then taken from the two times, so that whatever rounding does to one, time never drifts.
                let length = natural * &self.scale;
                self.end = if self.end < self.start { -length } else { length } + &self.start;
            }
        }
        if plan != Plan::Expand {
            self.go_to_end(equations, constants);
        }
    }

    /// The step in τ that the last two orders allow, from logarithms read off the exponent bits.
    fn natural_step(&self) -> T {
        let mut sizes = [T::zero(), T::zero()];
        for i in 0..self.shape.states {
            let inverse_weight = T::one() / self.tolerances.weight(i, self.coefficient(0, i));
            for (size, k) in sizes.iter_mut().zip(self.order - 1..) {
                *size = size.clone().larger(self.coefficient(k, i).abs() * &inverse_weight);
            }
        }
        let from_below = (sizes[0].rough_log2() + self.decay) * self.roots[0];
        let from_top = sizes[1].rough_log2() * self.roots[1];
        // The cap keeps h⁴ finite when nothing bounds the step.
        T::rough_exp2((from_below.min(from_top) >> LOG_UNIT.ilog2()).min(T::MAX_EXPONENT / 8 * LOG_UNIT))
    }

    /// Shortens `h` so that the argument in `column` cannot leap from a flat tail across the place where its function
    /// changes. Out on the tail the function's own coefficients are too small to give warning.
    fn approach(&self, mut h: T, column: usize) -> T {
        let (Layout { rows, width, .. }, memory) = (&self.layout, &self.memory[self.origin..]);
        let (distance, margin) = (memory[column].abs(), T::from_i64(4));
        if distance > margin {
            let allowed = distance * T::from_f64(0.5) + margin;
            let coefficient = |k: usize| memory[rows + k * width + column].abs();
            let travel = |h: &T| (1..self.order).rev().fold(T::zero(), |sum, k| (sum + coefficient(k)) * h);
            while travel(&h) > allowed {
                h = h * T::from_f64(0.5);
            }
        }
        h
    }

    /// Evaluates the polynomials at the end, and checks them there.
    pub(super) fn go_to_end(&mut self, equations: &mut dyn Equations<T>, constants: &[T]) {
        self.evaluate_in_row_order(&self.end.clone());
        for (y, place) in self.state.iter_mut().zip(self.layout.places.iter()) {
            core::mem::swap(y, &mut self.scratch[*place as usize]);
        }
        self.stand();
        self.seed(equations, constants);
        let h = (self.end.clone() - &self.start) * &self.inverse_scale;
        let passes = |(i, y): (usize, &T)| {
            let slope = &self.scratch[self.span + self.layout.places[i] as usize];
            let defect = (self.rate_at_end(i).clone() * &self.scale - slope) * &h;
            let weight = self.tolerances.weight(i, y);
            weight.is_finite() && defect.abs() <= weight * &self.allowed_defect
        };
        self.passed = self.state.iter().enumerate().all(passes);
    }
}
