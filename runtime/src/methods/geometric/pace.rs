//! The length of time-symmetric steps: ε times the local time scale, but smoothly held below a longest step.
//!
//! Errors in conserved quantities stay bounded only while those two numbers stay as they are. So they are set well
//! within the tolerance on the first step, and then change only if a step fails it, or ever more rarely to lengthen
//! steps that have all been needlessly short.

use crate::methods::control::step_factor;
use crate::real::{Function, Real};

/// The share of the tolerance that calibration aims at.
const AIM: f64 = 0.02;
/// Longer steps converge slowly, however small their error.
const LARGEST_EPSILON: f64 = 0.7;
const LARGEST_DISAGREEMENT: f64 = 4.0;
const FIRST_PATIENCE: u64 = 256;

pub struct Pace<T> {
    epsilon: T,
    /// The inverse of the longest step, and the least value that it may take.
    floor: T,
    lowest_floor: T,
    /// 1/ε⁴ and floor⁴.
    powers: [T; 2],
    /// The greatest quartic rate so far, and the ε that suited it.
    record: (T, T),
    is_calibrated: bool,
    /// The steps since the last change or review, their largest error, and how many make a review due.
    steps: u64,
    worst: f64,
    patience: u64,
}

fn fourth_root<T: Real>(value: &T) -> T {
    value.apply(Function::Sqrt).apply(Function::Sqrt)
}

impl<T: Real> Pace<T> {
    pub fn new(epsilon: Option<T>) -> Self {
        let epsilon = epsilon.unwrap_or_else(|| T::from_f64(LARGEST_EPSILON));
        let mut pace = Self {
            record: (T::zero(), epsilon.clone()),
            epsilon,
            floor: T::zero(),
            lowest_floor: T::zero(),
            powers: [T::zero(), T::zero()],
            is_calibrated: false,
            steps: 0,
            worst: 0.0,
            patience: FIRST_PATIENCE,
        };
        pace.refresh();
        pace
    }

    /// Keeps steps within one radian of a declared frequency.
    pub fn respect(&mut self, frequency: T) {
        self.lowest_floor = frequency;
        self.refresh();
    }

    /// Sets the longest step, unless there has been a step already.
    pub fn open(&mut self, longest: T) {
        let floor = T::one() / longest;
        if !self.is_calibrated && floor.is_finite() && floor > self.floor {
            self.floor = floor;
            self.refresh();
        }
    }

    fn refresh(&mut self) {
        self.floor = self.floor.clone().larger(self.lowest_floor.clone());
        self.powers =
            [T::one() / &self.epsilon, self.floor.clone()].map(|value| value.clone() * &value * &value * &value);
        (self.steps, self.worst) = (0, 0.0);
    }

    /// Infinite where nothing limits it.
    #[inline]
    pub fn length(&self, quartic_rate: &T) -> T {
        T::one() / fourth_root(&(quartic_rate.clone() * &self.powers[0] + &self.powers[1]))
    }

    /// Judges a step by its error in tolerances, which goes with the given power of its length. The quartic rate is
    /// that at its start. Returns whether the step stands; if not, later ones are shorter.
    pub fn accepts(&mut self, length: &T, quartic_rate: &T, error: f64, power: usize) -> bool {
        let is_record = *quartic_rate >= self.record.0;
        if is_record {
            self.record.0 = quartic_rate.clone();
        }
        if error <= if self.is_calibrated { 1.0 } else { 2.0 * AIM } {
            self.is_calibrated = true;
            self.review(error, power);
            return true;
        }
        let factor = if error.is_finite() { step_factor(error / AIM, power).clamp(0.05, 0.9) } else { 0.4 };
        let (needed, own) = (length.clone() * T::from_f64(factor), self.length(quartic_rate));
        let epsilon = needed.clone() * fourth_root(quartic_rate);
        // Where the force's slope passes through zero, or time drives the motion, the time scale is not to blame.
        let is_plausible = if is_record {
            epsilon > T::from_f64(1e-3 * factor) * &self.record.1
        } else {
            epsilon.clone() * T::from_i64(3) > self.record.1
        };
        if is_plausible && *length < own * T::from_f64(1.5) {
            self.epsilon = epsilon.smaller(self.epsilon.clone() * T::from_f64(0.9));
            if is_record {
                self.record.1 = self.epsilon.clone();
            }
        } else {
            self.floor = (T::one() / needed).larger(self.floor.clone() * T::from_f64(1.1));
        }
        self.refresh();
        false
    }

    /// Judges a step whose error is unknown, by the quartic rate at its start and, unless it failed, at its end. The
    /// time scale is infinite wherever the force's slope vanishes, so a step stands only if both ends roughly agree.
    pub fn trusts(&mut self, length: &T, start: &T, end: Option<&T>) -> bool {
        let agrees = |end: &T| {
            let (start, end, most) = (self.length(start), self.length(end), T::from_f64(LARGEST_DISAGREEMENT));
            start <= end.clone() * &most && end <= start * most
        };
        let stands = end.is_some_and(agrees);
        if !stands {
            self.floor = (T::from_f64(1.5) / length).larger(self.floor.clone() * T::from_f64(1.1));
            self.refresh();
        }
        stands
    }

    fn review(&mut self, error: f64, power: usize) {
        (self.steps, self.worst) = (self.steps + 1, self.worst.max(error));
        if self.steps < self.patience {
            return;
        }
        let factor = step_factor(self.worst / AIM, power).min(16.0);
        if factor > 2.0 {
            let factor = T::from_f64(factor);
            self.epsilon = (self.epsilon.clone() * &factor).smaller(T::from_f64(LARGEST_EPSILON));
            (self.floor, self.patience) = (self.floor.clone() / factor, 2 * self.patience);
        }
        self.refresh();
    }
}
