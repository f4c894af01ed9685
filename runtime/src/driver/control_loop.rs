//! Control loops: the caller advances to a time of its own choosing, changes the parameters there, and goes on.

use alloc::format;
use alloc::vec::Vec;

use super::{first_not_finite, Cause, Driver, Firing, System};
use crate::real::Real;

/// The firings that one call to [`Driver::advance_to`] can keep without allocating.
const USUAL_FIRINGS: usize = 16;

/// The events that fired during one call to [`Driver::advance_to`].
pub struct EventLog<T> {
    indices: Vec<usize>,
    /// For each, the time, the state before and the state after.
    rows: Vec<T>,
}

impl<T: Real> EventLog<T> {
    pub fn new() -> Self {
        Self { indices: Vec::new(), rows: Vec::new() }
    }

    pub fn with_room(system: &System<T>) -> Self {
        let room = if system.structure().actions.is_empty() { 0 } else { USUAL_FIRINGS };
        Self { indices: Vec::with_capacity(room), rows: Vec::with_capacity(room * (1 + 2 * system.states())) }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.indices.clear();
        self.rows.clear();
    }

    fn push(&mut self, firing: Firing<T>) {
        self.indices.push(firing.index);
        self.rows.push(firing.time.clone());
        self.rows.extend_from_slice(firing.before);
        self.rows.extend_from_slice(firing.after);
    }

    #[inline]
    pub fn firings(&self, states: usize) -> impl Iterator<Item = Firing<'_, T>> {
        self.indices.iter().enumerate().map(move |(place, index)| {
            let row = &self.rows[place * (1 + 2 * states)..];
            Firing { index: *index, time: &row[0], before: &row[1..][..states], after: &row[1 + states..][..states] }
        })
    }
}

precompiled! {
    fn advance_to(driver: &mut Driver<T>, time: &T) -> Result<bool, Cause> {
        driver.check_target(time)?;
        driver.land_on(time)
    }
}

impl<T: Real> Driver<T> {
    /// Steps to exactly `time`, and never past it. Returns `false` if a `stop` came first.
    /// [`Self::firings`] then gives every event on the way.
    pub fn advance_to(&mut self, time: &T) -> Result<bool, Cause> {
        advance_to(self, time)
    }

    /// Continues from the current state with these parameters, all of them, in the model's order. No event fires at
    /// this time. It clears a failure, but not a `stop`. Values that are already set change nothing.
    pub fn set_parameters(&mut self, parameters: &[T]) -> Result<(), Cause> {
        let count = self.system.parameters().len();
        if parameters.len() != count {
            return Err(Cause::invalid("the parameters", format!("{count} values, not {}", parameters.len())));
        }
        if let Some(index) = first_not_finite(parameters) {
            return Err(Cause::InvalidValue { name: self.system.name_of_parameter(index) });
        }
        if parameters == self.system.parameters() {
            return Ok(());
        }
        self.system.enter_control_loop();
        self.system.set_parameters(parameters);
        self.previous = self.time.clone();
        if !self.has_stopped() {
            let mut state = core::mem::take(&mut self.spare_state);
            state.clear();
            state.extend_from_slice(self.state());
            self.start_from(&state);
            self.spare_state = state;
        }
        Ok(())
    }

    fn check_target(&self, time: &T) -> Result<(), Cause> {
        if time.is_finite() && !self.precedes(time, &self.time) && !self.precedes(&self.end, time) {
            return Ok(());
        }
        let (now, end) = (&self.time, &self.end);
        let requirement = format!("between the current time {now:?} and the span's end {end:?}, not {time:?}");
        Err(Cause::invalid("the time to advance to", requirement))
    }

    /// Runs as if the span ended at `time`, and then takes up the real span again.
    fn land_on(&mut self, time: &T) -> Result<bool, Cause> {
        self.system.enter_control_loop();
        self.renew_default_limit();
        self.target = time.clone();
        let shortened = self.grid.as_ref().map(|grid| grid.ending_at(time));
        let grid = core::mem::replace(&mut self.grid, shortened);
        let mut log = core::mem::replace(&mut self.event_log, EventLog::new());
        log.clear();

        let outcome = self.run_to_target(&mut log);

        self.switching.iter_mut().for_each(|switching| switching.forget_firings());
        if let Some(grid) = &grid {
            // A step that was shortened has not reached its point of the real grid.
            self.reached = self.reached.min(grid.indices_around(time)[0]);
        }
        (self.target, self.grid, self.event_log) = (self.end.clone(), grid, log);
        outcome.map(|()| self.time == *time)
    }

    fn run_to_target(&mut self, log: &mut EventLog<T>) -> Result<(), Cause> {
        loop {
            let mut outcome = self.advance_towards(None);
            let has_landed = matches!(outcome, Ok(true)) && self.time == self.target;
            if let Some(switching) = self.switching.as_mut().filter(|_| has_landed && self.target != self.end) {
                let cut = switching.cut_if_on_surface(&mut self.system, &*self.stepper, &self.previous);
                outcome = cut.map(|()| true).map_err(|cause| self.fail(cause));
            }
            self.firings().for_each(|firing| log.push(firing));
            if !outcome? || has_landed {
                return Ok(());
            }
        }
    }
}
