//! The Taylor series method (Jorba and Zou, 2005), with a check on every step.
//!
//! ```text
//! y(t + h) = Σ y[k] hᵏ for k ≤ p,   p = ⌈−ln(tol)/2⌉ + 3
//! ```
//!
//! That is two orders above the paper's, which measures faster: much of a step's cost grows only linearly with p.
//!
//! The kernel's attempt chooses h and compares the polynomial's slope with f at the end. The local error is about
//! h·|slope − f|/(p + 1). This file decides what happens when that check fails or is not enough.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

use super::control::step_factor;
use crate::driver::{
    first_not_finite, resolution, scatter_factor, Cause, Goal, Interpolant, Scheme, Started, Stepper, System,
    Tolerances,
};
use crate::kernel::trial::{rows_needed, Plan, UNROLLED_ORDER};
use crate::kernel::{polynomial, Program, Shape, Trial};
use crate::real::{Real, LOG_UNIT};

/// The estimated local error, in tolerances, above which a step is rejected. A normal step has about 0.2.
const ALLOWED_ERROR: i64 = 2;
/// While f is noisy the check is relaxed by up to this factor, and then tightened again every so many steps.
const MOST_RELAXED: f64 = 1e4;
const RELAXED_STEPS: u64 = 256;
/// A step this many times longer than the last is not one that the coefficients vouch for.
const SUSPICIOUS_GROWTH: i64 = 3;
/// Where such a step is probed: fractional parts of multiples of the golden ratio, which no period divides.
const PROBES: [f64; 7] = [0.618034, 0.236068, 0.854102, 0.472136, 0.090170, 0.708204, 0.326238];

/// Watched functions are sampled if their series have fewer terms, or do not converge after so many shortenings.
const FEWEST_WATCH_TERMS: usize = 6;
const MOST_WATCH_ROUNDS: usize = 12;

/// The Taylor series method. It suits smooth problems that are not stiff, above all at tight tolerances.
#[derive(Clone, Copy, Debug, Default)]
pub struct Taylor {
    order: Option<usize>,
}

impl Taylor {
    /// The method, with its order chosen from the tolerance.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fixes the order: from 2 to 100, or 1 with a fixed step. Set it to study the method; the default is faster.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order) }
    }
}

impl<T: Real> Scheme<T> for Taylor {
    fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        start(self, system, tolerances, fixed)
    }
}

precompiled! {
    fn start(method: &Taylor, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        Ok(Box::new(method.stepper(system, tolerances, fixed)?))
    }
}

impl Taylor {
    pub(super) fn stepper<T: Real>(
        &self,
        system: &System<T>,
        tolerances: Tolerances<T>,
        fixed: bool,
    ) -> Result<TaylorStepper<T>, Cause> {
        let natural = (tolerances.bits() * core::f64::consts::LN_2 / 2.0).ceil() as usize + 3;
        let order = self.order.unwrap_or(natural.clamp(6, if T::PRIMITIVE { UNROLLED_ORDER } else { usize::MAX }));
        let (lowest, highest) = (if fixed { 1 } else { 2 }, (-T::epsilon().rough_log2() / LOG_UNIT).max(100) as usize);
        if !(lowest..=highest).contains(&order) {
            return Err(Cause::invalid("the order", format!("from {lowest} to {highest}")));
        }
        Ok(TaylorStepper::new(system.shape, tolerances, order))
    }
}

fn allowed_defect<T: Real>(order: usize) -> T {
    T::from_i64(ALLOWED_ERROR * (order as i64 + 1))
}

pub struct TaylorStepper<T> {
    shape: Shape,
    tolerances: Tolerances<T>,
    /// After a step: its start, end and scale.
    trial: Trial<T>,
    time: T,
    /// The seeds at `time`.
    current: Vec<T>,
    /// The seeds at the start of the last step; during a step, those at its end.
    other: Vec<T>,
    rows: Vec<T>,
    /// The relative accuracy asked of watched functions. Their roots are polished afterwards, so it can be looser.
    watch_tolerance: T,
    /// The length of the last step.
    last: T,
    /// Steps outside these lengths call for another scale.
    band: [T; 2],
    /// Whether another method takes over where there is no series, so that no message need be allocated.
    pub has_fallback: bool,
    /// A state, its slopes and two right-hand sides.
    scratch: Vec<T>,
}

