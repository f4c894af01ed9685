//! Solves the members, and writes each one's rows.

use std::fmt::Write;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use odesmith_engine::dynamic::{Error, Problem};
use odesmith_runtime::Cause;
use odesmith_runtime::internal::{Driver, Ensemble, Firing, Options, Row, Sampling, Scheme, Sink, StepCode, System};

use super::Members;
use crate::failure::advised;
use crate::number::Number;
use crate::output::{Progress, quoted};
use crate::plot::Point;

pub struct Runner<T: Number> {
    pub problem: Problem<T>,
    pub members: Members<T>,
    /// Present if events get rows, with the time from which they do.
    pub events: Option<Option<T>>,
    /// The columns to draw, counted from the first that is varied.
    pub plotted: Option<[usize; 2]>,
    pub interrupt: &'static AtomicBool,
    /// The members done, out of how many.
    pub done: (AtomicUsize, usize),
    pub progress: Mutex<Option<Progress>>,
}

#[derive(Default)]
pub struct Outcome {
    pub rows: String,
    pub points: Vec<Point>,
    pub has_failed: bool,
}

impl<T: Number> Runner<T> {
    /// A member that never started has no row of values.
    fn write(
        &self,
        member: usize,
        row: Option<Row<T>>,
        [status, message]: [&str; 2],
        is_drawn: bool,
        to: &mut Outcome,
    ) {
        let mut values: Vec<T> = self.members.values(member).collect();
        let blanks = match row {
            Some(row) => {
                values.extend([row.time].into_iter().chain(row.state).chain(row.outputs).cloned());
                0
            }
            None => self.problem.model().columns().len(),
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

/// Takes one member's events.
pub struct Events<'a, T: Number> {
    runner: &'a Runner<T>,
    member: usize,
    /// Where it started, which shows its direction.
    start: T,
    /// The statements that have fired in the last step.
    fired: Vec<usize>,
    outcome: Outcome,
}

impl<T: Number> Sink<T> for Events<'_, T> {
    /// The last row waits for its status.
    fn row(&mut self, _: Row<T>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn event(&mut self, Firing { index, time, .. }: Firing<T>) {
        let is_reached = |from: &T| if *time < self.start { time <= from } else { time >= from };
        let is_wanted = self.runner.events.as_ref().is_some_and(|from| from.as_ref().is_none_or(is_reached));
        self.fired.extend(is_wanted.then_some(index));
    }

    fn stepped(&mut self, driver: &mut Driver<T>) {
        for index in self.fired.drain(..) {
            self.runner.write(
                self.member,
                Some(driver.row()),
                [&format!("event {index}"), ""],
                true,
                &mut self.outcome,
            );
        }
    }
}

impl<T: Number> Ensemble for Runner<T> {
    type Number = T;
    type Sink<'a>
        = Events<'a, T>
    where
        Self: 'a;
    type Outcome = Outcome;

    fn method(&self) -> &dyn Scheme<T> {
        self.problem.scheme()
    }

    fn options(&self) -> &Options<T> {
        self.problem.options()
    }

    fn sampling(&self) -> &Sampling<T> {
        &Sampling::Final
    }

    fn lanes(&self) -> Option<Box<dyn StepCode<T>>> {
        self.problem.model().backend().lanes()
    }

    fn system(&self, member: usize, options: &mut Options<T>) -> System<T> {
        let values = self.members.places.iter().copied().zip(self.members.values(member));
        self.problem.bind(&Vec::from_iter(values), options)
    }

    fn sink(&self, member: usize, driver: &Driver<T>) -> Events<'_, T> {
        Events { runner: self, member, start: driver.time().clone(), fired: Vec::new(), outcome: Outcome::default() }
    }

    fn refuse(&self, member: usize, cause: Cause) -> Outcome {
        let mut outcome = Outcome { has_failed: true, ..Outcome::default() };
        self.write(member, None, ["failed", &advised(&Error::<T>::before_start(cause))], false, &mut outcome);
        self.count();
        outcome
    }

    fn conclude(&self, mut sink: Events<T>, driver: &mut Driver<T>, ending: Result<(), Cause>) -> Outcome {
        // Events may have fired just before a failure.
        sink.stepped(driver);
        let message = ending.err().map(|cause| advised(&Error::during(driver, cause)));
        let status = if message.is_some() {
            "failed"
        } else if driver.has_stopped() {
            "stopped"
        } else {
            "done"
        };
        let (mut outcome, is_drawn) =
            (Outcome { has_failed: message.is_some(), ..sink.outcome }, self.events.is_none() && message.is_none());
        self.write(sink.member, Some(driver.row()), [status, &message.unwrap_or_default()], is_drawn, &mut outcome);
        self.count();
        outcome
    }

    fn is_interrupted(&self) -> bool {
        self.interrupt.load(Relaxed)
    }
}
