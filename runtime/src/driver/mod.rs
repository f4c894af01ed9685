//! The loop around every method: direction, landing on the end, events, limits and statistics.

mod control_loop;
mod grid;
#[cfg(not(without = "series"))]
mod haste;
mod interpolant;
mod jacobian;
mod labels;
mod limits;
mod options;
mod sampling;
#[cfg(without = "driver::switching")]
mod smooth;
mod stepper;
mod switching;
mod system;

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

pub use crate::cause::{Cause, OptionFault};
pub use crate::kernel::Jacobian;
pub use crate::real::first_not_finite;
pub use crate::tolerances::Tolerances;
pub use grid::Grid;
pub use interpolant::{Interpolant, Polynomial};
pub use jacobian::LARGEST_BY_DIFFERENCES;
pub use labels::{Labels, Misfits, Names};
pub use limits::NEAR_LIMIT;
pub use options::Options;
#[cfg(feature = "parallel")]
pub use sampling::Sampler;
pub use sampling::{Firing, Row, Sampling, Sink};
pub use stepper::{Exact, Goal, Scheme, Started, Stepper, Usage};
pub use system::System;

use crate::kernel::Routine;
use crate::real::{Real, LOG_UNIT};
use control_loop::EventLog;
use limits::Checkpoint;
#[cfg(without = "driver::switching")]
use smooth::Switching;
use switching::Switching;

const DEFAULT_MAX_STEPS: u64 = 100_000_000;

/// The shortest step from `t` that means anything.
#[inline]
pub fn resolution<T: Real>(t: &T) -> T {
    let step = t.abs() * T::epsilon() * T::from_i64(2);
    // Near zero, the range of a big number would let a doomed step shrink a million times.
    if T::ALLOCATES {
        step.larger(T::rough_exp2(-(1100 + 4 * T::precision_bits() as i64) * LOG_UNIT))
    } else {
        step
    }
}

/// Factors between ½ and 1 in size, with no pattern that a model would share, for nudging each state differently.
#[inline]
pub fn scatter_factor(index: usize) -> f64 {
    let bits = (index as u32 + 1).wrapping_mul(0x9e37_79b9);
    (0.5 + f64::from(bits >> 1 & 0xffff) / 131_072.0) * if bits >> 31 == 0 { 1.0 } else { -1.0 }
}

/// The work that a solve has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps.
    pub rejected: u64,
    /// Evaluations of the right-hand side. A Taylor expansion counts as one.
    pub evaluations: u64,
}

/// Takes a stepper from the start of the span to its end.
pub struct Driver<T> {
    /// The equations.
    pub system: System<T>,
    stepper: Box<dyn Stepper<T>>,
    time: T,
    /// The start of the last step.
    previous: T,
    end: T,
    /// Where the steps must land: the end, except during [`Self::advance_to`].
    target: T,
    backward: bool,
    /// The times of a fixed step, and how many of them have been reached.
    grid: Option<Grid<T>>,
    reached: u64,
    /// Present if the model has surfaces or events.
    switching: Option<Box<Switching<T>>>,
    max_step: Option<T>,
    max_steps: u64,
    limit_is_default: bool,
    outputs: Vec<T>,
    /// For each invariant, its first value and its largest distance from that.
    invariants: Vec<(T, T)>,
    checkpoint: Checkpoint<T>,
    /// Set once the solve has failed. Only a restart or other parameters clear it.
    failure: Option<Cause>,
    /// The events of the last [`Self::advance_to`], until the next step.
    event_log: EventLog<T>,
    /// Holds the state while the stepper that owns it restarts.
    spare_state: Vec<T>,
}

precompiled! {
    fn start(system: System<T>, options: &Options<T>, method: &dyn Scheme<T>) -> Result<Driver<T>, Cause> {
        Driver::checked(system, options, method)
    }
}

precompiled! {
    fn step(driver: &mut Driver<T>) -> Result<bool, Cause> {
        driver.step_unless_over()
    }
}

precompiled! {
    fn take_uneventful_steps(driver: &mut Driver<T>, time: Option<&T>) -> () {
        let is_unwatched = driver.switching.is_none() && driver.invariants.is_empty();
        if driver.grid.is_some() && is_unwatched && driver.failure.is_none() {
            driver.take_fixed_steps(time);
        }
        #[cfg(not(without = "series"))]
        driver.run_haste(time);
    }
}

