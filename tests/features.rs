//! The features `nalgebra` and `serde`.

use nalgebra::{Matrix2, Vector2};
use odesmith::prelude::*;
use serde_json::{from_str, json, to_string, to_value};

ode! {
    model Spring;
    param k = 3, c = 0.5;
    ddot(x) = -k*x^3 - c*abs(dot(x)) + sqrt(x + 2)*t;
    init x = 1, dot(x) = 0;
    span 0 .. 1;
    output twice = 2*x;
    when x < 0.9 { stop }
}

#[test]
fn states_are_vectors_and_jacobians_matrices() {
    let state = SpringState { x: 2.0, dx: -1.0 };
    assert_eq!(Vector2::from(state), Vector2::new(2.0, -1.0));
    assert_eq!(SpringState::from(Vector2::new(2.0, -1.0)), state);
    assert_eq!(Spring::new().jacobian(4.0, &state).unwrap(), Matrix2::new(0.0, 1.0, -35.0, 0.5));
    for x in [-2.0, -3.0, f64::NAN] {
        assert!(Spring::new().jacobian(1.0, &SpringState { x, ..state }).is_err());
    }
}

#[test]
fn records_are_maps_by_the_models_names() {
    assert_eq!(to_value(SpringState { x: 2.0, dx: -1.0 }).unwrap(), json!({"x": 2.0, "x'": -1.0}));
    assert_eq!(from_str::<Spring>(r#"{"c": 7}"#).unwrap(), Spring { k: 3.0, c: 7.0 });
    for (text, words) in
        [(r#"{"x": 1}"#, "`x'` is missing"), (r#"{"v": 1}"#, "`v` is not"), (r#"{"x": 1, "x": 1}"#, "twice")]
    {
        assert!(from_str::<SpringState>(text).unwrap_err().to_string().contains(words));
    }
    let long = Spring::<DoubleDouble> { k: DoubleDouble::pi(), ..Spring::default() };
    assert_eq!(from_str::<Spring<DoubleDouble>>(&to_string(&long).unwrap()).unwrap(), long);
    let big = Spring::<Big<50>> { k: Real::pi(), ..Spring::default() };
    let back: Spring<Big<50>> = from_str(&to_string(&big).unwrap()).unwrap();
    assert!((back.k - big.k).abs().to_f64() < 1e-48);
}

#[test]
fn a_solution_can_be_stored() {
    let stored = to_value(Spring::new().problem().solve().unwrap()).unwrap();
    assert_eq!(
        (&stored["times"][0], &stored["outputs"][0]["twice"], &stored["stopped"]),
        (&json!(0.0), &json!(2.0), &json!(true))
    );
    assert!((stored["events"][0]["before"]["x"].as_f64().unwrap() - 0.9).abs() < 1e-12);
}
