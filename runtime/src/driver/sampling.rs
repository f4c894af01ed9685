//! Turns a run into rows: at each step, at the end, or at chosen times.

use alloc::format;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::ControlFlow;

use super::grid::Grid;
use super::{Cause, Driver};
use crate::kernel::Routine;
use crate::real::Real;

/// When rows are wanted.
#[derive(Clone)]
pub enum Sampling<T> {
    /// At the start and after each step.
    Steps,
    /// At the last good time only.
    Final,
    /// On an even grid that ends at the end.
    Every(T),
    /// At these times, which run in the direction of the span.
    At(Vec<T>),
}

/// One row of results.
pub struct Row<'a, T> {
    /// The time.
    pub time: &'a T,
    /// The states.
    pub state: &'a [T],
    /// The outputs, then the invariants.
    pub outputs: &'a [T],
}

/// One firing of a `when` statement.
pub struct Firing<'a, T> {
    /// Which statement, counted in the model's order.
    pub index: usize,
    /// The time.
    pub time: &'a T,
    /// The state before its body.
    pub before: &'a [T],
    /// The state after it.
    pub after: &'a [T],
}

/// Takes the results of a run.
pub trait Sink<T> {
    /// Takes a row, and breaks if it wants no more.
    fn row(&mut self, row: Row<T>) -> ControlFlow<()>;
    /// Takes an event.
    fn event(&mut self, firing: Firing<T>);
    /// Whether [`Self::stepped`] must see every step. Otherwise it may miss some in which nothing happens.
    fn wants_every_step(&self) -> bool {
        false
    }
    /// Sees the driver after a step, whatever the sampling.
    fn stepped(&mut self, _driver: &mut Driver<T>) {}
}

impl<T: Real> Driver<T> {
    /// Refuses a sampling that does not suit the span, or that asks for more rows than there may be steps.
    pub fn check_sampling(&self, sampling: &Sampling<T>) -> Result<(), Cause> {
        match sampling {
            Sampling::Steps | Sampling::Final => Ok(()),
            Sampling::Every(spacing) => {
                let limit = self.max_steps.max(super::DEFAULT_MAX_STEPS / 10);
                if self.output_grid(spacing)?.intervals > limit {
                    return Err(Cause::invalid("the output spacing", format!("large enough for at most {limit} rows")));
                }
                Ok(())
            }
            Sampling::At(times) => {
                let all = || core::iter::once(self.time()).chain(times).chain([&self.end]);
                if times.is_empty() || all().zip(all().skip(1)).any(|(a, b)| a != b && !self.precedes(a, b)) {
                    return Err(Cause::invalid("the output times", "one or more times within the span, in its order"));
                }
                Ok(())
            }
        }
    }

    fn output_grid(&self, spacing: &T) -> Result<Grid<T>, Cause> {
        Grid::new("the output spacing", self.time(), &self.end, spacing)
    }

    /// Runs to the end, or until `sink` breaks. The rows before a failure are all delivered.
    pub fn sample(&mut self, sampling: &Sampling<T>, sink: &mut dyn Sink<T>) -> Result<(), Cause> {
        let mut sampler = Sampler::new(self, sampling)?;
        let may_skip_steps = !(matches!(sampling, Sampling::Steps) || sink.wants_every_step());
        while sampler.deliver(self, sink).is_continue() {
            let outcome =
                if may_skip_steps { self.advance_towards_into(sampler.due(), sink) } else { self.advance_into(sink) };
            if !matches!(outcome, Ok(true)) {
                return sampler.finish(self, outcome, sink);
            }
        }
        Ok(())
    }

    /// Takes one step and delivers its events, even those just before a failure.
    #[inline]
    pub(crate) fn advance_into(&mut self, sink: &mut dyn Sink<T>) -> Result<bool, Cause> {
        let outcome = self.advance();
        self.deliver(outcome, sink)
    }