impl<T: Real> Driver<T> {
    /// Checks the options and sets the solve up at the start of the span.
    pub fn new(system: System<T>, options: &Options<T>, method: &dyn Scheme<T>) -> Result<Self, Cause> {
        start(system, options, method)
    }

    fn checked(mut system: System<T>, options: &Options<T>, method: &dyn Scheme<T>) -> Result<Self, Cause> {
        if let Some(index) = first_not_finite(system.parameters()) {
            return Err(Cause::InvalidValue { name: system.name_of_parameter(index) });
        }
        check_initial(system.labels(), &options.initial)?;
        let [start, end] = options.span.clone().ok_or(Cause::MissingSpan)?;
        if !(end.clone() - &start).is_finite() {
            return Err(OptionFault::EndlessSpan.in_option("the span", "finite"));
        }
        let max_steps = options.max_steps.unwrap_or(options.default_max_steps);
        if max_steps == 0 {
            return Err(Cause::invalid("the step limit", "at least 1"));
        }
        let grid = options.step.as_ref().map(|step| Grid::new("the step", &start, &end, step)).transpose()?;
        let coarsest = options.max_step.as_ref().map(|h| Grid::new("the largest step", &start, &end, h)).transpose()?;
        if grid.is_some() && coarsest.is_some() {
            return Err(Cause::invalid("the largest step", "left out when the step is fixed"));
        }
        // A grid that exceeds the default limit is refused at once, unless the caller means to run only part of it.
        let runs_to_limit = options.max_steps.is_some() || options.is_stepped_by_hand;
        if !runs_to_limit && grid.iter().chain(&coarsest).any(|grid| grid.intervals > max_steps) {
            return Err(Cause::StepLimit { limit: max_steps, stiff: false });
        }
        system.override_frequency(options.frequency.clone());
        match &options.frequency {
            Some(_) if !method.is_fitted() => {
                return Err(Cause::invalid("the frequency", "left out, as it has no effect on this method"))
            }
            Some(frequency) if !frequency.is_finite() => return Err(Cause::invalid("the frequency", "finite")),
            _ => {}
        }
        let tolerances = Tolerances::new(&options.atol, &options.rtol, options.initial.len())?;
        let stepper = method.start(&system, tolerances.clone(), grid.is_some())?;
        let mut driver = Self {
            #[cfg(not(without = "driver::switching"))]
            switching: Switching::if_needed(&system, tolerances, stepper.watch_terms(), end < start),
            #[cfg(without = "driver::switching")]
            switching: None,
            invariants: Vec::new(),
            outputs: vec![T::zero(); system.shape().outputs],
            event_log: if options.is_stepped_by_hand { EventLog::with_room(&system) } else { EventLog::new() },
            spare_state: Vec::with_capacity(if options.is_stepped_by_hand { system.states() } else { 0 }),
            system,
            stepper,
            backward: end < start,
            checkpoint: Checkpoint::new(&start, max_steps, Statistics::default(), 0),
            time: start.clone(),
            previous: start,
            target: end.clone(),
            end,
            grid,
            reached: 0,
            max_step: options.max_step.clone(),
            max_steps,
            limit_is_default: options.max_steps.is_none(),
            failure: None,
        };
        driver.start_from(&options.initial);
        let first_invariant = driver.system.labels().outputs.iter().count();
        driver.invariants =
            driver.outputs()[first_invariant..].iter().map(|value| (value.clone(), T::zero())).collect();
        Ok(driver)
    }

    /// Sets the modes and restarts the stepper at `y` and the time `previous`.
    fn start_from(&mut self, y: &[T]) {
        self.failure = None;
        if let Some(switching) = &mut self.switching {
            self.failure = switching.start(&mut self.system, &self.previous, y).err();
        }
        self.stepper.restart(&mut self.system, &self.previous, y);
    }

    /// The part that handles surfaces and events, if the model has any.
    #[inline]
    fn switching(&self) -> Option<&Switching<T>> {
        self.switching.as_deref()
    }

    /// That part, if it has cut the last step short.
    #[inline]
    fn cut(&self) -> Option<&Switching<T>> {
        self.switching().filter(|switching| switching.is_cut)
    }

