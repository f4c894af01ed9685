//! How time and memory grow with a model, and with a sweep. Memory is read from Linux's `/proc`.

use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::Outcome;

const ODESMITH: &str = "../target/release/odesmith";

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    if !wanted("scale") {
        return Ok(());
    }
    println!("\nLorenz-96 as standalone source under `taylor`. Steps are best of 5.\n");
    println!("| N | `gen`, s | its MB | `rustc -O`, s | its MB | step, µs | the solver's MB |");
    println!("|---|---|---|---|---|---|---|");
    let rows = [lorenz_96(1000)?, lorenz_96(10_000)?];
    let growth = std::array::from_fn(|column| rows[1][column] / rows[0][column]);
    for (name, row) in [("1,000", rows[0]), ("10,000", rows[1]), ("growth", growth)] {
        println!("| {name} | {} |", row.map(|value| format!("{value:.2}")).join(" | "));
    }
    let [seconds, memory] = measure(ODESMITH, "sweep models/lorenz.ode --vary rho=20..30:1000 --vary x=-5..5:1000")?;
    println!("\nA sweep of a million Lorenz members over [0, 20]: {seconds:.1} s, {memory:.0} MB");
    Ok(())
}

fn lorenz_96(count: usize) -> Outcome<[f64; 6]> {
    let model = include_str!("../models/lorenz-96.ode").replace("N = 40", &format!("N = {count}"));
    fs::write("target/ring.ode", model)?;
    let generating = measure(ODESMITH, "gen target/ring.ode --method taylor --main -o target/ring.rs")?;
    let compiling = measure("rustc", "-O --edition 2024 target/ring.rs -o target/ring")?;
    // The difference of two runs leaves out starting and printing.
    let (mut times, mut memory) = ([f64::INFINITY; 2], 0.0);
    for _ in 0..5 {
        for (best, end) in times.iter_mut().zip([1, 21]) {
            let [seconds, peak] = measure("target/ring", &format!("--final --step 0.01 --span 0..{end}"))?;
            (*best, memory) = (best.min(seconds), peak);
        }
    }
    Ok([generating[0], generating[1], compiling[0], compiling[1], 1e6 * (times[1] - times[0]) / 2000.0, memory])
}

/// A program's seconds and peak megabytes.
fn measure(program: &str, arguments: &str) -> Outcome<[f64; 2]> {
    let (began, mut peak) = (Instant::now(), 0.0);
    let mut child = Command::new(program).args(arguments.split(' ')).stdout(Stdio::null()).spawn()?;
    while child.try_wait()?.is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        peak = kilobytes.map_or(Ok(peak), str::parse)?;
        std::thread::sleep(Duration::from_millis(1));
    }
    if !child.wait()?.success() {
        return Err(format!("`{program} {arguments}` failed").into());
    }
    Ok([began.elapsed().as_secs_f64(), peak / 1024.0])
}
