//! The JSON report of a run.

use std::io;

use odesmith_runtime::internal::Driver;
use serde_json::json;

use super::Destination;
use crate::number::Number;

/// `events` gives each firing's statement and time.
pub fn write_report<T: Number>(
    mut destination: Destination,
    driver: &Driver<T>,
    backend: &str,
    seconds: f64,
    events: &[(usize, T)],
    error: Option<&str>,
) -> io::Result<()> {
    const EVENTS_PER_WRITE: usize = 1024;
    let (statistics, methods) = (driver.statistics(), driver.methods());
    let usage: Vec<_> =
        methods.iter().map(|u| json!({"method": u.method, "steps": u.steps, "reason": u.reason})).collect();
    let drift: Vec<_> = driver.drift().map(|(name, drift)| format!("{}: {}", json!(name), drift.json())).collect();
    let summary = json!({
        "method": methods.first().map(|usage| usage.method),
        "methods": usage,
        "backend": backend,
        "steps": statistics.steps,
        "rejected": statistics.rejected,
        "evaluations": statistics.evaluations,
        "seconds": seconds,
        "stopped": driver.has_stopped(),
        "error": error,
    });
    // Numbers of the run's own type keep all their digits, which a JSON value would not. And there may be millions of
    // events, so they are written in batches.
    let summary = format!("{summary:#}");
    let summary = summary.strip_suffix("\n}").unwrap_or(&summary);
    destination.write_all(format!("{summary},\n  \"drift\": {{{}}},\n  \"events\": [", drift.join(", ")).as_bytes())?;
    let conditions: Vec<_> = driver.system.labels.events.iter().collect();
    let mut separator = "";
    for batch in events.chunks(EVENTS_PER_WRITE) {
        let line = |(index, t): &(usize, T)| {
            let entry = format!(r#"{{"t":{},"index":{index},"when":{}}}"#, t.json(), json!(conditions.get(*index)));
            format!("{}\n    {entry}", std::mem::replace(&mut separator, ","))
        };
        destination.write_all(batch.iter().map(line).collect::<String>().as_bytes())?;
    }
    destination.write_all(if events.is_empty() { b"]\n}\n" } else { b"\n  ]\n}\n" })?;
    destination.commit()
}
