//! Jacobians, sparse systems, and the choices that `auto` makes.

mod common;

use std::f64::consts::PI;

use odesmith_compiler::{compile, lower};
use odesmith_runtime::internal::{Driver, Routine, Scheme, System, Tape, boxed};
use odesmith_runtime::{Auto, Cause, Dop853, Radau, Taylor};

fn finished(source: &str, method: &dyn Scheme<f64>) -> Driver<f64> {
    let mut driver = common::driver(source, method, |options| options.max_steps = Some(5000));
    while driver.advance().unwrap() {}
    driver
}

fn methods(driver: &Driver<f64>) -> Vec<&'static str> {
    driver.methods().iter().map(|usage| usage.method).collect()
}

#[test]
fn the_jacobian_agrees_with_central_differences() {
    let unary = "sin cos tan asin acos atan sinh cosh tanh asinh atanh exp expm1 ln log1p log10 sqrt cbrt erf";
    let others =
        ["acosh(1 + x*y)", "atan2(x, y)", "x/y - y", "x^y", "x^-3*y^a", "2^x", "if a > 0 { x*y } else { ln(-x) }"];
    for term in unary.split(' ').map(|name| format!("{name}(x*y)")).chain(others.map(String::from)) {
        let listing = lower(&compile(&format!("param a = 1.7; x' = {term}; y' = a"), Some("test")).unwrap().0).listing;
        let (columns, mut equations) = (listing.structure.jacobian_columns.clone(), boxed(Tape::new(listing.clone())));
        let (parameters, mut c) = (System::defaults(&mut *equations), vec![0.0; listing.shape.constants]);
        equations.run(Routine::Constants, &parameters, &0.0, &[], &mut c);
        let mut at = |program: Routine, y: [f64; 2]| {
            let mut out = [0.0; 2];
            equations.run(program, &c, &0.0, &y, &mut out);
            out
        };
        let jacobian = at(Routine::Jacobian, [0.6, 0.7]);
        for (column, [dx, dy]) in [(0, [1e-6, 0.0]), (1, [0.0, 1e-6])] {
            let expected = (at(Routine::Derivative, [0.6 + dx, 0.7 + dy])[0]
                - at(Routine::Derivative, [0.6 - dx, 0.7 - dy])[0])
                / 2e-6;
            let found = columns.iter().position(|known| *known == column).map_or(0.0, |place| jacobian[place]);
            assert!(
                (found - expected).abs() < 1e-8 * (1.0 + expected.abs()),
                "{term}, column {column}: {found}, not {expected}"
            );
        }
    }
}

#[test]
fn heat_on_a_square_is_solved_by_its_sparsity() {
    let source = "const N = 20, h = 1/(N + 1); span 0 .. 0.5
        fn at(i, j) = if 0 < i <= N && 0 < j <= N { u[(i - 1)*N + j - 1] } else { 0 }
        for i in 1..=N { for j in 1..=N {
            u[(i - 1)*N + j - 1]' = (at(i-1, j) + at(i+1, j) + at(i, j-1) + at(i, j+1) - 4*at(i, j))/h^2
            init u[(i - 1)*N + j - 1] = sin(pi*i*h)*sin(pi*j*h)
        } }";
    let h = 1.0 / 21.0;
    let expected = (PI * h).sin().powi(2) * (0.5 * 4.0 * ((PI * h).cos() - 1.0) / (h * h)).exp();
    let driver = finished(source, &Radau::new());
    assert!((driver.state()[0] / expected - 1.0).abs() < 1e-9);
    // With exact factors, a linear problem never fails to converge.
    assert!(driver.statistics().steps < 40 && driver.statistics().rejected < 3, "{:?}", driver.statistics());
}

#[test]
fn a_jacobian_too_dense_to_derive_is_taken_by_differences() {
    let source = "const N = 250; let mean = sum(j in 0..N, u[j])/N; span 0 .. 0.01
        for i in 0..N { u[i]' = 1e5*(mean - u[i]) - mean; init u[i] = 1 }";
    assert!(lower(&compile(source, Some("test")).unwrap().0).listing.structure.jacobian_rows.is_empty());
    assert!((finished(source, &Radau::new().order(5)).state()[7] - (-0.01f64).exp()).abs() < 1e-11);
}

#[test]
fn auto_goes_to_radau_and_back() {
    let source = "y' = -1e6*exp(-t)*(y - cos(t)) - sin(t); x'' = -x; init y = 1, x = 0, x' = 1; span 0 .. 300";
    let driver = finished(source, &Auto::new());
    assert_eq!(methods(&driver), ["taylor", "radau"]);
    assert!((driver.state()[0] - 300f64.cos()).abs() < 1e-10 && driver.statistics().steps < 400);
}

#[test]
fn auto_keeps_to_taylor_where_nothing_is_stiff() {
    for source in
        [include_str!("../../examples/models/kepler.ode"), "x'' = -1e6*x - x^3; init x = 1, x' = 0; span 0 .. 1"]
    {
        assert_eq!(methods(&finished(source, &Auto::new())), ["taylor"]);
    }
}

#[test]
fn auto_steps_over_a_point_with_no_series() {
    let driver = finished("y' = sqrt(t); init y = 0; span 0 .. 1", &Auto::new());
    assert_eq!(methods(&driver), ["taylor", "dop853"]);
    assert!((driver.state()[0] - 2.0 / 3.0).abs() < 1e-10);
}

#[test]
fn auto_copes_with_a_mode_faster_than_time_can_resolve() {
    let driver = finished("y' = -1e20*(y - cos(t)); init y = cos(1); span 1 .. 2", &Auto::new());
    assert!((driver.state()[0] - 2f64.cos()).abs() < 1e-12);
}

#[test]
fn an_explicit_method_on_a_stiff_problem_says_what_to_use() {
    let source = "y' = -1e9*(y - cos(t)); init y = 1; span 0 .. 100";
    for (method, limit) in [(&Taylor::new() as &dyn Scheme<f64>, Some(500)), (&Dop853::new(), None)] {
        let mut driver = common::driver(source, method, |options| options.max_steps = limit);
        let cause = std::iter::repeat_with(|| driver.advance()).find_map(Result::err).unwrap();
        assert!(
            matches!(cause, Cause::StepLimit { stiff: true, .. }) && cause.to_string().contains("radau"),
            "{cause}"
        );
    }
}

#[test]
fn dense_output_keeps_the_tolerance_in_stiff_components() {
    for order in [5, 9, 13] {
        let source = "y' = -1e9*(y - cos(t)) - sin(t); init y = 1; span 0 .. 10";
        let mut driver = common::driver(source, &Radau::new().order(order), |_| {});
        let (mut start, mut y) = (0.0, [0.0]);
        while driver.advance().unwrap() {
            for t in [0.1, 0.4, 0.8].map(|share| start + share * (driver.time() - start)) {
                assert!(
                    driver.interpolate(&t, &mut y) && (y[0] - t.cos()).abs() < 5e-11,
                    "order {order}: {y:?} at {t}"
                );
            }
            start = *driver.time();
        }
    }
}
