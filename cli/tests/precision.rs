//! `--digits`: nothing on the way from the model and the flags to the output is rounded to `f64`.

mod common;

use common::{Long, run, run_reported};
use odesmith_runtime::Real;

const DIGITS: [i32; 4] = [20, 31, 45, 80];

fn long(text: &str) -> Long {
    text.parse().unwrap()
}

#[track_caller]
fn assert_digits(found: &Long, expected: &Long, digits: i32) {
    let error = ((found.clone() - expected) / expected).abs().to_f64();
    assert!(error < 10f64.powi(-digits), "{found} is off by {error:e}, at {digits} digits");
}

#[test]
fn literals_flags_and_times_keep_their_digits() {
    let model = "param k = 5; y' = -0.1*k*y; init y = 7; span 0 .. 9";
    for digits in DIGITS {
        let flags = format!("--digits {digits} --set k=1/3 --init y=0.7 --span 0.1..pi --every 0.3");
        let rows = run(model, &flags).long_rows();
        assert_digits(&rows[2][0], &long("0.7"), digits - 1);
        assert_digits(&rows[11][0], &Long::pi(), digits - 1);
        for row in rows {
            assert_digits(&row[1], &(((long("0.1") - &row[0]) / long("30")).exp() * long("0.7")), digits - 4);
        }
    }
}

#[test]
fn events_are_located_at_every_precision() {
    let model = "x'' = -sin(t); init x = 0, x' = 1; span 0 .. 3; when x > 1/2 { stop }";
    for method in ["taylor", "radau", "t-series", "t-pece", "gamma-series"] {
        for digits in [31, 45] {
            let (outcome, report) = run_reported(model, &format!("--digits {digits} --method {method} --final"));
            assert_digits(&outcome.long_rows()[0][0], &(Long::pi() / long("6")), digits - 6);
            assert_eq!(report["events"].as_array().map(Vec::len), Some(1));
        }
    }
}

#[test]
fn stiff_problems_are_solved_at_every_precision() {
    for digits in DIGITS {
        let flags = format!("--digits {digits} --set L=1e6 --span 0..1 --final");
        let (outcome, report) = run_reported(include_str!("../../examples/models/kaps.ode"), &flags);
        assert_digits(&outcome.long_rows()[0][2], &long("-1").exp(), digits - 5);
        assert!(report["method"] == "radau" && report["steps"].as_u64() < Some(200), "{report}");
    }
}

#[test]
fn both_back_ends_agree_in_double_double() {
    let model = include_str!("../../examples/models/duffing.ode");
    for method in ["taylor", "t-series"] {
        let flags = format!("--digits 31 --span 0..5 --method {method} --backend");
        let [tape, native] = ["interpret", "native"].map(|backend| run(model, &format!("{flags} {backend}")));
        assert!(tape.rows().len() > 3 && tape.stdout == native.stdout, "{}", native.stderr);
    }
}

#[test]
fn limits_are_stated() {
    let model = "y' = y; init y = 1; span 0 .. 1";
    run(model, "--digits 30 --method dop853").assert(2, "dop853");
    run(model, "--digits 30 --method dop853 --tol 1e-13").assert(0, "");
    run(model, "--digits 10001").assert(2, "10000");
    run(model, "--digits 0").assert(2, "--digits");
    run(model, "--digits 30 --tol 1e-40").assert(2, "tolerance");
}
