//! The first steps of a multistep method, to full working accuracy.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::driver::{Cause, Goal, Interpolant, Scheme, Stepper, System, Tolerances};
use crate::methods::Auto;
use crate::real::Real;

/// A fixed step that needs more than this many accurate ones is far too long to be of use.
const MOST_PIECES: usize = 100_000;

/// A one-step method at the tightest tolerance.
pub struct Starter<T: Real> {
    stepper: Box<dyn Stepper<T>>,
    tolerances: Tolerances<T>,
    interpolant: Interpolant<T>,
}

impl<T: Real> Starter<T> {
    pub fn new(method: &dyn Scheme<T>, system: &System<T>, tolerances: &Tolerances<T>) -> Result<Self, Cause> {
        let tolerances = tolerances.clone().tightest();
        let stepper = method.start(system, tolerances.clone(), false)?;
        Ok(Self { stepper, tolerances, interpolant: Interpolant::constant(&[]) })
    }

    /// The state at the goal, from `y` at `t`. It allocates.
    pub fn advance(&mut self, system: &mut System<T>, t: &T, y: &[T], goal: &Goal<T>) -> Result<&[T], Cause> {
        let mut outcome = self.cover(system, t, y, goal);
        // Far from t = 0, the rounding of its stages' times keeps DOP853 from so tight a tolerance.
        if outcome.is_err() && self.stepper.name() == "dop853" {
            self.stepper = Auto::new().start(system, self.tolerances.clone(), false)?;
            outcome = self.cover(system, t, y, goal);
        }
        outcome.map(|()| self.stepper.state())
    }

    fn cover(&mut self, system: &mut System<T>, t: &T, y: &[T], goal: &Goal<T>) -> Result<(), Cause> {
        let (goal, rejected) = (goal.with(goal.time.clone(), false), system.statistics().rejected);
        self.stepper.restart(system, t, y);
        let mut pieces = Vec::new();
        while *self.stepper.time() != goal.time {
            if pieces.len() == MOST_PIECES {
                return Err(Cause::FixedStepTooLong);
            }
            let start = self.stepper.time().clone();
            self.stepper.advance(system, &goal)?;
            pieces.push((start, self.stepper.interpolant(system)));
        }
        // They are not steps of the method that was asked for.
        system.reset_rejections(rejected);
        self.interpolant = Interpolant::Pieces(pieces);
        Ok(())
    }

    /// The interpolant of the last starting step.
    pub fn interpolant(&self) -> &Interpolant<T> {
        &self.interpolant
    }
}
