//! Turns a run into rows: at each step, at the end, or at chosen times.

use alloc::format;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::ControlFlow;

use super::grid::Grid;
use super::{Cause, Driver, Stepper};
use crate::kernel::{Kernels, Program};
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

impl<T: Real, K: Kernels<T>, S: Stepper<T, K>> Driver<T, K, S> {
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
    pub fn sample(
        &mut self,
        sampling: &Sampling<T>,
        sink: &mut dyn FnMut(Row<T>) -> ControlFlow<()>,
    ) -> Result<(), Cause> {
        match sampling {
            Sampling::Steps => {
                while sink(self.row()).is_continue() && self.advance()? {}
                Ok(())
            }
            Sampling::Final => {
                let outcome = self.finish();
                let _ = sink(self.row());
                outcome
            }
            Sampling::Every(spacing) => {
                let grid = self.output_grid(spacing)?;
                self.sample_at(&mut (0..=grid.intervals).map(|index| grid.time(index)), sink)
            }
            Sampling::At(times) => self.sample_at(&mut times.iter().cloned(), sink),
        }
    }

    pub(crate) fn finish(&mut self) -> Result<(), Cause> {
        while self.advance()? {}
        Ok(())
    }

    pub(crate) fn row(&mut self) -> Row<'_, T> {
        if !self.outputs.is_empty() {
            self.outputs();
        }
        Row { time: self.stepper.time(), state: self.stepper.state(), outputs: &self.outputs }
    }

    fn sample_at(
        &mut self,
        times: &mut dyn Iterator<Item = T>,
        sink: &mut dyn FnMut(Row<T>) -> ControlFlow<()>,
    ) -> Result<(), Cause> {
        let mut state = vec![T::zero(); self.system.states()];
        for time in times {
            while !self.interpolate(&time, &mut state) {
                if !self.advance()? {
                    return Ok(());
                }
            }
            self.system.evaluate(Program::Outputs, &time, &state, &mut self.outputs);
            if sink(Row { time: &time, state: &state, outputs: &self.outputs }).is_break() {
                return Ok(());
            }
        }
        self.finish()
    }
}
