//! Stiff problems of the IVP test set (Mazzia and Magherini), beside the `ivp` and `diffsol` crates.
//!
//! The error is the largest |error|/(floor + |y|) at the end, against the test set's reference, and every solver gets
//! atol = floor·rtol. A solver runs at the loosest tolerance that meets the target, provided that the next two tighter
//! ones do too, so that no one profits from a lucky cancellation.

use std::time::Instant;

use odesmith::internal::Record;
use odesmith::prelude::*;

use crate::stiff_peers::{self as peers, Solver};
use crate::{Outcome, ROUNDS};

ode!(file = "models/rober.ode");
ode!(file = "models/hires.ode");
ode!(file = "models/vdpol.ode");
ode!(file = "models/brusselator.ode");
ode!(file = "../examples/models/kaps.ode");

/// Runs this short are repeated within each turn, so that every solver is timed with warm caches.
const REPEATS: usize = 6;
/// Slow rows get fewer turns.
const LONGEST_SECONDS: u64 = 10;
const TARGETS: [f64; 2] = [1e-6, 1e-10];

struct Case {
    name: &'static str,
    floor: f64,
    reference: Vec<f64>,
    /// `auto` first, then the methods that one could pick by hand.
    ours: [(&'static str, Solver); 5],
    peers: Vec<(&'static str, Solver)>,
}

macro_rules! ours {
    ($model:ident) => {{
        macro_rules! with {
            ($method:expr) => {
                |rtol, atol| {
                    let last = $model::new().problem().method($method).rtol(rtol).atol(atol).solve_final()?;
                    Ok(last.to_vec())
                }
            };
        }
        [
            ("auto", with!(Auto::new())),
            ("radau", with!(Radau::new())),
            ("radau 5", with!(Radau::new().order(5))),
            ("radau 9", with!(Radau::new().order(9))),
            ("radau 13", with!(Radau::new().order(13))),
        ]
    }};
}

/// There is no published reference at this size, so it is the peers' own, at a tolerance far below the targets.
fn brusselator() -> Outcome<Case> {
    let peers = peers::sparse::<peers::Brusselator>();
    let reference = peers[0].1(1e-13, 1e-13)?;
    Ok(Case { name: "brusselator", floor: 1.0, reference, ours: ours!(Brusselator), peers: peers.into() })
}

fn cases() -> [Case; 3] {
    [
        Case {
            name: "rober",
            floor: 1e-6,
            reference: vec![2.083340149701294e-8, 8.333360770334784e-14, 0.9999999791665152],
            ours: ours!(Rober),
            peers: peers::all::<peers::Rober>().into(),
        },
        Case {
            name: "hires",
            floor: 1e-4,
            reference: vec![
                7.371312573325667e-4,
                1.4424857263161848e-4,
                5.888729740967575e-5,
                1.175651343283149e-3,
                2.3863561988313304e-3,
                6.2389682527427956e-3,
                2.8499983951857685e-3,
                2.8500016048142313e-3,
            ],
            ours: ours!(Hires),
            peers: peers::all::<peers::Hires>().into(),
        },
        Case {
            name: "vdpol",
            floor: 1.0,
            reference: vec![1.706167732170465, -8.928097010248166e-4],
            ours: ours!(Vdpol),
            peers: peers::all::<peers::Vdpol>().into(),
        },
    ]
}

/// A solver at the tolerance that meets a target.
struct Entry {
    name: &'static str,
    solve: Solver,
    rtol: f64,
    error: f64,
    seconds: f64,
}

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    let mut cases: Vec<_> = cases().into_iter().filter(|case| wanted(case.name) || wanted("stiff")).collect();
    if wanted("brusselator") || wanted("stiff") {
        cases.push(brusselator()?);
    }
    if cases.is_empty() {
        return Ok(());
    }
    println!("\nStiff problems, beside ivp and diffsol. Times in µs, best of up to {}.\n", REPEATS * ROUNDS);
    println!(
        "| Model | target | fastest peer | its error | its time | `auto`'s error | `auto` | speed-up \
         | best by hand | its time | `auto` over it |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|---|");
    cases.iter().try_for_each(|case| TARGETS.iter().try_for_each(|target| row(case, *target)))
}

fn row(case: &Case, target: f64) -> Outcome<()> {
    let entries = |solvers: &[(&'static str, Solver)]| {
        solvers.iter().filter_map(|solver| tune(&case.reference, case.floor, *solver, target)).collect::<Vec<_>>()
    };
    let mut groups = [entries(&case.peers), entries(&case.ours[..1]), entries(&case.ours[1..])];
    time_in_turns(&mut groups, case.floor)?;
    let [Some(peer), Some(auto), Some(by_hand)] =
        groups.each_ref().map(|group| group.iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)))
    else {
        return Err(format!("one side cannot reach {target:e} on {}", case.name).into());
    };
    let time = |entry: &Entry| format!("{:.0}", 1e6 * entry.seconds);
    println!(
        "| {} | {target:.0e} | {} | {:.1e} | {} | {:.1e} | {} | {:.2} | {} | {} | {:.2} |",
        case.name,
        peer.name,
        peer.error,
        time(peer),
        auto.error,
        time(auto),
        peer.seconds / auto.seconds,
        by_hand.name,
        time(by_hand),
        auto.seconds / by_hand.seconds,
    );
    Ok(())
}

/// The Γ-function predictor-corrector beside Radau, on Kaps's problem with L = 10⁶.
pub fn compare_on_kaps(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    const FLOOR: f64 = 1e-4;
    if !wanted("kaps") && !wanted("series") {
        return Ok(());
    }
    macro_rules! with {
        ($method:ident) => {
            |rtol, atol| {
                let problem = Kaps { L: 1e6 }.problem().method($method::new());
                let last = problem.rtol(rtol).atol(atol).solve_final()?;
                Ok(vec![last.x, last.y])
            }
        };
    }
    println!("\nKaps with L = 1e6. Times in µs, best of {}.\n", REPEATS * ROUNDS);
    println!("| target | `gamma-pece`'s error | its time | `radau`'s error | its time | speed-up |");
    println!("|---|---|---|---|---|---|");
    for target in [1e-6, 1e-10, 1e-13] {
        let solvers: [Solver; 2] = [with!(GammaPece), with!(Radau)];
        let exact = [(-20f64).exp(), (-10f64).exp()];
        let mut groups = solvers.map(|solver| Vec::from_iter(tune(&exact, FLOOR, ("", solver), target)));
        time_in_turns(&mut groups, FLOOR)?;
        let [Some(pece), Some(radau)] = groups.each_ref().map(|group| group.first()) else {
            return Err(format!("one side cannot reach {target:e} on kaps").into());
        };
        let cells = |entry: &Entry| format!("{:.1e} | {:.0}", entry.error, 1e6 * entry.seconds);
        println!("| {target:.0e} | {} | {} | {:.2} |", cells(pece), cells(radau), radau.seconds / pece.seconds);
    }
    Ok(())
}

fn time_in_turns(groups: &mut [Vec<Entry>], floor: f64) -> Outcome<()> {
    let first_began = Instant::now();
    for _ in (0..ROUNDS).take_while(|_| first_began.elapsed().as_secs() < LONGEST_SECONDS) {
        for entry in groups.iter_mut().flatten() {
            for _ in 0..REPEATS {
                let began = Instant::now();
                std::hint::black_box((entry.solve)(entry.rtol, floor * entry.rtol)?);
                entry.seconds = entry.seconds.min(began.elapsed().as_secs_f64());
            }
        }
    }
    Ok(())
}

/// Tries four tolerances per decade, from 1e-2 to 1e-15.
fn tune(reference: &[f64], floor: f64, (name, solve): (&'static str, Solver), target: f64) -> Option<Entry> {
    let mut run = Vec::new();
    for rtol in (8..=60).map(|quarter| 10f64.powf(-f64::from(quarter) / 4.0)) {
        let part = |(y, exact): (&f64, &f64)| {
            if y.is_nan() { f64::INFINITY } else { (y - exact).abs() / (floor + exact.abs()) }
        };
        let error =
            solve(rtol, floor * rtol).map_or(f64::INFINITY, |y| y.iter().zip(reference).map(part).fold(0.0, f64::max));
        run.push(Entry { name, solve, rtol, error, seconds: f64::INFINITY });
        if error > target {
            run.clear();
        } else if run.len() == 3 {
            return run.into_iter().next();
        }
    }
    None
}
