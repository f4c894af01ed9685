//! Piecewise models and events.
//!
//! Each step integrates one smooth branch, with every surface's mode locked. If a watched function leaves its region,
//! the step is cut there, the modes are decided again, events fire, and the method restarts.

mod bridge;
mod events;
mod modes;
mod roots;
mod scan;
mod step_cap;
mod thresholds;

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use super::{resolution, Cause, Firing, Goal, Stepper, System, Tolerances};
use crate::real::Real;
use events::Events;
use modes::{Crossing, Modes, Point};
use scan::{Cut, Scanner};
use step_cap::StepCap;
use thresholds::{MOST_UNRESOLVED, SLOPE_DISAGREEMENT, UNRESOLVED};

/// How the solution last left one surface.
#[derive(Clone)]
struct Departure<T> {
    time: T,
    speed: T,
    /// Whether an event made a jump there.
    jumped: bool,
    unresolved: u32,
}

pub struct Switching<T> {
    tolerances: Tolerances<T>,
    modes: Modes<T>,
    scanner: Scanner<T>,
    events: Events<T>,
    departures: Vec<Option<Departure<T>>>,
    /// No event fires at this time, nor while the solution is only leaving surfaces that it started on.
    start: T,
    is_leaving_start: bool,
    /// Whether the last step was cut. If so, `time` and `state` are current, and the stepper is still to restart.
    pub is_cut: bool,
    pub time: T,
    pub state: Vec<T>,
    /// The constants that held up to the cut.
    pub earlier_constants: Vec<T>,
    /// Whether the last stretch, up to a surface, was one that the stepper could not cover.
    pub is_bridged: bool,
    slopes: Vec<T>,
    /// The cuts so far, and the surface of the latest.
    pub cuts: u64,
    latest: usize,
    /// The event at the latest cut, or at the one that it could not be told from.
    last_event: Option<usize>,
    /// Cuts in a row that hardly moved time.
    idle: usize,
    step_cap: StepCap<T>,
}

impl<T: Real> Switching<T> {
    pub fn if_needed(
        system: &System<T>,
        tolerances: Tolerances<T>,
        own_terms: usize,
        backward: bool,
    ) -> Option<Box<Self>> {
        let is_needed = !(system.structure().surfaces.is_empty() && system.structure().actions.is_empty());
        is_needed.then(|| Box::new(Self::new(system, tolerances, own_terms, backward)))
    }

    fn new(system: &System<T>, tolerances: Tolerances<T>, own_terms: usize, backward: bool) -> Self {
        let (surfaces, states) = (system.shape().surfaces, system.states());
        Self {
            tolerances,
            modes: Modes::new(surfaces, states, backward),
            scanner: Scanner::new(surfaces, states, own_terms),
            events: Events::new(system),
            departures: vec![None; surfaces],
            start: T::zero(),
            is_leaving_start: true,
            is_cut: false,
            time: T::zero(),
            state: vec![T::zero(); states],
            earlier_constants: Vec::from(system.constants()),
            is_bridged: false,
            slopes: vec![T::zero(); 2 * states],
            cuts: 0,
            latest: 0,
            last_event: None,
            idle: 0,
            step_cap: StepCap::new(),
        }
    }

    /// Sets the modes at a starting point, where no event fires.
    pub fn start(&mut self, system: &mut System<T>, t: &T, y: &[T]) -> Result<(), Cause> {
        (self.start, self.is_cut, self.events.stopped) = (t.clone(), false, false);
        (self.is_leaving_start, self.step_cap) = (true, StepCap::new());
        self.departures.fill(None);
        self.modes.decide(system, &Point { t, y, scale: t }, None)?;
        self.prime(system);
        Ok(())
    }

    /// Whether an event has said `stop`.
    pub fn has_stopped(&self) -> bool {
        self.events.stopped
    }

