//! Piecewise models and events under every method, against closed forms.

mod common;

use std::f64::consts::{LN_2, PI, SQRT_2};

use odesmith_runtime::internal::Scheme;
use odesmith_runtime::{Auto, Dop853, Radau};

/// The last state, the times of the events, and the message of a failure.
fn run(source: &str, method: &dyn Scheme<f64>) -> (f64, Vec<f64>, Option<String>) {
    let mut driver = common::driver(source, method, |options| options.max_steps = Some(100_000));
    let mut times = Vec::new();
    loop {
        let outcome = driver.advance();
        times.extend(driver.firings().map(|firing| *firing.time));
        if outcome != Ok(true) {
            return (driver.state()[0], times, outcome.err().map(|cause| cause.to_string()));
        }
    }
}

fn for_each_method(check: impl Fn(&str, &dyn Scheme<f64>)) {
    check("auto", &Auto::new());
    check("dop853", &Dop853::new());
    check("radau", &Radau::new());
}

#[track_caller]
fn assert_ends_at(cases: &[(&str, f64)]) {
    for_each_method(|name, method| {
        for (source, expected) in cases {
            let (found, _, failure) = run(source, method);
            assert!(
                failure.is_none() && (found - expected).abs() < 1e-9,
                "{name}: {source}: {found}, not {expected}; {failure:?}"
            );
        }
    });
}

#[test]
fn every_piecewise_function() {
    assert_ends_at(&[
        ("y' = abs(t - 1); init y = 0; span 0 .. 3", 2.5),
        ("y' = sign(sin(t)); init y = 0; span 0 .. 100*pi + 1", 1.0),
        ("y' = min(t, 1, 3 - t) + max(t, 2); init y = 0; span 0 .. 3", 2.0 + 6.5),
        ("y' = floor(t); init y = 0; span 10 .. -1.5", -45.0 + 2.0),
        ("y' = heaviside(t - 1); init y = 0; span 0 .. 3", 2.0),
        ("y' = mod(t, 2) + t % -2; init y = 0; span -3 .. 4", 15.0),
        ("y' = if mod(t, 0.1) < 0.01 { 1 } else { 0 }; init y = 0; span 0 .. 10", 1.0),
        ("y' = if 50 < t < 50.001 || !(t < 99) { 1 } else { 0 }; init y = 0; span 0 .. 100", 1.001),
        ("y' = sum(j in 0..4 if t > j, 1); init y = 0; span 0 .. 4", 10.0),
        ("param a = -2; y' = abs(a) + floor(a/3) + abs(a*(1 - t)); init y = 0; span 0 .. 2", 4.0),
    ]);
}

#[test]
fn a_branch_not_taken_has_no_effect() {
    assert_ends_at(&[
        ("y' = if t < 1 { 1 } else { 1/t }; init y = 0; span 0 .. 2", 1.0 + LN_2),
        ("y' = if t < 1 { 0 } else { abs(1/(t - 0.5)) }; init y = 0; span 0 .. 2", 3f64.ln()),
        ("y' = if t > 1 && ln(t - 0.5) > 0 { 1 } else { 0 }; init y = 0; span 0 .. 2", 0.5),
    ]);
}

#[test]
fn a_branch_that_ends_at_its_surface() {
    assert_ends_at(&[
        ("y' = sqrt(abs(x)); x' = 1; init x = -1, y = 0; span 0 .. 2", 4.0 / 3.0),
        ("v' = max(0, -x)^1.5; x' = v; init x = 1, v = -1; span 0 .. 10", 1.0),
        ("y' = -sqrt(max(y, 0)); init y = 1; span 0 .. 5", 0.0),
        ("v' = if x < 1 { (1 - x)^1.5 } else { 0 }; x' = v; init x = 2, v = -1; span 0 .. 10", 1.0),
        ("a' = -sign(a - b)*sqrt(2*abs(a - b)); b' = -a'; init a = 1, b = 0; span 0 .. 3", 0.5),
        ("y' = if t > 0 { t*ln(t) } else { 0 }; init y = 0; span 0 .. 1", -0.25),
        ("y'' = if t > 0 { -2*y'/t - y } else { -1/3 }; init y = 1, y' = 0; span 0 .. 3", 3f64.sin() / 3.0),
    ]);
}

#[test]
fn a_start_on_the_surface() {
    assert_ends_at(&[
        ("y' = if y > 0 { 1 } else { 0 }; init y = 0; span 0 .. 3", 0.0),
        ("y' = heaviside(y); init y = 0; span 0 .. 3", 3.0),
        ("y' = abs(x); x'' = -2; init x = 0, x' = 0, y = 0; span 0 .. 3", 9.0),
        ("v' = t - sign(v); init v = 0; span 0 .. 3", 2.0),
        ("v' = 1 - t - sign(v); init v = 0; span 0 .. 4", -2.0),
    ]);
}

