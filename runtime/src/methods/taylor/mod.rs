//! The Taylor series method (Jorba and Zou, 2005), with a check on every step.
//!
//! ```text
//! y(t + h) = Σ y[k] hᵏ for k ≤ p,   p ≈ −ln(tol)/2 + 3
//! ```
//!
//! That is a few orders above the paper's, which measures faster: much of a step's cost grows only linearly with p.
//!
//! The series' attempt chooses h and compares the polynomial's slope with f at the end.

mod settle;
mod watches;

use alloc::boxed::Box;
use alloc::format;
use alloc::vec;
use alloc::vec::Vec;

use crate::driver::{resolution, Cause, Goal, Interpolant, Polynomial, Scheme, Started, Stepper, System, Tolerances};
use crate::kernel::{Shape, SUSPICIOUS_GROWTH};
use crate::real::{Real, LOG_UNIT};
use crate::series::{Plan, Series};

/// The estimated local error, in tolerances, above which a step is rejected. A normal step has about 0.2.
const ALLOWED_ERROR: i64 = 2;
/// While f is noisy the check is relaxed by up to this factor, and then tightened again every so many steps.
const MOST_RELAXED: f64 = 1e4;
const RELAXED_STEPS: u64 = 256;
/// Every generated program reaches this order, so the default goes no higher where there is one.
const HIGHEST_NATURAL_ORDER: usize = 24;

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

    fn suits_lanes(&self) -> bool {
        true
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
        let (code, suggested) = system.taylor_program();
        let natural = (tolerances.bits() * suggested.unwrap_or(core::f64::consts::LN_2 / 2.0)).ceil() as usize + 3;
        let order = self.order.unwrap_or(natural.clamp(6, suggested.map_or(usize::MAX, |_| HIGHEST_NATURAL_ORDER)));
        let (lowest, highest) = (if fixed { 1 } else { 2 }, T::precision_bits().max(100));
        if !(lowest..=highest).contains(&order) {
            return Err(Cause::invalid("the order", format!("from {lowest} to {highest}")));
        }
        Ok(TaylorStepper::new(*system.shape(), Series::new(*system.shape(), order, tolerances, code)))
    }
}

/// Where the truncated series of exp(−x) reaches 1 in size, within 3% from order 4 to 30.
fn stability_limit(order: usize) -> f64 {
    0.372 * order as f64 + 1.35
}

fn allowed_defect<T: Real>(order: usize) -> T {
    T::from_i64(ALLOWED_ERROR * (order as i64 + 1))
}

pub struct TaylorStepper<T> {
    shape: Shape,
    series: Series<T>,
    /// Whether another method takes over where there is no series, so that no message need be allocated.
    pub has_fallback: bool,
    /// A state, its slopes and two right-hand sides.
    scratch: Vec<T>,
}

impl<T: Real> TaylorStepper<T> {
    fn new(shape: Shape, mut series: Series<T>) -> Self {
        // Their roots are polished afterwards, so watched functions can be less accurate than the states.
        let looser = ((6.0 - series.tolerances.bits()).min(-14.0) * LOG_UNIT as f64) as i64;
        series.watch_tolerance = T::rough_exp2(looser).larger(T::epsilon() * T::from_i64(64));
        series.allowed_defect = allowed_defect(series.order);
        let mut stepper = Self { shape, series, has_fallback: false, scratch: vec![T::zero(); 4 * shape.states] };
        stepper.set_scale(0);
        stepper
    }

    /// The length of the last step.
    pub fn last_length(&self) -> &T {
        &self.series.last
    }

    /// The plain steps that a haste has taken, if its last attempt is still to be settled.
    pub fn plain_steps(&self) -> u64 {
        self.series.pending.unwrap_or(0)
    }

    /// Roughly the operations in one step.
    pub fn work(&self) -> f64 {
        let (order, Shape { states, columns, .. }) = (self.series.order, self.shape);
        (order * (8 * states + order * columns / 2)) as f64
    }

    /// The doublings by which a step may differ from the scale before its p-th power nears the limits of the type.
    fn slack(&self) -> i64 {
        (T::MAX_EXPONENT / 4 / self.series.order as i64).clamp(1, 64) * LOG_UNIT
    }

