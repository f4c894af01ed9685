//! How well the outer planets keep their energy over a long time, beside heyoka.

use odesmith::prelude::*;

use crate::accuracy::nearby;
use crate::heyoka::Heyoka;
use crate::models::{OuterPlanets, Tolerances, solve_within, start};
use crate::{Outcome, seconds};

const YEARS: f64 = 1e5;
const DAYS: f64 = 365.25 * YEARS;
const TOLERANCES: Tolerances = Tolerances { relative: 2.2e-16, absolute: 2.2e-19 };
/// Rounding errors walk at random, so one start can be lucky.
const STARTS: usize = 4;
/// `None` is ours, and the others are heyoka's settings.
const SOLVERS: [Option<&str>; 3] = [None, Some("default"), Some("high_accuracy")];

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    if !wanted("energy") && !wanted("large") {
        return Ok(());
    }
    let mut heyoka = Heyoka::start()?;
    let mut starts = vec![start::<OuterPlanets>()?];
    starts.extend(nearby(&starts[0], 1e-7, STARTS - 1));
    println!("\nThe outer planets' relative energy error after {YEARS:e} years. Times in s, best of {STARTS}.\n");
    println!("| Centre of mass | solver | from the model's start | root mean square of {STARTS} starts | time |");
    println!("|---|---|---|---|---|");
    rows(&mut heyoka, "drifting", &starts)?;
    rows(&mut heyoka, "at rest", &starts.iter().map(|start| without_drift(start)).collect::<Vec<_>>())
}

fn rows(heyoka: &mut Heyoka, frame: &str, starts: &[Vec<f64>]) -> Outcome<()> {
    let mut results = SOLVERS.map(|_| (Vec::new(), f64::INFINITY));
    for start in starts {
        for (solver, (errors, best)) in SOLVERS.into_iter().zip(&mut results) {
            let (last, time) = solve(heyoka, solver, start)?;
            errors.push(((energy(&last) - energy(start)) / energy(start)).to_f64().abs());
            *best = best.min(time);
        }
    }
    for (solver, (errors, time)) in SOLVERS.into_iter().zip(results) {
        let name = solver.map_or("odesmith".to_owned(), |setting| format!("heyoka, {setting}"));
        let mean_square = errors.iter().map(|error| error * error).sum::<f64>() / STARTS as f64;
        println!("| {frame} | {name} | {:.1e} | {:.1e} | {time:.2} |", errors[0], mean_square.sqrt());
    }
    Ok(())
}

/// The state about the centre of mass. As given, the system drifts by hundreds of AU, which costs its positions digits.
fn without_drift(state: &[f64]) -> Vec<f64> {
    let masses = OuterPlanets::new().m;
    let moment = |part: usize| masses.iter().zip(state.chunks(6)).map(|(mass, body)| mass * body[part]).sum::<f64>();
    state.iter().enumerate().map(|(index, value)| value - moment(index % 6) / masses.iter().sum::<f64>()).collect()
}

/// The final state, and the seconds taken.
fn solve(heyoka: &mut Heyoka, solver: Option<&str>, start: &[f64]) -> Outcome<(Vec<f64>, f64)> {
    let Some(setting) = solver else {
        let mut last = Vec::new();
        let time = seconds(|| solve_within::<OuterPlanets>(start, DAYS, TOLERANCES).map(|state| last = state))?;
        return Ok((last, time));
    };
    let answer = heyoka.solve("outer-planets", setting, f64::EPSILON, &[start.to_vec()], DAYS)?;
    Ok((answer.finals[0].iter().map(|[value, _]| *value).collect(), answer.seconds))
}

/// In double-double, so that its own rounding adds nothing to the error.
fn energy(state: &[f64]) -> DoubleDouble {
    let (model, wide) = (OuterPlanets::new(), DoubleDouble::from_f64);
    let position = |body: usize, axis: usize| wide(state[6 * body + 2 * axis]);
    let velocity = |body: usize, axis: usize| wide(state[6 * body + 2 * axis + 1]);
    let square = |vector: [DoubleDouble; 3]| vector.into_iter().fold(wide(0.0), |sum, part| sum + part * part);
    let mut total = wide(0.0);
    for (i, mass) in model.m.into_iter().map(wide).enumerate() {
        total += wide(0.5) * mass * square([0, 1, 2].map(|axis| velocity(i, axis)));
        for j in 0..i {
            let distance = square([0, 1, 2].map(|axis| position(i, axis) - position(j, axis))).sqrt();
            total -= wide(model.G) * mass * wide(model.m[j]) / distance;
        }
    }
    total
}