impl<T: Real> TaylorStepper<T> {
    fn new(shape: Shape, tolerances: Tolerances<T>, order: usize) -> Self {
        let p = order as i64;
        let trial = Trial {
            start: T::zero(),
            end: T::zero(),
            scale: T::one(),
            inverse_scale: T::one(),
            allowed_defect: allowed_defect(order),
            order,
            roots: [-LOG_UNIT / (p - 1).max(1), -LOG_UNIT / p],
            decay: -(tolerances.bits() * LOG_UNIT as f64) as i64 / p,
            plan: Plan::Adaptive,
            passed: false,
        };
        let mut stepper = Self {
            shape,
            watch_tolerance: T::rough_exp2(((6.0 - tolerances.bits()).min(-14.0) * LOG_UNIT as f64) as i64)
                .larger(T::epsilon() * T::from_i64(64)),
            tolerances,
            trial,
            time: T::zero(),
            current: vec![T::zero(); shape.seeds + shape.states],
            other: vec![T::zero(); shape.seeds + shape.states],
            rows: vec![T::zero(); rows_needed(order) * shape.columns],
            last: T::zero(),
            band: [T::zero(), T::zero()],
            has_fallback: false,
            scratch: vec![T::zero(); 4 * shape.states],
        };
        stepper.set_scale(0);
        stepper
    }

    /// The length of the last step.
    pub fn last_length(&self) -> &T {
        &self.last
    }

    /// Roughly the operations in one step.
    pub fn work(&self) -> f64 {
        let (order, Shape { states, columns, .. }) = (self.trial.order, self.shape);
        (order * (8 * states + order * columns / 2)) as f64
    }

    /// The doublings by which a step may differ from the scale before its p-th power nears the limits of the type.
    fn slack(&self) -> i64 {
        (T::MAX_EXPONENT / 4 / self.trial.order as i64).clamp(1, 64) * LOG_UNIT
    }

    /// A power of two changes no rounding, so the scale affects the range of the coefficients and nothing else.
    #[cold]
    fn set_scale(&mut self, logarithm: i64) {
        let largest = (T::MAX_EXPONENT - 1) * LOG_UNIT;
        let logarithm = (logarithm.div_euclid(LOG_UNIT) * LOG_UNIT).clamp(-largest, largest);
        self.trial.scale = T::rough_exp2(logarithm);
        self.trial.inverse_scale = T::rough_exp2(-logarithm);
        self.band = [T::rough_exp2(logarithm - self.slack()), T::rough_exp2(logarithm + self.slack())];
    }

    #[inline]
    fn attempt(&mut self, system: &mut System<T>, plan: Plan, end: T) {
        (self.trial.plan, self.trial.end) = (plan, end);
        system.statistics.evaluations += 1;
        let (c, tolerances) = (&system.constants, self.tolerances.as_slice());
        system.equations.try_step(&mut self.trial, c, tolerances, &self.current, &mut self.rows, &mut self.other);
    }

    #[inline]
    fn length(&self) -> T {
        (self.trial.end.clone() - &self.time).abs()
    }

    fn used_rows(&self) -> &[T] {
        &self.rows[..polynomial::padded(self.trial.order) * self.shape.columns]
    }

    /// The first state whose coefficients are not all finite.
    fn broken_series(&self) -> Option<usize> {
        self.used_rows().chunks_exact(self.shape.columns).find_map(|row| first_not_finite(&row[..self.shape.states]))
    }

