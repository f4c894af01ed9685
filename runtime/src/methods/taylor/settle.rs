//! What happens when an attempt's check fails, or is not enough.
//!
//! The local error of a step is about h·|slope − f|/(p + 1), with the polynomial's slope and f taken at its end.

use alloc::string::String;

use super::{allowed_defect, TaylorStepper, MOST_RELAXED, SUSPICIOUS_GROWTH};
use crate::driver::{first_not_finite, resolution, scatter_factor, Cause, Goal, System};
use crate::kernel::trial::Plan;
use crate::kernel::{polynomial, Shape};
use crate::methods::control::PROBES;
use crate::real::{Real, LOG_UNIT};

impl<T: Real> TaylorStepper<T> {
    fn used_rows(&self) -> &[T] {
        &self.rows[..polynomial::padded(self.trial.order) * self.shape.columns]
    }

    /// The first state whose coefficients are not all finite.
    fn broken_series(&self) -> Option<usize> {
        self.used_rows().chunks_exact(self.shape.columns).find_map(|row| first_not_finite(&row[..self.shape.states]))
    }

    /// The first state whose last terms still grow, and matter. Too few terms cannot show that.
    fn diverging_series(&self) -> Option<usize> {
        let (order, h) = (self.trial.order, self.length() * &self.trial.inverse_scale);
        let diverges = |i: &usize| {
            let (mut power, mut sizes) = (T::one(), [self.current[*i].abs(), T::zero(), T::zero()]);
            for (k, row) in self.used_rows().chunks_exact(self.shape.columns).take(order).enumerate() {
                power = power * &h;
                let part = 2usize.saturating_sub((order - 1 - k) / 4);
                sizes[part] = row[*i].abs() * &power + &sizes[part];
            }
            let [head, earlier, tail] = sizes;
            earlier > T::zero() && tail > earlier * T::from_i64(4) && tail > head * T::from_f64(1e-9)
        };
        (0..if self.trial.passed || order < 12 { 0 } else { self.shape.states }).find(diverges)
    }

    /// Settles a step whose attempt did not plainly succeed.
    #[inline(never)]
    pub(super) fn settle(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        self.bring_into_range(system, goal)?;
        if goal.fixed {
            let Shape { states, columns, .. } = self.shape;
            let broken = first_not_finite(&self.other[..states]).or(first_not_finite(&self.other[columns..][..states]));
            return match (broken, self.diverging_series()) {
                (Some(i), _) => Err(Cause::FixedStepFailed { state: system.labels.states.get(i) }),
                (_, Some(i)) => Err(Cause::SeriesDiverges { state: system.labels.states.get(i) }),
                _ => Ok(()),
            };
        }
        loop {
            if self.length() <= resolution(&self.time) && self.trial.end != goal.time {
                return Err(self.stalled(system));
            }
            let mut error = if self.trial.passed { 0.0 } else { self.error_at(system, self.trial.end.clone()) };
            if error <= 1.0 && self.length() > self.last.clone() * T::from_i64(SUSPICIOUS_GROWTH) {
                let step = self.trial.end.clone() - &self.time;
                for fraction in PROBES {
                    error = error.max(self.error_at(system, T::from_f64(fraction) * &step + &self.time));
                }
            }
            if error <= 1.0 {
                return Ok(());
            }
            system.statistics.rejected += 1;
            let shrink = (0.9 * error.powf(-1.0 / (self.trial.order + 1) as f64)).clamp(0.125, 0.7);
            let end = (self.trial.end.clone() - &self.time) * T::from_f64(shrink) + &self.time;
            if end == self.trial.end {
                return Err(self.stalled(system));
            }
            self.attempt(system, Plan::Reuse, end);
        }
    }

    /// Expands again in shorter units of time while the coefficients overflow.
    fn bring_into_range(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        let first_scale = self.trial.scale.rough_log2();
        let floor = resolution(&self.time).rough_log2().max(-T::MAX_EXPONENT / 2 * LOG_UNIT);
        while let Some(state) = self.broken_series() {
            let scale = self.trial.scale.rough_log2();
            if scale < floor || first_not_finite(&self.current[..self.shape.seeds]).is_some() {
                self.set_scale(first_scale);
                let huge = |y: &T| y.abs().rough_log2() > T::MAX_EXPONENT * LOG_UNIT / 8 * 7;
                return Err(match self.current[..self.shape.states].iter().position(huge) {
                    Some(state) => Cause::BlowUp { state: system.labels.states.get(state) },
                    None if self.has_fallback => Cause::NoSeries { state: String::new() },
                    None => Cause::NoSeries { state: system.labels.states.get(state) },
                });
            }
            self.set_scale(scale - 2 * self.slack());
            self.attempt(system, if goal.fixed { Plan::Fixed } else { Plan::Adaptive }, goal.time.clone());
        }
        Ok(())
    }

    /// The estimated error of the step up to `t`, as a multiple of what is allowed. Infinite if nothing is defined.
    fn error_at(&mut self, system: &mut System<T>, t: T) -> f64 {
        let Shape { states, columns, .. } = self.shape;
        let (y, rest) = self.scratch.split_at_mut(states);
        let (slopes, rest) = rest.split_at_mut(states);
        let (f, nudged) = rest.split_at_mut(states);
        let h = (t.clone() - &self.time) * &self.trial.inverse_scale;
        let rows = &self.rows[..polynomial::padded(self.trial.order) * columns];
        polynomial::evaluate::<T, false>(&self.current, rows, columns, &h, y, slopes);
        system.derivative(&t, y, f);
        if first_not_finite(y).or(first_not_finite(slopes)).or(first_not_finite(f)).is_some() {
            return f64::INFINITY;
        }
        let per_slope = (t.clone() - &self.time).abs() / allowed_defect::<T>(self.trial.order);
        let error = |i: usize, defect: T, y: &T| (defect * &per_slope / self.tolerances.weight(i, y)).to_f64();
        for (slope, f) in slopes.iter_mut().zip(&*f) {
            *slope = (slope.clone() * &self.trial.inverse_scale - f).abs();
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
        let earlier = (t.abs() * &nudge).smaller((t.clone() - &self.time).abs());
        system.derivative(&(if h < T::zero() { earlier } else { -earlier } + &t), y, nudged);
        let beyond_noise = |i: usize| {
            let noise = (nudged[i].clone() - &f[i]).abs() * T::from_i64(4);
            error(i, if noise.is_finite() { slopes[i].clone() - noise } else { slopes[i].clone() }, &y[i])
        };
        let error = (0..states).map(beyond_noise).fold(0.0, f64::max);
        if error <= 1.0 {
            // Such noise lasts, so spare the next steps this detour.
            let relaxed = allowed_defect::<T>(self.trial.order) * T::from_f64((4.0 * plain).min(MOST_RELAXED));
            self.trial.allowed_defect = relaxed.larger(self.trial.allowed_defect.clone());
        }
        error
    }

    #[cold]
    fn stalled(&self, system: &mut System<T>) -> Cause {
        let Shape { states, columns, .. } = self.shape;
        system.stalled(
            &self.tolerances,
            &self.time,
            &self.current[..states],
            &self.current[columns..][..states],
            &self.trial.end,
        )
    }
}
