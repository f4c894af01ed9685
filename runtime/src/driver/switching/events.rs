//! `when` statements: which fire at a point, and what they do.

use alloc::vec;
use alloc::vec::Vec;

use super::modes::{Contact, Crossing, Point};
use super::thresholds::{MOST_EVENT_ROUNDS, USUAL_FIRINGS};
use super::Switching;
use crate::driver::{first_not_finite, Cause, System};
use crate::kernel::Routine;
use crate::real::Real;

pub struct Events<T> {
    /// Whether each condition holds.
    holds: Vec<bool>,
    /// The same on the way to a new `holds`, and whether it turned true on that way.
    passing: Vec<(bool, bool)>,
    /// Conditions, or assignments, as their routines give them.
    values: Vec<T>,
    saved_modes: Vec<T>,
    /// The events of the last step, and for each the state before and after.
    pub fired: Vec<usize>,
    pub states: Vec<T>,
    pub stopped: bool,
}

impl<T: Real> Events<T> {
    pub fn new(system: &System<T>) -> Self {
        let structure = system.structure();
        let (count, room) = (structure.actions.len(), structure.actions.len().min(USUAL_FIRINGS));
        Self {
            holds: vec![false; count],
            passing: vec![(false, false); count],
            values: vec![T::zero(); count.max(structure.targets.len())],
            saved_modes: vec![T::zero(); structure.surfaces.len()],
            fired: Vec::with_capacity(room),
            states: Vec::with_capacity(2 * room * system.states()),
            stopped: false,
        }
    }

    fn begin(&mut self) {
        self.passing.iter_mut().zip(&self.holds).for_each(|(passing, holds)| *passing = (*holds, false));
    }

    /// Notes the conditions under the present modes.
    fn observe(&mut self, system: &mut System<T>) {
        system.bind();
        system.evaluate(Routine::Conditions, &T::zero(), &[], &mut self.values);
        for ((holds, turned), value) in self.passing.iter_mut().zip(&self.values) {
            *turned |= !*holds && *value > T::zero();
            *holds = *value > T::zero();
        }
    }

    /// Takes the observed conditions as the present ones, and says whether any turned true.
    fn commit(&mut self) -> bool {
        self.holds.iter_mut().zip(&self.passing).for_each(|(holds, passing)| *holds = passing.0);
        self.passing.iter().any(|(_, turned)| *turned)
    }

    /// Carries out one event's assignments, all from the values before it. Returns whether there were any.
    fn fire(&mut self, system: &mut System<T>, index: usize, t: &T, y: &mut [T]) -> Result<bool, Cause> {
        let action = system.structure().actions[index];
        let assignments = action.start as usize..action.end as usize;
        if !assignments.is_empty() {
            system.evaluate(Routine::Actions, t, y, &mut self.values);
        }
        let values = &self.values[assignments.clone()];
        if let Some(target) =
            first_not_finite(values).map(|place| system.structure().targets[assignments.start + place] as usize)
        {
            let name = target
                .checked_sub(y.len())
                .map_or_else(|| system.name_of_state(target), |index| system.name_of_parameter(index));
            return Err(Cause::UndefinedAssignment { event: system.name_of_event(index), name });
        }
        self.fired.push(index);
        self.states.extend_from_slice(y);
        system.assign(assignments, values, y);
        self.states.extend_from_slice(y);
        self.stopped |= action.stops;
        Ok(!values.is_empty())
    }
}

impl<T: Real> Switching<T> {
    /// Notes the conditions at a start, where nothing fires.
    pub(super) fn prime(&mut self, system: &mut System<T>) {
        self.events.observe(system);
        self.events.commit();
    }

    /// Changes sides within a step, if that affects no equation and fires no event.
    pub(super) fn pass(&mut self, system: &mut System<T>, crossing: Crossing) -> bool {
        let (index, old) = (crossing.surface, system.mode(crossing.surface).clone());
        if !system.surface(index).passive {
            return false;
        }
        self.events.begin();
        for mode in [0, if crossing.upward { 1 } else { -1 }] {
            system.set_mode(index, T::from_i64(mode), false);
            self.events.observe(system);
        }
        if self.events.passing.iter().any(|(_, turned)| *turned) {
            system.set_mode(index, old, false);
            system.bind();
            return false;
        }
        self.events.commit();
        self.modes.standings[index].contact.get_or_insert(Contact { level: T::zero(), anchor: T::zero() });
        true
    }

    /// Notes the conditions at the instant of a crossing, when the surfaces that were touched are exactly zero.
    fn observe_instant(&mut self, system: &mut System<T>) {
        self.events.saved_modes.iter_mut().enumerate().for_each(|(index, saved)| *saved = system.mode(index).clone());
        self.modes.enter_instant(system, &self.time, &self.state);
        self.events.observe(system);
        for (index, mode) in self.events.saved_modes.iter().enumerate() {
            system.set_mode(index, mode.clone(), system.is_sliding(index));
        }
    }

    /// Fires the events whose conditions the new modes make true, in the model's order, and then those that their
    /// assignments make true.
    pub(super) fn fire_events(&mut self, system: &mut System<T>, scale: &T) -> Result<(), Cause> {
        self.events.begin();
        self.observe_instant(system);
        for _ in 0..MOST_EVENT_ROUNDS {
            self.events.observe(system);
            if !self.events.commit() {
                return Ok(());
            }
            let mut assigned = false;
            for index in 0..self.events.passing.len() {
                if self.events.passing[index].1 {
                    assigned |= self.events.fire(system, index, &self.time, &mut self.state)?;
                }
            }
            if !assigned || self.events.stopped {
                return Ok(());
            }
            self.modes.decide(system, &Point { t: &self.time, y: &self.state, scale }, None)?;
            self.events.begin();
        }
        Err(Cause::EventsPileUp { event: system.name_of_event(self.events.fired.last().copied().unwrap_or(0)) })
    }
}
