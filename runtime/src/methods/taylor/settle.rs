//! Decides on a Taylor step that is not plain: accepts it after a closer look, shortens it, or says why it fails.
//!
//! The local error of a step is about h·|slope − f|/(p + 1), with the polynomial's slope and f taken at its end.

use alloc::string::String;

use super::{allowed_defect, TaylorStepper, MOST_RELAXED};
use crate::driver::{first_not_finite, resolution, scatter_factor, Cause, Goal, System};
use crate::kernel::SUSPICIOUS_GROWTH;
use crate::methods::control::PROBES;
use crate::real::{Real, LOG_UNIT};
use crate::series::Plan;

impl<T: Real> TaylorStepper<T> {
    /// The state with the lowest coefficient that is not finite, if there is one.
    fn broken_series(&self) -> Option<usize> {
        let broken = |k: usize| (0..self.shape.states).find(|i| !self.series.coefficient(k, *i).is_finite());
        (1..=self.series.order).find_map(broken)
    }

    /// The first state whose last terms still grow, and matter. Too few terms cannot show that.
    fn diverging_series(&self) -> Option<usize> {
        let (order, h) = (self.series.order, self.length() * &self.series.inverse_scale);
        let diverges = |i: &usize| {
            let (mut power, mut sizes) = (T::one(), [self.series.coefficient(0, *i).abs(), T::zero(), T::zero()]);
            for (k, coefficient) in self.series.coefficients(*i).skip(1).enumerate() {
                power = power * &h;
                let part = 2usize.saturating_sub((order - 1 - k) / 4);
                sizes[part] = coefficient.abs() * &power + &sizes[part];
            }
            let [head, earlier, tail] = sizes;
            earlier > T::zero() && tail > earlier * T::from_i64(4) && tail > head * T::from_f64(1e-9)
        };
        (0..if self.series.passed || order < 12 { 0 } else { self.shape.states }).find(diverges)
    }

    /// Settles a step whose attempt did not plainly succeed.
    #[inline(never)]
    pub(super) fn settle(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        self.bring_into_range(system, goal)?;
        if goal.fixed {
            let undefined = || (0..self.shape.states).find(|i| !self.series.rate_at_end(*i).is_finite());
            let broken = first_not_finite(&self.series.state).or_else(undefined);
            return match (broken, self.diverging_series()) {
                (Some(i), _) => Err(Cause::FixedStepFailed { state: system.name_of_state(i) }),
                (_, Some(i)) => Err(Cause::SeriesDiverges { state: system.name_of_state(i) }),
                _ => Ok(()),
            };
        }
        loop {
            if self.length() <= resolution(&self.series.start) && self.series.end != goal.time {
                return Err(self.stalled(system));
            }
            let mut error = if self.series.passed { 0.0 } else { self.error_at(system, self.series.end.clone()) };
            if error <= 1.0 && self.length() > self.series.last.clone() * T::from_i64(SUSPICIOUS_GROWTH) {
                let step = self.series.end.clone() - &self.series.start;
                for fraction in PROBES {
                    error = error.max(self.error_at(system, T::from_f64(fraction) * &step + &self.series.start));
                }
            }
            if error <= 1.0 {
                return Ok(());
            }
            system.count_rejection();
            let shrink = (0.9 * error.powf(-1.0 / (self.series.order + 1) as f64)).clamp(0.125, 0.7);
            let end = (self.series.end.clone() - &self.series.start) * T::from_f64(shrink) + &self.series.start;
            if end == self.series.end {
                return Err(self.stalled(system));
            }
            self.attempt(system, Plan::Reuse, end);
        }
    }

