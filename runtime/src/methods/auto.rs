//! The default method: Taylor where it is best, Radau while the problem is stiff, DOP853 where there is no series, and
//! exact Γ-function steps for a linear system that would take many of any other kind.
//!
//! An explicit method's steps are limited by stability when h·ρ is near its stability limit, with ρ the Jacobian's
//! spectral radius. Each check of this is a *look*. Looks grow rarer while the problem is not stiff, and so cost next
//! to nothing.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::dop853::{self, Dop853Stepper};
use super::radau::{Radau, RadauStepper};
use super::taylor::{Taylor, TaylorStepper};
use crate::driver::{
    Cause, Exact, Goal, Interpolant, Jacobian, Scheme, Started, Stepper, System, Tolerances, Usage, NEAR_LIMIT,
};
use crate::linear::LARGEST_SMALL;
use crate::real::Real;
use crate::series::Series;

/// The fewest and the most explicit steps between two looks at stiffness.
const INTERVALS: [u32; 2] = [8, 512];
/// The Radau steps between two looks.
const RADAU_INTERVAL: u32 = 4;
/// Radau's steps cost several Taylor steps each. A change pays only with this many times that number still to go.
const WORTH_CHANGING: f64 = 12.0;

/// Below this many steps, the others are done in microseconds, and their rows show the solution better.
const FEWEST_REPLACED: f64 = 256.0;
/// Exact steps must promise this many times less work.
const WORTH_A_TABLE: f64 = 4.0;

/// Leaves the choice of method to odesmith, which may change it along the way. The choice may improve in later
/// releases. [`Solution::methods`](crate::Solution::methods) says what ran and why.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Auto;

