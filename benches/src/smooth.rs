//! Small smooth models at full f64 accuracy, beside heyoka.
//!
//! Errors this small are mostly rounding, and one run says little. So the error is the root mean square over many
//! nearby starts, against a 128-bit reference. The target is heyoka's error at its default tolerance, plus the
//! uncertainty of that estimate. Each side then gets its fastest setting and tolerance that meets the target.

use std::f64::consts::PI;
use std::process::Command;
use std::time::Instant;

use odesmith::prelude::*;

use crate::heyoka::Heyoka;
use crate::{Outcome, ROUNDS};

ode!(file = "models/lorenz.ode");
ode!(file = "models/henon-heiles.ode");
ode!(file = "models/kepler.ode");
ode!(file = "models/pendulum.ode");

const STARTS: usize = 400;
const ERROR_MARGIN: f64 = 1.1;
const TOLERANCES: [f64; 9] = [1e-14, 4e-15, 2e-15, 1e-15, 5e-16, f64::EPSILON, 1e-16, 5e-17, 2e-17];

struct Case {
    name: &'static str,
    start: Vec<f64>,
    /// The span for errors: short enough that chaos has not swamped them.
    short: f64,
    /// The span for timing.
    long: f64,
    /// Under `auto`, and with `taylor` picked by hand.
    solvers: [Solver; 2],
}

/// From a start, an end and a tolerance to the final state.
type Solver = fn(&[f64], f64, f64) -> Outcome<Vec<f64>>;

macro_rules! solvers {
    ($model:ident, $state:ident $fields:tt) => {
        [solvers!(Auto: $model, $state $fields), solvers!(Taylor: $model, $state $fields)]
    };
    ($method:ident: $model:ident, $state:ident { $($field:ident),* }) => {
        |start, end, tolerance| {
            let &[$($field),*] = start else { return Err("wrong number of states".into()) };
            let problem = $model::new().problem().method($method::new()).initial($state { $($field),* });
            let last = problem.span(0.0, end).tol(tolerance).solve_final()?;
            Ok(vec![$(last.$field),*])
        }
    };
}

fn cases() -> [Case; 4] {
    let case = |name, start: &[f64], short, long, solvers| Case { name, start: start.to_vec(), short, long, solvers };
    [
        case("lorenz", &[1.0, 1.0, 1.0], 5.0, 2000.0, solvers!(Lorenz, LorenzState { x, y, z })),
        case(
            "henon-heiles",
            &[0.0, 0.35, 0.1, 0.1],
            100.0,
            20000.0,
            solvers!(HenonHeiles, HenonHeilesState { x, dx, y, dy }),
        ),
        case(
            "kepler",
            &[0.5, 0.0, 0.0, 3f64.sqrt()],
            20.0 * PI,
            3000.0 * PI,
            solvers!(Kepler, KeplerState { x, dx, y, dy }),
        ),
        case("pendulum", &[1.0, 0.0], 30.0, 15000.0, solvers!(Pendulum, PendulumState { theta, dtheta })),
    ]
}

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    let cases: Vec<_> = cases().into_iter().filter(|case| wanted(case.name) || wanted("smooth")).collect();
    if cases.is_empty() {
        return Ok(());
    }
    let mut heyoka = Heyoka::start()?;
    println!("\nFull f64 accuracy, beside heyoka {}. Times in ms, best of {ROUNDS}.\n", heyoka.version);
    println!(
        "| Model | heyoka's best | its error | its time | our tolerance | our error | `ode!` | speed-up \
         | `taylor` by hand | `--backend native` |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|");
    let speed_ups = cases.iter().map(|case| row(case, &mut heyoka)).collect::<Outcome<Vec<_>>>()?;
    println!("\nGeometric mean: {:.2}", speed_ups.iter().product::<f64>().powf(1.0 / speed_ups.len() as f64));
    Ok(())
}

