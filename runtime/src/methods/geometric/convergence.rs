//! Decides when the iteration on the stages has converged to round-off.

use crate::real::{Real, LOG_UNIT};

/// How far a sweep has moved the unknowns.
pub struct Change<T> {
    /// The most bits that it has changed in any one of them, or infinity if one is not finite.
    bits: f64,
    largest_move: T,
    largest_size: T,
}

impl<T: Real> Change<T> {
    pub fn none() -> Self {
        Self { bits: 0.0, largest_move: T::zero(), largest_size: T::zero() }
    }

    pub fn failed() -> Self {
        Self { bits: f64::INFINITY, ..Self::none() }
    }

    /// Replaces an unknown. `size` is that of the terms in it, if they may be larger than itself.
    #[inline(always)]
    pub fn update(&mut self, unknown: &mut T, new: T, size: T) {
        let (distance, size) = ((new.clone() - &*unknown).abs(), new.abs() + size);
        if !distance.is_finite() {
            self.bits = f64::INFINITY;
        } else if distance > T::zero() {
            let bits = (distance.rough_log2() - (size.clone() + &distance).rough_log2()) as f64 / LOG_UNIT as f64;
            self.bits = self.bits.max(bits + T::precision_bits() as f64);
        }
        self.largest_move = self.largest_move.clone().larger(distance);
        self.largest_size = self.largest_size.clone().larger(size);
        *unknown = new;
    }

    pub fn has_failed(&self) -> bool {
        self.bits.is_infinite()
    }

    pub fn is_none(&self) -> bool {
        self.largest_move == T::zero() && self.bits == 0.0
    }
}

/// What the sweeps so far amount to.
#[derive(PartialEq)]
pub enum Verdict {
    Settled,
    Moving,
    Stuck,
}

/// The sweeps of a step that is kept go on to round-off, since anything less would break its symmetry.
pub struct Convergence {
    /// The fewest bits that a sweep has changed, and the sweeps since.
    best: f64,
    idle: u32,
    sweeps: usize,
    /// The bits that may still change in the last sweep.
    slack: f64,
}

impl Convergence {
    pub fn new(slack: f64) -> Self {
        Self { best: f64::INFINITY, idle: 0, sweeps: 0, slack: slack.max(1.0) }
    }

    pub fn judge<T: Real>(&mut self, change: &Change<T>) -> Verdict {
        self.sweeps += 1;
        (self.best, self.idle) = if change.bits < self.best { (change.bits, 0) } else { (self.best, self.idle + 1) };
        if change.bits <= self.slack || change.bits <= 4.0 && self.idle > 0 {
            Verdict::Settled
        } else if change.has_failed() {
            Verdict::Stuck
        } else if self.idle < 3 && self.sweeps < T::precision_bits() + 20 {
            Verdict::Moving
        } else if change.largest_move <= change.largest_size.clone() * T::epsilon() * T::from_i64(1024) {
            // What still moves is the rounding error of the largest unknowns.
            Verdict::Settled
        } else {
            Verdict::Stuck
        }
    }
}
