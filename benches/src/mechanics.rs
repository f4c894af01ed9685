//! The work that the fitted methods for mechanics need on Kepler's problem, beside their rivals.

use std::f64::consts::TAU;

use odesmith::prelude::*;
use odesmith::{Method, Problem};

use crate::{Outcome, best_times};

ode!(file = "../examples/models/eccentric-orbit.ode");

const PERIODS: f64 = 10.0;
const POSITION_TARGET: f64 = 1e-8;

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    if wanted("variational") {
        println!("\nSteps per period to an energy error, at e = 0.95 over {PERIODS} periods.\n");
        println!("| Scheme | energy error | ω = 0 | curvature | radial |\n|---|---|---|---|---|");
        let basic = Variational::new().uncorrected(3);
        let schemes = [
            ("the paper's basic scheme, 3 nodes", basic.paper_form()),
            ("the same in split form", basic),
            ("order 4", Variational::new().order(4)),
            ("order 8", Variational::new()),
        ];
        macro_rules! rows {
            ($name:expr, $method:expr) => {
                for target in [1e-4, 1e-6] {
                    let problem = |method| EccentricOrbit::new().problem().method(method);
                    let steps = [
                        fewest_steps(target, |epsilon| problem($method.epsilon(epsilon)).frequency(0.0))?,
                        fewest_steps(target, |epsilon| problem($method.epsilon(epsilon).curvature_frequency()))?,
                        fewest_steps(target, |epsilon| problem($method.epsilon(epsilon).radial_frequency()))?,
                    ];
                    println!("| {} | {target:e} | {} |", $name, steps.map(|steps| format!("{steps:.0}")).join(" | "));
                }
            };
        }
        rows!("`trig-verlet`", TrigVerlet::new());
        for (name, method) in schemes {
            rows!(name, method);
        }
    }
    if wanted("trig-rkn") {
        println!("\nFixed steps to a position error of {POSITION_TARGET:e} over [0, 20]. Times in µs.\n");
        println!(
            "| e | `trig-rkn` steps | its time | `gauss` steps | its time | speed-up |\n|---|---|---|---|---|---|"
        );
        for e in [0.0, 0.001, 0.01, 0.1, 0.5] {
            let problem = || EccentricOrbit { e }.problem().span(0.0, 20.0);
            let (fitted, gauss) = (problem().method(TrigRkn::new()).frequency(1.0), problem().method(Gauss::new()));
            let counts = [step_count(e, &fitted)?, step_count(e, &gauss)?];
            let times = best_times([&|| end(&fitted, counts[0]), &|| end(&gauss, counts[1])]).map(|time| 1e6 * time);
            let [fitted, gauss] = [0, 1].map(|side| format!("{} | {:.0}", counts[side], times[side]));
            println!("| {e} | {fitted} | {gauss} | {:.2} |", times[1] / times[0]);
        }
    }
    Ok(())
}

/// At the largest ε, to within 3%, that meets the target.
fn fewest_steps<S: Method<EccentricOrbit>>(
    target: f64,
    problem: impl Fn(f64) -> Problem<EccentricOrbit, S>,
) -> Outcome<f64> {
    let runs = (0..300).filter_map(|power| problem(0.97f64.powi(power)).span(0.0, PERIODS * TAU).solve().ok());
    let mut good = runs.filter(|run| run.drift("energy").is_some_and(|drift| drift <= target));
    Ok(good.next().ok_or("a method cannot reach the target")?.statistics().steps as f64 / PERIODS)
}

/// The fewest steps, to within 3%, at whose ends both coordinates meet the target.
fn step_count<S: Method<EccentricOrbit> + Clone>(e: f64, problem: &Problem<EccentricOrbit, S>) -> Outcome<f64> {
    let is_close = |(t, state): (f64, &EccentricOrbitState)| {
        let anomaly = (0..12).fold(t, |u, _| u - (u - e * u.sin() - t) / (1.0 - e * u.cos()));
        let errors = [state.x - anomaly.cos() + e, state.y - (1.0 - e * e).sqrt() * anomaly.sin()];
        errors.iter().all(|error| error.abs() <= POSITION_TARGET)
    };
    let mut counts = (0..300).map(|power| (20.0 * 1.03f64.powi(power)).round());
    let meets_target =
        |count: &f64| problem.clone().step(20.0 / count).solve().is_ok_and(|run| run.iter().all(is_close));
    Ok(counts.find(meets_target).ok_or("a method cannot reach the target")?)
}

fn end<S: Method<EccentricOrbit> + Clone>(problem: &Problem<EccentricOrbit, S>, count: f64) -> f64 {
    problem.clone().step(20.0 / count).solve_final().map_or(f64::NAN, |last| last.x)
}
