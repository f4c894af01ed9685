//! The T-function and Γ-function methods on the papers' problems, against closed forms and an independent prototype.
//!
//! A figure limited by truncation may be 10 times the prototype's, one limited by rounding 100 times, and a count of
//! steps 30% more.

mod common;
#[path = "../../tests/common/largest.rs"]
mod largest;

use common::{Long, run, run_reported};
use largest::largest;
use odesmith_runtime::Real;

macro_rules! example {
    ($name:literal) => {
        include_str!(concat!("../../examples/models/", $name, ".ode"))
    };
}

const LAMBERT: &str = example!("lambert-oscillator");
const LAMBERT_SYSTEM: &str = example!("lambert-system");
const DUFFING: &str = example!("duffing-unforced");
const SATELLITE: &str = example!("satellite");
const KAPS: &str = example!("kaps");
const STIEFEL_BETTIS: &str = example!("stiefel-bettis");
const ROUND_ORBIT: &str = "--set e=0 --set m=20/21 --set j=10/21000";

/// The largest distance of the last column from its first value.
fn drift(model: &str, flags: &str) -> f64 {
    let column: Vec<_> = run(model, flags).long_rows().into_iter().filter_map(|mut row| row.pop()).collect();
    largest(column.iter().map(|value| (value.clone() - &column[0]).to_f64()))
}

/// The largest distance of the final states, from the column `first` on, from `expected`.
fn distance(model: &str, flags: &str, first: usize, expected: &[Long]) -> f64 {
    let row = run(model, &format!("{flags} --final")).long_rows().remove(0);
    largest(row[first..].iter().zip(expected).map(|(found, exact)| (found.clone() - exact).to_f64()))
}

fn long<const N: usize>(numbers: [&str; N]) -> [Long; N] {
    numbers.map(|number| number.parse().unwrap())
}

#[track_caller]
fn assert_orders(model: &str, setting: &str, exact: &[Long], steps: [u32; 2], rows: &[(&str, f64)]) {
    for (method, expected) in rows {
        let [coarse, fine] =
            steps.map(|n| distance(model, &format!("{setting} --digits 50 --step 1/{n} --method {method}"), 1, exact));
        let observed = (coarse / fine).log2();
        assert!((observed - expected).abs() < 0.15, "{method} has order {observed}");
    }
}

#[test]
fn orders_of_the_t_methods() {
    let setting = "--set ε=0.1 --span 0..4";
    let exact = run(DUFFING, &format!("{setting} --digits 60 --method taylor --final")).long_rows().remove(0);
    let mut rows = vec![
        ("t-series --functions 4", 2.0),
        ("t-series --functions 6", 3.97),
        ("t-series --functions 10", 8.0),
        ("t-series --order 15", 14.98),
        ("t-explicit --order 2", 2.0),
        ("t-explicit --order 3", 2.96),
        ("t-explicit --order 5", 4.92),
        ("t-explicit --order 8", 7.88),
    ];
    rows.extend([("t-pece --order 3", 2.99), ("t-pece --order 4", 3.97), ("t-pece --order 6", 5.93)]);
    rows.extend([("t-implicit --order 3", 2.99), ("t-implicit --order 4", 3.97), ("t-implicit --order 6", 5.93)]);
    rows.extend([("t-pece --order 9", 8.5), ("t-implicit --order 9", 8.5)]);
    assert_orders(DUFFING, setting, &exact[1..3], [40, 80], &rows);
}

#[test]
fn orders_of_the_gamma_methods() {
    let exact = long(["-2", "-1"]).map(|power| power.exp());
    let series = [("gamma-series --functions 2", 1.01), ("gamma-series --functions 4", 3.02)];
    let more = [("gamma-series --functions 8", 7.03), ("gamma-series --order 15", 15.03)];
    let pece = ["gamma-pece --order 3", "gamma-pece --order 5", "gamma-pece --order 9"];
    let mild: Vec<_> = pece.into_iter().zip([3.0, 5.01, 9.02]).chain(series).chain(more).collect();
    assert_orders(KAPS, "--span 0..1 --set L=1", &exact, [80, 160], &mild);
    let stiff: Vec<_> = pece.into_iter().zip([2.0, 4.0, 8.0]).collect();
    assert_orders(KAPS, "--span 0..1 --set L=1e6", &exact, [80, 160], &stiff);
}

/// The series with m functions, then the explicit, implicit and PECE methods with p steps.
fn t_methods(m: usize, p: usize) -> [String; 4] {
    let multistep = |name: &str, order: usize| format!("--method {name} --order {order}");
    let series = format!("--method t-series --functions {m}");
    [series, multistep("t-explicit", p), multistep("t-implicit", p + 1), multistep("t-pece", p + 1)]
}

