//! The T series and the Γ series, with cₖ the k-th derivative of g along the solution.
//!
//! ```text
//! T, m functions:  (x, x')₊ = x·U₀ + x'·U₁ + c₀·U₂ + c₁·U₃ + Σ (cₙ₋₂ + β²cₙ₋₄)·Uₙ   over 4 ≤ n < m;   order m − 2
//! Γ, m functions:  y₊ = Γ₀·y + Σ Γₖ·cₖ₋₁                                             over 1 ≤ k < m;   order m − 1
//! ```
//!
//! Uₙ is (Tₙ, Tₙ') from n = 3 on. The paper carries x'' and x''' forward, which costs two orders; here they come from
//! the equation at every step. The last two terms choose the step. Both can vanish, so g is also compared with what the
//! step took it to be.

use alloc::vec;
use alloc::vec::Vec;

use super::state::{from_state, Attempt, State};
use super::Family;
use crate::driver::{first_not_finite, resolution, Cause, Goal, Interpolant, Stepper, System};
use crate::exponential::rescale;
use crate::kernel::Shape;
use crate::methods::control::{step_factor, PROBES};
use crate::real::{Real, LOG_UNIT};
use crate::series::{Plan, Series};

/// Beyond this βh, rounding in the annihilated terms grows past the tolerance.
const LARGEST_PHASE: i64 = 4;
const LARGEST_GROWTH: f64 = 4.0;
/// The first step tried, as a share of the span.
const FIRST_SHARE: f64 = 1.0 / 1024.0;
/// Lower terms than this carry g itself, and would hold the step to the tolerance.
const FIRST_ERROR_TERM: usize = 3;

pub struct SeriesStepper<T: Real> {
    state: State<T>,
    /// Of the perturbation's kernels.
    shape: Shape,
    constants: Vec<T>,
    series: Series<T>,
    /// The Taylor coefficients that a step takes of each component of g.
    count: usize,
    /// Those coefficients, in units of the series' scale, and of the step.
    expanded: Vec<T>,
    scaled: Vec<T>,
    /// One order of the hidden states, and the next.
    hidden: Vec<T>,
    /// g, as evaluated within the step or at its end, and the inputs that stand for its error.
    g: Vec<T>,
    defects: Vec<T>,
    probed: Vec<T>,
    /// The length of the last step, and the one to try next.
    lengths: Option<[T; 2]>,
}

impl<T: Real> SeriesStepper<T> {
    pub fn new(state: State<T>, system: &System<T>) -> Result<Self, Cause> {
        let lacking = || Cause::Misfit { method: state.name, obstacle: "its perturbation has no recurrences".into() };
        let kernels = system.perturbation().ok_or_else(lacking)?;
        let shape = kernels.describe().0;
        let count = state.terms() + if state.linear.family() == Family::Annihilated { 2 } else { 0 };
        let (inputs, order, zeros) = (state.linear.inputs.len(), count.max(2), |count: usize| vec![T::zero(); count]);
        Ok(Self {
            constants: zeros(shape.constants),
            series: Series::new(shape, order, state.tolerances.clone(), kernels.step_code()),
            expanded: zeros(inputs * count),
            scaled: zeros(inputs * count),
            hidden: zeros(2 * system.structure().split.hidden),
            g: zeros(inputs),
            defects: zeros(inputs * state.terms().max(1)),
            probed: zeros(shape.states),
            lengths: None,
            state,
            shape,
            count,
        })
    }

    fn is_annihilated(&self) -> bool {
        self.state.linear.family() == Family::Annihilated
    }

    /// Expands g in units of about `length`. Returns the length, or less if a function with flat tails is near.
    fn expand(&mut self, system: &mut System<T>, length: T, goal: &Goal<T>) -> Result<T, Cause> {
        let time = self.state.time.clone();
        let mut octave = length.rough_log2().div_euclid(LOG_UNIT) * LOG_UNIT;
        let floor = resolution(&time).rough_log2().max(octave - 1000 * LOG_UNIT).max(-T::MAX_EXPONENT / 2 * LOG_UNIT);
        loop {
            let reach = if goal.time < time { time.clone() - &length } else { time.clone() + &length };
            self.series.restart(&self.constants, &time, &self.state.y);
            self.series.set_scale(octave);
            if let Some(kernels) = system.perturbation_mut() {
                self.series.attempt(kernels, &self.constants, Plan::Expand, reach.clone());
            }
            system.count_evaluations(1);
            self.collect(system);
            let Some(place) = first_not_finite(&self.expanded) else {
                return Ok(if self.series.end == reach { length } else { (self.series.end.clone() - &time).abs() });
            };
            if octave < floor {
                let row = self.state.linear.tables.matrix.inputs[place / self.count];
                let row = if self.is_annihilated() { row - 2 } else { row };
                let state = self.state.linear.tables.matrix.outputs.iter().position(|place| *place == row);
                let state = system.name_of_state(state.unwrap_or(0));
                // The terms of an unstable run overflow before its states do.
                let has_exploded = self.state.y.iter().any(|y| y.abs().rough_log2() > T::MAX_EXPONENT / 16 * LOG_UNIT);
                return Err(if goal.fixed && has_exploded {
                    Cause::FixedStepFailed { state }
                } else {
                    Cause::NoSeries { state }
                });
            }
            octave -= (T::MAX_EXPONENT / 2 / self.count as i64).clamp(1, 64) * LOG_UNIT;
        }
    }

