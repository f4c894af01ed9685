//! DOP853: Dormand and Prince's explicit Runge-Kutta method of order 8 (Hairer, Nørsett and Wanner, 1993).
//!
//! ```text
//! kᵢ = f(t + cᵢh, y + h Σ aᵢⱼkⱼ),   error = e₅²/√(e₅² + e₃²/100)
//! ```
//!
//! e₅ and e₃ compare the step with embedded methods of those orders. Three more stages give dense output of order 7.

mod tableau;

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use super::control::{first_step, shortened, step_end, step_factor, PulseGuard, STARTING_GROWTH};
use crate::driver::{
    first_not_finite, Cause, Goal, Interpolant, Polynomial, Scheme, Started, Stepper, System, Tolerances,
};
use crate::real::Real;
use tableau::{Row, A, C, DENSE, END, ERRORS, STAGES};

const ORDER: usize = 8;
const LARGEST_GROWTH: f64 = 6.0;
const SAFETY: f64 = 0.85;

/// The explicit Runge-Kutta method DOP853. It needs only values of the right-hand side, and does not suit stiff
/// problems.
///
/// Its coefficients have 16 digits, so in a longer number type it refuses a tolerance below 1e-15.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Dop853;

impl Dop853 {
    /// The method.
    pub fn new() -> Self {
        Self
    }
}

impl<T: Real> Scheme<T> for Dop853 {
    fn start(&self, system: &System<T>, tolerances: Tolerances<T>, _: bool) -> Started<T> {
        start(system, tolerances)
    }
}

/// Whether the tableau's `f64` coefficients are good enough.
pub fn suits<T: Real>(tolerances: &Tolerances<T>) -> bool {
    T::PRIMITIVE || tolerances.bits() < 50.0
}

precompiled! {
    fn start(system: &System<T>, tolerances: Tolerances<T>) -> Started<T> {
        if !suits(&tolerances) {
            let requirement = "at least 1e-15 for dop853, whose coefficients are tabulated to only 16 digits";
            return Err(Cause::invalid("the tolerance", requirement));
        }
        Ok(Box::new(Dop853Stepper::new(system, tolerances)))
    }
}

impl<T: Real> Dop853Stepper<T> {
    pub fn new(system: &System<T>, tolerances: Tolerances<T>) -> Self {
        let states = |count: usize| vec![T::zero(); count * system.states()];
        let dense = Polynomial { origin: T::zero(), unit: T::one(), coefficients: states(ORDER) };
        let (y, other, k) = (states(1), states(1), states(STAGES + 1));
        Self {
            tolerances,
            time: T::zero(),
            y,
            other,
            k,
            length: None,
            starting: true,
            guard: PulseGuard::new(system),
            dense,
            dense_ready: false,
        }
    }
}

pub struct Dop853Stepper<T> {
    tolerances: Tolerances<T>,
    time: T,
    y: Vec<T>,
    /// The state at the start of the last step; during a step, that at its end.
    other: Vec<T>,
    /// The stages, then room for their argument. Between steps, stage `END` is the right-hand side at `time`.
    k: Vec<T>,
    /// The length to try next.
    length: Option<T>,
    starting: bool,
    guard: PulseGuard<T>,
    dense: Polynomial<T>,
    dense_ready: bool,
}

/// Σ weight·k[stage] for state `i` of `n`.
#[inline(always)]
fn combine<T: Real>(row: Row, k: &[T], n: usize, i: usize) -> T {
    row.iter().fold(-T::zero(), |sum, (stage, weight)| T::from_f64(*weight) * &k[stage * n + i] + sum)
}

/// Evaluates one stage of the step of length `h` from `y`.
fn stage<T: Real>(system: &mut System<T>, k: &mut [T], stage: usize, t: &T, h: &T, y: &[T]) {
    let n = system.states();
    let (k, argument) = k.split_at_mut(STAGES * n);
    let (argument, y) = (&mut argument[..n], &y[..n]);
    argument.fill(T::zero());
    for (earlier, weight) in A[stage] {
        let (weight, slopes) = (T::from_f64(*weight), &k[earlier * n..][..n]);
        (0..n).for_each(|i| argument[i] = weight.clone() * &slopes[i] + &argument[i]);
    }
    (0..n).for_each(|i| argument[i] = argument[i].clone() * h + &y[i]);
    system.derivative(t, argument, &mut k[stage * n..][..n]);
}

impl<T: Real> Dop853Stepper<T> {
    /// Steps to `end`, leaving the result in `other`. Returns the error in tolerances.
    fn attempt(&mut self, system: &mut System<T>, end: &T) -> f64 {
        let (n, h) = (system.states(), end.clone() - &self.time);
        for (index, node) in C.iter().enumerate().take(END + 1).skip(1) {
            let t = if *node == 1.0 { end.clone() } else { T::from_f64(*node) * &h + &self.time };
            stage(system, &mut self.k, index, &t, &h, &self.y);
        }
        self.other.clone_from_slice(&self.k[STAGES * n..]);
        if first_not_finite(&self.other).or(first_not_finite(&self.k[END * n..][..n])).is_some() {
            return f64::INFINITY;
        }
        let (mut fifth, mut third) = (0f64, 0f64);
        for i in 0..n {
            let unit = h.abs() / self.tolerances.attainable(i, &self.y[i].abs().larger(self.other[i].abs()));
            fifth = fifth.max((combine(ERRORS[0], &self.k, n, i).abs() * &unit).to_f64());
            third = third.max((combine(ERRORS[1], &self.k, n, i).abs() * &unit).to_f64());
        }
        if fifth == 0.0 {
            0.0
        } else {
            fifth / (1.0 + 0.01 * (third / fifth).powi(2)).sqrt()
        }
    }