impl Auto {
    /// The method.
    pub fn new() -> Self {
        Self
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Choice {
    Taylor,
    Dop853,
    Radau,
    Exact,
}

const REASONS: [(&str, &str); 4] = [
    ("taylor", "the solution had a Taylor series, and the problem was not stiff"),
    ("dop853", "the solution had no usable Taylor series, as at a root of zero"),
    ("radau", "stability, not accuracy, limited explicit steps: the problem was stiff, or had no series"),
    ("gamma-series", "the system was linear and its forcing could be absorbed, so steps of any length were exact"),
];

impl<T: Real> Scheme<T> for Auto {
    fn start(&self, system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        start(system, tolerances, fixed)
    }

    fn suits_lanes(&self) -> bool {
        true
    }
}

precompiled! {
    fn start(system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Started<T> {
        Ok(Box::new(AutoStepper::new(system, tolerances, fixed)?))
    }
}

impl<T: Real> AutoStepper<T> {
    fn new(system: &System<T>, tolerances: Tolerances<T>, fixed: bool) -> Result<Self, Cause> {
        let mut stepper = AutoStepper {
            taylor: Taylor::new().stepper(system, tolerances.clone(), fixed)?,
            dop853: Dop853Stepper::new(system, tolerances.clone()),
            radau: None,
            #[cfg(not(without = "methods::perturbed"))]
            exact: super::perturbed::ExactStepper::for_auto(system, &tolerances),
            #[cfg(without = "methods::perturbed")]
            exact: None,
            jacobian: None,
            state: alloc::vec![T::zero(); system.states()],
            tolerances,
            is_fixed: fixed,
            active: Choice::Taylor,
            steps: [0; 4],
            steps_at_restart: [0; 4],
            countdown: INTERVALS[0],
            interval: INTERVALS[0],
            patience: 1,
            price: 0.0,
            gain: 0.0,
            best_gain: 0.0,
            travelled: T::zero(),
        };
        stepper.taylor.has_fallback = true;
        // A large model may never need these, and they can be far larger than its state. Nor need most members of
        // an ensemble, whose solves are short.
        if system.states() <= LARGEST_SMALL && !fixed && !system.is_in_lanes() {
            stepper.jacobian = Jacobian::new(system);
            stepper.allocate_radau(system);
        }
        Ok(stepper)
    }
}

pub struct AutoStepper<T: Real> {
    taylor: TaylorStepper<T>,
    dop853: Dop853Stepper<T>,
    radau: Option<Box<RadauStepper<T>>>,
    exact: Option<Box<dyn Exact<T>>>,
    jacobian: Option<Jacobian<T>>,
    tolerances: Tolerances<T>,
    /// Carries the state from one method to the next.
    state: Vec<T>,
    is_fixed: bool,
    active: Choice,
    steps: [u64; 4],
    steps_at_restart: [u64; 4],
    /// The steps until the next look, out of `interval`.
    countdown: u32,
    interval: u32,
    /// Doubles with each change of method that did not pay, and lengthens the wait before the next.
    patience: u32,
    /// The cost of a Radau step in Taylor steps.
    price: f64,
    /// How many times faster than Taylor Radau was at the last look, and at best since it took over.
    gain: f64,
    best_gain: f64,
    /// The length of the last step that was not Taylor's.
    travelled: T,
}

impl<T: Real> AutoStepper<T> {
    fn active(&self) -> &dyn Stepper<T> {
        match (self.active, &self.radau, &self.exact) {
            (Choice::Dop853, ..) => &self.dop853,
            (Choice::Radau, Some(radau), _) => &**radau,
            (Choice::Exact, _, Some(exact)) => &**exact,
            _ => &self.taylor,
        }
    }

    fn active_mut(&mut self) -> &mut dyn Stepper<T> {
        match (self.active, &mut self.radau, &mut self.exact) {
            (Choice::Dop853, ..) => &mut self.dop853,
            (Choice::Radau, Some(radau), _) => &mut **radau,
            (Choice::Exact, _, Some(exact)) => &mut **exact,
            _ => &mut self.taylor,
        }
    }

    fn allocate_radau(&mut self, system: &System<T>) -> bool {
        if self.radau.is_none() && self.price == 0.0 {
            self.radau = Radau::new().stepper(system, self.tolerances.clone(), false).ok().map(Box::new);
        }
        self.price =
            self.radau.as_ref().map_or(f64::INFINITY, |radau| (radau.work() / self.taylor.work()).max(1.0) * 1.5);
        self.radau.is_some()
    }

    fn change(&mut self, system: &mut System<T>, choice: Choice, wait: u32) {
        let (time, mut state) = (self.active().time().clone(), core::mem::take(&mut self.state));
        state.clone_from_slice(self.active().state());
        (self.active, self.countdown, self.interval) = (choice, wait, wait);
        self.active_mut().restart(system, &time, &state);
        (self.state, self.gain, self.best_gain) = (state, 0.0, 0.0);
    }

    /// Considers a change of method.
    #[cold]
    fn look(&mut self, system: &mut System<T>, goal: &Goal<T>) {
        let step = if self.active == Choice::Taylor { self.taylor.last_length() } else { &self.travelled }.clone();
        if self.active == Choice::Exact {
            self.interval = u32::MAX;
        } else if self.would_exact_pay(system, &step, goal) {
            self.change(system, Choice::Exact, u32::MAX);
        } else if self.exact.is_some() && goal.fixed && system.is_in_control_loop() {
            // This step may be a shortened one, and the next too long for Taylor.
            self.interval = 1;
        } else if self.exact.is_some() && self.steps == self.steps_at_restart {
            self.interval = INTERVALS[0];
        } else if self.active == Choice::Radau {
            self.look_from_radau(system);
        } else if !goal.fixed && self.would_radau_pay(system, &step, goal) {
            self.change(system, Choice::Radau, RADAU_INTERVAL);
            self.radau.iter_mut().for_each(|radau| radau.suggest(step.clone() * T::from_i64(4)));
        } else if self.active == Choice::Dop853 {
            // Taylor is tried again after 1, 2, 4, … steps.
            self.patience = (2 * self.patience).min(INTERVALS[1]);
            self.change(system, Choice::Taylor, INTERVALS[0]);
        } else {
            self.patience = (self.patience / 2).max(1);
        }
        self.countdown = self.interval;
    }

    /// A table costs the cube of its size. It is made at once if that is little, and otherwise only once the steps so
    /// far have cost as much, since Radau may yet do better.
    fn would_exact_pay(&mut self, system: &System<T>, step: &T, goal: &Goal<T>) -> bool {
        let Some(exact) = &self.exact else { return false };
        let time = self.active().time();
        let (remaining, step_work) = ((goal.target.clone() - time).abs(), self.taylor.work());
        let (work, reach) = (exact.work(&remaining), exact.rate() * remaining.to_f64());
        if goal.fixed {
            // Beyond this, Taylor's fixed step is not accurate.
            return exact.rate() * (goal.time.clone() - time).abs().to_f64() > 1.0;
        }
        let [taylor, _, radau, _] = core::array::from_fn(|i| (self.steps[i] - self.steps_at_restart[i]) as f64);
        if taylor + radau == 0.0 {
            let is_cheap = system.shape().surfaces == 0 && work < FEWEST_REPLACED * step_work;
            return is_cheap
                && reach > FEWEST_REPLACED.max(WORTH_A_TABLE * work / step_work)
                && is_resolved::<T>(reach);
        }
        let price = if self.active == Choice::Radau { self.price } else { 1.0 };
        let (spent, ahead) = (taylor + radau * self.price, (remaining / step).to_f64() * price);
        spent > FEWEST_REPLACED.max(work / step_work)
            && ahead * step_work > WORTH_A_TABLE * work
            && is_resolved::<T>(reach)
    }

    fn would_radau_pay(&mut self, system: &mut System<T>, step: &T, goal: &Goal<T>) -> bool {
        let mut jacobian = self.jacobian.take().or_else(|| Jacobian::new(system));
        let reach = jacobian.as_mut().map_or(0.0, |jacobian| {
            jacobian.update(system, self.active().time(), self.active().state());
            (jacobian.spectral_radius() * step).to_f64()
        });
        self.jacobian = jacobian;
        let share = reach / self.active().stability_limit().unwrap_or(f64::INFINITY);
        // Where stiffness may be setting in, look again soon.
        let is_close = share > NEAR_LIMIT * NEAR_LIMIT && self.patience == 1 && system.states() <= LARGEST_SMALL;
        // In an ensemble's lanes a look costs as much as several steps.
        let growth = if system.is_in_lanes() { 8 } else { 2 };
        self.interval = if is_close { INTERVALS[0] } else { (growth * self.interval).min(INTERVALS[1]) };
        let remaining = ((goal.end.clone() - self.active().time()).abs() / step).to_f64();
        share > NEAR_LIMIT && self.allocate_radau(system) && remaining > WORTH_CHANGING * self.price
    }

    fn look_from_radau(&mut self, system: &mut System<T>) {
        let Some(radau) = &mut self.radau else { return };
        let reach = (radau.jacobian().spectral_radius() * &self.travelled).to_f64();
        let gain = reach / self.taylor.stability_limit().unwrap_or(1.0) / self.price;
        let earlier = core::mem::replace(&mut self.gain, gain);
        self.best_gain = self.best_gain.max(gain);
        // Steps that are still growing may yet pay.
        if gain < 1.0 && gain <= 1.2 * earlier {
            self.patience = if self.best_gain < 4.0 { (2 * self.patience).min(INTERVALS[1]) } else { 1 };
            self.change(system, Choice::Taylor, INTERVALS[0] * self.patience);
        }
    }

    /// Takes a step that is not a plain Taylor step: by another method, or after Taylor failed with `failure`.
    #[inline(never)]
    fn advance_otherwise(
        &mut self,
        system: &mut System<T>,
        goal: &Goal<T>,
        failure: Option<Cause>,
    ) -> Result<T, Cause> {
        if let Some(cause) = failure {
            let has_no_series = matches!(cause, Cause::NoSeries { .. });
            if !has_no_series && (goal.fixed || matches!(cause, Cause::BlowUp { .. })) {
                return Err(cause);
            }
            if dop853::suits(&self.tolerances) {
                self.change(system, Choice::Dop853, self.patience);
            } else if self.allocate_radau(system) {
                self.change(system, Choice::Radau, self.patience);
            } else {
                return Err(cause);
            }
        }
        let start = self.active().time().clone();
        let mut outcome = self.active_mut().advance(system, goal);
        // The other methods come closer to an overflow, and say more about it.
        if outcome.is_err() && self.active == Choice::Exact {
            self.change(system, Choice::Taylor, INTERVALS[0]);
            self.exact = None;
            return self.advance(system, goal);
        }
        // A mode too fast for time to resolve stops an explicit method before any look.
        if matches!(outcome, Err(Cause::StepTooSmall { .. }))
            && self.active == Choice::Dop853
            && self.allocate_radau(system)
        {
            self.change(system, Choice::Radau, RADAU_INTERVAL);
            outcome = self.active_mut().advance(system, goal);
        }
        if outcome.is_err() {
            // The driver may yet find a way on, and that is a fresh start.
            self.change(system, Choice::Taylor, INTERVALS[0]);
        }
        self.travelled = (start - self.active().time()).abs();
        outcome
    }
}

/// Whether a phase of this many radians keeps any digits. If not, only a method that sees the modes decay can be
/// trusted.
fn is_resolved<T: Real>(reach: f64) -> bool {
    (T::from_f64(reach) * T::epsilon()).to_f64() < 0.01
}

impl<T: Real> Stepper<T> for AutoStepper<T> {
    fn restart(&mut self, system: &mut System<T>, t: &T, y: &[T]) {
        if let Some(exact) = &mut self.exact {
            // Reading a changed matrix allocates. Adaptive steps are right without it, so a control loop leaves that
            // until exact steps are chosen, and chooses by the old rate.
            if self.is_fixed || !system.is_in_control_loop() {
                exact.restart(system, t, y);
            }
            // The next switch may be near, so each stretch has to earn its own table.
            if self.active == Choice::Exact {
                self.active = Choice::Taylor;
            }
            (self.countdown, self.steps_at_restart) = (0, self.steps);
        }
        self.active_mut().restart(system, t, y);
        if self.active == Choice::Dop853 {
            // The branch that had no series may be behind us.
            self.patience = 1;
            self.change(system, Choice::Taylor, INTERVALS[0]);
        }
        self.gain = 0.0;
    }

    fn ready_haste(&mut self, system: &mut System<T>, goal: &Goal<T>, budget: &mut u64) -> bool {
        if self.countdown == 0 {
            self.look(system, goal);
        }
        *budget = (*budget).min(u64::from(self.countdown) - 1);
        self.active == Choice::Taylor && self.taylor.ready_haste(system, goal, budget)
    }

    fn series(&mut self) -> Option<&mut Series<T>> {
        self.taylor.series()
    }

    #[inline]
    fn advance(&mut self, system: &mut System<T>, goal: &Goal<T>) -> Result<T, Cause> {
        let plain_steps = self.taylor.plain_steps();
        self.countdown -= plain_steps as u32;
        self.steps[Choice::Taylor as usize] += plain_steps;
        if self.countdown == 0 {
            self.look(system, goal);
        }
        let reached = match self.active {
            Choice::Taylor => {
                self.taylor.advance(system, goal).or_else(|cause| self.advance_otherwise(system, goal, Some(cause)))
            }
            _ => self.advance_otherwise(system, goal, None),
        }?;
        self.countdown -= 1;
        self.steps[self.active as usize] += 1;
        Ok(reached)
    }

    #[inline]
    fn time(&self) -> &T {
        self.active().time()
    }

    #[inline]
    fn state(&self) -> &[T] {
        self.active().state()
    }

    fn interpolate(&mut self, system: &mut System<T>, t: &T, y: &mut [T]) {
        self.active_mut().interpolate(system, t, y);
    }

    fn interpolant(&mut self, system: &mut System<T>) -> Interpolant<T> {
        self.active_mut().interpolant(system)
    }

    fn watch_terms(&self) -> usize {
        self.taylor.watch_terms()
    }

    fn watch_polynomials(&self, polynomials: &mut [T]) -> bool {
        self.active().watch_polynomials(polynomials)
    }

    fn stability_limit(&self) -> Option<f64> {
        None
    }

    fn name(&self) -> &'static str {
        REASONS[self.active as usize].0
    }

    fn usage(&self, _: u64) -> Vec<Usage> {
        let all = REASONS.iter().zip(self.steps).map(|(&(method, reason), steps)| Usage { method, steps, reason });
        all.filter(|usage| usage.steps > 0 || usage.method == self.name()).collect()
    }
}
