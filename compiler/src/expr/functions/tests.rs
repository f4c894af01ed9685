//! What the table states of each function, against the function's values.

use std::ops::RangeBounds;

use odesmith_runtime::{DoubleDouble, Real};

use super::*;
use crate::expr::Node;

/// From −8 to 8. They are exact, and so meet the ends of every domain.
fn arguments(per_unit: i32) -> impl Iterator<Item = f64> {
    (-8 * per_unit..=8 * per_unit).map(move |count| f64::from(count) / f64::from(per_unit))
}

fn is_defined(function: Function, x: f64) -> bool {
    match facts(function).domain {
        Domain::Everywhere | Domain::BetweenPoles => true,
        Domain::Within(lower, upper) => (lower, upper).contains(&x),
    }
}

/// An internal function may leave a parity or a flat tail unstated, where nothing would be gained by it.
fn is_internal(function: Function) -> bool {
    matches!(facts(function).name, Name::Internal(_))
}

#[test]
fn a_function_is_finite_just_on_its_domain() {
    for &function in ALL {
        for x in arguments(16) {
            assert_eq!(x.apply(function).is_finite(), is_defined(function, x), "{function:?} at {x}");
        }
        // No float lies on a pole, but those beside it give a tall peak.
        let sizes = Vec::from_iter(arguments(1024).map(|x| x.apply(function).abs()));
        let has_pole = sizes.windows(3).any(|it| it[1].is_finite() && it[1] > 100.0 && it[1] > it[0] && it[1] > it[2]);
        assert_eq!(has_pole, facts(function).domain == Domain::BetweenPoles, "{function:?}");
    }
}

#[test]
fn parities_hold() {
    for &function in ALL {
        let mirrors = |sign: f64| {
            let mut values = arguments(16).map(|x| [x.apply(function), sign * (-x).apply(function)]);
            values.all(|[a, b]| a == b || a.is_nan() && b.is_nan() || (a / b - 1.0).abs() < 1e-13)
        };
        let found = mirrors(1.0).then_some(Parity::Even).or(mirrors(-1.0).then_some(Parity::Odd));
        if parity(function).is_some() || !is_internal(function) {
            assert_eq!(parity(function), found, "{function:?}");
        }
    }
}

#[test]
fn tails_are_as_stated() {
    for &function in ALL {
        let is_infinite = |x: f64| is_defined(function, x) && x.apply(function).is_infinite();
        assert_eq!(overflows(function), is_infinite(2000.0) || is_infinite(-2000.0), "{function:?}");
        let is_flat = |x: f64| (x.apply(function) - (1.5 * x).apply(function)).abs() < 1e-12;
        if !is_internal(function) {
            assert_eq!(saturates(function), overflows(function) || is_flat(60.0) || is_flat(-60.0), "{function:?}");
        }
    }
}

#[test]
fn slopes_agree_with_central_differences() {
    // The table says why these two do not have their true slopes.
    let is_exempt = |function, x: f64| function == Function::Nearness || function == Function::Clamp && x < 0.0;
    let h = DoubleDouble::from_f64(1e-10);
    for &function in ALL {
        let graph = &mut Graph::default();
        let u = graph.intern(Node::State(0));
        let rate = match slope(graph, function, u) {
            Slope::Times(g) => g,
            Slope::Over(g) => graph.reciprocal(g),
        };
        // The offset avoids the jumps and the ends of domains.
        for x in arguments(4).map(|x| x + 0.1).filter(|x| is_defined(function, *x) && !is_exempt(function, *x)) {
            let [before, after] = [-h, h].map(|offset| (DoubleDouble::from_f64(x) + offset).apply(function));
            let expected = ((after - before) / (h + h)).to_f64();
            let found = graph.evaluate(&[rate], |_| x)[0].to_f64();
            assert!(
                (found - expected).abs() < 1e-14 * (1.0 + expected.abs()),
                "{function:?} at {x}: {found}, not {expected}"
            );
        }
    }
}
