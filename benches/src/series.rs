//! Linear systems under `auto`, and Duffing's oscillator beyond `f64`, beside heyoka.
//!
//! The error is the root mean square of that in x over several ends near t = 100. Each side offers a range of settings
//! and tolerances, and runs the fastest that meets the target.

use std::time::Instant;

use odesmith::Method;
use odesmith::prelude::*;

use crate::Outcome;
use crate::heyoka::{Heyoka, SETTINGS};

ode!(file = "../examples/models/lambert-oscillator.ode");
ode!(file = "../examples/models/lambert-system.ode");
ode!(file = "../examples/models/duffing-unforced.ode");
ode!(file = "models/fast-oscillator.ode");

type Long = Big<130>;

const END: f64 = 100.0;
const ENDS: [f64; 6] = [END, 99.25, 98.5, 97.875, 96.625, 95.125];
const ROUNDS: usize = 15;
/// Each turn lasts at least this many seconds, so that short runs are timed with warm caches.
const TURN: f64 = 0.003;

/// From a tolerance and an end to the final x, as text, and the seconds taken.
type Solver = fn(f64, f64) -> Outcome<(String, f64)>;

struct Case {
    row: &'static str,
    model: &'static str,
    start: [f64; 2],
    /// The closed form of x. Without one, heyoka gives the reference at 430 bits.
    exact: Option<fn(Long) -> Long>,
    target: f64,
    tolerances: Vec<f64>,
    settings: Vec<String>,
    ours: Vec<(&'static str, Solver)>,
}

fn timed<M: Model, S: Method<M>>(
    problem: impl Fn() -> odesmith::Problem<M, S>,
    x: fn(M::State) -> M::Scalar,
    [tolerance, end]: [f64; 2],
) -> Outcome<(String, f64)> {
    let (began, number) = (Instant::now(), M::Scalar::from_f64);
    let last = problem().span(number(0.0), number(end)).tol(number(tolerance)).solve_final();
    let seconds = began.elapsed().as_secs_f64();
    Ok((format!("{:.120e}", x(last.map_err(|error| error.to_string())?)), seconds))
}

macro_rules! solvers {
    ($model:ty: $($name:literal $method:ident),*) => {
        vec![$(($name, |tolerance, end| {
            timed(|| <$model>::default().problem().method($method::new()), |last| last.x, [tolerance, end])
        })),*]
    };
}

fn cases() -> [Case; 5] {
    let decades = |loosest: i32, count: i32| (0..count).map(|i| 10f64.powi(loosest - i)).collect::<Vec<_>>();
    let linear = |model, start, exact, target, ours| {
        let (tolerances, settings) = (decades(-8, 9), SETTINGS.map(String::from).into());
        Case { row: model, model, start, exact: Some(exact), target, tolerances, settings, ours }
    };
    let duffing = |row, target, tolerances, settings: &[&str], ours| {
        let settings = settings.iter().map(|setting| setting.to_string()).collect();
        Case { row, model: "duffing", start: [1.0, 0.0], exact: None, target, tolerances, settings, ours }
    };
    let lambert: fn(Long) -> Long = |t| Long::from_i64(2) * (-t.clone()).exp() + t.sin();
    let fast: fn(Long) -> Long = |t| {
        let number = Long::from_i64;
        (t.cos() + number(999_998) * (number(1000) * t).cos()) / number(999_999)
    };
    [
        linear("lambert-oscillator", [2.0, -1.0], lambert, 1e-14, solvers!(LambertOscillator: "auto" Auto)),
        linear("lambert-system", [2.0, 3.0], lambert, 1e-14, solvers!(LambertSystem: "auto" Auto)),
        linear("fast-oscillator", [1.0, 0.0], fast, 1e-11, solvers!(FastOscillator: "auto" Auto)),
        duffing(
            "duffing-31",
            1e-29,
            decades(-26, 6),
            &["real128", "real128, compact_mode"],
            solvers!(DuffingUnforced<DoubleDouble>: "auto" Auto, "t-series" TSeries),
        ),
        duffing(
            "duffing-100",
            1e-97,
            decades(-95, 5),
            // Without compact mode, heyoka takes many minutes to compile this order.
            &["real 333, compact_mode"],
            solvers!(DuffingUnforced<Big<100>>: "auto" Auto, "t-series" TSeries),
        ),
    ]
}

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    let is_wanted = |case: &Case| wanted(case.row) || wanted("series");
    if !cases().iter().any(is_wanted) {
        return Ok(());
    }
    let mut heyoka = Heyoka::start()?;
    println!("\nLinear systems and high precision, beside heyoka {}. Times in µs.\n", heyoka.version);
    println!("| Model | target | heyoka's best | its error | its time | ours | our error | our time | speed-up |");
    println!("|---|---|---|---|---|---|---|---|---|");
    cases().iter().filter(|case| is_wanted(case)).try_for_each(|case| rows(case, &mut heyoka))
}

