//! `solve_many` beside a plain loop of single solves, on one thread, for problems that are hard to put in lanes.

use odesmith::internal::Record;
use odesmith::prelude::*;
use odesmith::{Member, Model};
use rayon::ThreadPoolBuilder;

use crate::accuracy::nearby;
use crate::models::{Lorenz, start};
use crate::{Outcome, seconds};

ode!(file = "models/section.ode");
ode!(file = "models/drag.ode");
ode!(file = "models/goodwin.ode");

const MEMBERS: usize = 1000;
const ROUNDS: usize = 7;
const TOLERANCE: f64 = 1e-15;

/// Prints a row from its name, how far the starts lie from the model's, and the spacing of a grid.
type Row = fn(&str, f64, Option<f64>) -> Outcome<()>;

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    let mut rows: Vec<(_, Row, _, _)> = vec![
        ("event", row::<Section>, 0.05, None),
        ("piecewise", row::<Drag>, 1.0, None),
        ("exponent", row::<Goodwin>, 0.5, None),
        ("grid", row::<Lorenz>, 0.5, Some(0.1)),
    ];
    rows.retain(|(name, ..)| wanted("ensembles") || wanted(name));
    if rows.is_empty() {
        return Ok(());
    }
    println!("\n{MEMBERS} members on one thread, at a tolerance of {TOLERANCE:e}. Times in ms, best of {ROUNDS}.\n");
    println!("| With | single solves | `solve_many` | speed-up | median difference |");
    println!("|---|---|---|---|---|");
    rows.into_iter().try_for_each(|(name, row, radius, grid)| row(name, radius, grid))
}

fn row<M: Model<Scalar = f64, DefaultMethod: Clone> + Default>(
    name: &str,
    radius: f64,
    grid: Option<f64>,
) -> Outcome<()> {
    let starts = nearby(&start::<M>()?, radius, MEMBERS);
    let problem = || {
        let problem = M::default().problem().tol(TOLERANCE);
        if let Some(spacing) = grid { problem.every(spacing) } else { problem }
    };
    let single = |start: &Vec<f64>| -> Outcome<Vec<f64>> {
        let problem = problem().initial(M::State::read(start));
        Ok(if grid.is_some() { problem.solve()?.last().to_vec() } else { problem.solve_final()?.to_vec() })
    };
    let looped = || starts.iter().map(single).collect::<Outcome<Vec<_>>>();
    let pool = ThreadPoolBuilder::new().num_threads(1).build()?;
    let together = || -> Outcome<Vec<_>> {
        let members = starts.iter().map(|start| Member::new().initial(M::State::read(start)));
        let solutions = pool.install(|| problem().solve_many(members));
        solutions.into_iter().map(|solution| Ok(solution?.last().to_vec())).collect()
    };
    let (mut loop_time, mut many_time) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        loop_time = loop_time.min(seconds(looped)?);
        many_time = many_time.min(seconds(together)?);
    }
    println!(
        "| {name} | {:.1} | {:.1} | {:.2} | {:.1e} |",
        1e3 * loop_time,
        1e3 * many_time,
        loop_time / many_time,
        median_distance(&looped()?, &together()?),
    );
    Ok(())
}

/// Lanes take other steps than single solves, so the two need not agree to the bit.
fn median_distance(these: &[Vec<f64>], those: &[Vec<f64>]) -> f64 {
    let distance =
        |(this, that): (&Vec<f64>, &Vec<f64>)| this.iter().zip(that).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    let mut distances: Vec<_> = these.iter().zip(those).map(distance).collect();
    distances.sort_by(f64::total_cmp);
    distances[distances.len() / 2]
}
