//! Prints odesmith's speed beside its peers', at equal measured error.

mod accuracy;
mod command;
mod compile;
mod crates;
mod energy;
mod ensembles;
mod esimm;
mod explicit_peers;
mod heyoka;
mod loops;
mod mechanics;
mod models;
mod process;
mod scale;
mod series;
mod smooth;
mod standalone;
mod stiff;
mod stiff_peers;

use std::hint::black_box;
use std::time::Instant;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Each timing is the best of this many, taken in turns.
const ROUNDS: usize = 80;

fn main() -> Outcome<()> {
    let names: Vec<String> = std::env::args().skip(1).collect();
    let wanted = |row: &str| names.is_empty() || names.iter().any(|name| name == row);
    println!("{}; {}", processor(), first_line("rustc", &["--version"]));
    smooth::compare(&wanted)?;
    energy::compare(&wanted)?;
    ensembles::compare(&wanted)?;
    loops::compare(&wanted)?;
    compile::compare(&wanted)?;
    crates::compare(&wanted)?;
    stiff::compare(&wanted)?;
    scale::compare(&wanted)?;
    series::compare(&wanted)?;
    stiff::compare_on_kaps(&wanted)?;
    esimm::compare(&wanted)?;
    mechanics::compare(&wanted)?;
    standalone::compare(&wanted)
}

fn seconds<R>(run: impl FnOnce() -> Outcome<R>) -> Outcome<f64> {
    let began = Instant::now();
    black_box(run()?);
    Ok(began.elapsed().as_secs_f64())
}

fn best_times<const N: usize>(runs: [&dyn Fn() -> f64; N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..ROUNDS {
        for (run, best) in runs.iter().zip(&mut best) {
            let began = Instant::now();
            black_box(run());
            *best = best.min(began.elapsed().as_secs_f64());
        }
    }
    best
}

fn processor() -> String {
    let description = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = description.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let name = name.map_or_else(|| first_line("sysctl", &["-n", "machdep.cpu.brand_string"]), |(_, name)| name.into());
    format!("{name}, {}", std::env::consts::ARCH)
}

fn first_line(program: &str, arguments: &[&str]) -> String {
    let output = std::process::Command::new(program).args(arguments).output().map(|output| output.stdout);
    String::from_utf8_lossy(&output.unwrap_or_default()).lines().next().unwrap_or("unknown").to_owned()
}
