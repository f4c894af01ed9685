//! A solution that can be asked for the state at any time.

use alloc::vec;
use alloc::vec::Vec;

use super::solution::Recorder;
use super::{Error, Model, Record, Solution};
use crate::driver::{Driver, Interpolant};
use crate::real::Real;

/// A solution between its steps as well as at them.
#[derive(Clone, Debug)]
pub struct DenseSolution<M: Model> {
    steps: Solution<M>,
    /// Entry i covers the time between rows i and i + 1.
    interpolants: Vec<Interpolant<M::Scalar>>,
}

impl<M: Model> DenseSolution<M> {
    pub(super) fn record(mut driver: Driver<M::Scalar>) -> Result<Self, Error<M>> {
        let mut steps = Recorder(Solution::empty());
        let mut interpolants = Vec::new();
        let outcome = loop {
            steps.0.push(driver.row());
            match driver.advance_into(&mut steps) {
                Ok(true) => interpolants.push(driver.interpolant()),
                outcome => break outcome.map(drop),
            }
        };
        Ok(Self { steps: steps.0.conclude(&mut driver, outcome)?, interpolants })
    }

    /// The state at `time`, or `None` outside the span. At an event it is the state after.
    pub fn at(&self, time: M::Scalar) -> Option<M::State> {
        let times = self.steps.times();
        let backward = times.last() < times.first();
        let reached = times.partition_point(|t| if backward { *t >= time } else { *t <= time });
        let row = reached.checked_sub(1)?;
        if times[row] == time {
            return Some(self.steps.states()[row].clone());
        }
        let mut state = vec![M::Scalar::zero(); M::State::LENGTH];
        self.interpolants.get(row)?.evaluate(&time, &mut state);
        Some(M::State::read(&state))
    }

    /// The rows at the start and after each step.
    pub fn steps(&self) -> &Solution<M> {
        &self.steps
    }
}