    /// Expands again in shorter units of time while the coefficients overflow.
    fn bring_into_range(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        let first_scale = self.series.scale.rough_log2();
        let floor = resolution(&self.series.start).rough_log2().max(-T::MAX_EXPONENT / 2 * LOG_UNIT);
        while let Some(state) = self.broken_series() {
            let scale = self.series.scale.rough_log2();
            self.series.rewind();
            let (equations, constants) = system.kernels();
            if scale < floor || !self.series.has_finite_seeds(equations, constants) {
                self.set_scale(first_scale);
                let huge = |y: &T| y.abs().rough_log2() > T::MAX_EXPONENT * LOG_UNIT / 8 * 7;
                return Err(match self.series.state.iter().position(huge) {
                    Some(state) => Cause::BlowUp { state: system.name_of_state(state) },
                    None if self.has_fallback => Cause::NoSeries { state: String::new() },
                    None => Cause::NoSeries { state: system.name_of_state(state) },
                });
            }
            self.set_scale(scale - 2 * self.slack());
            self.attempt(system, if goal.fixed { Plan::Fixed } else { Plan::Adaptive }, goal.time.clone());
        }
        Ok(())
    }

    /// The estimated error of the step up to `t`, as a multiple of what is allowed. Infinite if nothing is defined.
    fn error_at(&mut self, system: &mut System<T>, t: T) -> f64 {
        let states = self.shape.states;
        let (y, rest) = self.scratch.split_at_mut(states);
        let (slopes, rest) = rest.split_at_mut(states);
        let (f, nudged) = rest.split_at_mut(states);
        let h = (t.clone() - &self.series.start) * &self.series.inverse_scale;
        self.series.evaluate(&t, y, slopes);
        system.derivative(&t, y, f);
        if first_not_finite(y).or(first_not_finite(slopes)).or(first_not_finite(f)).is_some() {
            return f64::INFINITY;
        }
        let per_slope = (t.clone() - &self.series.start).abs() / allowed_defect::<T>(self.series.order);
        let error = |i: usize, defect: T, y: &T| (defect * &per_slope / self.series.tolerances.weight(i, y)).to_f64();
        for (slope, f) in slopes.iter_mut().zip(&*f) {
            *slope = (slope.clone() * &self.series.inverse_scale - f).abs();
        }
        let plain = (0..states).map(|i| error(i, slopes[i].clone(), &y[i])).fold(0.0, f64::max);
        if plain <= 1.0 {
            return plain;
        }
        // No step is short enough to beat the rounding noise in f, so measure it by nudging every argument.
        let nudge = T::epsilon() * T::from_i64(4);
        for (i, value) in y.iter_mut().enumerate() {
            *value = value.clone() * &nudge * T::from_f64(2.0 * scatter_factor(i)) + &*value;
        }
        let earlier = (t.abs() * &nudge).smaller((t.clone() - &self.series.start).abs());
        system.derivative(&(if h < T::zero() { earlier } else { -earlier } + &t), y, nudged);
        let beyond_noise = |i: usize| {
            let noise = (nudged[i].clone() - &f[i]).abs() * T::from_i64(4);
            error(i, if noise.is_finite() { slopes[i].clone() - noise } else { slopes[i].clone() }, &y[i])
        };
        let error = (0..states).map(beyond_noise).fold(0.0, f64::max);
        if error <= 1.0 {
            // Such noise lasts, so spare the next steps this detour.
            let relaxed = allowed_defect::<T>(self.series.order) * T::from_f64((4.0 * plain).min(MOST_RELAXED));
            self.series.allowed_defect = relaxed.larger(self.series.allowed_defect.clone());
        }
        error
    }

    #[cold]
    fn stalled(&mut self, system: &mut System<T>) -> Cause {
        let (series, (y, f)) = (&self.series, self.scratch.split_at_mut(self.shape.states));
        for (i, (y, f)) in y.iter_mut().zip(&mut *f).enumerate() {
            (*y, *f) = (series.coefficient(0, i).clone(), series.coefficient(1, i).clone() * &series.inverse_scale);
        }
        system.stalled(&series.tolerances, &series.start, y, &f[..y.len()], &series.end)
    }
}
