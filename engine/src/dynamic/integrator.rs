//! Stepping by hand.

use odesmith_runtime::internal::Driver;
use odesmith_runtime::{Cause, Real, Statistics};

use super::names::Role;
use super::solution::{Recorder, append};
use super::{Error, Event, Model, Row};

/// A solve in progress, from [`Problem::stepper`](super::Problem::stepper). It runs in constant memory.
pub struct Integrator<T = f64> {
    model: Model,
    driver: Driver<T>,
    /// Room for a row, the states or the parameters.
    scratch: Vec<T>,
}

impl<T: Real> Integrator<T> {
    pub(super) fn new(mut driver: Driver<T>, model: Model) -> Self {
        driver.ignore_drift();
        Self { scratch: Vec::with_capacity(model.columns().len().max(model.parameters().len())), model, driver }
    }

    fn fail(&mut self, cause: Cause) -> Error<T> {
        Recorder::new(&self.model).fail(&mut self.driver, cause)
    }

    /// Takes one step and returns `true`, or returns `false` once the solve is over.
    pub fn advance(&mut self) -> Result<bool, Error<T>> {
        self.driver.advance().map_err(|cause| self.fail(cause))
    }

    /// Steps to exactly `time`, and never past it. Returns `true` once there, or `false` if a `stop` came first.
    pub fn advance_to(&mut self, time: T) -> Result<bool, Error<T>> {
        self.driver.advance_to(&time).map_err(|cause| self.fail(cause))
    }

    /// Continues from the current time and state with this value of a parameter. No event fires at this time.
    pub fn set(&mut self, parameter: &str, value: T) -> Result<(), Error<T>> {
        let place = self.model.place(Role::Parameter, parameter).map_err(Error::refusal)?;
        self.scratch.clear();
        self.scratch.extend_from_slice(self.driver.system.parameters());
        self.scratch[place] = value;
        self.driver.set_parameters(&self.scratch).map_err(|cause| self.fail(cause))
    }

    /// Jumps to this value of a state at the current time, and continues from there, even after a `stop` or a failure.
    /// No event fires at this time.
    pub fn restart(&mut self, state: &str, value: T) -> Result<(), Error<T>> {
        let place = self.model.place(Role::State, state).map_err(Error::refusal)?;
        self.scratch.clear();
        self.scratch.extend_from_slice(self.driver.state());
        self.scratch[place - self.model.first_state()] = value;
        self.driver.restart(&self.scratch).map_err(|cause| self.fail(cause))
    }

    /// The current time, states, outputs and invariants.
    pub fn row(&mut self) -> Row<'_, T> {
        self.scratch.clear();
        append(self.driver.row(), &mut self.scratch);
        Row { model: &self.model, values: &self.scratch }
    }

    /// The events that fired at the end of the last step or, after [`Self::advance_to`], all that fired in that call.
    pub fn events(&self) -> impl Iterator<Item = Event<T>> + '_ {
        self.driver.firings().map(Event::of)
    }

    /// The work so far.
    pub fn statistics(&self) -> Statistics {
        self.driver.statistics()
    }
}
