//! The T and Γ functions, and what the T-function methods do beyond `conformance.rs`, whose models are of first order.

#[path = "common/largest.rs"]
mod largest;

use largest::largest;
use odesmith::prelude::*;
use odesmith::{Method, gamma_functions, t_functions};

type Long = Big<400>;

#[test]
fn check_values() {
    for ([alpha, gamma, beta, h], expected) in [
        ([1000.0, 1001.0, 1.0, 0.9], [2.83644240272026e-4, 9.52559984873546e-9]),
        ([1.0, 0.0, 1.0, 0.9], [0.111938969091943, 1.05202560714580e-6]),
    ] {
        let functions = t_functions::<f64>(alpha, gamma, beta, h, 10).unwrap();
        assert!((functions[3][0] / expected[0] - 1.0).abs() < 1e-14);
        assert!((functions[9][0] / expected[1] - 1.0).abs() < 1e-14);
    }
}

/// Tₙ(h) from the power series of its differential equation, with so many digits that cancellation does no harm.
fn summed(arguments: [f64; 4], n: usize) -> f64 {
    let [alpha, gamma, beta, h] = arguments.map(Long::from_f64);
    let square = beta.clone() * &beta;
    let coefficients = [alpha.clone() * &square, gamma.clone() * &square, alpha + square, gamma];
    let mut derivatives: Vec<Long> = Vec::new();
    let (mut sum, mut weight) = (Long::from_i64(0), Long::from_i64(1));
    for k in 0..1500 {
        let earlier = if k < 4 { &[] } else { &derivatives[k - 4..] };
        let next =
            earlier.iter().zip(&coefficients).fold(Long::from_i64((k == n).into()), |sum, (d, c)| sum - d.clone() * c);
        sum += next.clone() * &weight;
        weight = weight * &h / Long::from_i64(k as i64 + 1);
        derivatives.push(next);
    }
    sum.to_f64()
}

#[test]
fn t_functions_are_accurate_in_every_regime() {
    for arguments in [
        [1.0, 0.0, 1.0, 0.7],
        [1.0, 0.0, 1.0 + 1e-9, 3.0],
        [1.0, 2.0, 0.5, 2.0],
        [1e4, 200.0, 1.0, 1.5],
        [4.0, 0.1, 0.0, 0.01],
        [0.0, 1.0, 2.0, -1.0],
        [0.0, 0.0, 0.0, 5.0],
        [-3.0, 0.5, 2.0, 1e-8],
        [1.0, 0.0, 2.0, 100.0],
        [300.0, 301.0, 1.0, 0.9],
    ] {
        let [alpha, gamma, beta, h] = arguments;
        let functions = t_functions(alpha, gamma, beta, h, 21).unwrap();
        for n in [0, 1, 2, 3, 4, 9, 20] {
            // The first three are sums of rounded terms.
            let allowed = if n < 3 { 64.0 } else { 1.0 } * f64::EPSILON;
            let (found, expected) = (functions[n][0], summed(arguments, n));
            assert!((found / expected - 1.0).abs() <= allowed, "T{n} at {arguments:?} is {expected}, not {found}");
        }
    }
}

#[test]
fn gamma_functions_of_singular_and_defective_matrices() {
    let nilpotent = gamma_functions(&[[0.0, 1.0], [0.0, 0.0]], 3.0, 4).unwrap();
    assert_eq!([nilpotent[0], nilpotent[3]], [[[1.0, 3.0], [0.0, 1.0]], [[4.5, 3.375], [0.0, 4.5]]]);

    let number = DoubleDouble::from_i64;
    let jordan = gamma_functions(&[[-50, 1].map(number), [0, -50].map(number)], number(2), 2).unwrap();
    let decay = number(-100).exp();
    let integral = (number(1) - decay * number(101)) / number(2500);
    for (found, expected) in
        [(jordan[0][0][0], decay), (jordan[0][0][1], decay * number(2)), (jordan[1][0][1], integral)]
    {
        assert!((found / expected - number(1)).abs().to_f64() < 1e-30, "{found}");
    }
    assert!(gamma_functions(&[[f64::NAN]], 1.0, 2).is_err() && gamma_functions(&[[1e3]], 1.0, 2).is_err());
}

// Scaled, rearranged, coupled and forced, with x = sin t and y = cos 2t.
ode! {
    model Pair;
    param mass = 2;
    mass*(ddot(x) + dot(x)/10) = y - 6*x + 4*sin(t) + cos(t)/5 - 1 + 2*x^2;
    ddot(y)/4 = 2*x^2 - 1;
    init x = 0, dot(x) = 1, y = 1, dot(y) = 0;
    span 0 .. 4;
}

ode! { model Ball; ddot(h) = -2; init h = 1, dot(h) = 0; span 0 .. 4; when h < 0 { dot(h) = -0.8*dot(h) } }
ode! { model Belt; ddot(x) = -x - sign(dot(x) - 0.5); init x = 0, dot(x) = 0.5; span 0 .. 6; }
ode! { model Kick; ddot(x) = exp(-(100*(t - 537))^2); init x = 0, dot(x) = 0; span 0 .. 1000; }

fn conforms(method: impl Copy + Method<Pair> + Method<Ball> + Method<Belt> + Method<Kick>) {
    let exact = |t: f64| PairState { x: t.sin(), dx: t.cos(), y: (2.0 * t).cos(), dy: -2.0 * (2.0 * t).sin() };
    for (start, end) in [(0.0, 4.0), (3.0, -1.0)] {
        let problem = Pair::new().problem().method(method).span(start, end).initial(exact(start));
        for problem in [problem.clone().tol(1e-12), problem.step(0.007)] {
            let dense = problem.solve_dense().unwrap();
            for t in (0..=400).map(|i| start + (end - start) * f64::from(i) / 400.0) {
                let found = dense.at(t).unwrap();
                assert!(largest([found.x - exact(t).x, found.dy - exact(t).dy]) < 1e-9, "{found:?} at {t}");
            }
        }
    }
    let bounces = Ball::new().problem().method(method).solve().unwrap();
    let times: Vec<_> = bounces.events().iter().map(|event| event.time).collect();
    assert!(times.len() == 3 && times.iter().zip([1.0, 2.6, 3.88]).all(|(a, b)| (a - b).abs() < 1e-10), "{times:?}");
    let block = Belt::new().problem().method(method).solve_final().unwrap();
    assert!((block.x - 1.0 - 0.5 * 4f64.sin()).abs() < 1e-9, "{block:?}");
    let kicked = Kick::new().problem().method(method).solve_final().unwrap();
    assert!((kicked.dx - std::f64::consts::PI.sqrt() / 100.0).abs() < 1e-9, "{kicked:?}");
}

#[test]
fn t_series() {
    conforms(TSeries::new());
}

#[test]
fn t_explicit() {
    conforms(TExplicit::new());
}

#[test]
fn t_implicit() {
    conforms(TImplicit::new());
}

#[test]
fn t_pece() {
    conforms(TPece::new());
}
