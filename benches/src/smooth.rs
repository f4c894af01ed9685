//! One trajectory of a smooth model at full `f64` accuracy, beside heyoka.

use std::f64::consts::PI;

use odesmith::Model;
use odesmith::internal::Record;

use crate::accuracy::{Sample, loosest, nearby};
use crate::heyoka::Heyoka;
use crate::models::*;
use crate::{Outcome, ROUNDS, seconds};

/// heyoka takes minutes to compile a large model in every setting. These are the fastest, and its compact mode.
const LARGE_SETTINGS: [&str; 3] = ["fast_math", "fast_math, slp_vectorize", "fast_math, compact_mode"];

struct Case {
    name: &'static str,
    start: Vec<f64>,
    /// How far the other starts lie from it.
    radius: f64,
    /// The span for errors: short enough that chaos has not swamped them.
    short: f64,
    /// The span for timing.
    long: f64,
    solve: Solver,
}

fn case<M: Model<Scalar = f64> + Default>(name: &'static str, radius: f64, short: f64, long: f64) -> Outcome<Case> {
    Ok(Case { name, start: start::<M>()?, radius, short, long, solve: solve::<M> })
}

/// Velocities in AU per day are near 1e-3, and the absolute tolerance is in proportion.
fn solve_planets(start: &[f64], end: f64, tolerance: f64) -> Outcome<Vec<f64>> {
    let problem = OuterPlanets::new().problem().initial(Record::read(start)).span(0.0, end);
    Ok(problem.rtol(tolerance).atol(1e-3 * tolerance).solve_final()?.to_vec())
}

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    let small = vec![
        case::<Lorenz>("lorenz", 0.01, 5.0, 2000.0)?,
        case::<HenonHeiles>("henon-heiles", 0.01, 100.0, 20000.0)?,
        case::<Kepler>("kepler", 0.01, 20.0 * PI, 3000.0 * PI)?,
        case::<Pendulum>("pendulum", 0.01, 30.0, 15000.0)?,
        case::<RigidBody>("rigid-body", 0.01, 50.0, 15000.0)?,
        case::<Trojan>("trojan", 0.001, 100.0, 20000.0)?,
        case::<VanDerPol>("van-der-pol", 0.01, 20.0, 4000.0)?,
        case::<Toda>("toda", 0.01, 20.0, 4000.0)?,
    ];
    let large = vec![
        Case { solve: solve_planets, ..case::<OuterPlanets>("outer-planets", 1e-5, 2e4, 5e5)? },
        case::<Pleiades>("pleiades", 1e-5, 3.0, 3.0)?,
        case::<Lorenz96>("lorenz-96", 0.01, 1.0, 100.0)?,
    ];
    for (group, mut cases) in [("smooth", small), ("large", large)] {
        cases.retain(|case| wanted(case.name) || wanted(group));
        if cases.is_empty() {
            continue;
        }
        let mut heyoka = Heyoka::start()?;
        if group == "large" {
            heyoka.settings = LARGE_SETTINGS.map(String::from).into();
        }
        println!("\nFull f64 accuracy, beside heyoka {}. Times in ms, best of {ROUNDS}.\n", heyoka.version);
        println!("| Model | heyoka's best | its error | its time | our tolerance | our error | our time | speed-up |");
        println!("|---|---|---|---|---|---|---|---|");
        let speed_ups = cases.iter().map(|case| row(case, &mut heyoka)).collect::<Outcome<Vec<_>>>()?;
        println!("\nGeometric mean: {:.2}", speed_ups.iter().product::<f64>().powf(1.0 / speed_ups.len() as f64));
    }
    Ok(())
}

/// Prints one row, and returns heyoka's time over ours.
fn row(case: &Case, heyoka: &mut Heyoka) -> Outcome<f64> {
    let count = if case.start.len() > 10 { 48 } else { 400 };
    let sample = Sample::new(heyoka, case.name, nearby(&case.start, case.radius, count), case.short)?;
    let target = sample.target(heyoka, if case.start.len() > 10 { "compact_mode" } else { "default" })?;
    let (tolerance, ours) = loosest(target, |tolerance| {
        let finals = sample.starts.iter().map(|start| (case.solve)(start, case.short, tolerance));
        Ok(sample.error(finals.collect::<Outcome<Vec<_>>>()?))
    })?;
    let mut peers = Vec::new();
    for setting in heyoka.settings.clone() {
        peers.push((f64::INFINITY, sample.tune_peer(heyoka, &setting, target)?, setting));
    }

    let (start, mut own_time) = (std::slice::from_ref(&case.start), f64::INFINITY);
    for _ in 0..ROUNDS {
        for (best, (tolerance, _), setting) in &mut peers {
            *best = best.min(heyoka.solve(case.name, setting, *tolerance, start, case.long)?.seconds);
        }
        own_time = own_time.min(seconds(|| (case.solve)(&case.start, case.long, tolerance))?);
    }
    let (time, (peer_tolerance, theirs), setting) =
        peers.iter().min_by(|a, b| a.0.total_cmp(&b.0)).ok_or("no setting")?;
    let missed = if ours > target { " (above the target)" } else { "" };
    println!(
        "| {} | {setting}; {peer_tolerance:.0e} | {theirs:.1e} | {:.2} | {tolerance:.0e} | {ours:.1e}{missed} \
         | {:.2} | {:.2} |",
        case.name,
        1e3 * time,
        1e3 * own_time,
        time / own_time,
    );
    Ok(time / own_time)
}
