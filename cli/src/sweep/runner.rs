//! Solves the members, and writes each one's rows.

use std::fmt::Write;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use odesmith_runtime::internal::{Carrier, Driver, Ensemble, Options, Row, Scheme, System};
use odesmith_runtime::{Cause, Statistics};

use super::Members;
use crate::backend::Backend;
use crate::failure::{advised, stopped};
use crate::flags::Overrides;
use crate::number::Number;
use crate::output::{Progress, quoted};
use crate::plot::Point;

pub struct Runner<'a, T> {
    pub backend: &'a Arc<Backend>,
    pub members: Members<T>,
    /// The parameters that all share, and what else the flags have set for all.
    pub parameters: Vec<T>,
    pub overrides: Overrides<T>,
    pub options: Options<T>,
    pub method: Box<dyn Scheme<T>>,
    /// Present if events get rows, with the time from which they do.
    pub events: Option<Option<T>>,
    /// The columns to draw, counted from the first that is varied.
    pub plotted: Option<[usize; 2]>,
    pub is_native: bool,
    pub may_compile: bool,
    pub interrupt: &'static AtomicBool,
    /// The members done, out of how many.
    pub done: (AtomicUsize, usize),
    pub progress: Mutex<Option<Progress>>,
}

#[derive(Default)]
pub struct Outcome {
    pub rows: String,
    pub points: Vec<Point>,
    pub steps: u64,
    pub has_failed: bool,
}

impl<T: Number> Runner<'_, T> {
    /// Those of the member's values that belong among the places from `first`.
    fn vary(&self, member: usize, first: usize, values: &mut [T]) {
        for (place, value) in self.members.places.iter().zip(self.members.values(member)) {
            place
                .checked_sub(first)
                .and_then(|place| values.get_mut(place))
                .into_iter()
                .for_each(|it| *it = value.clone());
        }
    }

    fn system(&self, member: usize) -> System<T> {
        let mut parameters = self.parameters.clone();
        self.vary(member, 0, &mut parameters);
        self.backend.system_with(&parameters, self.may_compile)
    }

    pub fn driver(&self, member: usize) -> Result<Driver<T>, Cause> {
        let (mut system, mut options) = (self.system(member), self.options.clone());
        (options.initial, options.span) = (system.initial(), system.span());
        self.start(member, &mut options.initial, &mut options.span);
        if self.is_native {
            // Without a compiler the tape gives the same numbers.
            let _ = self.backend.make_native(&mut system);
        }
        Driver::new(system, &options, &*self.method)
    }

    /// A member that never started has no row of values.
    fn write(
        &self,
        member: usize,
        row: Option<Row<T>>,
        [status, message]: [&str; 2],
        is_drawn: bool,
        to: &mut Outcome,
    ) {
        let labels = self.backend.labels();
        let mut values: Vec<T> = self.members.values(member).collect();
        let blanks = match row {
            Some(row) => {
                values.extend([row.time].into_iter().chain(row.state).chain(row.outputs).cloned());
                0
            }
            None => 1 + labels.states.iter().chain(labels.outputs.iter()).chain(labels.invariants.iter()).count(),
        };
        let _ = write!(to.rows, "{}", member + 1);
        for value in &values {
            to.rows.push(',');
            value.print(&mut to.rows);
        }
        let _ = writeln!(to.rows, "{},{status},{}", ",".repeat(blanks), quoted(message));
        to.points
            .extend(self.plotted.filter(|_| is_drawn).map(|columns| columns.map(|column| values[column].to_f64())));
    }

    fn count(&self) {
        let done = self.done.0.fetch_add(1, Relaxed) + 1;
        if let Ok(Some(progress)) = self.progress.try_lock().as_deref_mut() {
            progress.show(|| done as f64 / self.done.1 as f64);
        }
    }
}

impl<T: Number> Ensemble for Runner<'_, T> {
    type Number = T;
    type Outcome = Outcome;

    fn solve(&self, member: usize) -> Option<Outcome> {
        let mut outcome = Outcome { has_failed: true, ..Outcome::default() };
        let mut driver = match self.driver(member) {
            Ok(driver) => driver,
            Err(cause) => {
                self.write(member, None, ["failed", &advised(&cause)], false, &mut outcome);
                self.count();
                return Some(outcome);
            }
        };
        driver.ignore_drift();
        let ending = loop {
            let (before, step) = (driver.time().clone(), driver.advance());
            let is_wanted = |from: &Option<T>| {
                from.as_ref().is_none_or(|from| {
                    if *driver.time() < before { driver.time() <= from } else { driver.time() >= from }
                })
            };
            let fired = driver.firings().filter(|_| self.events.as_ref().is_some_and(is_wanted));
            for index in Vec::from_iter(fired.map(|firing| firing.index)) {
                self.write(member, Some(driver.row()), [&format!("event {index}"), ""], true, &mut outcome);
            }
            match step {
                Ok(true) if self.is_interrupted() => return None,
                Ok(true) => {}
                ending => break ending,
            }
        };
        let message = ending.err().map(|cause| stopped(&driver, &cause));
        let status = if message.is_some() {
            "failed"
        } else if driver.has_stopped() {
            "stopped"
        } else {
            "done"
        };
        (outcome.has_failed, outcome.steps) = (message.is_some(), driver.statistics().steps);
        let is_drawn = self.events.is_none() && message.is_none();
        self.write(member, Some(driver.row()), [status, &message.unwrap_or_default()], is_drawn, &mut outcome);
        self.count();
        Some(outcome)
    }

    fn lanes(&self) -> Option<Carrier> {
        Carrier::new(self.system(0), &self.options, self.method.lane_form(), || self.backend.lanes(self.is_native))
    }

    fn parameters(&self, member: usize, parameters: &mut [T]) {
        parameters.clone_from_slice(&self.parameters);
        self.vary(member, 0, parameters);
    }

    fn start(&self, member: usize, initial: &mut [T], span: &mut Option<[T; 2]>) {
        self.overrides.apply(initial, span);
        self.vary(member, self.parameters.len(), initial);
    }

    fn arrive(&self, member: usize, row: Row<T>, statistics: Statistics) -> Outcome {
        let mut outcome = Outcome { steps: statistics.steps, ..Outcome::default() };
        self.write(member, Some(row), ["done", ""], true, &mut outcome);
        self.count();
        outcome
    }

    fn is_interrupted(&self) -> bool {
        self.interrupt.load(Relaxed)
    }
}
