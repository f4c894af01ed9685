//! Solving by the command, which compiles a model as it starts.

use std::fs;

use serde_json::Value;

use crate::models::Tolerances;
use crate::{Outcome, process};

pub const ODESMITH: &str = "../target/release/odesmith";
const REPORT: &str = "target/report.json";

pub struct Run {
    pub last: Vec<f64>,
    /// For the solve, without compiling.
    pub seconds: f64,
}

/// Solves a model in `models` from its own start at time 0 until `end`.
pub fn solve(model: &str, end: f64, Tolerances { relative, absolute }: Tolerances) -> Outcome<Run> {
    let problem = format!("models/{model}.ode --span 0..{end:e} --rtol {relative:e} --atol {absolute:e}");
    let table = process::output(ODESMITH, &format!("run {problem} --final --backend native --report {REPORT}"))?;
    let row = table.lines().last().ok_or("the command printed no row")?;
    let report: Value = serde_json::from_str(&fs::read_to_string(REPORT)?)?;
    Ok(Run {
        last: row.split(',').skip(1).map(str::parse).collect::<Result<_, _>>()?,
        seconds: report["seconds"].as_f64().ok_or("the report has no time")?,
    })
}

/// Writes Lorenz-96 with `count` states, and returns the file's path.
pub fn write_lorenz_96(count: usize) -> Outcome<String> {
    let file = format!("target/lorenz-96-{count}.ode");
    fs::write(&file, include_str!("../models/lorenz-96.ode").replace("N = 40", &format!("N = {count}")))?;
    Ok(file)
}
