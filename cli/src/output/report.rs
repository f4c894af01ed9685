//! The JSON report of a run.

use std::io;

use odesmith_runtime::internal::Driver;
use serde_json::{Map, json};

use super::Destination;

/// `events` gives each firing's statement and time.
pub fn write_report(
    mut destination: Destination,
    driver: &Driver<f64>,
    backend: &str,
    seconds: f64,
    events: &[(usize, f64)],
    error: Option<&str>,
) -> io::Result<()> {
    const EVENTS_PER_WRITE: usize = 1024;
    let (statistics, methods) = (driver.statistics(), driver.methods());
    let usage: Vec<_> =
        methods.iter().map(|u| json!({"method": u.method, "steps": u.steps, "reason": u.reason})).collect();
    let drift: Map<_, _> = driver.drift().map(|(name, drift)| (name.to_owned(), json!(drift))).collect();
    let summary = json!({
        "method": methods.first().map(|usage| usage.method),
        "methods": usage,
        "backend": backend,
        "steps": statistics.steps,
        "rejected": statistics.rejected,
        "evaluations": statistics.evaluations,
        "seconds": seconds,
        "drift": drift,
        "stopped": driver.has_stopped(),
        "error": error,
    });
    // There may be millions of events, so they are written in batches and not gathered into one value.
    let summary = format!("{summary:#}");
    destination
        .write_all(format!("{},\n  \"events\": [", summary.strip_suffix("\n}").unwrap_or(&summary)).as_bytes())?;
    let conditions: Vec<_> = driver.system.labels.events.iter().collect();
    let mut separator = "";
    for batch in events.chunks(EVENTS_PER_WRITE) {
        let line = |(index, t): &(usize, f64)| {
            let entry = json!({"t": t, "index": index, "when": conditions.get(*index)});
            format!("{}\n    {entry}", std::mem::replace(&mut separator, ","))
        };
        destination.write_all(batch.iter().map(line).collect::<String>().as_bytes())?;
    }
    destination.write_all(if events.is_empty() { b"]\n}\n" } else { b"\n  ]\n}\n" })?;
    destination.commit()
}
