//! The choice of step and order. Eⱼ is the corrector's term of the method with j steps, in tolerances.

use crate::methods::control::step_factor;

/// The error that a step aims at.
const AIM: f64 = 0.25;
/// Another order must promise this much longer a step.
const LOYALTY: f64 = 1.05;

pub struct Control {
    /// p, the past values in use.
    pub steps: usize,
    most: usize,
    is_variable: bool,
    /// Whether order and step still rise together, as they do from the start.
    is_starting: bool,
    /// Rejections in a row, and the steps to wait after one before growing again.
    failures: u32,
    calm: u32,
}

/// Eₚ₋₁, Eₚ and Eₚ₊₁, as far as the history allows.
pub type Errors = (Option<f64>, f64, Option<f64>);

fn ratio(error: f64, steps: usize) -> f64 {
    step_factor(error / AIM, steps + 1)
}

impl Control {
    pub fn new(most: usize, is_variable: bool) -> Self {
        Self { steps: 1, most, is_variable, is_starting: true, failures: 0, calm: 0 }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.most, self.is_variable);
    }

    /// Returns the factor for the step's length.
    pub fn reject(&mut self, (lower, own, _): Errors) -> f64 {
        let own = ratio(own, self.steps);
        (self.failures, self.calm) = (self.failures + 1, 2);
        // A first step that was too long says nothing about those to come.
        self.is_starting &= self.steps == 1;
        if self.failures >= 3 {
            self.steps = 1;
        } else if self.is_variable && lower.is_some_and(|lower| ratio(lower, self.steps - 1) > own) {
            self.steps -= 1;
        }
        own.clamp(0.2, 0.7)
    }

    /// Returns the factor for the next step's length.
    pub fn accept(&mut self, (lower, error, higher): Errors) -> f64 {
        let (steps, own) = (self.steps, ratio(error, self.steps));
        let (lower, higher) =
            (lower.map(|lower| ratio(lower, steps - 1)), higher.map(|higher| ratio(higher, steps + 1)));
        let may_grow = self.calm == 0;
        (self.failures, self.calm) = (0, self.calm.saturating_sub(1));
        self.is_starting &= own >= 2.0 && (lower.is_none_or(|lower| own >= lower) || error < 1e-3);
        let mut factor = own;
        if self.is_starting || !self.is_variable {
            self.steps = (steps + 1).min(self.most);
        } else {
            let mut best = own * LOYALTY;
            for (ratio, steps) in [(lower, steps - 1), (higher, steps + 1)] {
                if let Some(ratio) = ratio.filter(|ratio| *ratio > best) {
                    (best, factor, self.steps) = (ratio, ratio, steps);
                }
            }
        }
        factor.clamp(0.5, if may_grow { 2.0 } else { 1.0 })
    }
}
