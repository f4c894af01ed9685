//! Rows as CSV, streamed in constant memory.

use std::io;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use odesmith_runtime::internal::{Labels, Row};

use super::Destination;
use crate::failure::say;
use crate::number::Number;

/// Rows are formatted in batches, so that the clock that separates solving from writing is seldom read.
const BATCH_VALUES: usize = 4096;

pub struct CsvWriter<T> {
    destination: Destination,
    /// Names hold no comma or quote, and none begins as a spreadsheet formula does.
    columns: Vec<String>,
    /// Whether the column has been found not finite, and the user told.
    warned: Vec<bool>,
    batch: Vec<T>,
    text: String,
    outcome: io::Result<()>,
    /// The time spent here.
    pub writing: Duration,
}

impl<T: Number> CsvWriter<T> {
    pub fn new(destination: Destination, labels: &Labels) -> Self {
        let names = labels.states.iter().chain(labels.outputs.iter()).chain(labels.invariants.iter());
        let columns: Vec<_> = std::iter::once(&*labels.time).chain(names).map(str::to_owned).collect();
        let (text, warned) = (columns.join(",") + "\n", vec![false; columns.len()]);
        Self { destination, columns, warned, batch: Vec::new(), text, outcome: Ok(()), writing: Duration::ZERO }
    }

    /// Breaks once nothing more can be written.
    pub fn push(&mut self, row: &Row<T>) -> ControlFlow<()> {
        self.batch.push(row.time.clone());
        self.batch.extend_from_slice(row.state);
        self.batch.extend_from_slice(row.outputs);
        if self.batch.len() >= BATCH_VALUES || T::ALLOCATES {
            self.flush();
        }
        if self.outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn flush(&mut self) {
        let started = Instant::now();
        for row in self.batch.chunks_exact(self.columns.len()) {
            for (column, value) in row.iter().enumerate() {
                if !value.is_finite() && !std::mem::replace(&mut self.warned[column], true) {
                    let (name, time) = (&self.columns[column], &self.columns[0]);
                    say(format_args!("warning: `{name}` is not finite, first at {time} = {:?}", row[0]));
                }
                value.print(&mut self.text);
                self.text.push(if column + 1 == row.len() { '\n' } else { ',' });
            }
        }
        self.outcome = self.destination.write_all(self.text.as_bytes());
        self.batch.clear();
        self.text.clear();
        self.writing += started.elapsed();
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.outcome.is_ok() {
            self.flush();
        }
        self.outcome.and_then(|()| self.destination.commit())
    }
}