#[track_caller]
fn assert_row(model: &str, setting: &str, methods: [String; 4], figures: [f64; 4], allowed: [f64; 2]) {
    for (method, figure) in methods.iter().zip(figures) {
        let ratio = drift(model, &format!("{setting} {method}")) / figure;
        assert!((allowed[0]..allowed[1]).contains(&ratio), "{method} has {ratio} times {figure:e}");
    }
}

const TRUNCATION: [f64; 2] = [0.1, 10.0];
const ROUNDING: [f64; 2] = [0.0, 100.0];

#[test]
fn lambert_with_a_fixed_step() {
    let setting = "--step 0.9 --span 0..99.9";
    let figures = [3.8e-99, 8.3e-99, 3.5e-99, 3.5e-99];
    assert_row(LAMBERT, &format!("{setting} --digits 100"), t_methods(4, 4), figures, ROUNDING);
    assert_row(LAMBERT, setting, t_methods(4, 4), [7.2e-15, 1.5e-14, 7e-15, 7e-15], ROUNDING);
    // With another β the forcing is not annihilated.
    assert!(drift(LAMBERT, &format!("{setting} --method t-series --functions 4 --frequency 2")) > 1e-2);
}

#[test]
fn duffing_with_a_fixed_step() {
    assert_row(DUFFING, "--step 0.01 --digits 40", t_methods(10, 5), [1.3e-22, 1.9e-12, 1.3e-15, 1.3e-15], TRUNCATION);
    assert_row(DUFFING, "--step 0.01", t_methods(10, 5), [3.2e-15, 2e-12, 3.2e-15, 3.2e-15], ROUNDING);
    let exact = long(["0.842754496337114174384878682572", "0.538067910101876582413966458972"]);
    assert!(distance(DUFFING, "--step 0.01 --digits 40 --method t-series --functions 10", 1, &exact) < 1e-21);
}

#[test]
fn satellites_with_a_fixed_step() {
    let round = ["0.955149909320834744132935425496", "-0.004595602177678062483995333608"];
    let eccentric = ["7.00221307911218776587029088910e-4", "-2.39920449498553710939992293078e-3"];
    for (orbit, figures, floor, exact, error) in [
        (ROUND_ORBIT, [2e-33, 2.5e-18, 6.3e-21, 6.3e-21], 1.7e-16, round, 3.5e-30),
        ("", [4.4e-38, 2.1e-21, 3.8e-24, 3.8e-24], 1.3e-18, eccentric, 1e-32),
    ] {
        // The multistep methods absorb the constant m, which changes nothing, as their polynomials hold it exactly.
        assert_row(SATELLITE, &format!("{orbit} --step 0.1 --digits 40"), t_methods(17, 12), figures, TRUNCATION);
        assert_row(SATELLITE, &format!("{orbit} --step 0.1"), t_methods(17, 12), [floor; 4], ROUNDING);
        let flags = format!("{orbit} --step 0.1 --digits 40 --method t-series --functions 17");
        assert!(distance(SATELLITE, &flags, 7, &long(exact)) < error);
    }
}

#[test]
fn one_gamma_function_is_exact_for_absorbed_forcing() {
    for (model, setting, figures) in [
        (LAMBERT_SYSTEM, "--step 0.1", [1.9e-38, 8.3e-59, 5.6e-14]),
        (STIEFEL_BETTIS, "--step 0.1", [1.7e-38, 7.4e-59, 5.5e-14]),
        (STIEFEL_BETTIS, "--step 0.9 --span 0..90", [1.1e-38, 8e-59, 9.1e-15]),
    ] {
        for (digits, figure) in [40, 60, 15].into_iter().zip(figures) {
            let error = drift(model, &format!("{setting} --method gamma-series --functions 1 --digits {digits}"));
            assert!(error < 100.0 * figure, "{error:e} with {setting} at {digits} digits");
        }
    }
}

#[test]
fn kaps_with_a_fixed_step() {
    let model = format!("{KAPS}output relative = x*exp(2*t) - 1");
    let series = "--method gamma-series --functions 16 --step 0.01";
    for (flags, bound) in [("--digits 40", 8e-36), ("", 1.1e-11), ("--span 0..100", 1.1e-10)] {
        assert!(drift(&model, &format!("{series} {flags}")) < bound, "{flags}");
    }
    // Past its stability limit the series must fail, and say so.
    run(&model, &format!("{series} --set L=2000")).assert(1, "step");
    for stiffness in ["1e3", "1e4", "1e6", "1e9"] {
        let error = drift(&model, &format!("--method gamma-pece --order 9 --step 0.01 --set L={stiffness}"));
        assert!(error < 1.2e-12, "{error:e} at L = {stiffness}");
    }
    assert!(drift(&model, "--method gamma-pece --order 15 --step 0.01 --digits 40") < 1.7e-26);
}