#[test]
fn sliding() {
    let reached = SQRT_2 - 1.0;
    assert_ends_at(&[
        ("x'' = -x - 0.3*sign(x'); init x = 2, x' = 0; span 0 .. 30", -0.2),
        ("x' = y; y' = -sign(x + y); init x = 0.5, y = 0; span 0 .. 5", reached * (reached - 5.0).exp()),
        (
            "let r = sqrt(x^2 + y^2), s = sign(r - 1)/r; x' = -y - s*x; y' = x - s*y; init x = 2, y = 0; span 0 .. 9",
            9f64.cos(),
        ),
        ("y' = if y < sin(t) { 2 } else { -2 }; init y = 1; span 0 .. 5", 5f64.sin()),
        (
            "x' = if y > 0 { 1 } else { 0 }; y' = if y > 0 { -abs(t - 9) } else { 1 }; init x = 0, y = 0; span 0 .. 4",
            (10f64 / 6.0).ln(),
        ),
        ("v' = t/2 - sign(v); w' = t/2 - sign(w); init v = 0, w = 0; span 0 .. 4", 1.0),
        ("v' = sin(t) - sign(v); init v = 0; span 0 .. 20", 0.0),
        ("let F = t/2; v' = if v == 0 && abs(F) < 1 { 0 } else { F - 0.8*sign(v) }; init v = 0.1; span 0 .. 4", 1.4),
        ("y' = 2.5 - floor(y); init y = 0; span 0 .. 10", 3.0),
        ("y' = sign(y) - 0.5; init y = 1; span 5 .. 0", 0.0),
        ("w' = u + v; u' = 0.5 - sign(u); v' = -sign(v); init u = 1, v = 1, w = 0; span 0 .. 5", 1.5),
    ]);
}

#[test]
fn an_output_shows_the_sliding_derivative() {
    assert_eq!(common::solve("v' = 0.5 - sign(v); init v = 1; span 0 .. 5; output a = v'")[1], 0.0);
}

#[test]
fn events_fire_once_per_crossing() {
    let every = |first: f64, gap: f64, count: u32| (0..count).map(|i| first + gap * f64::from(i)).collect::<Vec<_>>();
    let cases = [
        ("y'' = -0.5; init y = 0, y' = 10; span 0 .. 100; when y < 0 { stop }", vec![40.0]),
        ("y' = -1; init y = 0; span 0 .. 1; when y < 0 { }", vec![]),
        ("x'' = -x; init x = 1, x' = 0; span 0 .. 6; when x < 1 { }", vec![]),
        ("x' = 1; init x = 0; span 0 .. 10; when ln(x) > 2 { }", vec![2f64.exp()]),
        ("c' = -c; init c = 0; span 0 .. 4; when mod(t, 1) == 0 { c = c + 1 }", every(1.0, 1.0, 4)),
        ("y' = 1; init y = 0; span 0 .. 1; when t >= 1 { }", vec![1.0]),
        ("v' = 2 - v; init v = 0; span 0 .. 10; when v >= 1 { v = 0 }", every(LN_2, LN_2, 14)),
        ("y' = 0; init y = 0; span 0 .. 10; when sin(100*t) > 0 { }", every(PI / 50.0, PI / 50.0, 159)),
        ("y' = 0; init y = 0; span 0 .. 10; when 1e-30*sin(t) == 0 { }", every(PI, PI, 3)),
        ("y' = 1; init y = 0; span 0 .. 10; when tan(t) > 1 { }", every(PI / 4.0, PI, 3)),
        ("y' = 0; init y = 0; span 0 .. 2; when t^30 > 0.5 { }", vec![0.5f64.powf(1.0 / 30.0)]),
        ("y' = -y; init y = 0; span 0 .. 1.05; when mod(t, 0.1) == 0 { y = y + 1 }", every(0.1, 0.1, 10)),
        ("x' = cos(t); init x = 0; span 0 .. 10; when x' == 0 { }", every(PI / 2.0, PI, 3)),
        ("x'' = -x; init x = 0, x' = 1; span 0 .. 20; when x > 0.9999 { }", every(0.9999f64.asin(), 2.0 * PI, 3)),
        ("x'' = -x; init x = 0, x' = 1; span 0 .. 20; when x == 0 && x' > 0 { }", every(2.0 * PI, 2.0 * PI, 3)),
        ("h'' = -2e-20; init h = 1e-20, h' = 0; span 0 .. -4; when h < 0 { h' = -h' }", vec![-1.0, -3.0]),
        ("y' = 0; init y = 0; span 0 .. 9; for i in 1..4 { when t > 5 - i { } }", every(2.0, 1.0, 3)),
    ];
    for_each_method(|name, method| {
        for (source, expected) in &cases {
            let (_, times, failure) = run(source, method);
            let agree = times.len() == expected.len() && times.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-8);
            assert!(agree && failure.is_none(), "{name}: {source}: {times:?}; {failure:?}");
        }
    });
}

