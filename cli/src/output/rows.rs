//! Rows, streamed in constant memory.

use std::io;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use odesmith_runtime::internal::Row;

use super::Destination;
use super::format::Format;
use crate::failure::{Failure, say};
use crate::number::Number;

/// Rows are formatted in batches, so that the clock that separates solving from writing is seldom read.
const BATCH_VALUES: usize = 4096;

pub struct RowWriter<T> {
    destination: Destination,
    format: Format,
    columns: Vec<String>,
    /// Whether the column has been found not finite, and the user told.
    warned: Vec<bool>,
    batch: Vec<T>,
    bytes: Vec<u8>,
    rows: u64,
    outcome: io::Result<()>,
    /// The time spent here.
    pub writing: Duration,
}

impl<T: Number> RowWriter<T> {
    /// Writes to `path` in the format that its extension names, or CSV to standard output.
    pub fn open(path: Option<&Path>, columns: &[String]) -> Result<Self, Failure> {
        let path = path.unwrap_or(Path::new("-"));
        let (format, columns) = (Format::of(path)?, columns.to_vec());
        if format == Format::Npy && !T::PRIMITIVE {
            return Err(Failure::usage("NPY holds only 15 digits; write .csv or .json instead"));
        }
        let destination = Destination::open(path)?;
        if format == Format::Npy && matches!(destination, Destination::Stream(_)) {
            return Err(Failure::usage("NPY needs an ordinary file, as the count of rows comes first"));
        }
        Ok(Self {
            destination,
            format,
            warned: vec![false; columns.len()],
            batch: Vec::new(),
            bytes: format.header(&columns, 0),
            columns,
            rows: 0,
            outcome: Ok(()),
            writing: Duration::ZERO,
        })
    }

    /// Breaks once nothing more can be written.
    pub fn push(&mut self, row: &Row<T>) -> ControlFlow<()> {
        if self.outcome.is_err() {
            return ControlFlow::Break(());
        }
        self.batch.push(row.time.clone());
        self.batch.extend_from_slice(row.state);
        self.batch.extend_from_slice(row.outputs);
        if self.batch.len() >= BATCH_VALUES || T::ALLOCATES {
            self.flush();
        }
        ControlFlow::Continue(())
    }

    fn flush(&mut self) {
        let (started, width) = (Instant::now(), self.columns.len());
        for (place, _) in self.batch.iter().enumerate().filter(|(_, value)| !value.is_finite()) {
            let column = place % width;
            if !std::mem::replace(&mut self.warned[column], true) {
                let (name, time) = (&self.columns[column], &self.columns[0]);
                say(format_args!(
                    "warning: `{name}` is not finite, first at {time} = {:?}",
                    self.batch[place - column]
                ));
            }
        }
        self.format.encode(&self.batch, width, self.rows == 0, &mut self.bytes);
        self.rows += (self.batch.len() / width) as u64;
        self.outcome = self.destination.write_all(&self.bytes);
        self.batch.clear();
        self.bytes.clear();
        self.writing += started.elapsed();
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.outcome.is_ok() {
            self.flush();
        }
        self.outcome?;
        self.destination.write_all(self.format.footer())?;
        if self.format == Format::Npy {
            self.destination.rewind()?;
            self.destination.write_all(&self.format.header(&self.columns, self.rows))?;
        }
        self.destination.commit()
    }
}