#[test]
fn adaptive_runs_take_the_expected_steps() {
    let methods = ["t-series --functions 10", "t-series --functions 17", "t-pece"];
    for (model, setting, counts) in [
        (DUFFING, "--set ε=0.5", [3470.0, 427.0, 2624.0]),
        (DUFFING, "", [1593.0, 226.0, 1484.0]),
        (DUFFING, "--set ε=1e-6", [607.0, 143.0, 854.0]),
        (SATELLITE, ROUND_ORBIT, [716.0, 95.0, 587.0]),
        (SATELLITE, "", [162.0, 54.0, 410.0]),
        (LAMBERT, "", [30.0, 30.0, 31.0]),
    ] {
        let exact = run(model, &format!("{setting} --digits 31 --final")).rows().remove(0);
        for (method, count) in methods.into_iter().zip(counts) {
            let (outcome, report) = run_reported(model, &format!("{setting} --tol 1e-13 --final --method {method}"));
            let error = largest(outcome.rows()[0].iter().zip(&exact).map(|(a, b)| a - b));
            let steps = report["steps"].as_f64().unwrap();
            assert!(steps < 1.3 * count && error < 2e-11, "{method} {setting}: {steps} steps, error {error:e}");
        }
    }
    for (flags, count) in
        [("gamma-series --functions 16", 681.0), ("gamma-pece", 112.0), ("gamma-pece --set L=1e6", 119.0)]
    {
        let (outcome, report) = run_reported(KAPS, &format!("--tol 1e-10 --method {flags}"));
        assert!(report["steps"].as_f64().unwrap() < 1.3 * count, "{flags}: {report}");
        assert!(outcome.rows().iter().all(|row| row[3].abs() < 1e-9), "{flags}");
    }
}

#[test]
fn each_kind_of_forcing_is_absorbed() {
    // Each equation was made from its solution.
    for (equation, solution) in [
        ("y' = 3 - y", "3 - 3*exp(-t)"),
        ("y' + 2*y = 2*t^3 + 3*t^2", "t^3"),
        ("y' = -y + exp(-t)", "t*exp(-t)"),
        ("param w = 3, p = 0.7; y' = w*cos(w*t + p)", "sin(3*t + 0.7) - sin(0.7)"),
        ("(y' + y/2)*4 = 4*exp(-t/2)*(sin(2*t) + 2*t*cos(2*t))", "t*exp(-t/2)*sin(2*t)"),
        ("y' = 2*sin(t)*cos(t)", "sin(t)^2"),
        ("y' = cosh(t/3)", "3*sinh(t/3)"),
    ] {
        let model = format!("{equation}; init y = 0; span 0 .. 5; output error = y - ({solution})");
        for rows in ["--step 2.5", "--every 0.3"] {
            let error = drift(&model, &format!("--method gamma-series --functions 1 --digits 40 {rows}"));
            assert!(error < 1e-37, "{equation}: {error:e}");
        }
    }
}

#[test]
fn auto_takes_exact_steps_where_they_pay() {
    let fast = "x'' + 1e6*x = cos(t); init x = 1, x' = 0; span 0 .. 100
        output error = x - (cos(t) + 999998*cos(1000*t))/999999";
    for model in [LAMBERT, LAMBERT_SYSTEM, fast] {
        let (outcome, report) = run_reported(model, "--every 0.7");
        assert!(report["method"] == "gamma-series" && report["steps"].as_u64() < Some(30), "{report}");
        assert!(outcome.rows().iter().all(|row| row[3].abs() < 1e-11), "{model}");
    }
    assert_eq!(run_reported(STIEFEL_BETTIS, "--span 0..5").1["method"], "taylor");
}

#[test]
fn a_model_that_does_not_fit_is_refused() {
    run(LAMBERT_SYSTEM, "--method t-pece").assert(2, "`x' = -2*x + y + 2*sin(t)` is of first order");
    run(KAPS, "--method gamma-series --functions 1").assert(2, "y^2");
    run(DUFFING, "--method t-series --functions 3").assert(2, "from 4");
    run(DUFFING, "--method t-series --functions 8 --order 6").assert(2, "--order");
    run(DUFFING, "--method t-pece --functions 8").assert(2, "--functions");
    run(DUFFING, "--method taylor --frequency 2").assert(2, "frequency");
}

#[test]
fn exact_steps_do_not_lose_digits_to_cancellation() {
    for (model, expected) in [
        ("y' = -1e4*(y - 1e15*sinh(1e-15*t)); init y = 0; span 0 .. 10", 10.0 - 1e-4),
        ("y' = -1e4*(y - t^4); init y = 1e16; span -1e4 .. 1", 1.0 - 4e-4 + 12e-8 - 24e-12 + 24e-16),
    ] {
        let last = run(model, "--final").rows()[0][1];
        assert!((last - expected).abs() < 1e-10, "{model}: {last}");
    }
}
