//! What models mean, against closed forms.

mod common;

use std::f64::consts::{E, PI};

use common::{assert_close, solve};
use odesmith_compiler::constant;

#[test]
fn precedence_and_numbers() {
    let cases = [
        ("-2^2", -4.0),
        ("2^-1", 0.5),
        ("2^3^2", 512.0),
        ("2**3*2", 16.0),
        ("1 - 2 - 3", -4.0),
        ("8/4/2", 1.0),
        ("-7 % 3", 2.0),
        ("1. + .5 + 1E-3", 1.501),
        ("0.1 + 0.2", 0.3),
        ("2*π", 2.0 * PI),
        ("(-1)^1001", -1.0),
        ("sum(j in 1..=4 if j != 2 && !(j > 3), j^2)", 10.0),
        ("if 1 < 2 < 2 { 1/0 } else if 1/3 < 0.34 { 2 } else { 3 }", 2.0),
    ];
    for (text, expected) in cases {
        assert_eq!(constant::<f64>(text), Ok(expected), "{text}");
    }
}

#[test]
fn a_constant_is_rounded_once() {
    // Through f64 this lands on a tie, and then rounds down to 1.
    assert_eq!(constant::<f32>("1 + 2^-24 + 2^-60"), Ok(1.0 + f32::EPSILON));
}

#[test]
fn simplification_keeps_domains() {
    for text in ["0*ln(-1)", "sqrt(-1) - sqrt(-1)", "sqrt(-1)^2", "0/sin(0)"] {
        assert!(constant::<f64>(text).unwrap().is_nan(), "{text}");
    }
}

#[test]
fn every_spelling_of_a_derivative() {
    for equation in ["x'' = -x", "ddot(x) = -x", "d2x/dt2 + x = 0", "-dot(x') = x", "2*d2x/dt2/4 = -x/2"] {
        assert_close(
            &solve(&format!("{equation}; init x = 0, dx/dt = 1; span 0 .. 1")),
            &[1f64.sin(), 1f64.cos()],
            1e-12,
        );
    }
}

#[test]
fn statements_in_any_order_over_several_lines() {
    let source = "span 0 ..\n end // the end\n dr/dθ = rate(r) +\r\n  0*θ # no forcing\r init r = start\n\
        fn rate(r) = (k *\n r); let k = half + half; const half = 1/2; param start = 1, end = start; time θ";
    assert_close(&solve(source), &[E], 1e-11);
}

#[test]
fn keywords_are_names_where_no_statement_needs_them() {
    let source = "param in = 1, span = 2, fn = 3\n time' = in\n output' = span\n for' = fn\n\
        init time = 0, output = 0, for = 0\n span -1 .. 0";
    assert_close(&solve(source), &[1.0, 2.0, 3.0], 1e-14);
}

#[test]
fn third_order_with_its_highest_derivative_as_an_output() {
    let source = "x''' = x; init x = 1, x' = 1, x'' = 1; span 0 .. 1; output jerk = x'''^2";
    assert_close(&solve(source), &[E, E, E, E * E], 1e-10);
}

#[test]
fn one_equation_may_use_what_another_gives() {
    assert_close(&solve("y' = x'^2; x' = t; init x = 0, y = 0; span 0 .. 3"), &[9.0, 4.5], 1e-12);
}

#[test]
fn a_coupling_whose_entries_vanish_in_turn() {
    let source = "cos(t)*x' - sin(t)*y' = 1; sin(t)*x' + cos(t)*y' = 0; init x = 0, y = 1; span 0 .. 7";
    assert_close(&solve(source), &[7f64.sin(), 7f64.cos()], 1e-11);
}

#[test]
fn a_large_mass_matrix() {
    for coupling in ["const c = 1", "param c = 1"] {
        // Linear finite elements on a ring: each Fourier mode decays at its own rate.
        let source = format!(
            "const N = 12; {coupling}; span 0 .. 1
            for i in 0..N {{
                c*u[(i-1) % N]' + 4*u[i]' + c*u[(i+1) % N]' = u[(i-1) % N] - 2*u[i] + u[(i+1) % N]
                init u[i] = cos(2*pi*i/N)
            }}
            output first = u[0]"
        );
        let cosine = (PI / 6.0).cos();
        assert_close(&solve(&source)[12..], &[((2.0 * cosine - 2.0) / (4.0 + 2.0 * cosine)).exp()], 1e-12);
    }
}

#[test]
fn boundary_values_share_a_name_with_states() {
    let source = "let u[0] = 1, u[N + 1] = 0; const N = 3; span 0 .. 60
        for i in 1..=N { u[i]' = u[i-1] - 2*u[i] + u[i+1]; init u[i] = 0 }";
    assert_close(&solve(source), &[0.75, 0.5, 0.25], 1e-10);
}

#[test]
fn long_sums_and_long_chains_are_not_nesting() {
    let sum = vec!["x"; 50_000].join(" + ");
    assert_close(&solve(&format!("x' = ({sum})/50000; init x = 1; span 0 .. 1")), &[E], 1e-9);
    let chain = "const N = 20000; for i in 0..N { let s[i] = s[i + 1] + x }; let s[N] = 0; x' = s[0]/N; init x = 1; span 0 .. 1";
    assert_close(&solve(chain), &[E], 1e-9);
}

#[test]
fn functions_that_call_each_other_twice_stay_cheap() {
    let levels: String = (1..60).map(|n| format!("fn f{n}(u) = (f{0}(u) + f{0}(u))/2\n", n - 1)).collect();
    assert_close(
        &solve(&format!("{levels} fn f0(u) = k*u; x' = f59(x); let k = 1; init x = 1; span 0 .. 1")),
        &[E],
        1e-11,
    );
}
