//! Lagrangians and Hamiltonians against equations derived on paper, and the flags of the methods for them.

mod common;

use common::{run, run_reported};

fn last(model: &str, flags: &str) -> Vec<f64> {
    let outcome = run(model, &format!("--final {flags}"));
    outcome.assert(0, "");
    outcome.rows().pop().unwrap()
}

/// Every method gives the states of the `written` equations, which come in the same order.
#[track_caller]
fn agrees(derived: &str, written: &str, start: &str, methods: &str) {
    let expected = last(&format!("{written}\ninit {start}; span 0 .. 3"), "--method taylor --tol 1e-15");
    for method in methods.split(' ') {
        let row = last(&format!("{derived}\ninit {start}; span 0 .. 3"), &format!("--method {method}"));
        assert!(row.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-8), "{method}: {row:?}, not {expected:?}");
    }
}

const GENERAL: &str = "auto dop853 radau gauss variational";
const NEWTONIAN: &str = "auto esimm gauss variational trig-rkn";

#[test]
fn lagrangians_give_their_equations() {
    let plane = "x = 1, x' = 0.2, y = 0.3, y' = 0.9";
    // Polar coordinates, a magnetic field, and masses that are constant but coupled.
    let polar = "x'' = x*y'^2 - 1/x^2; y'' = -2*x'*y'/x";
    agrees("lagrangian (x'^2 + (x*y')^2)/2 + 1/x", polar, plane, GENERAL);
    agrees("lagrangian (x'^2 + y'^2)/2 + x*y' - y*x'", "x'' = 2*y'; y'' = -2*x'", plane, GENERAL);
    let coupled = "2*x'' + y'' = -x^3; x'' + 3*y'' = -sin(y)";
    agrees("lagrangian x'^2 + x'*y' + 3*y'^2/2 - x^4/4 + cos(y)", coupled, plane, NEWTONIAN);
    // Each equation gives the other coordinate's acceleration.
    let crossed = "(2 + cos(x))*y'' = -y; (2 + cos(x))*x'' = sin(x)*x'^2 - x";
    agrees("lagrangian (2 + cos(x))*x'*y' - x*y", crossed, plane, GENERAL);
    // Damping through explicit time, a relativistic particle, and a wall.
    let line = "x = 1, x' = 0.5";
    agrees("lagrangian exp(t/2)*(x'^2 - x^2)/2", "x'' + x'/2 + x = 0", line, GENERAL);
    agrees("lagrangian -sqrt(1 - x'^2) - x^2/2", "x'' = -x*(1 - x'^2)^1.5", line, GENERAL);
    agrees("lagrangian x'^2/2 - abs(x)", "x'' = -sign(x)", line, NEWTONIAN);
    agrees("lagrangian (1 + x^2)*x'^2/2 - abs(x)", "(1 + x^2)*x'' + x*x'^2 = -sign(x)", line, GENERAL);
}

#[test]
fn hamiltonians_give_their_equations() {
    let start = "q = 1, p = 0.5";
    agrees("param m = 3; hamiltonian p^2/(2*m) - cos(q) for (q, p)", "q' = p/3; p' = -sin(q)", start, NEWTONIAN);
    let mixed = "hamiltonian (1 + q^2)*(1 + p^2)/2 for (q, p)";
    agrees(mixed, "q' = (1 + q^2)*p; p' = -q*(1 + p^2)", start, "auto gauss");
    run(&format!("{mixed}; init {start}; span 0 .. 1"), "--method variational").assert(2, "gauss");
    let chain = "hamiltonian sum(i in 0..2, p[i]^2/2) + (q[0] - q[1])^4/4 for (q, p)";
    let written = "q[0]' = p[0]; p[0]' = -(q[0] - q[1])^3; q[1]' = p[1]; p[1]' = (q[0] - q[1])^3";
    agrees(chain, written, "q[0] = 1, p[0] = 0, q[1] = 0, p[1] = 0.3", NEWTONIAN);
}

#[test]
fn energy_is_an_invariant_only_where_it_is_conserved() {
    let drift = |force: &str| {
        let model = format!("lagrangian x'^2/2 - x^4/4 + {force}; init x = 1, x' = 0; span 0 .. 9");
        run_reported(&model, "--final").1["drift"]["energy"].as_f64()
    };
    assert!(drift("x").is_some_and(|drift| drift < 1e-10));
    assert_eq!(drift("x*cos(t)"), None);
}

