//! The rows of a solve.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::ControlFlow;

use super::{Error, Event, Model, Record};
use crate::driver::{Cause, Driver, Firing, Row, Sink, Statistics, Usage};

/// Times with their states and outputs. There is always at least one row.
#[derive(Clone, Debug)]
pub struct Solution<M: Model> {
    times: Vec<M::Scalar>,
    states: Vec<M::State>,
    outputs: Vec<M::Outputs>,
    drift: Vec<(String, M::Scalar)>,
    statistics: Statistics,
    methods: Vec<Usage>,
    events: Vec<Event<M>>,
    stopped: bool,
}

/// Fills a solution from a run.
pub(super) struct Recorder<M: Model>(pub Solution<M>);

impl<M: Model> Sink<M::Scalar> for Recorder<M> {
    fn row(&mut self, row: Row<M::Scalar>) -> ControlFlow<()> {
        self.0.push(row);
        ControlFlow::Continue(())
    }

    fn event(&mut self, firing: Firing<M::Scalar>) {
        self.0.events.push(Event::of(firing));
    }
}

impl<M: Model> Solution<M> {
    pub(super) fn empty() -> Self {
        let (times, states, outputs, drift, statistics, methods, events) = Default::default();
        Self { times, states, outputs, drift, statistics, methods, events, stopped: false }
    }

    pub(super) fn push(&mut self, row: Row<M::Scalar>) {
        self.times.push(row.time.clone());
        self.states.push(M::State::read(row.state));
        self.outputs.push(M::Outputs::read(row.outputs));
    }

    /// Adds what the driver knows at its end, and the last good point if there is no row.
    pub(super) fn complete(&mut self, driver: &mut Driver<M::Scalar>) {
        if self.times.is_empty() {
            self.push(driver.row());
        }
        self.drift = driver.drift().map(|(name, drift)| (name.into(), drift.clone())).collect();
        (self.statistics, self.methods, self.stopped) = (driver.statistics(), driver.methods(), driver.has_stopped());
    }

    pub(super) fn conclude(
        mut self,
        driver: &mut Driver<M::Scalar>,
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

    /// What ran and why, the method with the most steps first.
    pub fn methods(&self) -> &[Usage] {
        &self.methods
    }

    /// The `when` events that fired, in order.
    pub fn events(&self) -> &[Event<M>] {
        &self.events
    }

    /// Whether an event said `stop`. If so, the last row is at that event.
    pub fn stopped(&self) -> bool {
        self.stopped
    }
}
