//! The Taylor method where its usual step rule goes wrong, and its work.

use std::f64::consts::PI;

use odesmith::prelude::*;

macro_rules! solves {
    ($($test:ident: $source:literal => $expected:expr, $tolerance:expr;)*) => {$(
        #[test]
        fn $test() {
            ode!($source);
            let solution = M::new().problem().method(Taylor::new()).max_steps(2000).solve().unwrap();
            let (found, expected): (f64, f64) = (solution.last().y, $expected);
            assert!((found - expected).abs() <= $tolerance, "{found} is not {expected}");
        }
    )*};
}

solves! {
    top_coefficients_vanish: "model M; y' = 3*t^2*y; init y = 1; span 0 .. 2" => 8f64.exp(), 1e-7;
    all_coefficients_vanish: "model M; y' = t^30; init y = 0; span 0 .. 1" => 1.0 / 31.0, 1e-11;
    the_slope_also_vanishes_at_the_end: "model M; y' = sin(t)^30; init y = 0; span 0 .. 4*pi"
        => 4.0 * PI * 155117520.0 / 2f64.powi(30), 1e-10;
    a_polynomial_over_a_vast_span: "model M; y' = 2*t; init y = 0; span 0 .. 1e100" => 1e200, 1e186;
    rest_is_cheap: "model M; y' = y; init y = 0; span 0 .. 1e300" => 0.0, 0.0;
    a_narrow_gaussian_far_away: "model M; y' = exp(-(100*(t - 537))^2); init y = 0; span 0 .. 1000" => PI.sqrt() / 100.0, 1e-10;
    a_smooth_pulse_far_away: "model M; y' = tanh(500*(t - 70)) - tanh(500*(t - 70.25)); init y = 0; span 0 .. 1000" => 0.5, 1e-9;
    a_root_does_not_continue_past_its_kink: "model M; y' = sqrt((t - 1)^2); init y = 0; span 0 .. 3" => 2.5, 1e-9;
    a_hill_term_that_starts_at_zero: "model M; param n = 4; x' = 1; y' = x^(n - 1)/(1 + x^n); init x = 0, y = 0; span 0 .. 2"
        => 17f64.ln() / 4.0, 1e-11;
    very_fast_time: "model M; y' = -1e40*y; init y = 1; span 0 .. 3e-40" => (-3f64).exp(), 1e-11;
    very_slow_time: "model M; y' = -1e-40*y; init y = 1; span 0 .. 3e40" => (-3f64).exp(), 1e-11;
    time_far_from_zero_does_not_drift: "model M; y'' = -y; init y = 0, y' = 1; span 1e12 .. 1e12 + 100" => 100f64.sin(), 1e-10;
    a_noisy_right_hand_side: "model M; y' = cos(t/3); init y = 0; span 3e9 .. 3e9 + 300" => (1e9f64 + 100.0).sin() * 3.0 - 1e9f64.sin() * 3.0, 1e-4;
}

ode!(file = "examples/models/kepler.ode");
ode!(file = "examples/models/lorenz.ode");
ode!(file = "examples/models/pendulum.ode");

#[test]
fn each_order_is_observed() {
    for order in [1, 2, 3, 5, 8] {
        let error = |steps: f64| {
            let problem = Kepler { e: 0.1, ..Kepler::new() }.problem().span(0.0, PI).step(PI / steps);
            let last = problem.method(Taylor::new().order(order)).solve_final().unwrap();
            (last.x + 1.1).hypot(last.y)
        };
        let steps = if order < 5 { 1000.0 } else { 24.0 };
        let observed = (error(steps) / error(2.0 * steps)).log2();
        assert!((observed - order as f64).abs() < 0.3, "order {order}: {observed}");
    }
}

#[test]
fn orders_beyond_the_unrolled_ones() {
    let last = Kepler::new().problem().method(Taylor::new().order(40)).solve_final().unwrap();
    assert!((last.x - 0.5).hypot(last.y) < 1e-8);
}

#[test]
fn the_error_follows_the_tolerance() {
    for tolerance in [1e-3, 1e-6, 1e-9, 1e-12, 1e-15] {
        let last =
            Kepler::new().problem().method(Taylor::new()).span(0.0, 2.0 * PI).tol(tolerance).solve_final().unwrap();
        assert!((last.x - 0.5).hypot(last.y) < 100.0 * tolerance, "{tolerance}: {last:?}");
    }
}

/// Catches a slowdown without a clock. Another processor may round differently, hence the margin.
#[test]
fn step_counts() {
    let counts = [
        (Kepler::new().problem().method(Taylor::new()).solve().unwrap().statistics(), 207),
        (Lorenz::new().problem().method(Taylor::new()).solve().unwrap().statistics(), 343),
        (Pendulum::new().problem().method(Taylor::new()).solve().unwrap().statistics(), 187),
    ];
    for (work, steps) in counts {
        assert!(
            work.steps.abs_diff(steps) <= 3 && work.rejected == 0 && work.evaluations <= work.steps + 8,
            "{counts:?}"
        );
    }
}
