//! The CD stages: their order, their formulas, and their forms on the tape and as code.

mod common;

use common::{command, finish, run};

const MIXED: &str = "x' = -x^3 + y*t; y' = x - y*z; z' = 1 - x; init x = 1, y = 1, z = 0; span 0 .. 3";

#[test]
fn explain_prints_each_kind_of_stage() {
    let text = finish(&mut command("explain -"), format!("{MIXED}; stages y")).stdout;
    let lines: Vec<_> = text.lines().filter(|line| line.contains("+=")).map(str::trim).collect();
    assert_eq!(lines[..3], ["y += H/2*(x - y*z)", "x += H/2*(-x^3 + y*t)", "z += H*(1 - x)"]);
    assert!(lines[3].contains("at the new x, by Newton's method"), "{text}");
    assert_eq!(lines[4..], ["y += H/2*(x - y*z) / (1 - H/2*(-z))"]);
}

#[test]
fn stages_lists_states_once() {
    for (list, words) in [("x, y, x", "lists `x` twice"), ("x'", "is not one"), ("2*x", "is not one"), ("w", "`w`")] {
        run(&format!("{MIXED}; stages {list}"), "").assert(2, words);
    }
    // Kicks before the drift make the velocity form of Verlet's method.
    let rows = run("x'' = -x; stages x', x; init x = 1, x' = 0; span 0 .. 1", "--method cd --step 1").rows();
    assert_eq!(rows[1], [1.0, 0.5, -0.75]);
}

#[test]
fn lanes_give_the_numbers_of_the_tape() {
    for flags in ["--method esimm --order 8", "--method esimm --order 4 --step 0.007 --every 1"] {
        let [tape, native] = ["interpret", "native"].map(|backend| run(MIXED, &format!("{flags} --backend {backend}")));
        native.assert(0, "");
        assert_eq!(tape.stdout, native.stdout);
    }
}

#[test]
fn a_mean_field_is_iterated_or_refused() {
    let model = |size: usize| {
        format!(
            "let mean = sum(j in 0..{size}, x[j])/{size}; for i in 0..{size} {{ x[i]' = -mean*x[i]; init x[i] = 1 }}; span 0 .. 1"
        )
    };
    let rows = run(&model(600), "--method esimm --step 0.02 --final");
    rows.assert(0, "");
    assert!((rows.rows()[0][1] - 0.5).abs() < 1e-6);
    run(&model(2500), "--method cd").assert(2, "operations");
}

#[test]
fn flags_that_do_not_apply_are_refused() {
    for (flags, words) in [
        ("--method bdf", "pass --step"),
        ("--method cd --order 3", "must be 2"),
        ("--method cd --basic midpoint", "--basic needs"),
        ("--method esimm --step 0.1 --tol 1e-6", "no effect"),
    ] {
        run(MIXED, flags).assert(2, words);
    }
}

#[test]
fn a_start_far_from_time_zero() {
    let model = "y' = cos(3*t); init y = sin(3e9)/3; span 1e9 .. 1e9 + 10; output error = y - sin(3*t)/3";
    let outcome = run(model, "--method esimm --step 1/64 --final");
    outcome.assert(0, "");
    assert!(outcome.rows()[0][2].abs() < 1e-5);
}
