//! Stiff problems of the IVP test set (Mazzia and Magherini), against its references and with their step counts.

use odesmith::prelude::*;

ode!(file = "examples/models/robertson.ode");
ode! { model VanDerPol; ddot(x) = 1000*(1 - x^2)*dot(x) - x; init x = 2, dot(x) = 0; span 0 .. 2000; }

/// Catches a slowdown without a clock. Another processor may round differently, hence the margin.
#[track_caller]
fn assert_steps(found: u64, expected: u64) {
    assert!(found.abs_diff(expected) * 8 <= expected, "{found} steps, not {expected}");
}

#[test]
fn robertson() {
    let problem = Robertson::new().problem().span(0.0, 1e11).rtol(1e-8).atol(1e-20);
    for (solution, steps) in
        [(problem.clone().solve().unwrap(), 172), (problem.method(Radau::new()).solve().unwrap(), 181)]
    {
        assert!((solution.last().y1 / 2.083340149701255e-8 - 1.0).abs() < 1e-7, "{:?}", solution.last());
        assert_eq!(solution.methods()[0].method, "radau");
        assert_steps(solution.statistics().steps, steps);
    }
}

#[test]
fn van_der_pol() {
    let problem = VanDerPol::new().problem().tol(1e-10);
    for (solution, steps) in
        [(problem.clone().solve().unwrap(), 203), (problem.method(Radau::new()).solve().unwrap(), 301)]
    {
        assert!((solution.last().x - 1.706167732170483).abs() < 1e-9, "{:?}", solution.last());
        assert_steps(solution.statistics().steps, steps);
    }
}

#[test]
fn single_precision() {
    let last = VanDerPol::<f32>::default().problem().span(0.0, 500.0).solve_final().unwrap();
    let expected = VanDerPol::new().problem().span(0.0, 500.0).solve_final().unwrap();
    assert!((f64::from(last.x) - expected.x).abs() < 1e-4);
}