    /// A power of two changes no rounding, so the scale affects the range of the coefficients and nothing else.
    #[cold]
    fn set_scale(&mut self, logarithm: i64) {
        let largest = (T::MAX_EXPONENT - 1) * LOG_UNIT;
        let logarithm = (logarithm.div_euclid(LOG_UNIT) * LOG_UNIT).clamp(-largest, largest);
        self.series.set_scale(logarithm);
        self.series.band = [T::rough_exp2(logarithm - self.slack()), T::rough_exp2(logarithm + self.slack())];
    }

    /// Readies the scale and the check for the next step.
    #[inline]
    fn prepare(&mut self, system: &System<T>) {
        let Series { last, band, .. } = &self.series;
        if (*last < band[0] || *last > band[1]) && *last > T::zero() {
            self.set_scale(last.rough_log2());
        }
        if system.statistics().steps.is_multiple_of(RELAXED_STEPS) {
            self.series.allowed_defect = allowed_defect(self.series.order);
        }
    }

    #[inline]
    fn attempt(&mut self, system: &mut System<T>, plan: Plan, end: T) {
        system.count_evaluations(1);
        let (equations, constants) = system.kernels();
        self.series.attempt(equations, constants, plan, end);
    }

    /// The length of the last attempt.
    #[inline]
    fn length(&self) -> T {
        (self.series.end.clone() - &self.series.start).abs()
    }

    #[inline]
    fn accept(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<(), Cause> {
        let (length, Series { passed, start, last, .. }) = (self.length(), &self.series);
        if !(*passed && length > resolution(start) && length <= last.clone() * T::from_i64(SUSPICIOUS_GROWTH)) {
            self.settle(system, goal)?;
        }
        if self.shape.surfaces > 0 && !goal.fixed {
            self.resolve_watches(system, goal)?;
        }
        self.series.last = self.length();
        Ok(())
    }
}

impl<T: Real> Stepper<T> for TaylorStepper<T> {
    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        self.series.restart(system.constants(), t, y);
        system.count_evaluations(1);
    }

    fn ready_haste(&mut self, system: &mut System<T>, _: &Goal<T>, budget: &mut u64) -> bool {
        self.prepare(system);
        if self.series.allowed_defect != allowed_defect(self.series.order) {
            *budget = (*budget).min(RELAXED_STEPS - 1 - system.statistics().steps % RELAXED_STEPS);
        }
        if self.shape.surfaces > 0 && self.series.order < watches::FEWEST_WATCH_TERMS {
            *budget = 0;
        }
        true
    }

    fn series(&mut self) -> Option<&mut Series<T>> {
        Some(&mut self.series)
    }

    #[inline]
    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        if self.series.pending.take().is_none() {
            self.prepare(system);
            self.attempt(system, if goal.fixed { Plan::Fixed } else { Plan::Adaptive }, goal.time.clone());
        }
        self.accept(system, goal).inspect_err(|_| self.series.rewind())?;
        Ok(self.series.end.clone())
    }

    #[inline]
    fn time(&self) -> &T {
        self.series.time()
    }

    #[inline]
    fn state(&self) -> &[T] {
        &self.series.state
    }

    fn interpolate(&mut self, _: &mut System<T>, t: &T, y: &mut [T]) {
        self.series.evaluate(t, y, &mut self.scratch);
    }

    fn interpolant(&mut self, _: &mut System<T>) -> Interpolant<T> {
        let (series, states) = (&self.series, self.shape.states);
        let coefficients = (0..=series.order).flat_map(|k| (0..states).map(move |i| series.coefficient(k, i).clone()));
        let (origin, unit) = (series.start.clone(), series.scale.clone());
        Interpolant::Polynomial(Polynomial { origin, unit, coefficients: coefficients.collect() })
    }

    fn watch_terms(&self) -> usize {
        self.series.order
    }

    fn watch_polynomials(&self, polynomials: &mut [T]) -> bool {
        self.write_watches(polynomials)
    }

    fn stability_limit(&self) -> Option<f64> {
        Some(stability_limit(self.series.order))
    }

    fn name(&self) -> &'static str {
        "taylor"
    }
}
