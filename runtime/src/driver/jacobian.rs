//! The Jacobian of the right-hand side, and the stiffness that it shows.

use alloc::vec;

use super::{scatter_factor, System};
use crate::kernel::{Jacobian, Routine};
use crate::real::{Function, Real, LOG_UNIT};

/// A Jacobian too large for the compiler to derive is taken by differences, up to this many states.
pub const LARGEST_BY_DIFFERENCES: usize = 3000;

impl<T: Real> Jacobian<T> {
    /// `None` if it is both too large to derive and too large to take by differences.
    pub fn new(system: &System<T>) -> Option<Self> {
        let (structure, n) = (system.structure(), system.states());
        let (rows, columns) = match structure.jacobian_rows.len() {
            0 if n > LARGEST_BY_DIFFERENCES => return None,
            0 => ((0..=n).map(|i| (i * n) as u32).collect(), (0..n * n).map(|place| (place % n) as u32).collect()),
            _ => (structure.jacobian_rows.clone(), structure.jacobian_columns.clone()),
        };
        Some(Self { values: vec![T::zero(); columns.len()], rows, columns, scratch: vec![T::zero(); 3 * n] })
    }

    /// Evaluates it at a point, for a method.
    pub fn update(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        self.evaluate(system, t, y);
        // The slope of a root at zero is infinite, yet a step from there may well converge without it.
        self.values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = T::zero());
    }

    #[inline]
    pub(crate) fn evaluate(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        if system.structure().jacobian_rows.is_empty() {
            self.by_differences(system, t, y);
        } else {
            system.evaluate(Routine::Jacobian, t, y, &mut self.values);
        }
    }

    #[cold]
    fn by_differences(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        let n = y.len();
        let (moved, rest) = self.scratch.split_at_mut(n);
        let (f, moved_f) = rest.split_at_mut(n);
        system.derivative(t, y, f);
        moved.clone_from_slice(y);
        let root = T::epsilon().apply(Function::Sqrt);
        let typical = y.iter().fold(root.clone(), |largest, value| largest.larger(value.abs())) * T::from_f64(1e-4);
        for j in 0..n {
            moved[j] = y[j].abs().larger(typical.clone()) * &root + &y[j];
            system.derivative(t, moved, moved_f);
            let distance = core::mem::replace(&mut moved[j], y[j].clone()) - &y[j];
            (0..n).for_each(|i| self.values[i * n + j] = (moved_f[i].clone() - &f[i]) / &distance);
        }
    }

    /// The sum of the magnitudes in a row.
    #[inline]
    pub fn row_size(&self, i: usize) -> T {
        self.row(i).fold(T::zero(), |sum, (_, value)| sum + value.abs())
    }

    /// Roughly the largest magnitude of an eigenvalue, by power iteration. Growth is averaged over an even number of
    /// products, because under a complex pair it swings.
    pub fn spectral_radius(&mut self) -> T {
        const WARM_UP: i64 = 4;
        const MEASURED: i64 = 4;
        let n = self.size();
        let mut scratch = core::mem::take(&mut self.scratch);
        let (mut vector, mut product) = scratch[..2 * n].split_at_mut(n);
        vector.iter_mut().enumerate().for_each(|(i, value)| *value = T::from_f64(scatter_factor(i)));
        let mut growth = 0;
        for round in 0..WARM_UP + MEASURED {
            let mut size = T::zero();
            for (i, entry) in product.iter_mut().enumerate() {
                *entry = self.row(i).fold(T::zero(), |sum, (j, value)| value.clone() * &vector[j] + sum);
                size = size.larger(entry.abs());
            }
            let doublings = size.rough_log2().div_euclid(LOG_UNIT) * LOG_UNIT;
            let unit = T::rough_exp2(-doublings);
            product.iter_mut().for_each(|entry| *entry = entry.clone() * &unit);
            // The vector's own size, between 1 and 2, carries over into the next product.
            growth += match round + 1 - WARM_UP {
                ..0 => 0,
                0 => doublings - size.rough_log2(),
                MEASURED => size.rough_log2(),
                _ => doublings,
            };
            core::mem::swap(&mut vector, &mut product);
        }
        self.scratch = scratch;
        T::rough_exp2(growth / MEASURED)
    }
}
