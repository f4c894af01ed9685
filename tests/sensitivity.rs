//! Sensitivities and Lyapunov exponents, against closed forms, wide differences and published values.

use odesmith::prelude::*;
use odesmith::{DoubleDouble, Real};

ode! {
    model Decay;
    param k = 2, start = 3;
    dx/dt = -k*x;
    init x = start^2;
    span 0 .. 1;
    output flux = k*x;
}

ode! { model Dosed; param dose = 2, at = 1; dx/dt = -x; init x = 0; span 0 .. 2; when t >= at { x = x + dose } }
ode! { model Ball; ddot(h) = -2; init h = 1, dot(h) = 0; span 0 .. 2; when h < 0 { dot(h) = -dot(h) } }
ode!(file = "examples/models/kepler.ode");
ode!(file = "examples/models/lorenz.ode");

#[test]
fn closed_forms_hold_for_states_and_outputs() {
    let by = |name: &str| Decay::new().problem().every(0.25).sensitivity(name).unwrap();
    let (rate, start, state) = (by("k"), by("start"), by("x"));
    assert_eq!(rate.times().len(), 5);
    for (row, t) in rate.times().iter().enumerate() {
        let decay = (-2.0 * t).exp();
        let found = [rate.states()[row].x, rate.outputs()[row].flux, start.states()[row].x, state.states()[row].x];
        let exact = [-9.0 * t * decay, 9.0 * (1.0 - 2.0 * t) * decay, 6.0 * decay, decay];
        assert!(found.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 1e-11), "{found:?}");
    }
    let fixed_start = Decay::new().problem().initial(DecayState { x: 9.0 }).sensitivity("start").unwrap();
    assert_eq!(fixed_start.last().x, 0.0);
}

#[test]
fn kepler_agrees_with_differences_in_double_double() {
    let wide = DoubleDouble::from_f64;
    let end =
        |e: DoubleDouble| Kepler { e, ..Kepler::default() }.problem().span(wide(0.0), wide(9.0)).solve_final().unwrap();
    let [above, below] = [1e-10, -1e-10].map(|shift| end(wide(0.3) + wide(shift)));
    let slope = Kepler { e: 0.3, ..Kepler::new() }.problem().span(0.0, 9.0).tol(1e-15).sensitivity("e").unwrap();
    assert!((slope.last().x - (above.x - below.x).to_f64() / 2e-10).abs() < 1e-12);
    assert!((slope.last().dy - (above.dy - below.dy).to_f64() / 2e-10).abs() < 1e-12);
}

#[test]
fn a_jump_may_change_in_size_but_not_in_time() {
    assert!((Dosed::new().problem().sensitivity("dose").unwrap().last().x - (-1f64).exp()).abs() < 1e-11);
    assert!(Dosed::new().problem().sensitivity("at").unwrap_err().to_string().contains("`at` moves a jump"));
    assert!(Ball::new().problem().sensitivity("h").unwrap_err().to_string().contains("depends on a state"));
    assert!(Decay::new().problem().sensitivity("q").unwrap_err().to_string().contains("\"q\""));
}

#[test]
fn lorenz_has_its_published_exponents() {
    let exponents = Lorenz::new().problem().span(0.0, 2000.0).tol(1e-9).lyapunov_exponents(3, 20.0).unwrap();
    assert!(exponents.iter().zip([0.906, 0.0, -14.572]).all(|(a, b)| (a - b).abs() < 0.02), "{exponents:?}");
    // The sum is the divergence of the flow.
    assert!((exponents.iter().sum::<f64>() + 41.0 / 3.0).abs() < 1e-5);
    assert!(Lorenz::new().problem().lyapunov_exponents(4, 0.0).is_err());
}