    /// Puts together each component of g from the remainder, the other states and the hidden states.
    fn collect(&mut self, system: &mut System<T>) {
        let (states, linear) = (self.shape.states, &mut self.state.linear);
        let half = self.hidden.len() / 2;
        let (mut hidden, mut next) = self.hidden.split_at_mut(half);
        let has_hidden = linear.family() == Family::Annihilated && half > 0;
        if has_hidden {
            hidden.clone_from_slice(&linear.point(system, &self.state.time, &self.state.y)[states..][..half]);
        }
        for k in 0..self.count {
            let row = |i: usize| self.series.coefficient(k, i);
            for (input, coefficients) in linear.inputs.iter().zip(self.expanded.chunks_exact_mut(self.count)) {
                let terms =
                    input.entries.iter().map(|entry| linear.entry(*entry)).filter(|(.., value)| **value != T::zero());
                coefficients[k] = terms.fold(
                    input.remainder.map_or_else(T::zero, |index| row(states + index).clone()),
                    |sum, (_, j, value)| value.clone() * if j < states { row(j) } else { &hidden[j - states] } + sum,
                );
            }
            if has_hidden {
                next.fill(T::zero());
                let factor = self.series.scale.clone() / T::from_i64(k as i64 + 1);
                for (i, j, value) in linear.hidden_entries().map(|entry| linear.entry(entry)) {
                    next[i - states] = value.clone() * &hidden[j - states] * &factor + &next[i - states];
                }
                core::mem::swap(&mut hidden, &mut next);
            }
        }
    }

    /// Sets the step's inputs, and for a T series its g and g'.
    fn load(&mut self, h: &T) {
        self.scaled.clone_from_slice(&self.expanded);
        rescale(&mut self.scaled, self.count, self.count, &(h.clone() * &self.series.inverse_scale));
        if !self.is_annihilated() {
            return self.state.polynomials.clone_from_slice(&self.scaled);
        }
        let (terms, inverse, state) = (self.state.terms(), T::one() / h, &mut self.state);
        for (input, b) in self.scaled.chunks_exact(self.count).enumerate() {
            let (row, beta) = (state.linear.tables.matrix.inputs[input], state.linear.beta(input));
            (state.start[row - 1], state.start[row]) = (b[0].clone(), b[1].clone() * &inverse);
            let square = beta.clone() * beta;
            for (k, coefficient) in state.polynomials[input * terms..][..terms].iter_mut().enumerate() {
                let second = T::from_i64(((k + 1) * (k + 2)) as i64) * &b[k + 2] * &inverse * &inverse;
                *coefficient = square.clone() * &b[k] + second;
            }
        }
    }

    /// The factor by which the last two terms would scale the step, and whether they pass.
    fn judge_terms(&mut self, attempt: &Attempt<T>) -> (f64, bool) {
        let (terms, lead) = (self.state.terms(), self.count - self.state.terms());
        let last_two = terms.saturating_sub(2).max(FIRST_ERROR_TERM - lead)..terms;
        last_two.fold((f64::INFINITY, true), |(factor, passes), k| {
            attempt.table.respond(&self.state.polynomials, k..k + 1, &mut self.state.response);
            let error = self.state.response_size();
            (factor.min(step_factor(error, k + lead + 1)), passes && error <= 1.0)
        })
    }