    /// Takes one step. Returns `false`, and does nothing, at the end of the span or after a `stop`.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, Cause> {
        step(self)
    }

    /// Like [`Self::advance`], but may first take any number of steps that end before `time`, or before the end, and in
    /// which nothing happens.
    #[inline]
    pub fn advance_towards(&mut self, time: Option<&T>) -> Result<bool, Cause> {
        take_uneventful_steps(self, time);
        step(self)
    }

    /// Lets the method take many fixed steps in one call. The step that reaches `time` is left out.
    fn take_fixed_steps(&mut self, time: Option<&T>) {
        let Some(grid) = &self.grid else { return };
        let (first, allowed) = (self.reached + 1, self.checkpoint.due - self.system.statistics().steps);
        let stop = time.map_or(grid.intervals, |time| grid.index_before(time)).min(first + allowed.saturating_sub(1));
        if stop > first {
            let steps = self.stepper.take_fixed_steps(&mut self.system, grid, first, stop);
            self.reached += steps;
            self.system.count_steps(steps);
            self.time = self.stepper.time().clone();
            self.previous = self.time.clone();
        }
    }

    #[inline]
    fn step_unless_over(&mut self) -> Result<bool, Cause> {
        if let Some(switching) = &mut self.switching {
            switching.forget_firings();
            self.event_log.clear();
        }
        if let Some(cause) = &self.failure {
            return Err(cause.clone());
        }
        if *self.time() == self.target || self.has_stopped() {
            return Ok(false);
        }
        self.step().map_err(|cause| self.fail(cause))?;
        Ok(true)
    }

    #[inline]
    fn step(&mut self) -> Result<(), Cause> {
        if self.system.statistics().steps == self.checkpoint.due {
            self.check_limit()?;
        }
        self.previous = self.time().clone();
        let goal = self.goal();
        match &mut self.switching {
            Some(switching) => {
                let outcome = switching.advance(&mut self.system, &mut *self.stepper, &goal);
                self.time = if switching.is_cut { &switching.time } else { self.stepper.time() }.clone();
                outcome?;
            }
            None => self.time = self.stepper.advance(&mut self.system, &goal)?,
        }
        self.reached += u64::from(goal.fixed && *self.time() == goal.time);
        self.system.count_steps(1);
        if !self.invariants.is_empty() {
            self.track_drift();
        }
        Ok(())
    }

    /// Records a failure. If the right-hand side is not finite where the step began, that is reported instead of
    /// whatever the method noticed.
    #[cold]
    fn fail(&mut self, cause: Cause) -> Cause {
        let is_method = matches!(
            cause,
            Cause::NoSeries { .. }
                | Cause::StepTooSmall { .. }
                | Cause::Undefined { .. }
                | Cause::BlowUp { .. }
                | Cause::FixedStepFailed { .. }
                | Cause::StageFailed { .. }
                | Cause::NoConvergence
        );
        // An unstable fixed step ends in an overflow, which is no fault of the equations.
        let huge = T::rough_exp2(T::MAX_EXPONENT.min(1024) / 8 * LOG_UNIT);
        let has_blown_up = self.grid.is_some()
            && self.system.statistics().steps > 0
            && self.stepper.state().iter().any(|value| value.abs() > huge);
        let undefined =
            (is_method && !has_blown_up).then(|| self.system.undefined_at(self.stepper.time(), self.stepper.state()));
        self.failure.insert(undefined.flatten().unwrap_or(cause)).clone()
    }

    #[inline]
    fn goal(&self) -> Goal<T> {
        let time = match (&self.grid, &self.max_step) {
            (Some(grid), _) => grid.time(self.reached + 1),
            (None, Some(longest)) => self.bounded_step_end(longest),
            (None, None) => self.target.clone(),
        };
        Goal { time, fixed: self.grid.is_some(), target: self.target.clone(), end: self.end.clone() }
    }

    #[inline]
    fn bounded_step_end(&self, longest: &T) -> T {
        let remaining = (self.target.clone() - self.time()).abs();
        if remaining <= *longest {
            return self.target.clone();
        }
        // Two even steps at the end, rather than a full one and a sliver left by rounding.
        let step = longest.clone().smaller(remaining * T::from_f64(0.5));
        (if self.backward { -step } else { step }) + self.time()
    }

    fn track_drift(&mut self) {
        self.outputs();
        for ((first, drift), value) in self.invariants.iter_mut().rev().zip(self.outputs.iter().rev()) {
            let distance = (value.clone() - &*first).abs();
            if distance > *drift || !distance.is_finite() {
                *drift = distance;
            }
        }
    }

    /// Continues from another state at the current time.
    pub fn restart(&mut self, y: &[T]) -> Result<(), Cause> {
        if let Some(index) = first_not_finite(y) {
            return Err(Cause::InvalidValue { name: self.system.name_of_state(index) });
        }
        self.previous = self.time().clone();
        self.start_from(y);
        Ok(())
    }

    /// The current time.
    #[inline]
    pub fn time(&self) -> &T {
        &self.time
    }

    /// The current state.
    #[inline]
    pub fn state(&self) -> &[T] {
        self.cut().map_or_else(|| self.stepper.state(), |cut| &cut.state)
    }

    /// The outputs and invariants at the current time.
    pub fn outputs(&mut self) -> &[T] {
        let (t, y) = match &self.switching {
            Some(cut) if cut.is_cut => (&cut.time, &cut.state[..]),
            _ => (self.stepper.time(), self.stepper.state()),
        };
        self.system.evaluate(Routine::Outputs, t, y, &mut self.outputs);
        &self.outputs
    }

    /// The events at the end of the last step. After [`Self::advance_to`], all those of that call.
    pub fn firings(&self) -> impl Iterator<Item = Firing<'_, T>> {
        self.switching()
            .into_iter()
            .flat_map(|switching| self.event_log.firings(self.system.states()).chain(switching.firings()))
    }

    /// Whether an event has said `stop`.
    #[inline]
    pub fn has_stopped(&self) -> bool {
        self.switching().is_some_and(Switching::has_stopped)
    }

    /// Whether the last step was a sliver that the stepper has no interpolant for. It still stands at its start.
    fn is_bridged(&self) -> bool {
        self.cut().is_some_and(|cut| cut.is_bridged)
    }

    /// Whether `a` comes before `b` in the direction of travel.
    #[inline]
    fn precedes(&self, a: &T, b: &T) -> bool {
        if self.backward {
            a > b
        } else {
            a < b
        }
    }

    /// Writes the state at `t` and returns `true`, if `t` lies within the last step.
    pub fn interpolate(&mut self, t: &T, y: &mut [T]) -> bool {
        if t == self.time() {
            y.clone_from_slice(self.state());
        } else if !self.precedes(t, self.time()) || self.precedes(t, &self.previous) {
            return false;
        } else if self.is_bridged() {
            y.clone_from_slice(self.stepper.state());
        } else {
            self.stepper.interpolate(&mut self.system, t, y);
        }
        true
    }

    /// A copy of the last step's interpolant.
    pub fn interpolant(&mut self) -> Interpolant<T> {
        if self.is_bridged() {
            return Interpolant::constant(self.stepper.state());
        }
        self.stepper.interpolant(&mut self.system)
    }

    /// Each invariant's largest distance from its first value, over the ends of all steps.
    pub fn drift(&self) -> impl Iterator<Item = (&str, &T)> {
        self.system.labels().invariants.iter().zip(self.invariants.iter().map(|(_, drift)| drift))
    }

    /// Stops watching the invariants, for callers that will not ask for their drift.
    pub fn ignore_drift(&mut self) {
        self.invariants.clear();
    }

    /// The work so far.
    pub fn statistics(&self) -> Statistics {
        self.system.statistics()
    }

    /// What has run and why, the method with the most steps first.
    pub fn methods(&self) -> Vec<Usage> {
        let mut methods = self.stepper.usage(self.system.statistics().steps);
        methods.sort_unstable_by_key(|usage| (core::cmp::Reverse(usage.steps), core::cmp::Reverse(usage.method)));
        methods
    }
}

fn check_initial<T: Real>(labels: &Labels, initial: &[T]) -> Result<(), Cause> {
    let Some(first) = first_not_finite(initial) else { return Ok(()) };
    let is_missing = |i: usize| !initial[i].is_finite() && labels.uninitialised.binary_search(&(i as u32)).is_ok();
    let missing = labels.states.iter().enumerate().filter(|(i, _)| is_missing(*i));
    let states: Vec<_> = missing.map(|(_, name)| name.into()).collect();
    Err(if states.is_empty() {
        Cause::InvalidValue { name: labels.states.get(first) }
    } else {
        Cause::MissingInitial { states }
    })
}