    /// Expands y₀ + θ(F₀ + (1 − θ)(F₁ + θ(F₂ + (1 − θ)(F₃ + …)))) in powers of θ.
    fn prepare_dense(&mut self, system: &mut System<T>) {
        if core::mem::replace(&mut self.dense_ready, true) {
            return;
        }
        let (n, h) = (system.states(), &self.dense.unit);
        for (index, node) in C.iter().enumerate().skip(END + 1) {
            stage(system, &mut self.k, index, &(T::from_f64(*node) * h + &self.dense.origin), h, &self.other);
        }
        // Should one of those stages leave the domain, Hermite's cubic is all there is.
        let complete = first_not_finite(&self.k[(END + 1) * n..STAGES * n]).is_none();
        for i in 0..n {
            let change = self.y[i].clone() - &self.other[i];
            let (first, last) = (self.k[i].clone() * h, self.k[END * n + i].clone() * h);
            let hermite = [change.clone(), first.clone() - &change, change.clone() + change - first - last];
            let higher = DENSE.map(|row| if complete { combine(row, &self.k, n, i) * h } else { T::zero() });
            let mut powers: [T; ORDER] = core::array::from_fn(|_| T::zero());
            for (depth, term) in higher.into_iter().rev().chain(hermite.into_iter().rev()).enumerate() {
                powers[0] = term + &powers[0];
                for power in (1..ORDER).rev() {
                    let lower = powers[power - 1].clone();
                    powers[power] = if depth % 2 == 0 { lower } else { powers[power].clone() - lower };
                }
                if depth % 2 == 0 {
                    powers[0] = T::zero();
                }
            }
            powers[0] = self.other[i].clone();
            powers.into_iter().enumerate().for_each(|(power, value)| self.dense.coefficients[power * n + i] = value);
        }
    }
}

impl<T: Real> Stepper<T> for Dop853Stepper<T> {
    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        (self.time, self.length, self.starting) = (t.clone(), None, true);
        self.y.clone_from_slice(y);
        system.derivative(t, y, &mut self.k[END * y.len()..][..y.len()]);
    }

    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        let n = system.states();
        let (f, later) = self.k.split_at_mut(n);
        f.clone_from_slice(&later[(END - 1) * n..][..n]);
        let start = (&self.time, &self.y[..], &*f);
        let length =
            self.length.clone().unwrap_or_else(|| first_step(system, &self.tolerances, start, goal, ORDER, later));
        let mut length = self.guard.limit(system, &self.time, &self.y, length);
        let mut growth = if self.starting { STARTING_GROWTH } else { LARGEST_GROWTH };
        let failure = loop {
            let Some(end) = step_end(&self.time, &length, goal) else {
                break system.stalled(&self.tolerances, &self.time, &self.y, &self.k[..n], &goal.time);
            };
            let error = self.attempt(system, &end);
            let h = end.clone() - &self.time;
            let factor = (SAFETY * step_factor(error, ORDER)).clamp(0.2, growth);
            self.starting &= factor > LARGEST_GROWTH;
            if error <= 1.0 || goal.fixed && error.is_finite() {
                let proposal = h.abs() * T::from_f64(factor);
                // A step that was cut short says nothing against the length that was planned.
                self.length = Some(if end == goal.time { proposal.larger(length) } else { proposal });
                (self.dense.origin, self.dense.unit) = (core::mem::replace(&mut self.time, end), h);
                core::mem::swap(&mut self.y, &mut self.other);
                self.dense_ready = false;
                return Ok(self.time.clone());
            }
            if goal.fixed {
                let state = first_not_finite(&self.other).or(first_not_finite(&self.k[END * n..][..n]));
                break Cause::FixedStepFailed { state: system.name_of_state(state.unwrap_or(0)) };
            }
            system.count_rejection();
            (length, growth) = (shortened(length, &h, factor), 1.0);
        };
        let (f, later) = self.k.split_at_mut(END * n);
        later[..n].clone_from_slice(&f[..n]);
        Err(failure)
    }

    fn time(&self) -> &T {
        &self.time
    }

    fn state(&self) -> &[T] {
        &self.y
    }

    fn interpolate(&mut self, system: &mut System<T>, t: &T, y: &mut [T]) {
        self.prepare_dense(system);
        self.dense.evaluate(t, y);
    }

    fn interpolant(&mut self, system: &mut System<T>) -> Interpolant<T> {
        self.prepare_dense(system);
        Interpolant::Polynomial(self.dense.clone())
    }

    fn stability_limit(&self) -> Option<f64> {
        Some(6.3)
    }

    fn name(&self) -> &'static str {
        "dop853"
    }
}
