//! A solve that the caller advances step by step, or from one chosen time to the next.

use alloc::vec;
use alloc::vec::Vec;

use super::{Error, Event, Model, Record};
use crate::driver::{Driver, Statistics};
use crate::real::Real;

/// A solve in progress, from [`Problem::stepper`](super::Problem::stepper). It runs in constant memory.
pub struct Integrator<M: Model> {
    driver: Driver<M::Scalar>,
    /// Room for a state, and for the parameters.
    scratch: Vec<M::Scalar>,
    parameters: Vec<M::Scalar>,
}

impl<M: Model> Integrator<M> {
    pub(super) fn new(mut driver: Driver<M::Scalar>) -> Self {
        driver.ignore_drift();
        let zeros = |count: usize| vec![M::Scalar::zero(); count];
        Self { driver, scratch: zeros(M::State::LENGTH), parameters: zeros(M::LENGTH) }
    }

    /// Takes one step and returns `true`, or returns `false` once the solve is over.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, Error<M>> {
        self.driver.advance().map_err(|cause| Error::at_last_point(&mut self.driver, cause))
    }

    /// Steps to exactly `time`, and never past it. Returns `true` once there, or `false` if a `stop` came first.
    ///
    /// Events fire on the way, and [`Self::events`] then lists them all. With a fixed step, a time between two points
    /// of the grid splits that one step. A time that lies behind, or beyond the span, is refused and changes nothing.
    pub fn advance_to(&mut self, time: M::Scalar) -> Result<bool, Error<M>> {
        self.driver.advance_to(&time).map_err(|cause| Error::at_last_point(&mut self.driver, cause))
    }

    /// The current parameters, with whatever events have assigned to them.
    pub fn parameters(&self) -> M {
        M::read(self.driver.system.parameters())
    }

    /// Continues from the current time and state with these parameters, even after a failure, but not after a `stop`.
    ///
    /// The method starts afresh, and no event fires at this time. Values that are already set change nothing and cost
    /// nothing. A value that is not finite is refused, and the old ones stay.
    pub fn set_parameters(&mut self, model: &M) -> Result<(), Error<M>> {
        model.write(&mut self.parameters);
        self.driver.set_parameters(&self.parameters).map_err(|cause| Error::at_last_point(&mut self.driver, cause))
    }

    /// The current time.
    pub fn time(&self) -> M::Scalar {
        self.driver.time().clone()
    }

    /// The current state.
    pub fn state(&self) -> M::State {
        M::State::read(self.driver.state())
    }

    /// The current outputs and invariants.
    pub fn outputs(&mut self) -> M::Outputs {
        M::Outputs::read(self.driver.outputs())
    }

    /// The state at `time`, or `None` if that is not within the last step.
    pub fn interpolate(&mut self, time: M::Scalar) -> Option<M::State> {
        self.driver.interpolate(&time, &mut self.scratch).then(|| M::State::read(&self.scratch))
    }

    /// The events that fired at the end of the last step or, after [`Self::advance_to`], all that fired in that call.
    pub fn events(&self) -> impl Iterator<Item = Event<M>> + '_ {
        self.driver.firings().map(Event::of)
    }

    /// Jumps to `state` at the current time, and continues from there, even after a `stop` or a failure.
    /// As at the start, no event fires at this time.
    pub fn restart(&mut self, state: M::State) -> Result<(), Error<M>> {
        state.write(&mut self.scratch);
        self.driver.restart(&self.scratch).map_err(|cause| Error::at_last_point(&mut self.driver, cause))
    }

    /// The work so far.
    pub fn statistics(&self) -> Statistics {
        self.driver.statistics()
    }
}
