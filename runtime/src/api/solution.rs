//! The rows of a solve.

use alloc::string::String;
use alloc::vec::Vec;

use super::{Error, Model, Record};
use crate::driver::{Cause, Driver, Row, Statistics, Stepper};

/// Times with their states and outputs. There is always at least one row.
#[derive(Clone, Debug)]
pub struct Solution<M: Model> {
    times: Vec<M::Scalar>,
    states: Vec<M::State>,
    outputs: Vec<M::Outputs>,
    drift: Vec<(String, M::Scalar)>,
    statistics: Statistics,
    method: &'static str,
}

impl<M: Model> Solution<M> {
    pub(super) fn empty() -> Self {
        let (times, states, outputs, drift) = Default::default();
        Self { times, states, outputs, drift, statistics: Statistics::default(), method: "" }
    }

    pub(super) fn push(&mut self, row: Row<M::Scalar>) {
        self.times.push(row.time.clone());
        self.states.push(M::State::read(row.state));
        self.outputs.push(M::Outputs::read(row.outputs));
    }

    /// Adds what the driver knows at its end, and the last good point if there is no row.
    pub(super) fn complete<S: Stepper<M::Scalar, M::Kernels>>(
        &mut self,
        driver: &mut Driver<M::Scalar, M::Kernels, S>,
    ) {
        if self.times.is_empty() {
            self.push(driver.row());
        }
        self.drift = driver.drift().map(|(name, drift)| (name.into(), drift.clone())).collect();
        (self.statistics, self.method) = (driver.statistics(), driver.method());
    }

    pub(super) fn conclude<S: Stepper<M::Scalar, M::Kernels>>(
        mut self,
        driver: &mut Driver<M::Scalar, M::Kernels, S>,
        outcome: Result<(), Cause>,
    ) -> Result<Self, Error<M>> {
        self.complete(driver);
        match outcome {
            Ok(()) => Ok(self),
            Err(cause) => Err(Error::during(cause, driver.time().clone(), self)),
        }
    }

    /// The time of each row.
    pub fn times(&self) -> &[M::Scalar] {
        &self.times
    }

    /// The state in each row.
    pub fn states(&self) -> &[M::State] {
        &self.states
    }

    /// The outputs and invariants in each row.
    pub fn outputs(&self) -> &[M::Outputs] {
        &self.outputs
    }

    /// The state in the last row.
    pub fn last(&self) -> &M::State {
        &self.states[self.states.len() - 1]
    }

    /// Each time with its state.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (M::Scalar, &M::State)> + DoubleEndedIterator {
        self.times.iter().cloned().zip(&self.states)
    }

    /// The largest distance of the named invariant from its first value, or `None` if there is no such invariant.
    pub fn drift(&self, invariant: &str) -> Option<M::Scalar> {
        self.drift.iter().find(|(name, _)| name == invariant).map(|(_, drift)| drift.clone())
    }

    /// The work done.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// The name of the method that ran, as on the command line.
    pub fn method(&self) -> &str {
        self.method
    }
}