struct Entry<'a> {
    name: &'a str,
    /// `None` is heyoka.
    solver: Option<Solver>,
    tolerance: f64,
    error: f64,
    seconds: f64,
}

impl Entry<'_> {
    fn solve(&self, case: &Case, heyoka: &mut Heyoka, end: f64) -> Outcome<(String, f64)> {
        if let Some(solve) = self.solver {
            return solve(self.tolerance, end);
        }
        let mut answer = heyoka.solve(case.model, self.name, self.tolerance, &[case.start.to_vec()], end)?;
        Ok((answer.texts.remove(0), answer.seconds))
    }

    fn cells(&self) -> String {
        format!("{}; {:.0e} | {:.1e} | {:.1}", self.name, self.tolerance, self.error, 1e6 * self.seconds)
    }
}

fn rows(case: &Case, heyoka: &mut Heyoka) -> Outcome<()> {
    let entry = |name, solver, tolerance| Entry { name, solver, tolerance, error: 0.0, seconds: f64::INFINITY };
    let mut reference = |end: f64| match case.exact {
        Some(exact) => Outcome::Ok(exact(Long::from_f64(end))),
        None => Ok(entry("real 430, compact_mode", None, 1e-125).solve(case, heyoka, end)?.0.parse()?),
    };
    let references = ENDS.iter().map(|end| reference(*end)).collect::<Outcome<Vec<Long>>>()?;

    let peers = case.settings.iter().map(|setting| (setting.as_str(), None));
    let mut entries = Vec::new();
    for (name, solver) in peers.chain(case.ours.iter().map(|(name, solver)| (*name, Some(*solver)))) {
        for tolerance in &case.tolerances {
            let mut entry = entry(name, solver, *tolerance);
            for (end, exact) in ENDS.iter().zip(&references) {
                let error = (entry.solve(case, heyoka, *end)?.0.parse::<Long>()? - exact).to_f64();
                entry.error = entry.error.hypot(error / (ENDS.len() as f64).sqrt());
            }
            entries.extend((entry.error <= case.target).then_some(entry));
        }
    }
    for _ in 0..ROUNDS {
        for entry in &mut entries {
            let began = Instant::now();
            while began.elapsed().as_secs_f64() < TURN {
                entry.seconds = entry.seconds.min(entry.solve(case, heyoka, END)?.1);
            }
        }
    }
    let fastest = |is_chosen: &dyn Fn(&Entry) -> bool| {
        let chosen = entries.iter().filter(|entry| is_chosen(entry)).min_by(|a, b| a.seconds.total_cmp(&b.seconds));
        chosen.ok_or_else(|| format!("one side cannot reach {:e} on {}", case.target, case.row))
    };
    let peer = fastest(&|entry| entry.solver.is_none())?;
    for (name, _) in &case.ours {
        let ours = fastest(&|entry| entry.name == *name)?;
        let speed_up = peer.seconds / ours.seconds;
        println!("| {} | {:.0e} | {} | {} | {speed_up:.2} |", case.row, case.target, peer.cells(), ours.cells());
    }
    Ok(())
}
