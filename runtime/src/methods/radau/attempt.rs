//! One attempt at a step: predict the stages, iterate to convergence, and estimate the error.

use super::newton::{Room, Step};
use super::{RadauStepper, LARGEST_GROWTH};
use crate::driver::{resolution, System};
use crate::real::Real;

/// The error of the dense output may be this many tolerances. Unlike a step's error, it is not carried forward.
const DENSE_ALLOWANCE: f64 = 10.0;

impl<T: Real> RadauStepper<T> {
    pub(super) fn most_iterations(&self) -> usize {
        self.stages + 5
    }

    /// Brings the Jacobian and the factors up to date. Returns `false` if a matrix is singular.
    fn prepare(&mut self, system: &mut System<T>, h: &T) -> bool {
        let place = self.place(self.stages);
        self.collocations[place].prepare();
        // Rounding in time makes equal steps differ a little, which the iteration does not mind.
        let fits = |(factored, stages): &(T, usize)| {
            *stages == self.stages && (factored.clone() - h).abs() <= h.abs() * T::from_f64(1e-6)
        };
        if self.memory.keeps_factors && self.factored.as_ref().is_some_and(fits) {
            return true;
        }
        if !core::mem::replace(&mut self.memory.has_jacobian, true) {
            self.jacobian.update(system, &self.time, &self.y);
        }
        self.row_sizes.iter_mut().enumerate().for_each(|(i, size)| *size = self.jacobian.row_size(i) * h.abs());
        let eigenvalues = self.collocations[place].tables::<0>().eigenvalues;
        self.factored = self.newton.factor(system, eigenvalues, h, &self.jacobian).then(|| (h.clone(), self.stages));
        self.factored.is_some()
    }

    /// Evaluates the Jacobian at the step's end, and says whether the factors' one is far larger. Such factors shrink
    /// corrections and error estimates alike, so that a wrong step looks converged.
    pub(super) fn has_lost_stiffness(&mut self, system: &mut System<T>, end: &T) -> bool {
        const LARGEST_DROP: i64 = 10;
        self.jacobian.update(system, end, &self.other);
        self.memory.has_jacobian = false;
        let h = (end.clone() - &self.time).abs();
        self.row_sizes
            .iter()
            .enumerate()
            .any(|(i, size)| *size > (self.jacobian.row_size(i) * &h + T::one()) * T::from_i64(LARGEST_DROP))
    }

    /// Starts the stages from the last step's polynomial, or from zero if that would be carried too far.
    fn predict<const S: usize>(&mut self, h: &T, extrapolate: bool) {
        let new = self.collocations[self.place(self.stages)].tables::<S>();
        let (ratio, s) = (h.clone() / &self.last.h, new.nodes.len());
        if !(extrapolate && self.last.stages > 0 && ratio <= T::from_f64(1.1 * LARGEST_GROWTH)) {
            return self.newton.z[..s * self.y.len()].fill(T::zero());
        }
        let (back, mut own) = (self.collocations[self.place(self.last.stages)].tables::<0>().back, Room::<T, S>::new());
        let (places, sum) = own.or(&mut self.newton.spare, s);
        (0..s).for_each(|stage| places[stage] = new.nodes[stage].clone() * &ratio);
        let stages = self.newton.z[..s * self.y.len()].chunks_exact_mut(s);
        for (z, differences) in stages.zip(self.last.differences.chunks_exact(self.last.stages)) {
            sum.fill(T::zero());
            for (difference, node) in differences.iter().zip(back).rev() {
                (0..s)
                    .for_each(|stage| sum[stage] = (sum[stage].clone() + difference) * (places[stage].clone() - node));
            }
            z.clone_from_slice(sum);
        }
    }

    /// Solves for the stages, and returns the iterations that took.
    pub(super) fn converge(
        &mut self,
        system: &mut System<T>,
        end: &T,
        fixed: bool,
        extrapolate: bool,
    ) -> Option<usize> {
        let h = end.clone() - &self.time;
        self.prepare(system, &h).then_some(())?;
        with_stages!(self.stages, self.predict(&h, extrapolate));
        let limit = if fixed { 2 * T::precision_bits().max(50) } else { self.most_iterations() };
        let step = Step {
            collocation: &self.collocations[self.place(self.stages)],
            start: &self.time,
            end,
            h: &h,
            y: &self.y,
        };
        // Until it is measured, assume a rate somewhat worse than the last.
        let mut rate = self.memory.contraction.filter(|_| !fixed).map_or(0.5, |rate| (2.0 * rate).clamp(1e-6, 0.5));
        let mut previous = f64::INFINITY;
        for iteration in 1..=limit {
            let size = with_stages!(self.stages, (self.newton).iterate(system, &step));
            // At hundreds of digits, the first corrections are more tolerances than `f64` can count.
            if previous.is_finite() {
                rate = size / previous;
            }
            let remaining = size * rate / (1.0 - rate);
            // Corrections this small are rounding noise, whose ratio means nothing.
            let at_noise =
                size <= self.accuracy || iteration > 1 && size <= if fixed { 1e3 } else { 0.05 } && rate >= 0.5;
            if at_noise || rate < 1.0 && remaining <= self.accuracy {
                self.memory.contraction = Some(if rate < 0.5 { rate } else { self.memory.contraction.unwrap_or(0.0) });
                return Some(iteration);
            }
            let hopeless = rate >= 1.0 || remaining * rate.powi((limit - iteration) as i32) > self.accuracy.max(0.01);
            if size.is_nan() || iteration > 2 && hopeless && previous.is_finite() && !fixed {
                break;
            }
            previous = size;
        }
        self.memory.contraction = None;
        None
    }

    /// Leaves the step's end in `other`, and returns its error in tolerances.
    pub(super) fn error(&mut self, system: &mut System<T>, end: &T, doubtful: bool) -> f64 {
        let (h, stages) = (end.clone() - &self.time, self.stages);
        let collocation = &self.collocations[self.place(stages)];
        let step = Step { collocation, start: &self.time, end, h: &h, y: &self.y };
        let n = system.states();
        (0..n).for_each(|i| self.other[i] = self.y[i].clone() + &self.newton.z[i * stages + stages - 1]);
        let norm = |x: &[T]| {
            let part = |i: usize| {
                (x[i].abs() / self.tolerances.attainable(i, &self.y[i].abs().larger(self.other[i].abs()))).to_f64()
            };
            (0..n).map(part).fold(0.0, |norm: f64, part| if part.is_nan() { f64::INFINITY } else { norm.max(part) })
        };
        self.newton.estimate(system, &step, Some(&self.f));
        let mut error = norm(&self.newton.x);
        if error > 1.0 && doubtful {
            self.newton.estimate(system, &step, None);
            error = error.min(norm(&self.newton.x));
        }
        // A transient too fast for time to resolve can only be stepped over.
        if error > 1.0 || h.abs() <= resolution(&self.time) * T::from_i64(1 << 10) {
            return error;
        }
        self.newton.estimate_middle(system, &step);
        error.max(norm(&self.newton.x) / DENSE_ALLOWANCE)
    }
}
