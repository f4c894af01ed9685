//! Generated ESIMM beside the paper's scheme written by hand, and beside Adams and BDF at equal error.

use std::hint::black_box;

use odesmith::Method;
use odesmith::internal::Record;
use odesmith::prelude::*;

use crate::{Outcome, ROUNDS, best_times};

ode!(file = "../examples/models/rossler.ode");
ode!(file = "../examples/models/sprott-a.ode");
ode!(file = "../examples/models/sprott-e.ode");
ode!(file = "../examples/models/van-der-pol.ode");

const STEP: f64 = 0.001;
const STEPS: usize = 40_000;
const TARGET: f64 = 1e-7;

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    if wanted("esimm-by-hand") {
        println!("\nESIMM on Rössler, {STEPS} steps. Times in ns per step, best of {ROUNDS}.\n");
        println!("| Order | by hand | generated | generated over by hand |\n|---|---|---|---|");
        beside_hand([8.0, -1.0])?;
        beside_hand([108.0, -27.0, 4.0])?;
        beside_hand([576.0, -216.0, 64.0, -9.0])?;
        beside_hand([18000.0, -9000.0, 4000.0, -1125.0, 144.0])?;
    }
    if wanted("esimm-baselines") {
        println!("\nTime to an error of {TARGET:e}, in µs, best of {ROUNDS}.\n");
        println!("| Model | order | `esimm` | `esimm-full` | `adams-bashforth` | `adams-moulton` | `bdf` |");
        println!("|---|---|---|---|---|---|---|");
        beside_baselines("rossler", &Rossler::new(), 40.0)?;
        beside_baselines("sprott-a", &SprottA::new(), 30.0)?;
        beside_baselines("sprott-e", &SprottE::new(), 30.0)?;
        beside_baselines("van-der-pol", &VanDerPol::new(), 30.0)?;
    }
    Ok(())
}

/// The paper's short form, with no check of any kind. `past` holds the newest point first.
#[inline(never)]
fn by_hand<const S: usize>(weights: [f64; S], mut past: [[f64; 3]; S], [a, b, c, h]: [f64; 4]) -> [f64; 3] {
    for _ in S - 1..STEPS {
        let mut next = [0.0; 3];
        for stage in (0..S).rev() {
            let ([x, y, z], g) = (past[stage], (stage + 1) as f64 * h / 2.0);
            let (y, z) = (y + g * (x + a * y), z + g * (b + z * x - c * z));
            let x = x + 2.0 * g * (-y - z);
            let result = [x, (y + g * x) / (1.0 - a * g), (z + g * b) / (1.0 - g * x + c * g)];
            next = std::array::from_fn(|i| next[i] + weights[stage] * result[i]);
        }
        past = std::array::from_fn(|age| if age == 0 { next } else { past[age - 1] });
    }
    past[0]
}

fn beside_hand<const S: usize>(weights: [f64; S]) -> Outcome<()> {
    let (model, weights) = (Rossler::new(), weights.map(|weight| weight / weights.iter().sum::<f64>()));
    let start = model.problem().span(0.0, 1.0).tol(1e-16).every(STEP).solve()?;
    let past = std::array::from_fn(|age| start.states()[S - 1 - age]).map(|state| [state.x, state.y, state.z]);
    let hand = || by_hand(black_box(weights), past, black_box([model.a, model.b, model.c, STEP]))[0];
    let generated =
        || model.problem().method(Esimm::new().order(S + 1)).step(STEP).solve_final().map_or(f64::NAN, |last| last.x);
    if (hand() - generated()).abs().total_cmp(&1e-8).is_gt() {
        return Err("the two versions of ESIMM disagree".into());
    }
    let [hand, generated] = best_times([&hand, &generated]).map(|seconds| 1e9 * seconds / STEPS as f64);
    println!("| {} | {hand:.1} | {generated:.1} | {:.2} |", S + 1, generated / hand);
    Ok(())
}

/// A run at the longest step, to within 3%, whose largest error over 200 times meets the target.
fn tuned<'a, M: Model<Scalar = f64>>(
    model: &'a M,
    method: impl Method<M> + Copy + 'a,
    end: f64,
) -> Outcome<impl Fn() -> f64 + 'a> {
    let sampled = || model.problem().every(end / 200.0);
    let exact = sampled().method(Taylor::new()).tol(1e-16).solve().map_err(|error| error.to_string())?;
    let meets_target = |steps: &f64| {
        sampled().method(method).step(end / steps).solve().is_ok_and(|solution| {
            let close = |(a, b): (&M::State, &M::State)| {
                a.to_vec().iter().zip(b.to_vec()).all(|(a, b)| (a - b).abs() <= TARGET)
            };
            solution.states().iter().zip(exact.states()).all(close)
        })
    };
    let mut counts = (0..250).map(|power| (500.0 * 1.03f64.powi(power)).round());
    let step = end / counts.find(meets_target).ok_or("a method cannot reach the target")?;
    Ok(move || model.problem().method(method).step(step).solve_final().map_or(f64::NAN, |last| last.to_vec()[0]))
}

fn beside_baselines<M: Model<Scalar = f64>>(name: &str, model: &M, end: f64) -> Outcome<()> {
    for order in [3, 4, 6] {
        let times = best_times([
            &tuned(model, Esimm::new().order(order), end)?,
            &tuned(model, EsimmFull::new().order(order), end)?,
            &tuned(model, AdamsBashforth::new().order(order), end)?,
            &tuned(model, AdamsMoulton::new().order(order), end)?,
            &tuned(model, Bdf::new().order(order), end)?,
        ]);
        println!("| {name} | {order} | {} |", times.map(|seconds| format!("{:.0}", 1e6 * seconds)).join(" | "));
    }
    Ok(())
}