    /// The error, in tolerances, that the distance of `g` from what the step takes it to be at `share` of its way
    /// shows.
    fn defect(&mut self, attempt: &Attempt<T>, share: &T, is_end: bool) -> f64 {
        let (terms, h, state) = (self.state.terms(), &attempt.table.h, &mut self.state);
        let is_annihilated = state.linear.family() == Family::Annihilated;
        // Rounding in time, as a share of the step.
        let blur = state.time.abs().larger(attempt.end.abs()) / h.abs();
        for (input, b) in self.scaled.chunks_exact(self.count).enumerate() {
            let (value, size) = b.iter().enumerate().rev().fold((T::zero(), T::zero()), |(value, size), (k, b)| {
                (value * share + b, (blur.clone() * T::from_i64(k as i64) + T::one()) * b.abs() + size)
            });
            let row = attempt.table.matrix.inputs[input];
            let value = if is_annihilated {
                (if is_end { &state.end } else { state.interpolated() })[row - 1].clone()
            } else {
                value
            };
            let excess = (self.g[input].clone() - value).abs() - size * T::epsilon() * T::from_i64(8);
            let excess = if excess < T::zero() { T::zero() } else { excess };
            self.defects[if is_annihilated { input } else { (input + 1) * terms - 1 }] = excess;
        }
        if is_annihilated {
            // As if it had built up along a ramp. In truth it builds up later, by about the number of terms.
            let weight = T::from_i64(2) / (T::from_i64(self.count as i64) * h);
            for (input, row) in attempt.table.matrix.inputs.iter().enumerate() {
                for place in [row - 3, row - 2] {
                    state.response[place] =
                        attempt.table.entry(input, place, *row).clone() * &self.defects[input] * &weight;
                }
            }
        } else {
            attempt.table.respond(&self.defects, terms - 1..terms, &mut state.response);
        }
        state.response_size()
    }

    /// The largest such error at the end and, for a step that its terms do not vouch for, within.
    fn largest_defect(&mut self, system: &mut System<T>, attempt: &Attempt<T>) -> f64 {
        let mut error = self.defect(attempt, &(attempt.h.clone() / &attempt.table.h), true);
        let is_suspect = self.lengths.as_ref().is_none_or(|[last, _]| attempt.h.abs() > last.clone() + last);
        for share in PROBES.iter().take(if is_suspect && error <= 1.0 { PROBES.len() } else { 0 }) {
            let t = T::from_f64(*share) * &attempt.h + &self.state.time;
            self.state.interpolate(&t, &mut self.probed);
            self.state.linear.perturbation(system, &t, &self.probed, &mut self.g);
            error = error.max(self.defect(attempt, &((t - &self.state.time) / &attempt.table.h), false));
        }
        error
    }

    fn planned_length(&self, goal: &Goal<T>) -> T {
        let remaining = (goal.time.clone() - &self.state.time).abs();
        if goal.fixed {
            return remaining;
        }
        let first =
            || (remaining * T::from_f64(FIRST_SHARE)).larger(resolution(&self.state.time) * T::from_i64(1 << 10));
        let length = self.lengths.as_ref().map_or_else(first, |[_, next]| next.clone());
        let betas =
            (0..if self.is_annihilated() { self.g.len() } else { 0 }).map(|input| self.state.linear.beta(input).abs());
        betas.fold(length, |length, beta| length.smaller(T::from_i64(LARGEST_PHASE) / beta))
    }
}

impl<T: Real> Stepper<T> for SeriesStepper<T> {
    from_state!();

    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        self.state.restart(system, t, y);
        system.perturbation_constants(t, &mut self.constants);
        self.lengths = None;
    }

    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        let planned = self.planned_length(goal);
        let (mut length, mut growth) = (self.expand(system, planned, goal)?, LARGEST_GROWTH);
        self.state.begin(system);
        loop {
            length = self.state.linear.tables.round_down(&length);
            let attempt = self.state.attempt(system, &length, goal)?;
            self.load(&attempt.table.h);
            self.state.propagate(&attempt, self.state.terms());
            self.state.record(&attempt, self.state.terms());
            self.state.linear.perturbation(system, &attempt.end, &self.state.next, &mut self.g);
            if goal.fixed {
                self.state.check_fixed(system, &attempt.end, &self.g)?;
                return Ok(self.state.accept(attempt.end));
            }
            let (factor, passes) = self.judge_terms(&attempt);
            let defect = if passes { self.largest_defect(system, &attempt) } else { 0.0 };
            let factor = 0.9 * factor.min(step_factor(defect, self.count + 1));
            if passes && defect <= 1.0 {
                let proposal = attempt.h.abs() * T::from_f64(factor.min(growth));
                // A step that was cut short says nothing against the length that was planned.
                let next = if attempt.end == goal.time { proposal.larger(length) } else { proposal };
                self.lengths = Some([attempt.h.abs(), next]);
                return Ok(self.state.accept(attempt.end));
            }
            system.count_rejection();
            (length, growth) = (length.smaller(attempt.h.abs()) * T::from_f64(factor.clamp(0.2, 0.9)), 1.0);
        }
    }

    fn interpolate(&mut self, _: &mut System<T>, t: &T, y: &mut [T]) {
        self.state.interpolate(t, y);
    }

    fn interpolant(&mut self, _: &mut System<T>) -> Interpolant<T> {
        self.state.interpolant()
    }

    fn stability_limit(&self) -> Option<f64> {
        Some(0.372 * self.count as f64 + 1.35)
    }
}
