//! A temporary bound on the length of steps, for where a long step has located a crossing badly.

use super::thresholds::{DITHER_SHORTENING, MOST_RETAKES, RETAKE_PARTS, SHORTEST_CAP};
use crate::driver::{resolution, Goal};
use crate::real::Real;

pub struct StepCap<T> {
    /// The longest step allowed, with the sign of the direction, and the time until which that holds.
    bound: Option<(T, T)>,
    /// The last step, with its sign, and its end.
    last: (T, T),
    retakes: u32,
}

impl<T: Real> StepCap<T> {
    pub fn new() -> Self {
        Self { bound: None, last: (T::zero(), T::zero()), retakes: 0 }
    }

    /// `goal`, brought nearer if need be.
    pub fn goal(&mut self, start: &T, goal: &Goal<T>) -> Goal<T> {
        if self.bound.take_if(|(step, until)| (until.clone() - start) / &*step <= T::zero()).is_some() {
            self.retakes = 0;
        }
        let applies =
            |step: &&T| !goal.fixed && is_resolved(*step, start) && step.abs() < (goal.time.clone() - start).abs();
        let step = self.bound.as_ref().map(|(step, _)| step).filter(applies);
        goal.with(step.map_or_else(|| goal.time.clone(), |step| step.clone() + start), goal.fixed)
    }

    pub fn is_in_force(&self) -> bool {
        self.bound.is_some()
    }

    /// Remembers the step that has just been taken.
    pub fn note(&mut self, start: &T, reached: T) {
        self.last = (reached.clone() - start, reached);
    }

    pub fn can_shorten(&self) -> bool {
        self.retakes < MOST_RETAKES && is_resolved(&(self.last.0.clone() / T::from_i64(RETAKE_PARTS)), &self.last.1)
    }

    /// Caps the steps so that the last one is taken again in parts. The true crossing may lie a little beyond its end.
    pub fn retake(&mut self) {
        let (step, end) = &self.last;
        (self.bound, self.retakes) =
            (Some((step.clone() / T::from_i64(RETAKE_PARTS), step.clone() + end)), self.retakes + 1);
    }

    /// A solution cannot cross a kink back and forth at once. If steps are `dithering` so, it is their own error.
    pub fn after_cut(&mut self, time: &T, dithering: bool) {
        let step = self.last.0.clone() / T::from_i64(DITHER_SHORTENING);
        (self.bound, self.retakes) = (dithering.then(|| (step.clone(), step + time)), 0);
    }
}

fn is_resolved<T: Real>(step: &T, time: &T) -> bool {
    step.abs() > resolution(time) * T::from_i64(SHORTEST_CAP)
}
