//! `compare`, `order` and `stability`.

mod common;

use common::{Outcome, command, finish};

const DECAY: &str = "y' = -y; init y = 1; span 0 .. 1";

fn study(arguments: &str, model: &str) -> Outcome {
    finish(&mut command(&format!("{arguments} -o -")), model)
}

#[track_caller]
fn column(outcome: &Outcome, name: &str) -> Vec<f64> {
    outcome.assert(0, "");
    let mut lines = outcome.stdout.lines();
    let place = lines.next().unwrap().split(',').position(|heading| heading == name).unwrap();
    lines.map(|line| line.split(',').nth(place).unwrap().parse().unwrap_or(f64::NAN)).collect()
}

#[track_caller]
fn assert_close(values: &[f64], expected: &[f64], relative: f64) {
    let is_close = |(a, b): (&f64, &f64)| a == b || (a / b - 1.0).abs() <= relative;
    assert!(values.len() == expected.len() && values.iter().zip(expected).all(is_close), "{values:?}");
}

#[test]
fn compare_measures_the_error_of_eulers_method() {
    let outcome = study("compare - --method adams-bashforth:1 --step 0.005,0.001 --backend interpret", DECAY);
    let exact = [200, 1000].map(|steps| (-1f64).exp() - (1.0 - 1.0 / f64::from(steps)).powi(steps));
    assert_close(&column(&outcome, "error"), &exact, 1e-8);
    assert_eq!(column(&outcome, "steps"), [200.0, 1000.0]);
    assert_eq!(column(&outcome, "evaluations"), [201.0, 1001.0]);
    assert!(column(&outcome, "seconds").iter().all(|seconds| *seconds > 0.0));
}

#[test]
fn a_failed_run_is_a_row_and_a_failed_reference_is_an_error() {
    let stiff = "y' = -1e4*y; init y = 1; span 0 .. 2";
    let outcome = study("compare - --method adams-bashforth,bdf --order 1 --step 0.01 --backend interpret", stiff);
    assert!(matches!(column(&outcome, "error")[..], [blown, stable] if blown.is_nan() && stable < 0.01));
    assert!(outcome.stdout.contains(",\"at t = "), "{}", outcome.stdout);
    study("order -", "y' = y^2; init y = 1; span 0 .. 2").assert(1, "the reference fails");
}

#[test]
fn order_finds_the_orders() {
    let pendulum = "x'' = -sin(x); init x = 2, x' = 0; span 0 .. 5";
    let outcome = study("order - --method cd,esimm:3,bdf,taylor --order 4 --step 0.005", pendulum);
    assert_close(&column(&outcome, "observed order"), &[2.0, 3.0, 4.0, 4.0], 0.05);
    let outcome = study("order - --method esimm:7 --step 0.001 --span 0..1 --digits 31", DECAY);
    assert_close(&column(&outcome, "observed order"), &[7.0], 0.02);
}

#[test]
fn stability_of_esimm() {
    let outcome =
        study("stability --method esimm --order 3,4,5,6 --asymmetry 1,0 --at -0.5,0.5 --at -1 --at 0,0.5", "");
    let every_other = |name, first| Vec::from_iter(column(&outcome, name).into_iter().skip(first).step_by(2));
    assert_close(&every_other("radius at -0.5+0.5i", 0), &[0.605973, 0.610434, 0.602091, 0.607451], 2e-6);
    assert_close(&every_other("radius at -0.5+0.5i", 1), &[0.613466, 0.614275, 0.588008, 0.761826], 2e-6);
    assert_close(&every_other("radius at -1+0i", 1), &[0.462636, 0.704893, 0.996240, 1.276716], 2e-6);
    assert_close(&every_other("radius at 0+0.5i", 0), &[0.999171, 1.001530, 1.000026, 0.999076], 2e-6);
    // With k = 1 each stage is the trapezoidal rule there, and the limit is where −1 becomes a root.
    assert_close(&every_other("real limit", 0), &[15.0, 7.237, 4.5, 3.1], 0.005);
    assert_close(&every_other("real limit", 1), &[1.58, 1.26, 1.00, 0.80], 0.01);
}

#[test]
fn stability_of_the_classical_methods() {
    let limits = |methods: &str| column(&study(&format!("stability --method {methods}"), ""), "real limit");
    assert_close(&limits("adams-bashforth --order 1,3,4,5,6"), &[2.0, 6.0 / 11.0, 0.3, 90.0 / 551.0, 5.0 / 57.0], 1e-6);
    assert_close(
        &limits("adams-moulton --order 2,3,4,5,6"),
        &[f64::INFINITY, 6.0, 3.0, 90.0 / 49.0, 45.0 / 38.0],
        1e-6,
    );
    assert_close(&limits("bdf:6,radau,taylor:4"), &[f64::INFINITY, f64::INFINITY, 2.785293563], 1e-6);
    let marked = study("stability - --step 0.25 --method adams-bashforth:1", DECAY);
    assert_close(&column(&marked, "largest radius of a decaying mode"), &[0.75], 1e-12);
}

#[test]
fn bad_usage_is_refused() {
    for (arguments, words) in [
        ("compare - --method esimm:9", "from 3 to 8"),
        ("compare - --method esimm:x", "not an order"),
        ("compare - --method t-series", "does not fit"),
        ("compare - --method bdf --tol 1e-6", "no effect"),
        ("compare - --step 0", "positive"),
        ("compare - --step 1e-12", "limit"),
        ("order - --digits 40", "at most 31"),
        ("order - --span 1..1", "empty"),
        ("order - --method cd --order 3", "no effect"),
        ("order - --plot a.gif", ".svg or .png"),
        ("stability --method auto", "no one stability region"),
        ("stability --method bdf:7", "from 1 to 6"),
        ("stability --asymmetry -1", "cannot be -1"),
        ("stability --set a=1", "MODEL"),
    ] {
        study(arguments, DECAY).assert(2, words);
    }
}

#[test]
fn a_run_that_is_all_starting_steps_gives_no_order() {
    let outcome = finish(&mut command("order - --method esimm:8 --span 0..1 --step 0.5"), DECAY);
    assert!(outcome.stdout.contains("the method that starts it"), "{}", outcome.stdout);
}
