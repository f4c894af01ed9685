//! Each recurrence against Cauchy's integral formula, which needs only the function's values on a circle.

mod common;
#[path = "../../tests/common/largest.rs"]
mod largest;

use std::f64::consts::{PI, TAU};

use largest::largest;
use num_complex::Complex64 as C;
use odesmith_runtime::Taylor;
use odesmith_runtime::internal::Interpolant;

const ORDER: usize = 12;
const RADIUS: f64 = 0.25;
const POINTS: usize = 128;

/// The arguments u and v, neither with a zero coefficient, solve these equations.
const ARGUMENTS: &str = "u' = u/2; v' = -v^2/3; init u = 0.4, v = 1.5, w = 0; span 0 .. 1; param a = 1.7, n = 5";

/// Compares the series of w' = `text` with that of `function(t, u, v)`.
#[track_caller]
fn check(text: &str, function: impl Fn(C, C, C) -> C) {
    let source = format!("{ARGUMENTS}; w' = {text}");
    let mut driver = common::driver(&source, &Taylor::new().order(ORDER + 1), |options| options.step = Some(0.01));
    driver.advance().unwrap();
    let Interpolant::Polynomial(series) = driver.interpolant() else { panic!("not a Taylor step") };
    for k in 0..=ORDER {
        let sample = |point: usize| {
            let turn = C::from_polar(1.0, TAU * point as f64 / POINTS as f64);
            let t = turn * RADIUS;
            function(t, 0.4 * (t / 2.0).exp(), 1.5 / (1.0 + t / 2.0)) / turn.powu(k as u32)
        };
        let size = largest((0..POINTS).map(|point| sample(point).norm()));
        let expected = (0..POINTS).map(sample).sum::<C>().re / POINTS as f64;
        let found = series.coefficients[3 * (k + 1) + 2] * (k + 1) as f64 * RADIUS.powi(k as i32);
        assert!((found - expected).abs() < 2e-15 * (1.0 + size), "{text}, order {k}: {found:e} is not {expected:e}");
    }
}

fn erf(z: C) -> C {
    let terms = (0..80).scan(z, |power, n| {
        let term = *power / (2 * n + 1) as f64;
        *power *= -z * z / (n + 1) as f64;
        Some(term)
    });
    terms.sum::<C>() * 2.0 / PI.sqrt()
}

type Function = (&'static str, fn(C) -> C);

const FUNCTIONS: [Function; 20] = [
    ("sin", C::sin),
    ("cos", C::cos),
    ("tan", C::tan),
    ("asin", C::asin),
    ("acos", C::acos),
    ("atan", C::atan),
    ("sinh", C::sinh),
    ("cosh", C::cosh),
    ("tanh", C::tanh),
    ("asinh", C::asinh),
    ("atanh", C::atanh),
    ("exp", C::exp),
    ("expm1", |z| z.exp() - 1.0),
    ("ln", C::ln),
    ("log", C::ln),
    ("log1p", |z| (z + 1.0).ln()),
    ("log10", C::log10),
    ("sqrt", C::sqrt),
    ("cbrt", C::cbrt),
    ("erf", erf),
];

#[test]
fn functions_of_a_state_a_scaled_product_and_a_ramp() {
    for (name, function) in FUNCTIONS {
        check(&format!("{name}(u)"), |_, u, _| function(u));
        check(&format!("{name}(a*u*v/2)"), |_, u, v| function(0.85 * u * v));
        check(&format!("{name}(0.5 - t/a)"), |t, _, _| function(0.5 - t / 1.7));
    }
    check("acosh(v + u)", |_, u, v| (v + u).acosh());
    check("cbrt(-v)", |_, _, v| -v.cbrt());
}

#[test]
fn arithmetic() {
    check("a*(u - v) - (3 - u) + t", |t, u, v| 1.7 * (u - v) - (3.0 - u) + t);
    check("u*v*(v - u)*(u - v)", |_, u, v| -u * v * (v - u) * (v - u));
    check("u/v - a/u + t/(2*v)", |t, u, v| u / v - 1.7 / u + t / (2.0 * v));
    check("(2*t + 1)*u + t*t + t^3", |t, u, _| (2.0 * t + 1.0) * u + t * t + t * t * t);
    check("a", |_, _, _| C::from(1.7));
}

#[test]
fn powers() {
    for n in [-3, -2, -1, 0, 2, 3, 4, 7, 12] {
        check(&format!("(a*u)^{n}"), |_, u, _| (1.7 * u).powi(n));
    }
    check("v^(3/2) + v^-1.5 + v^(1/3) + v^0.123456789", |_, _, v| {
        [1.5, -1.5, 1.0 / 3.0, 0.123456789].map(|p| v.powf(p)).iter().sum()
    });
    check("u^a + v^pi + u^(-n)*1e-3", |_, u, v| u.powf(1.7) + v.powf(PI) + u.powi(-5) * 1e-3);
    check("u^v + 2^u", |_, u, v| u.powc(v) + C::from(2.0).powc(u));
}

#[test]
fn whole_powers_of_a_base_that_is_zero() {
    check("(u - 0.4)^3", |_, u, _| (u - 0.4).powu(3));
    for shift in 0..=63 {
        check(&format!("(u - 0.4)^(n - 5 + {shift}) + (v/1.5)^(n - 5 + {shift})/1000"), |_, u, v| {
            (u - 0.4).powu(shift) + (v / 1.5).powu(shift) / 1000.0
        });
    }
}

#[test]
fn merged_powers_keep_their_signs() {
    check("u/sqrt(u^2 + v^2)^3", |_, u, v| u / (u * u + v * v).powf(1.5));
    check("a/(v*sqrt(v)) + sqrt(v)*sqrt(v) + sqrt(u)^4", |_, u, v| 1.7 / v.powf(1.5) + v + u * u);
    check("sqrt((u - v)^2) + sqrt(-2*(u - v))", |_, u, v| v - u + (2.0 * (v - u)).sqrt());
    check("((u - v)^2)^1.5 + u/sqrt(v)", |_, u, v| (v - u).powu(3) + u / v.sqrt());
}

#[test]
fn atan2_in_every_quadrant() {
    check("atan2(u, v)", |_, u, v| (u / v).atan());
    check("atan2(2*u, -v)", |_, u, v| PI - (2.0 * u / v).atan());
    check("atan2(-u, -a)", |_, u, _| (u / 1.7).atan() - PI);
    check("atan2(-1, t + 1)", |t, _, _| -(1.0 / (t + 1.0)).atan());
}