#[test]
fn assignments_and_their_order() {
    assert_ends_at(&[
        ("x' = 0; y' = 0; init x = 1, y = 5; span 0 .. 2; when t > 1 { y = x; x = 10*y + x }", 51.0),
        (
            "param n = 0; z' = n; x' = 1; init x = 0, z = 0; span 0 .. 2; when x > 1 { n = n + 1 }; when 3*t > 3 { n = 10*n }",
            10.0,
        ),
        (
            "param n = 0; z' = 0; init z = 0; span 0 .. 9; when n == 3 { z = t; stop }; when sin(pi*t) == 0 { n = n + 1 }",
            3.0,
        ),
        (
            "param k = 1, twice = 2*k; let now = 2*k; z' = twice + now; init z = 0; span 0 .. 2; when t > 1 { k = 5 }",
            16.0,
        ),
    ]);
}

#[test]
fn what_cannot_be_resolved_says_so() {
    let cases = [
        (
            "h'' = -9.81; init h = 101, h' = 0; span 0 .. 5; when h <= 100 { h' = -0.01*h' }",
            "events pile up: `when h <= 100`",
        ),
        ("h'' = -9.81; init h = 1, h' = 0; span 0 .. 5; when h == 0 { h' = -0.5*h' }", "events pile up"),
        (
            "param a = 0; x' = 1; init x = 0; span 0 .. 2; when x > 1 { a = 1 }; when a > 0 { a = -1 }; when a < 0 { a = 1 }",
            "events pile up",
        ),
        ("x'' = -sign(x) - 0.5*sign(x'); init x = 1, x' = 0; span 0 .. 20", "chatters"),
        (
            "u' = 0.3*sign(v) - sign(u); v' = 0.1 + 0.3*sign(u) - sign(v); init u = 1, v = 2; span 0 .. 9",
            "`u` and `v` at once",
        ),
        ("y' = -1; init y = 1; span 0 .. 2; when sqrt(y) > 5 { }", "because `sqrt(y)`"),
        ("y' = if t > 0 { 1/t } else { 0 }; init y = 0; span 0 .. 1", "because `1/t`"),
        ("y' = 1; init y = 0; span 0 .. 2; when y > 1 { y = ln(-y) }", "would give `y`"),
        ("y' = if t > 9 { ln(-t) } else { sqrt(1 - t) }; init y = 0; span 0 .. 2", "because `sqrt(1 - t)`"),
    ];
    for_each_method(|name, method| {
        for (source, words) in cases {
            let failure = run(source, method).2;
            assert!(failure.as_ref().is_some_and(|message| message.contains(words)), "{name}: {source}: {failure:?}");
        }
    });
}

#[test]
fn a_ball_never_falls_through_at_any_tolerance() {
    for_each_method(|name, method| {
        for (tolerance, restitution) in
            [1e-2, 1e-3, 1e-6, 1e-14].into_iter().flat_map(|tolerance| [0.1, 0.7, 0.95].map(|e| (tolerance, e)))
        {
            let source =
                format!("h'' = -9.81; init h = 1, h' = 0; span 0 .. 30; when h < 0 {{ h' = -{restitution}*h' }}");
            let mut driver = common::driver(&source, method, |options| {
                (options.rtol, options.atol) = (vec![tolerance], vec![tolerance])
            });
            while driver.advance() == Ok(true) {}
            assert!(driver.state()[0].abs() < 1e-9, "{name} at {tolerance}: {source}: {:?}", driver.state());
        }
    });
}

/// A diode whose voltage drop is as small as the tolerance, or smaller. In the limit of a high gain it follows sin t
/// until tan t = −10, and then decays.
#[test]
fn a_kink_in_a_stiff_model_is_found_to_the_tolerance() {
    let release = PI - 10f64.atan();
    for (gain, tolerance) in [(1e4, 1e-6), (1e6, 1e-3), (1e6, 1e-6), (1e9, 1e-6), (1e9, 1e-9), (1e9, 1e-12)] {
        for method in [&Auto::new() as &dyn Scheme<f64>, &Radau::new()] {
            let source = format!("v' = {gain}*max(sin(t) - v, 0) - v/10; init v = 0; span 0 .. 41*pi");
            let mut driver = common::driver(&source, method, |options| {
                (options.rtol, options.atol) = (vec![tolerance], vec![tolerance])
            });
            while driver.advance().unwrap() {}
            let error = driver.state()[0] - release.sin() * ((release - PI) / 10.0).exp();
            assert!(
                error.abs() < 10.0 * tolerance + 1.0 / (gain * gain),
                "gain {gain}, tolerance {tolerance}: {error:e}"
            );
        }
    }
}