    /// The events at the end of the last step.
    pub fn firings(&self) -> impl Iterator<Item = Firing<'_, T>> {
        self.events.fired.iter().zip(self.events.states.chunks_exact(2 * self.state.len())).map(|(index, states)| {
            let (before, after) = states.split_at(self.state.len());
            Firing { index: *index, time: &self.time, before, after }
        })
    }

    pub fn forget_firings(&mut self) {
        self.events.fired.clear();
        self.events.states.clear();
    }

    /// Restarts the stepper at the last cut, if the last step was cut. That waits until now, so that the step could
    /// still be interpolated.
    #[inline]
    fn resume(&mut self, system: &mut System<T>, stepper: &mut dyn Stepper<T>) {
        if core::mem::take(&mut self.is_cut) {
            stepper.restart(system, &self.time, &self.state);
        }
    }

    /// Brings the stepper to where the next step starts, and returns that step's goal. It allows no plain steps while
    /// steps are capped or the solution is still leaving a surface, since each step must then be looked at.
    pub fn ready_haste(
        &mut self,
        system: &mut System<T>,
        stepper: &mut dyn Stepper<T>,
        goal: &Goal<T>,
        budget: &mut u64,
    ) -> Goal<T> {
        self.resume(system, stepper);
        let goal = self.step_cap.goal(stepper.time(), goal);
        let is_near = |surface: usize| self.modes.standings[surface].contact.is_some() && !system.is_sliding(surface);
        if self.step_cap.is_in_force() || (0..self.departures.len()).any(is_near) {
            *budget = 0;
        }
        goal
    }

    /// The lower and the upper bound of each watched function.
    pub fn write_bounds(&self, system: &System<T>, bounds: &mut [T]) {
        for (surface, pair) in bounds.chunks_exact_mut(2).enumerate() {
            let [lower, upper] = self.modes.bounds(system, surface);
            pair[0] = lower.unwrap_or_else(|| T::from_f64(f64::NEG_INFINITY));
            pair[1] = upper.unwrap_or_else(|| T::from_f64(f64::INFINITY));
        }
    }

    pub fn note_plain_steps(&mut self) {
        self.idle = 0;
    }

    /// Takes one step that ends at the first switch or event, if there is one before its natural end.
    pub fn advance(
        &mut self,
        system: &mut System<T>,
        stepper: &mut dyn Stepper<T>,
        goal: &Goal<T>,
    ) -> Result<(), Cause> {
        loop {
            self.resume(system, stepper);
            self.is_bridged = false;
            let start = stepper.time().clone();
            let crossing = match stepper.advance(system, &self.step_cap.goal(&start, goal)) {
                Ok(reached) => {
                    self.step_cap.note(&start, reached);
                    let Some(Cut { time, crossing }) = self.scan(system, stepper, &start) else {
                        self.idle = 0;
                        return Ok(());
                    };
                    stepper.state_at(system, &time, &mut self.state);
                    self.time = time;
                    let may_retake = !goal.fixed && self.time != start && self.step_cap.can_shorten();
                    if may_retake && crossing.is_some_and(|crossing| self.is_doubtful(system, crossing)) {
                        self.step_cap.retake();
                        stepper.state_at(system, &start, &mut self.state);
                        stepper.restart(system, &start, &self.state);
                        system.count_rejection();
                        continue;
                    }
                    crossing
                }
                Err(cause) => self.bridge(system, stepper, goal).ok_or(cause)?,
            };
            self.switch(system, &start, crossing)?;
            if self.time != start || !self.events.fired.is_empty() {
                return Ok(());
            }
            system.count_rejection();
        }
    }

    /// Cuts the step from `start` at its very end, if that has come within rounding of a surface. A restart there would
    /// count as being on the surface already, and an event that is due would never fire.
    pub fn cut_if_on_surface(
        &mut self,
        system: &mut System<T>,
        stepper: &dyn Stepper<T>,
        start: &T,
    ) -> Result<(), Cause> {
        if self.is_cut || system.structure().actions.is_empty() {
            return Ok(());
        }
        let (t, y) = (stepper.time(), stepper.state());
        self.modes.measure(system, &Point { t, y, scale: &start.abs().larger(t.abs()) });
        if !self.modes.has_new_contact(system) {
            return Ok(());
        }
        self.time = t.clone();
        self.state.clone_from_slice(y);
        self.switch(system, start, None)
    }

    /// Whether the equations contradict the dense output about how the surface is crossed. In a stiff branch a
    /// watched function can be as small as the tolerance, and then its root is far less accurate than the states.
    fn is_doubtful(&mut self, system: &mut System<T>, Crossing { surface, .. }: Crossing) -> bool {
        let Some(slope) = self.scanner.slope.take().filter(|_| !system.is_sliding(surface)) else { return false };
        self.modes.measure(system, &Point { t: &self.time, y: &self.state, scale: &self.time });
        (self.modes.rate(surface) - &slope).abs() > slope.abs() * T::from_f64(SLOPE_DISAGREEMENT)
    }

    /// Acts on a cut of the step from `start`.
    fn switch(&mut self, system: &mut System<T>, start: &T, crossing: Option<Crossing>) -> Result<(), Cause> {
        self.is_cut = true;
        self.earlier_constants.clone_from_slice(system.constants());
        let scale = start.abs().larger(self.time.abs());
        let point = Point { t: &self.time, y: &self.state, scale: &scale };
        self.modes.arrive(system, &point);
        (self.cuts, self.latest) = (self.cuts + 1, crossing.map_or(self.latest, |crossing| crossing.surface));
        self.idle = if (self.time.clone() - start).abs() <= resolution(&scale) * T::from_i64(UNRESOLVED) {
            self.idle + 1
        } else {
            0
        };
        let (unresolved, after_jump) = crossing.map_or((0, false), |crossing| self.unresolved_returns(crossing));
        let is_kink = crossing.is_some_and(|crossing| system.surface(crossing.surface).continuous);
        self.step_cap.after_cut(&self.time, is_kink && (self.idle > 1 || unresolved > 0));
        if after_jump
            || unresolved > MOST_UNRESOLVED && !is_kink
            || self.idle > MOST_UNRESOLVED as usize * (1 + self.departures.len())
        {
            return Err(self.pile_up(system));
        }
        let is_on = |surface: usize| {
            !system.surface(surface).floor && !system.is_sliding(surface) && *system.mode(surface) == T::zero()
        };
        self.is_leaving_start = self.time == self.start
            || self.is_leaving_start && crossing.is_some_and(|crossing| is_on(crossing.surface));
        self.modes.decide(system, &point, crossing)?;
        if self.is_leaving_start {
            self.prime(system);
        } else if !system.structure().actions.is_empty() {
            self.fire_events(system, &scale)?;
        }
        if let Some(Crossing { surface, .. }) = crossing {
            let jumped = self.firings().any(|firing| firing.before != firing.after);
            let is_on = self.modes.standings[surface].contact.is_some() && !system.is_sliding(surface);
            let departure =
                Departure { time: self.time.clone(), speed: self.modes.rate(surface).abs(), jumped, unresolved };
            self.departures[surface] = is_on.then_some(departure);
        }
        self.last_event = self.events.fired.last().copied().or(self.last_event.filter(|_| unresolved > 0));
        Ok(())
    }

    /// How many returns to this surface in a row were lost in rounding, and whether this one follows a bounce.
    fn unresolved_returns(&self, Crossing { surface, upward }: Crossing) -> (u32, bool) {
        let Some(departure) = self.departures[surface].as_ref().filter(|departure| departure.speed > T::zero()) else {
            return (0, false);
        };
        let excursion = (self.time.clone() - &departure.time).abs() * &departure.speed;
        // A bounce seen to return while it is still on its way out is lost in the error of the dense output.
        let is_premature =
            departure.jumped && (if upward { -self.modes.rate(surface) } else { self.modes.rate(surface) }) > T::zero();
        if is_premature || excursion <= self.modes.standings[surface].noise.clone() * T::from_i64(UNRESOLVED) {
            (departure.unresolved + 1, departure.jumped)
        } else {
            (0, false)
        }
    }

    /// The failure of cuts that come ever faster.
    pub fn pile_up(&self, system: &System<T>) -> Cause {
        match self.last_event {
            Some(index) => Cause::EventsPileUp { event: system.name_of_event(index) },
            None => Cause::Sliding { surfaces: vec![system.name_of_surface(self.latest)] },
        }
    }
}
