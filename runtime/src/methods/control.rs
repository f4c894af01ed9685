//! The step control that several methods share.

use alloc::vec;
use alloc::vec::Vec;

use crate::driver::{resolution, Goal, System, Tolerances};
use crate::kernel::Routine;
use crate::real::Real;

/// A first step is only a cautious guess, so steps may grow this fast until their error first holds them back.
pub const STARTING_GROWTH: f64 = 100.0;

/// Where a suspicious step is probed: fractional parts of multiples of the golden ratio, which no period divides.
pub const PROBES: [f64; 7] = [0.618034, 0.236068, 0.854102, 0.472136, 0.090170, 0.708204, 0.326238];

/// error^(−1/power), within a few percent. An error that is NaN counts as huge.
#[inline]
pub fn step_factor(error: f64, power: usize) -> f64 {
    f64::rough_exp2(-error.abs().rough_log2() / power as i64)
}

/// Where a step of about `length` from `t` ends, or `None` if that is too short to move time.
#[inline]
pub fn step_end<T: Real>(t: &T, length: &T, goal: &Goal<T>) -> Option<T> {
    let remaining = goal.time.clone() - t;
    if goal.fixed || remaining.abs() <= length.clone() * T::from_f64(1.01) {
        return Some(goal.time.clone());
    }
    let end = if remaining < T::zero() { t.clone() - length } else { t.clone() + length };
    (*length > resolution(t)).then_some(end)
}

/// The length to try after the step `h`, planned as `length`, was rejected. Time rounds, so `h` may be the longer.
#[inline]
pub fn shortened<T: Real>(length: T, h: &T, factor: f64) -> T {
    length.smaller(h.abs()) * T::from_f64(factor)
}

/// Keeps a step from leaping over a smooth pulse in the forcing, such as exp(−(t − 50)²), which none of its stages
/// would feel. On the flat tail of such a function, its argument may only go half the way to zero.
pub struct PulseGuard<T> {
    /// Each argument with its rate.
    values: Vec<T>,
    watched: usize,
    last: Option<T>,
}

impl<T: Real> PulseGuard<T> {
    pub fn new(system: &System<T>) -> Self {
        Self { values: vec![T::zero(); 2 * system.shape().pulses], watched: system.shape().pulses, last: None }
    }

    /// For a stiff method, whose states' rates say little about where they are going.
    pub fn in_time(system: &System<T>) -> Self {
        Self { watched: system.shape().timed_pulses, ..Self::new(system) }
    }

    /// `length`, or less if a step that long from `t` is not safe.
    #[inline]
    pub fn limit(&mut self, system: &mut System<T>, t: &T, y: &[T], length: T) -> T {
        if self.watched == 0 {
            return length;
        }
        system.evaluate(Routine::Pulses, t, y, &mut self.values);
        let margin = T::from_i64(4);
        let in_tail = self.values.chunks_exact(2).take(self.watched).filter(|pulse| pulse[0].abs() > margin);
        let bounds = in_tail.map(|pulse| (pulse[0].abs() * T::from_f64(0.5) + &margin) / pulse[1].abs());
        // Where an argument turns round its rate says nothing, so the bound may only double from step to step.
        let bound = bounds
            .reduce(T::smaller)
            .map(|bound| self.last.iter().fold(bound, |bound, last| bound.smaller(last.clone() + last)));
        self.last =
            bound.map(|bound| bound.smaller(length.clone() * T::from_i64(4)).larger(resolution(t) * T::from_i64(64)));
        self.last.iter().cloned().fold(length, T::smaller)
    }
}

/// The length of a first step whose error goes with the given power of it, after Hairer, Nørsett and Wanner (1993).
/// `scratch` holds two states.
#[cold]
pub fn first_step<T: Real>(
    system: &mut System<T>,
    tolerances: &Tolerances<T>,
    (t, y, f): (&T, &[T], &[T]),
    goal: &Goal<T>,
    power: usize,
    scratch: &mut [T],
) -> T {
    let norm = |values: &dyn Fn(usize) -> T| {
        (0..y.len()).fold(T::zero(), |norm, i| norm.larger(values(i).abs() / tolerances.weight(i, &y[i])))
    };
    let remaining = goal.time.clone() - t;
    let shortest = (resolution(t) * T::from_i64(64)).larger(T::rough_exp2(i64::MIN / 2));
    // An Euler step that changes the state by a hundredth shows how fast f changes.
    let (size, speed) = (norm(&|i| y[i].clone()).larger(T::one()), norm(&|i| f[i].clone()));
    let probe = (remaining.abs() * T::from_f64(1e-3)).smaller(size / &speed * T::from_f64(0.01));
    let signed = if remaining < T::zero() { -probe.clone() } else { probe.clone() };
    let (ahead, f_ahead) = scratch[..2 * y.len()].split_at_mut(y.len());
    (0..y.len()).for_each(|i| ahead[i] = f[i].clone() * &signed + &y[i]);
    system.derivative(&(signed + t), ahead, f_ahead);
    let change = norm(&|i| (f_ahead[i].clone() - &f[i]) * &probe);
    (probe * T::from_f64(step_factor(change.to_f64(), power).clamp(1e-3, 100.0))).larger(shortest)
}