/// Prints one row, and returns heyoka's time over ours.
fn row(case: &Case, heyoka: &mut Heyoka) -> Outcome<f64> {
    let starts = nearby(&case.start);
    let reference = heyoka.solve(case.name, "reference", 0.0, &starts, case.short)?.finals;
    let settings = heyoka.settings.clone();
    let mut peer_error = |setting: &str, tolerance: f64| -> Outcome<f64> {
        let finals = heyoka.solve(case.name, setting, tolerance, &starts, case.short)?.finals;
        Ok(error(finals.iter().flatten().map(|[value, _]| *value), &reference))
    };
    let target = ERROR_MARGIN * peer_error("default", f64::EPSILON)?;
    let own_error = |tolerance: f64| -> Outcome<f64> {
        let finals =
            starts.iter().map(|start| case.solvers[0](start, case.short, tolerance)).collect::<Outcome<Vec<_>>>()?;
        Ok(error(finals.into_iter().flatten(), &reference))
    };
    let (tolerance, ours) = loosest(target, own_error)?;

    let mut peers = Vec::new();
    for setting in settings {
        let (tolerance, error) = loosest(target, |tolerance| peer_error(&setting, tolerance))?;
        // A setting that never meets the target still runs, at its default tolerance.
        let (tolerance, error) =
            if error <= target { (tolerance, error) } else { (f64::EPSILON, peer_error(&setting, f64::EPSILON)?) };
        peers.push((f64::INFINITY, setting, tolerance, error));
    }

    let (mut in_rust, mut by_command) = ([f64::INFINITY; 2], f64::INFINITY);
    for _ in 0..ROUNDS {
        for (best, setting, tolerance, _) in &mut peers {
            *best = best.min(
                heyoka.solve(case.name, setting, *tolerance, std::slice::from_ref(&case.start), case.long)?.seconds,
            );
        }
        for (best, solve) in in_rust.iter_mut().zip(case.solvers) {
            let began = Instant::now();
            std::hint::black_box(solve(&case.start, case.long, tolerance)?);
            *best = best.min(began.elapsed().as_secs_f64());
        }
        by_command = by_command.min(command_seconds(case, tolerance)?);
    }
    let (seconds, setting, peer_tolerance, theirs) =
        peers.iter().min_by(|a, b| a.0.total_cmp(&b.0)).ok_or("no setting")?;
    let [by_macro, by_hand] = in_rust;
    let missed = if ours > target { " (above the target)" } else { "" };
    println!(
        "| {} | {setting}; {peer_tolerance:.0e} | {theirs:.1e} | {:.2} | {tolerance:.0e} | {ours:.1e}{missed} \
         | {:.2} | {:.2} | {:.2} | {:.2} |",
        case.name,
        1e3 * seconds,
        1e3 * by_macro,
        seconds / by_macro,
        1e3 * by_hand,
        1e3 * by_command,
    );
    Ok(seconds / by_macro)
}

/// Starts within 1% of `centre`, spread by an irrational rotation.
fn nearby(centre: &[f64]) -> Vec<Vec<f64>> {
    let offset = |member: usize, state: usize| (member as f64 * (state as f64 + 1.5).sqrt()).fract() - 0.5;
    (0..STARTS)
        .map(|member| centre.iter().enumerate().map(|(state, y)| y + 0.02 * offset(member, state)).collect())
        .collect()
}

fn error(finals: impl Iterator<Item = f64>, reference: &[Vec<[f64; 2]>]) -> f64 {
    let squares = finals.zip(reference.iter().flatten()).map(|(value, [high, low])| (value - high - low).powi(2));
    (squares.sum::<f64>() / reference.len() as f64).sqrt()
}

/// The loosest tolerance that meets `target`, or else the tightest, with its error.
fn loosest(target: f64, mut error_at: impl FnMut(f64) -> Outcome<f64>) -> Outcome<(f64, f64)> {
    let mut found = (f64::NAN, f64::INFINITY);
    for tolerance in TOLERANCES {
        if found.1 > target {
            found = (tolerance, error_at(tolerance)?);
        }
    }
    Ok(found)
}

/// The solving time that `odesmith run --backend native` reports.
fn command_seconds(case: &Case, tolerance: f64) -> Outcome<f64> {
    let report = "target/report.json";
    let flags = format!(
        "run models/{}.ode --backend native --final --tol {tolerance:e} --span 0..{} --report {report}",
        case.name, case.long
    );
    let output = Command::new("../target/release/odesmith").args(flags.split(' ')).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let report: serde_json::Value = serde_json::from_slice(&std::fs::read(report)?)?;
    Ok(report["seconds"].as_f64().ok_or("the report has no time")?)
}
