//! The rows of a solve, with their columns by name.

use std::fmt;
use std::ops::{ControlFlow, Index};

use odesmith_runtime::internal::{self, Driver, Firing, Sink};
use odesmith_runtime::{Cause, Real, Statistics, Usage};

use super::{Error, Model};

/// Rows of the time, the states, the outputs and the invariants. There is always at least one.
#[derive(Clone, Debug)]
pub struct Solution<T = f64> {
    model: Model,
    /// By rows.
    values: Vec<T>,
    events: Vec<Event<T>>,
    drift: Vec<(String, T)>,
    statistics: Statistics,
    methods: Vec<Usage>,
    stopped: bool,
}

/// One firing of a `when` statement.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<T = f64> {
    /// Which statement, counted from 0 in the model's order.
    pub index: usize,
    /// The time.
    pub time: T,
    /// The states before its body, in the order of [`Model::states`].
    pub before: Vec<T>,
    /// The states after it.
    pub after: Vec<T>,
}

impl<T: Real> Event<T> {
    pub(super) fn of(Firing { index, time, before, after }: Firing<T>) -> Self {
        Self { index, time: time.clone(), before: before.into(), after: after.into() }
    }
}

/// The values at one time. Index it by a column's name, as in `row["x'"]`.
pub struct Row<'a, T = f64> {
    pub(super) model: &'a Model,
    pub(super) values: &'a [T],
}

impl<'a, T: Real> Row<'a, T> {
    /// Its time.
    pub fn time(&self) -> T {
        self.values[0].clone()
    }

    /// The value in a column, if there is one of that name.
    pub fn get(&self, name: &str) -> Option<T> {
        Some(self.values[self.model.column(name).ok()?].clone())
    }

    /// Every value, in the order of [`Solution::columns`].
    pub fn values(&self) -> &'a [T] {
        self.values
    }
}

impl<T> Index<&str> for Row<'_, T> {
    type Output = T;

    /// Panics if there is no such column.
    #[track_caller]
    fn index(&self, name: &str) -> &T {
        match self.model.column(name) {
            Ok(column) => &self.values[column],
            Err(message) => panic!("{message}"),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Row<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.model.columns().iter().zip(self.values)).finish()
    }
}

pub(super) fn append<T: Real>(row: internal::Row<T>, values: &mut Vec<T>) {
    values.extend([row.time].into_iter().chain(row.state).chain(row.outputs).cloned());
}

/// Fills a solution from a run.
pub(super) struct Recorder<T>(Solution<T>);

impl<T: Real> Sink<T> for Recorder<T> {
    fn row(&mut self, row: internal::Row<T>) -> ControlFlow<()> {
        append(row, &mut self.0.values);
        ControlFlow::Continue(())
    }

    fn event(&mut self, firing: Firing<T>) {
        self.0.events.push(Event::of(firing));
    }
}

impl<T: Real> Recorder<T> {
    pub fn new(model: &Model) -> Self {
        let (values, events, drift, statistics, methods) = Default::default();
        Self(Solution { model: model.clone(), values, events, drift, statistics, methods, stopped: false })
    }

    /// Adds what the driver knows at its end, and the last good point if there is no row.
    fn complete(self, driver: &mut Driver<T>) -> Solution<T> {
        let Self(mut solution) = self;
        if solution.values.is_empty() {
            append(driver.row(), &mut solution.values);
        }
        Solution {
            drift: driver.drift().map(|(name, drift)| (name.into(), drift.clone())).collect(),
            statistics: driver.statistics(),
            methods: driver.methods(),
            stopped: driver.has_stopped(),
            ..solution
        }
    }

    pub fn fail(self, driver: &mut Driver<T>, cause: Cause) -> Error<T> {
        Error::during(driver, cause).keeping(self.complete(driver))
    }

    pub fn conclude(self, driver: &mut Driver<T>, outcome: Result<(), Cause>) -> Result<Solution<T>, Error<T>> {
        match outcome {
            Ok(()) => Ok(self.complete(driver)),
            Err(cause) => Err(self.fail(driver, cause)),
        }
    }
}

impl<T: Real> Solution<T> {
    /// The names of the time, the states, the outputs and the invariants.
    pub fn columns(&self) -> &[String] {
        self.model.columns()
    }

    /// Each row in turn.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_, T>> + DoubleEndedIterator {
        self.values.chunks_exact(self.columns().len()).map(|values| Row { model: &self.model, values })
    }

    /// The last row.
    pub fn last(&self) -> Row<'_, T> {
        Row { model: &self.model, values: &self.values[self.values.len() - self.columns().len()..] }
    }

    /// A copy of a column, if there is one of that name.
    pub fn column(&self, name: &str) -> Option<Vec<T>> {
        Some(self.values[self.model.column(name).ok()?..].iter().step_by(self.columns().len()).cloned().collect())
    }

    /// The `when` events that fired, in order.
    pub fn events(&self) -> &[Event<T>] {
        &self.events
    }

    /// Whether an event said `stop`. If so, the last row is at that event.
    pub fn stopped(&self) -> bool {
        self.stopped
    }

    /// The largest distance of the named invariant from its first value, or `None` if there is no such invariant.
    pub fn drift(&self, invariant: &str) -> Option<T> {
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
}
