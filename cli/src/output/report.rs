//! The JSON report of a run.

use std::io;

use odesmith_runtime::internal::{Driver, Stepper};
use serde_json::{Map, Value, json};

use super::Destination;
use crate::backend::Backend;

pub struct Report(Value);

impl Report {
    pub fn of<'m, S: Stepper<f64, Backend<'m>>>(
        driver: &Driver<f64, Backend<'m>, S>,
        seconds: f64,
        error: Option<&str>,
    ) -> Self {
        let statistics = driver.statistics();
        let drift: Map<_, _> = driver.drift().map(|(name, drift)| (name.to_owned(), json!(drift))).collect();
        Self(json!({
            "method": driver.method(),
            "backend": driver.system.kernels.name(),
            "steps": statistics.steps,
            "rejected": statistics.rejected,
            "evaluations": statistics.evaluations,
            "seconds": seconds,
            "events": [],
            "drift": drift,
            "error": error,
        }))
    }

    pub fn write(&self, mut destination: Destination) -> io::Result<()> {
        destination.write_all(format!("{:#}\n", self.0).as_bytes())?;
        destination.commit()
    }
}