    /// Settles a step whose attempt did not plainly succeed.
    #[inline(never)]
    fn settle(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        self.bring_into_range(system, goal)?;
        if goal.fixed {
            let Shape { states, columns, .. } = self.shape;
            let broken = first_not_finite(&self.other[..states]).or(first_not_finite(&self.other[columns..][..states]));
            return broken.map_or(Ok(()), |i| Err(Cause::FixedStepFailed { state: system.labels.states.get(i) }));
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

    /// The term of each order that a watched function has over the step `h`, from order 1 on.
    fn watch_series<'a>(&'a self, surface: usize, h: &'a T) -> impl Iterator<Item = T> + 'a {
        let coefficients = self.rows[self.shape.states + surface..].iter().step_by(self.shape.columns);
        coefficients.take(self.trial.order - 1).scan(T::one(), move |power, coefficient| {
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
        ((below + top) / (lower * &self.watch_tolerance)).to_f64()
    }

    /// Shortens the step until the watched functions' series converge too. One that would take it too far, as near a
    /// pole, is left to be sampled instead.
    fn resolve_watches(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        let step = self.trial.end.clone() - &self.time;
        let mut shrink = 1.0;
        for surface in 0..self.shape.surfaces {
            let error_with = |shrink: f64| {
                let h = step.clone() * &self.trial.inverse_scale * T::from_f64(shrink);
                self.watch_error(surface, &self.current[self.shape.states + surface], &h)
            };
            let mut own = shrink;
            for _ in 0..MOST_WATCH_ROUNDS {
                let error = error_with(own);
                if error <= 1.0 && step.abs() * T::from_f64(own) > resolution(&self.time) * T::from_i64(1 << 20) {
                    shrink = own;
                }
                if !(error > 1.0 && error.is_finite() && self.trial.order >= FEWEST_WATCH_TERMS) {
                    break;
                }
                own *= 0.9 * step_factor(error, self.trial.order - 2);
            }
        }
        if shrink < 1.0 {
            self.attempt(system, Plan::Reuse, step * T::from_f64(shrink) + &self.time);
            if !self.trial.passed {
                self.settle(system, goal)?;
            }
        }
        Ok(())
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

impl<T: Real> Stepper<T> for TaylorStepper<T> {
    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        let (state, rest) = self.current.split_at_mut(self.shape.states);
        state.clone_from_slice(y);
        system.evaluate(Program::Seed, t, y, rest);
        system.statistics.evaluations += 1;
        (self.time, self.last) = (t.clone(), T::zero());
    }

    #[inline]
    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        if (self.last < self.band[0] || self.last > self.band[1]) && self.last > T::zero() {
            self.set_scale(self.last.rough_log2());
        }
        if system.statistics.steps.is_multiple_of(RELAXED_STEPS) {
            self.trial.allowed_defect = allowed_defect(self.trial.order);
        }
        self.trial.start = self.time.clone();
        self.attempt(system, if goal.fixed { Plan::Fixed } else { Plan::Adaptive }, goal.time.clone());
        let length = self.length();
        if !(self.trial.passed
            && length > resolution(&self.time)
            && length <= self.last.clone() * T::from_i64(SUSPICIOUS_GROWTH))
        {
            self.settle(system, goal)?;
        }
        if self.shape.surfaces > 0 && !goal.fixed {
            self.resolve_watches(system, goal)?;
        }
        self.last = self.length();
        self.time = self.trial.end.clone();
        core::mem::swap(&mut self.current, &mut self.other);
        Ok(self.time.clone())
    }

    #[inline]
    fn time(&self) -> &T {
        &self.time
    }

    #[inline]
    fn state(&self) -> &[T] {
        &self.current[..self.shape.states]
    }

    fn interpolate(&mut self, _: &mut System<T>, t: &T, y: &mut [T]) {
        let h = (t.clone() - &self.trial.start) * &self.trial.inverse_scale;
        let rows = &self.rows[..polynomial::padded(self.trial.order) * self.shape.columns];
        polynomial::evaluate::<T, false>(&self.other, rows, self.shape.columns, &h, y, &mut self.scratch);
    }

    fn interpolant(&mut self, _: &mut System<T>) -> Interpolant<T> {
        let rows = self.rows.chunks_exact(self.shape.columns).take(self.trial.order);
        let coefficients = core::iter::once(&self.other[..]).chain(rows).flat_map(|row| &row[..self.shape.states]);
        let (origin, unit) = (self.trial.start.clone(), self.trial.scale.clone());
        Interpolant { origin, unit, coefficients: coefficients.cloned().collect() }
    }

    fn watch_terms(&self) -> usize {
        self.trial.order
    }

    fn watch_polynomials(&self, polynomials: &mut [T]) -> bool {
        let h = (self.time.clone() - &self.trial.start) * &self.trial.inverse_scale;
        let mut all = polynomials.chunks_exact_mut(self.trial.order).take(self.shape.surfaces).enumerate();
        self.trial.order >= FEWEST_WATCH_TERMS
            && all.all(|(surface, polynomial)| {
                let (first, last) =
                    (&self.other[self.shape.states + surface], &self.current[self.shape.states + surface]);
                let terms = core::iter::once(first.clone()).chain(self.watch_series(surface, &h));
                polynomial.iter_mut().zip(terms).for_each(|(coefficient, term)| *coefficient = term);
                // As with the states, the coefficients may all be small and yet miss what is coming.
                let (sum, size) = polynomial
                    .iter()
                    .fold((-last.clone(), T::zero()), |(sum, size), term| (sum + term, size + term.abs()));
                let converges = size == T::zero() || self.watch_error(surface, first, &h) <= 2.0;
                converges && size.is_finite() && sum.abs() <= size * &self.watch_tolerance * T::from_i64(1000)
            })
    }

    fn stability_limit(&self) -> Option<f64> {
        // Where the truncated series of exp(−x) reaches 1 in size, within 3% from order 4 to 30.
        Some(0.372 * self.trial.order as f64 + 1.35)
    }

    fn name(&self) -> &'static str {
        "taylor"
    }
}
