//! What all T-function and Γ-function steppers keep: the current point, the step being tried, and the last one taken.

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

use super::linear_part::LinearPart;
use super::Kind;
use crate::driver::{first_not_finite, Cause, Goal, Interpolant, System, Tolerances};
use crate::exponential::{Segment, Table};
use crate::methods::control::{step_end, PulseGuard};
use crate::real::Real;

pub struct State<T: Real> {
    pub name: &'static str,
    pub linear: LinearPart<T>,
    pub tolerances: Tolerances<T>,
    pub guard: PulseGuard<T>,
    pub time: T,
    pub y: Vec<T>,
    /// The step being tried, in the rows of the matrix: its start, its inputs and its end.
    pub start: Vec<T>,
    pub polynomials: Vec<T>,
    pub end: Vec<T>,
    /// That end, as the model's states.
    pub next: Vec<T>,
    /// What part of the inputs adds to the end.
    pub response: Vec<T>,
    last: Option<Segment<T>>,
    scratch: Vec<T>,
}

/// A step to try.
pub struct Attempt<T> {
    pub end: T,
    /// The distance to it, which rounding may keep from being the table's step.
    pub h: T,
    pub table: Arc<Table<T>>,
}

impl<T: Real> State<T> {
    pub(super) fn new(kind: Kind, system: &System<T>, tolerances: Tolerances<T>, terms: usize) -> Self {
        let (linear, y) = (LinearPart::new(kind.family, system, terms), vec![T::zero(); system.states()]);
        let (start, end, response, last, scratch) = Default::default();
        let polynomials = vec![T::zero(); if linear.is_exact() { 0 } else { terms * linear.inputs.len() }];
        let (name, guard, time, next) = (kind.name, PulseGuard::in_time(system), T::zero(), y.clone());
        Self { name, linear, tolerances, guard, time, y, start, polynomials, end, next, response, last, scratch }
    }

    pub fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        self.time = t.clone();
        self.y.clone_from_slice(y);
        self.linear.bind(system);
    }

    /// The most coefficients in an input's polynomial.
    pub fn terms(&self) -> usize {
        self.linear.tables.matrix.terms
    }

    /// Fills in the start of the next step.
    pub fn begin(&mut self, system: &mut System<T>) {
        let size = self.linear.tables.matrix.size();
        [&mut self.start, &mut self.end, &mut self.response].into_iter().for_each(|w| w.resize(size, T::zero()));
        self.linear.gather(system, &self.time, &self.y, &mut self.start);
    }

    /// The step of `length` towards the goal, or why there can be none.
    pub fn attempt(&mut self, system: &mut System<T>, length: &T, goal: &Goal<T>) -> Result<Attempt<T>, Cause> {
        let attempt = step_end(&self.time, length, goal).and_then(|end| {
            let h = end.clone() - &self.time;
            Some(Attempt { table: self.linear.tables.get(&h)?, end, h })
        });
        attempt.ok_or_else(|| {
            system.derivative(&self.time, &self.y, &mut self.next);
            system.stalled(&self.tolerances, &self.time, &self.y, &self.next, &goal.time)
        })
    }

    /// Steps with the first `count` coefficients of the inputs.
    pub fn propagate(&mut self, attempt: &Attempt<T>, count: usize) {
        attempt.table.step(&self.start, &self.polynomials, count, &mut self.end);
        self.scratch.resize(self.scratch.len().max(3 * self.end.len()), T::zero());
        attempt.table.adjust(&attempt.h, &self.polynomials, count, &mut self.end, &mut self.scratch);
        self.next.iter_mut().zip(&attempt.table.matrix.outputs).for_each(|(y, place)| *y = self.end[*place].clone());
    }

    /// The size of `response` in tolerances. Infinite if it or the end is not finite.
    pub fn response_size(&self) -> f64 {
        let part = |(i, place): (usize, &usize)| {
            let allowed = self.tolerances.attainable(i, &self.y[i].abs().larger(self.next[i].abs()));
            if self.next[i].is_finite() {
                (self.response[*place].abs() / allowed).to_f64()
            } else {
                f64::NAN
            }
        };
        let parts = self.linear.tables.matrix.outputs.iter().enumerate().map(part);
        parts.fold(0.0, |norm, part| if part.is_nan() { f64::INFINITY } else { norm.max(part) })
    }

    /// Whether a rounding error in the largest state at the start would exceed what is allowed it at the end.
    pub fn has_fallen_far(&self) -> bool {
        const LEAST_FALL: i64 = 16;
        let largest = |y: &[T]| y.iter().fold(T::zero(), |largest, y| largest.larger(y.abs()));
        let (start, end) = (largest(&self.y), largest(&self.next));
        let noise = start.clone() * T::epsilon();
        start > end.clone() * T::from_i64(LEAST_FALL)
            && (0..self.y.len()).any(|i| noise > self.tolerances.weight(i, &end))
    }

    /// The failure of a fixed step, if its end or the perturbation `g` there is not finite.
    pub fn check_fixed(&mut self, system: &mut System<T>, end: &T, g: &[T]) -> Result<(), Cause> {
        if first_not_finite(&self.next).or(first_not_finite(g)).is_none() {
            return Ok(());
        }
        let mut f = self.next.clone();
        system.derivative(end, &self.next, &mut f);
        let state = first_not_finite(&self.next).or(first_not_finite(&f)).unwrap_or(0);
        Err(Cause::FixedStepFailed { state: system.name_of_state(state) })
    }

    /// Remembers the step that was tried, so that it can be looked into.
    pub fn record(&mut self, attempt: &Attempt<T>, count: usize) {
        let (origin, table) = (self.time.clone(), attempt.table.clone());
        let (mut start, mut polynomials) =
            self.last.take().map_or_else(Default::default, |last| (last.start, last.polynomials));
        start.clone_from(&self.start);
        polynomials.clone_from(&self.polynomials);
        self.scratch.resize(4 * start.len() + polynomials.len(), T::zero());
        self.last = Some(Segment { origin, table, start, polynomials, count });
    }

    /// Moves to the end of the step that was recorded.
    pub fn accept(&mut self, end: T) -> T {
        core::mem::swap(&mut self.y, &mut self.next);
        self.time = end;
        self.time.clone()
    }

    pub fn interpolate(&mut self, t: &T, y: &mut [T]) {
        match &self.last {
            Some(last) => last.evaluate(t, y, &mut self.scratch),
            None => y.clone_from_slice(&self.y),
        }
    }

    /// All rows at the time last interpolated.
    pub fn interpolated(&self) -> &[T] {
        &self.scratch
    }

    pub fn interpolant(&self) -> Interpolant<T> {
        self.last.clone().map_or_else(|| Interpolant::constant(&self.y), Interpolant::Exponential)
    }
}

/// The methods of a stepper that its field `state` answers.
macro_rules! from_state {
    () => {
        fn time(&self) -> &T {
            &self.state.time
        }

        fn state(&self) -> &[T] {
            &self.state.y
        }

        fn name(&self) -> &'static str {
            self.state.name
        }
    };
}

pub(super) use from_state;
