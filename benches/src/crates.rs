//! The small smooth models under `auto`, beside the explicit methods of three Rust crates.
//!
//! Errors are measured as for heyoka, on a short span. Each solver gets its loosest tolerance that meets the target,
//! and is timed on a span ten times as long.

use std::f64::consts::PI;

use odesmith::Model;

use crate::accuracy::{Sample, nearby};
use crate::explicit_peers::{self as peers, Field};
use crate::heyoka::Heyoka;
use crate::models::*;
use crate::{Outcome, ROUNDS, seconds};

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    if !wanted("crates") {
        return Ok(());
    }
    let heyoka = &mut Heyoka::start()?;
    println!("\nSmooth models, beside ivp, diffsol and ode_solvers. Times in µs, best of {ROUNDS}.\n");
    println!("| Model | target | fastest peer | its error | its time | our error | our time | speed-up |");
    println!("|---|---|---|---|---|---|---|---|");
    rows::<Lorenz, peers::Lorenz, 3>(heyoka, "lorenz", 5.0)?;
    rows::<HenonHeiles, peers::HenonHeiles, 4>(heyoka, "henon-heiles", 100.0)?;
    rows::<Kepler, peers::Kepler, 4>(heyoka, "kepler", 10.0 * PI)?;
    rows::<Pendulum, peers::Pendulum, 2>(heyoka, "pendulum", 30.0)
}

fn rows<M: Model<Scalar = f64> + Default, F: Field<N>, const N: usize>(
    heyoka: &mut Heyoka,
    name: &'static str,
    short: f64,
) -> Outcome<()> {
    let centre = start::<M>()?;
    let sample = Sample::new(heyoka, name, nearby(&centre, 0.01, 16), short)?;
    for target in [1e-12, 1e-6] {
        // Four tolerances per decade, from a thousand times the target to 1e-16.
        let tune = |(name, solve): (&'static str, Solver)| {
            let tolerances = (-12..).map(|quarter| target * 10f64.powf(-f64::from(quarter) / 4.0));
            tolerances.take_while(|tolerance| *tolerance > 0.9e-16).find_map(|tolerance| {
                let finals = sample.starts.iter().map(|start| solve(start, sample.end, tolerance));
                let error = sample.error(finals.collect::<Outcome<Vec<_>>>().ok()?);
                (error <= target).then_some((f64::INFINITY, name, solve, tolerance, error))
            })
        };
        let ours = tune(("auto", solve::<M>)).ok_or("auto cannot reach the target")?;
        let mut entries: Vec<_> = [ours].into_iter().chain(peers::all::<F, N>().into_iter().filter_map(tune)).collect();
        for _ in 0..ROUNDS {
            for (best, _, solve, tolerance, _) in &mut entries {
                *best = best.min(seconds(|| solve(&centre, 10.0 * short, *tolerance))?);
            }
        }
        let (own_time, .., ours) = entries[0];
        let (time, peer, .., theirs) =
            entries[1..].iter().min_by(|a, b| a.0.total_cmp(&b.0)).ok_or("no peer reaches the target")?;
        println!(
            "| {name} | {target:.0e} | {peer} | {theirs:.1e} | {:.0} | {ours:.1e} | {:.0} | {:.2} |",
            1e6 * time,
            1e6 * own_time,
            time / own_time
        );
    }
    Ok(())
}
