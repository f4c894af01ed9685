//! One trajectory of a smooth model at full `f64` accuracy, through `ode!` and by the command, beside heyoka.

use std::f64::consts::PI;

use odesmith::Model;

use crate::accuracy::{Sample, loosest, nearby};
use crate::heyoka::{Heyoka, SETTINGS};
use crate::models::*;
use crate::{Outcome, ROUNDS, command, seconds};

const LARGE_ROUNDS: usize = 25;

/// What a model's size leaves time for.
struct Effort {
    starts: usize,
    /// The setting of heyoka whose error is the target.
    baseline: &'static str,
    settings: &'static [&'static str],
}

const SMALL: Effort = Effort { starts: 400, baseline: "default", settings: &SETTINGS };
/// heyoka takes minutes to compile a large model in every setting. These are the fastest, and its compact mode.
const LARGE: Effort = Effort {
    starts: 48,
    baseline: "compact_mode",
    settings: &["fast_math", "fast_math, slp_vectorize", "fast_math, compact_mode"],
};
/// Only compact mode compiles in good time. Few starts will do, as each sums the errors of many states.
const HUGE: Effort =
    Effort { starts: 4, baseline: "compact_mode", settings: &["compact_mode", "fast_math, compact_mode"] };

struct Case {
    name: &'static str,
    start: Vec<f64>,
    /// How far the other starts lie from it.
    radius: f64,
    /// The span for errors: short enough that chaos has not swamped them.
    short: f64,
    /// The span for timing.
    long: f64,
    /// The absolute tolerance over the relative one.
    scale: f64,
    solve: fn(&[f64], f64, Tolerances) -> Outcome<Vec<f64>>,
}

impl Case {
    fn tolerances(&self, relative: f64) -> Tolerances {
        Tolerances { relative, absolute: self.scale * relative }
    }

    fn effort(&self) -> Effort {
        match self.start.len() {
            ..10 => SMALL,
            10..1000 => LARGE,
            _ => HUGE,
        }
    }

    /// The error that was measured through `ode!` holds for the command only if both give the same bits.
    fn check_command(&self, tolerances: Tolerances) -> Outcome<()> {
        let expanded = (self.solve)(&self.start, self.short, tolerances)?;
        let commanded = command::solve(self.name, self.short, tolerances)?.last;
        if commanded.iter().map(|value| value.to_bits()).ne(expanded.iter().map(|value| value.to_bits())) {
            return Err(format!("{}: the command ends at {commanded:?}, but `ode!` at {expanded:?}", self.name).into());
        }
        Ok(())
    }
}

fn case<M: Model<Scalar = f64> + Default>(name: &'static str, radius: f64, short: f64, long: f64) -> Outcome<Case> {
    Ok(Case { name, start: start::<M>()?, radius, short, long, scale: 1.0, solve: solve_within::<M> })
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
        // Velocities in AU per day are near 1e-3.
        Case { scale: 1e-3, ..case::<OuterPlanets>("outer-planets", 1e-5, 2e4, 5e5)? },
        case::<Pleiades>("pleiades", 1e-5, 3.0, 3.0)?,
        case::<Lorenz96>("lorenz-96", 0.01, 1.0, 100.0)?,
        case::<LargeLorenz96>("lorenz-96-1000", 0.01, 1.0, 5.0)?,
        case::<Fput>("fput", 0.01, 10.0, 500.0)?,
        case::<Kuramoto>("kuramoto", 0.01, 10.0, 1000.0)?,
    ];
    for (group, mut cases, rounds) in [("smooth", small, ROUNDS), ("large", large, LARGE_ROUNDS)] {
        cases.retain(|case| wanted(case.name) || wanted(group));
        if !cases.is_empty() {
            table(&cases, rounds)?;
        }
    }
    Ok(())
}

fn table(cases: &[Case], rounds: usize) -> Outcome<()> {
    let mut heyoka = Heyoka::start()?;
    println!("\nFull f64 accuracy, beside heyoka {}. Times in ms, best of {rounds}.\n", heyoka.version);
    println!(
        "| Model | heyoka's best | its error | its time | our tolerance | our error | `ode!` | speed-up | command \
         | speed-up |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|");
    let rows = cases.iter().map(|case| row(case, &mut heyoka, rounds)).collect::<Outcome<Vec<_>>>()?;
    let columns = [0, 1].map(|column| rows.iter().map(|row| row[column]).collect::<Vec<_>>());
    let means = columns.each_ref().map(|column| column.iter().product::<f64>().powf(1.0 / rows.len() as f64));
    let least = columns.map(|column| column.into_iter().fold(f64::INFINITY, f64::min));
    for (name, [expanded, commanded]) in [("geometric mean", means), ("least", least)] {
        println!("| {name} | | | | | | | {expanded:.2} | | {commanded:.2} |");
    }
    Ok(())
}

/// Prints one row, and returns heyoka's time over that of `ode!` and that of the command.
fn row(case: &Case, heyoka: &mut Heyoka, rounds: usize) -> Outcome<[f64; 2]> {
    let effort = case.effort();
    let sample = Sample::new(heyoka, case.name, nearby(&case.start, case.radius, effort.starts), case.short)?;
    let target = sample.target(heyoka, effort.baseline)?;
    let (tolerance, ours) = loosest(target, |tolerance| {
        let finals = sample.starts.iter().map(|start| (case.solve)(start, case.short, case.tolerances(tolerance)));
        Ok(sample.error(finals.collect::<Outcome<Vec<_>>>()?))
    })?;
    let tolerances = case.tolerances(tolerance);
    case.check_command(tolerances)?;
    let mut peers = Vec::new();
    for setting in effort.settings {
        peers.push((f64::INFINITY, sample.tune_peer(heyoka, setting, target)?, setting));
    }

    let (start, mut expanded, mut commanded) = (std::slice::from_ref(&case.start), f64::INFINITY, f64::INFINITY);
    for _ in 0..rounds {
        for (best, (tolerance, _), setting) in &mut peers {
            *best = best.min(heyoka.solve(case.name, setting, *tolerance, start, case.long)?.seconds);
        }
        expanded = expanded.min(seconds(|| (case.solve)(&case.start, case.long, tolerances))?);
        commanded = commanded.min(command::solve(case.name, case.long, tolerances)?.seconds);
    }
    let (time, (peer_tolerance, theirs), setting) =
        peers.iter().min_by(|a, b| a.0.total_cmp(&b.0)).ok_or("no setting")?;
    let missed = if ours > target { " (above the target)" } else { "" };
    println!(
        "| {} | {setting}; {peer_tolerance:.0e} | {theirs:.1e} | {:.2} | {tolerance:.0e} | {ours:.1e}{missed} | {} |",
        case.name,
        1e3 * time,
        [expanded, commanded].map(|own| format!("{:.2} | {:.2}", 1e3 * own, time / own)).join(" | "),
    );
    Ok([time / expanded, time / commanded])
}
