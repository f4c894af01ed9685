//! u/(eᵘ − 1) and its like, at and across u = 0.

mod common;

use common::{Long, run, run_reported};
use odesmith_runtime::Real;

/// ∫ u/(1 − e⁻ᵘ) du over [−1, 1] is 2 + Σ 2·B₂ₙ/((2n + 1)·(2n)!), and over [0, 1] half of that plus ¼.
fn integral() -> f64 {
    let bernoulli =
        [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0, -3617.0 / 510.0];
    let term = |(index, b): (usize, &f64)| 2.0 * b / (1..=2 * index + 3).map(|k| k as f64).product::<f64>();
    2.0 + bernoulli.iter().enumerate().map(term).sum::<f64>()
}

#[test]
fn every_spelling_starts_at_the_singularity() {
    for rate in [
        "0.1*(v + 40)/(1 - exp(-(v + 40)/10))",
        "(0.1*v + 4)/(1 - exp(-0.1*v - 4))",
        "-(v - h)/k/(exp((h - v)/k) - 1)",
        "1/(k*(-1 + exp(-(v - h)/k)))*(h - v)",
        "(v + 40)/10/(-expm1(-v/10 - 4))",
        "1/((1 - exp(-t))/t)",
    ] {
        for method in ["taylor", "radau", "dop853"] {
            let model = format!("param h = -40, k = 10; v' = 10; y' = {rate}; init v = -40, y = 0; span 0 .. 1");
            let outcome = run(&model, &format!("--final --tol 1e-14 --method {method}"));
            outcome.assert(0, "");
            assert!((outcome.rows()[0][2] - integral() / 2.0 - 0.25).abs() < 1e-13, "{rate}: {}", outcome.stdout);
        }
    }
}

#[test]
fn crossing_takes_few_steps_on_either_back_end() {
    let model = "u' = 1; y' = u/(1 - exp(-u)); init u = -1, y = 0; span 0 .. 2";
    let (outcome, report) = run_reported(model, "--final --tol 1e-15");
    assert!((outcome.rows()[0][2] - integral()).abs() < 1e-14 && report["steps"].as_u64().unwrap() < 12, "{report}");
    assert_eq!(outcome.stdout, run(model, "--final --tol 1e-15 --backend native").stdout);
}

#[test]
fn the_odd_part_is_exact_at_any_precision() {
    let model = "fn f(u) = u/(1 - exp(-u)); u' = 1; y' = f(u) - f(-u); init u = 0, y = f(0); span 0 .. 2";
    for (digits, bound) in [(31, 1e-26), (60, 1e-54)] {
        let error = run(model, &format!("--final --digits {digits}")).long_rows()[0][2].clone() - Long::from_i64(3);
        assert!(error.to_f64().abs() < bound);
    }
}

#[test]
fn a_state_may_rest_there_and_be_differentiated() {
    let rows = run("x' = x/(exp(x) - 1) - 1; init x = 0; span 0 .. 2", "--final --sensitivity x").rows();
    assert!(rows[0][1] == 0.0 && (rows[0][2] - (-1f64).exp()).abs() < 1e-12);
    run("x' = 1/(exp(x) - 1); init x = 0; span 0 .. 1", "").assert(1, "exp(x) - 1");
}

#[test]
fn a_form_that_is_not_recognised_fails_plainly() {
    let model = "v' = 10; q' = (v + 40)/(10 - 10*exp(-(v + 40)/10)); init v = -60, q = 0; span 0 .. 4";
    // A step ends on the singular point, or very near it.
    run(model, "--final --step 0.01").assert(1, "leaves `q` or its derivative not finite");
    run(model, "--final --step 0.01 --init v=-60.0000000001").assert(1, "the Taylor series of `q` diverges");
    let model = "v' = 10; q' = (v + 40)/(1 - exp(-4)*exp(-v/10))/10; init v = -40, q = 0; span 0 .. 4";
    // Rounding decides whether the steps get away from the singular point. If they do, they must be right.
    let outcome = run(model, "--final --backend interpret");
    assert!(outcome.status == 1 || (outcome.rows()[0][2] - 9.552592085192).abs() < 1e-10, "{}", outcome.stdout);
}