    /// The same where no row is wanted before `time`.
    #[inline]
    pub(crate) fn advance_towards_into(&mut self, time: Option<&T>, sink: &mut dyn Sink<T>) -> Result<bool, Cause> {
        let outcome = self.advance_towards(time);
        self.deliver(outcome, sink)
    }

    #[inline]
    fn deliver(&mut self, outcome: Result<bool, Cause>, sink: &mut dyn Sink<T>) -> Result<bool, Cause> {
        self.firings().for_each(|firing| sink.event(firing));
        if matches!(outcome, Ok(true)) {
            sink.stepped(self);
        }
        outcome
    }

    /// The row at the current time.
    pub fn row(&mut self) -> Row<'_, T> {
        if !self.outputs.is_empty() {
            self.outputs();
        }
        Row { time: self.time(), state: self.state(), outputs: &self.outputs }
    }

    /// The row at a time within the last step. `state` is room for its state.
    pub fn row_at<'a>(&'a mut self, time: &'a T, state: &'a mut [T]) -> Option<Row<'a, T>> {
        if !self.interpolate(time, state) {
            return None;
        }
        match &self.switching {
            _ if self.outputs.is_empty() => {}
            // An event at the step's end may have changed a parameter since.
            Some(cut) if cut.is_cut && *time != cut.time => {
                self.system.outputs_under(&cut.earlier_constants, time, state, &mut self.outputs);
            }
            _ => self.system.evaluate(Routine::Outputs, time, state, &mut self.outputs),
        }
        Some(Row { time, state, outputs: &self.outputs })
    }
}

/// Knows which rows a run still owes.
pub struct Sampler<'a, T> {
    sampling: &'a Sampling<T>,
    grid: Option<Grid<T>>,
    /// The rows so far at chosen times, the last of those times, and the next.
    count: u64,
    delivered: Option<T>,
    due: Option<T>,
    state: Vec<T>,
}

impl<'a, T: Real> Sampler<'a, T> {
    pub fn new(driver: &Driver<T>, sampling: &'a Sampling<T>) -> Result<Self, Cause> {
        let grid = if let Sampling::Every(spacing) = sampling { Some(driver.output_grid(spacing)?) } else { None };
        let mut sampler = Self { sampling, grid, count: 0, delivered: None, due: None, state: Vec::new() };
        sampler.due = sampler.next_time();
        if sampler.due.is_some() {
            sampler.state = vec![T::zero(); driver.system.states()];
        }
        Ok(sampler)
    }

    fn next_time(&self) -> Option<T> {
        match (self.sampling, &self.grid) {
            (Sampling::At(times), _) => times.get(self.count as usize).cloned(),
            (_, Some(grid)) if self.count <= grid.intervals => Some(grid.time(self.count)),
            _ => None,
        }
    }

    /// The next chosen time.
    pub fn due(&self) -> Option<&T> {
        self.due.as_ref()
    }

    /// Delivers the rows at the start, or within the last step.
    #[inline]
    pub fn deliver(&mut self, driver: &mut Driver<T>, sink: &mut dyn Sink<T>) -> ControlFlow<()> {
        if matches!(self.sampling, Sampling::Steps) {
            return sink.row(driver.row());
        }
        while let Some(row) = self.due.as_ref().and_then(|time| driver.row_at(time, &mut self.state)) {
            sink.row(row)?;
            self.count += 1;
            let next = self.next_time();
            self.delivered = core::mem::replace(&mut self.due, next);
        }
        ControlFlow::Continue(())
    }

    /// Ends a run whose last call to advance had this outcome. A `stop` adds a last row of its own.
    pub fn finish(
        &self,
        driver: &mut Driver<T>,
        outcome: Result<bool, Cause>,
        sink: &mut dyn Sink<T>,
    ) -> Result<(), Cause> {
        let is_owed = match self.sampling {
            Sampling::Steps => false,
            Sampling::Final => true,
            _ => outcome.is_ok() && driver.has_stopped() && self.delivered.as_ref() != Some(driver.time()),
        };
        if is_owed {
            let _ = sink.row(driver.row());
        }
        outcome.map(drop)
    }
}
