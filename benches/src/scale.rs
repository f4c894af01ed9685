//! How time and memory grow with a model, and with a sweep.

use crate::Outcome;
use crate::command::{ODESMITH, write_lorenz_96};
use crate::process::measure;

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
    let file = write_lorenz_96(count)?;
    let generating = measure(ODESMITH, &format!("gen {file} --method taylor --main -o target/ring.rs"))?;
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
