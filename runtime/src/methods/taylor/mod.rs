//! The Taylor series method (Jorba and Zou, 2005), with a check on every step.
//!
//! ```text
//! y(t + h) = Σ y[k] hᵏ for k ≤ p,   p = ⌈−ln(tol)/2⌉ + 3
//! ```
//!
//! That is two orders above the paper's, which measures faster: much of a step's cost grows only linearly with p.
//!
//! The kernel's attempt chooses h and compares the polynomial's slope with f at the end.

mod settle;
mod watches;

use alloc::boxed::Box;
use alloc::format;
use alloc::vec;
use alloc::vec::Vec;

use crate::driver::{
    resolution, Cause, Goal, Interpolant, LaneForm, Polynomial, Scheme, Started, Stepper, System, Tolerances,
};
use crate::kernel::trial::{rows_needed, Plan, UNROLLED_ORDER};
use crate::kernel::{polynomial, Routine, Shape, Trial};
use crate::real::{Real, LOG_UNIT};

/// The estimated local error, in tolerances, above which a step is rejected. A normal step has about 0.2.
const ALLOWED_ERROR: i64 = 2;
/// While f is noisy the check is relaxed by up to this factor, and then tightened again every so many steps.
const MOST_RELAXED: f64 = 1e4;
const RELAXED_STEPS: u64 = 256;
/// A step this many times longer than the last is not one that the coefficients vouch for.
const SUSPICIOUS_GROWTH: i64 = 3;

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

    fn lane_form(&self) -> Option<LaneForm> {
        Some(LaneForm { order: self.order, is_auto: false })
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
        Ok(TaylorStepper::new(system.shape, trial(self.order, &tolerances, fixed)?, tolerances))
    }
}

/// The settings of an adaptive attempt, at this order or at that which suits the tolerances.
pub fn trial<T: Real>(order: Option<usize>, tolerances: &Tolerances<T>, fixed: bool) -> Result<Trial<T>, Cause> {
    let natural = (tolerances.bits() * core::f64::consts::LN_2 / 2.0).ceil() as usize + 3;
    let order = order.unwrap_or(natural.clamp(6, if T::PRIMITIVE { UNROLLED_ORDER } else { usize::MAX }));
    let (lowest, highest) = (if fixed { 1 } else { 2 }, T::precision_bits().max(100));
    if !(lowest..=highest).contains(&order) {
        return Err(Cause::invalid("the order", format!("from {lowest} to {highest}")));
    }
    let p = order as i64;
    Ok(Trial {
        allowed_defect: allowed_defect(order),
        roots: [-LOG_UNIT / (p - 1).max(1), -LOG_UNIT / p],
        decay: -(tolerances.bits() * LOG_UNIT as f64) as i64 / p,
        plan: Plan::Adaptive,
        ..Trial::expansion(order)
    })
}

/// Where the truncated series of exp(−x) reaches 1 in size, within 3% from order 4 to 30.
pub fn stability_limit(order: usize) -> f64 {
    0.372 * order as f64 + 1.35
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
    fn new(shape: Shape, trial: Trial<T>, tolerances: Tolerances<T>) -> Self {
        let order = trial.order;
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
}

impl<T: Real> Stepper<T> for TaylorStepper<T> {
    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        let (state, rest) = self.current.split_at_mut(self.shape.states);
        state.clone_from_slice(y);
        system.evaluate(Routine::Seed, t, y, rest);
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
        Interpolant::Polynomial(Polynomial { origin, unit, coefficients: coefficients.cloned().collect() })
    }

    fn watch_terms(&self) -> usize {
        self.trial.order
    }

    fn watch_polynomials(&self, polynomials: &mut [T]) -> bool {
        self.write_watches(polynomials)
    }

    fn stability_limit(&self) -> Option<f64> {
        Some(stability_limit(self.trial.order))
    }

    fn name(&self) -> &'static str {
        "taylor"
    }
}