#[test]
fn bad_mechanics_is_refused_with_its_cause() {
    let start = "init x = 0, x' = 1, y = 0, y' = 1; span 0 .. 1";
    for (model, status, words) in [
        ("lagrangian (x' + y')^2/2 - x*y", 2, "mass matrix is singular"),
        ("lagrangian (x'*cos(x) + y'*sin(x))^2", 2, "mass matrix is singular"),
        ("lagrangian x'^2 + x*y'", 2, "mass matrix is singular"),
        ("lagrangian x'^2 - y^2", 2, "lacks `y'`"),
        ("lagrangian x'^2 + (x*y')^2", 1, "mass matrix is singular"),
        ("param m = 0; lagrangian x'^2 + m*y'^2 - y^2", 1, "mass matrix is singular"),
        ("lagrangian x'^2 + y'^2 - x*x''", 2, "cannot contain `x''`"),
        ("lagrangian x'^2 + y'^2 - sign(x)", 2, "impulse"),
        ("lagrangian x'^2 + y'^2; hamiltonian x*y for (x, y)", 2, "not both"),
        ("hamiltonian x*y for (x, y), (y, x)", 2, "listed twice"),
        ("hamiltonian x*y for (x, 2*y)", 2, "position or a momentum"),
        ("hamiltonian x*y", 2, "for (q, p)"),
    ] {
        run(&format!("{model}; {start}"), "").assert(status, words);
    }
}

#[test]
fn settings_that_cannot_hold_are_refused() {
    let model = "x'' = -x; init x = 1, x' = 0; span 0 .. 9";
    for (flags, status, words) in [
        ("--method trig-rkn --step 3.1", 1, "pole"),
        ("--method trig-rkn --fixed-phase 3.2", 2, "pole"),
        ("--method trig-rkn --epsilon 0.1", 2, "--epsilon needs --method variational or trig-verlet"),
        ("--method variational --order 5", 2, "2, 4, 6 or 8"),
        ("--method variational --uncorrected 3 --order 4", 2, "without corrections"),
        ("--method variational --epsilon 0", 2, "positive"),
        ("--method variational --epsilon 0.1 --step 0.1", 2, "one way only"),
        ("--method variational --curvature-control", 1, "curved"),
        ("--method gauss --order 3", 2, "even"),
    ] {
        run(model, flags).assert(status, words);
    }
    run("x'' = -x - x'; init x = 1, x' = 0; span 0 .. 1", "--method trig-rkn").assert(2, "depend on `x'`");
}

#[test]
fn coefficients_hold_at_any_precision() {
    let model = "x'' = -x; init x = 1, x' = 0; span 0 .. 5; frequency 1; output error = x - cos(t)";
    for method in ["trig-rkn", "trig-verlet", "variational"] {
        for digits in [30, 60] {
            let rows = run(model, &format!("--method {method} --step 0.5 --every 0.7 --digits {digits}")).rows();
            assert!(rows.len() == 9 && rows.iter().all(|row| row[3].abs() < 10f64.powi(1 - digits)), "{method}");
        }
    }
}

#[test]
fn a_narrow_barrier_far_ahead_reflects() {
    let model = "lagrangian x'^2/2 - exp(-x^2); init x = -1000, x' = 1; span 0 .. 1e4";
    for method in ["taylor", "dop853", "esimm", "gauss", "trig-rkn", "variational", "trig-verlet"] {
        let velocity = last(model, &format!("--method {method} --tol 1e-8"))[2];
        assert!((velocity + 1.0).abs() < 1e-4, "{method}: {velocity}");
    }
}

#[test]
fn a_given_epsilon_survives_a_vanishing_slope() {
    for (model, flags, bound) in [
        ("lagrangian x'^2/2 - x^4/4; init x = 0, x' = 1; span 0 .. 10", "trig-verlet --epsilon 0.01", 1e-2),
        ("lagrangian x'^2/2 + x^2/2 - x^4/4; init x = 2, x' = 0; span 0 .. 1000", "variational --epsilon 0.1", 1e-6),
    ] {
        let (outcome, report) = run_reported(model, &format!("--final --method {flags}"));
        assert!(outcome.status == 0 && report["drift"]["energy"].as_f64() < Some(bound), "{report}");
    }
}
