//! Control loops: `advance_to` and `set_parameters`, against closed forms.

use odesmith::prelude::*;
use odesmith::{Cause, Integrator, Method, Problem};

ode! {
    model Spring;
    param u = 0, w = 2;
    ddot(x) + w^2*x = u;
    init x = 1, dot(x) = 0;
    span 0 .. 1e9;
}

ode! {
    model Lag;
    param u = 0, v = 0, a = 1;
    dx/dt = a*(u - x);
    dy/dt = x - y + v*cos(t);
    init x = 0, y = 0;
    span 0 .. 1e9;
}

/// Holds an input over each period, and compares with the exact discretisation.
#[track_caller]
fn assert_follows_held_input<S: Method<Spring>>(problem: Problem<Spring, S>, period: f64, tolerance: f64) {
    let mut stepper = problem.stepper().unwrap();
    let (mut x, mut dx) = (1.0, 0.0);
    for sample in 1..=20 {
        let (u, w) = (f64::from(sample / 2).sin(), if sample < 12 { 2.0 } else { 3.0 });
        let (rest, (sin, cos)) = (u / (w * w), (w * period).sin_cos());
        (x, dx) = (rest + (x - rest) * cos + dx / w * sin, dx * cos - (x - rest) * w * sin);
        let time = period * f64::from(sample);
        stepper.set_parameters(&Spring { u, w }).unwrap();
        assert!(stepper.advance_to(time).unwrap());
        let (state, method) = (stepper.state(), std::any::type_name::<S>());
        assert_eq!(stepper.time(), time);
        assert!((state.x - x).hypot(state.dx - dx) < tolerance, "{method} at {time}: {state:?}, not {x}, {dx}");
    }
}

#[test]
fn every_method_follows_a_held_input_in_both_directions() {
    for sign in [1.0, -1.0] {
        let problem = || Spring::new().problem().span(0.0, sign * 1e9);
        macro_rules! check {
            ($problem:expr, $tolerance:literal: $($method:expr),*) => {
                // On the grid of the fixed step, and off it.
                for period in [0.1, 0.1037] {
                    $(assert_follows_held_input($problem.method($method), sign * period, $tolerance);)*
                }
            };
        }
        check!(problem(), 1e-9: Auto::new(), Taylor::new(), Dop853::new(), Radau::new(), TSeries::new());
        check!(problem(), 1e-9: GammaSeries::new(), GammaPece::new(), TPece::new(), TImplicit::new(), Gauss::new());
        check!(problem(), 1e-7: Esimm::new(), TExplicit::new(), TrigRkn::new());
        check!(problem().tol(1e-8), 1e-4: TrigVerlet::new(), Variational::new());
        check!(problem().max_step(0.03), 1e-9: Auto::new(), Dop853::new());
        check!(problem().step(0.002), 1e-9: Auto::new(), Taylor::new(), Dop853::new(), Radau::new(), Gauss::new());
        check!(problem().step(0.002), 1e-9: TSeries::new(), GammaSeries::new(), GammaPece::new(), TPece::new());
        check!(problem().step(0.002), 1e-7: Esimm::new(), EsimmFull::new(), AdamsBashforth::new(), Bdf::new());
        check!(problem().step(0.002), 1e-7: AdamsMoulton::new(), TrigRkn::new());
    }
}

/// Returns the steps that it took.
#[track_caller]
fn assert_lag_is_exact(problem: Problem<Lag>, rate: impl Fn(i32) -> f64) -> u64 {
    let mut stepper = problem.stepper().unwrap();
    let (mut x, mut y) = (0.0, 0.0);
    for sample in 0..50 {
        let (u, v, a) = (f64::from(sample % 3), f64::from(sample % 4) - 1.0, rate(sample));
        let [start, end] = [sample, sample + 1].map(|sample| 0.1 * f64::from(sample));
        let (fast, wave) = ((x - u) / (1.0 - a), |t: f64| v * (t.cos() + t.sin()) / 2.0);
        y = u + fast * (-a * 0.1).exp() + wave(end) + (y - u - fast - wave(start)) * (-0.1f64).exp();
        x = u + (x - u) * (-a * 0.1).exp();
        stepper.set_parameters(&Lag { u, v, a }).unwrap();
        stepper.advance_to(end).unwrap();
        let state = stepper.state();
        assert!((state.x - x).hypot(state.y - y) < 1e-11, "at {end}: {state:?}, not {x}, {y}");
    }
    stepper.statistics().steps
}

#[test]
fn exact_steps_follow_the_inputs_and_the_matrix() {
    let stiff = || Lag { a: 1e6, ..Lag::new() }.problem();
    assert!(assert_lag_is_exact(stiff(), |_| 1e6) < 500);
    assert!(assert_lag_is_exact(stiff(), |sample| 1e6 + 1e5 * f64::from(sample / 5)) < 500);
    assert_eq!(assert_lag_is_exact(stiff().step(0.05), |_| 1e6), 100);
    assert_lag_is_exact(Lag::new().problem(), |sample| if sample < 25 { 2.0 } else { 1e6 });
    // A period's first step is at times short enough for Taylor, and its next is not.
    assert_lag_is_exact(Lag::new().problem().step(0.03334), |_| 1e4);
}

#[test]
fn a_fixed_grid_survives_times_on_and_off_it() {
    let mut stepper = Spring::new().problem().method(Esimm::new()).step(0.001).stepper().unwrap();
    let mut time = 0.0;
    for _ in 0..1000 {
        time += 0.01;
        stepper.advance_to(time).unwrap();
    }
    assert_eq!((stepper.time(), stepper.statistics().steps), (time, 10_000));
    for (time, steps) in [(10.0004, 10_001), (10.0007, 10_002), (10.0025, 10_005)] {
        stepper.advance_to(time).unwrap();
        assert_eq!(stepper.statistics().steps, steps);
    }
    stepper.advance().unwrap();
    assert_eq!(stepper.time(), 10_003.0 * 0.001);
    assert!((stepper.state().x - (2.0 * stepper.time()).cos()).abs() < 1e-8);
}

#[test]
fn the_end_of_the_span_can_be_reached_and_no_step_is_too_long() {
    let mut stepper = Spring::new().problem().span(0.0, 1.0).max_step(0.01).stepper().unwrap();
    for time in [0.0, 0.5, 0.5f64.next_up(), 1.0, 1.0] {
        assert!(stepper.advance_to(time).unwrap());
        assert!((stepper.state().x - (2.0 * time).cos()).abs() < 1e-12);
    }
    assert!(stepper.statistics().steps >= 100);
    assert!(!stepper.advance().unwrap());
}

fn events<M: Model<Scalar = f64>>(stepper: &Integrator<M>) -> Vec<(usize, f64)> {
    stepper.events().map(|event| (event.index, (event.time * 1e9).round() / 1e9)).collect()
}

#[test]
fn events_on_the_way_are_all_listed_and_a_stop_holds() {
    ode! {
        model Tank;
        param inflow = 1, flushes = 0;
        dh/dt = inflow;
        init h = 0;
        span 0 .. 100;
        when h > 1 { h = 0; flushes = flushes + 1 }
        when t > 4.1 { stop }
    }
    let mut stepper = Tank::new().problem().stepper().unwrap();
    assert!(stepper.advance_to(2.5).unwrap());
    assert_eq!(events(&stepper), [(0, 1.0), (0, 2.0)]);
    assert!(stepper.events().all(|event| (event.before.h - 1.0).abs() < 1e-12 && event.after.h == 0.0));
    stepper.set_parameters(&Tank { inflow: 2.0, ..stepper.parameters() }).unwrap();
    assert!(stepper.advance_to(2.6).unwrap());
    assert_eq!(events(&stepper), []);
    assert!(!stepper.advance_to(5.0).unwrap());
    assert_eq!(events(&stepper), [(0, 2.75), (0, 3.25), (0, 3.75), (1, 4.1)]);
    assert_eq!(stepper.parameters().flushes, 5.0);

    stepper.set_parameters(&Tank::new()).unwrap();
    assert!(!stepper.advance_to(5.0).unwrap());
    assert_eq!(events(&stepper), []);
    stepper.restart(TankState { h: 0.5 }).unwrap();
    assert!(stepper.advance_to(5.0).unwrap());
    assert_eq!(events(&stepper), [(0, 4.6)]);
    stepper.advance().unwrap();
    assert!(!events(&stepper).contains(&(0, 4.6)));
}

#[test]
fn an_event_within_rounding_of_a_sample_fires_once() {
    ode! { model Kick; param u = 0; dx/dt = u; init x = 0; span 0 .. 2; when t > 0.9 { x = x + 10 } }
    for time in [0.9f64.next_down(), 0.9, 0.9f64.next_up()] {
        let mut stepper = Kick::new().problem().stepper().unwrap();
        stepper.advance_to(time).unwrap();
        assert_eq!(events(&stepper), [(0, 0.9)]);
        stepper.set_parameters(&Kick { u: 1.0 }).unwrap();
        stepper.advance_to(1.9).unwrap();
        assert!((stepper.state().x - 11.0).abs() < 1e-12);
    }
}

#[test]
fn a_change_of_parameters_fires_no_event() {
    ode! { model Alarm; param level = 2; dx/dt = 1; init x = 0; span 0 .. 9; when x > level { stop } }
    let mut stepper = Alarm::new().problem().stepper().unwrap();
    stepper.advance_to(1.0).unwrap();
    stepper.set_parameters(&Alarm { level: 0.5 }).unwrap();
    assert!(stepper.advance_to(3.0).unwrap());
    stepper.set_parameters(&Alarm { level: 4.0 }).unwrap();
    assert!(!stepper.advance_to(9.0).unwrap());
    assert_eq!(events(&stepper), [(0, 4.0)]);
}

#[test]
fn refusals_and_unchanged_values_leave_the_stepper_as_it_was() {
    let mut stepper = Spring::new().problem().span(0.0, 2.0).stepper().unwrap();
    stepper.advance_to(1.0).unwrap();
    let statistics = stepper.statistics();
    for time in [0.5, 2.5, f64::NAN, f64::INFINITY] {
        let message = stepper.advance_to(time).unwrap_err().to_string();
        assert!(message.ends_with(&format!("the current time 1.0 and the span's end 2.0, not {time:?}")), "{message}");
    }
    let error = stepper.set_parameters(&Spring { u: 1.0, w: f64::NAN }).unwrap_err();
    assert!(matches!(error.cause(), Cause::InvalidValue { name, .. } if name == "w"));
    stepper.set_parameters(&Spring::new()).unwrap();
    assert_eq!(stepper.statistics(), statistics);
    stepper.advance_to(2.0).unwrap();
    assert!((stepper.state().x - 4f64.cos()).abs() < 1e-11);
}

#[test]
fn other_parameters_clear_a_failure() {
    ode! { model Root; param u = -1; dx/dt = sqrt(u); init x = 0; span 0 .. 2; }
    let mut stepper = Root::new().problem().stepper().unwrap();
    assert!(matches!(stepper.advance_to(1.0).unwrap_err().cause(), Cause::Undefined { .. }));
    stepper.set_parameters(&Root { u: 4.0 }).unwrap();
    stepper.advance_to(1.0).unwrap();
    assert!((stepper.state().x - 2.0).abs() < 1e-12);
}

#[test]
fn only_a_given_limit_counts_the_steps_of_all_calls() {
    // At this pace the whole span is out of reach, and a solve would be given up as hopeless.
    let mut endless = Spring::new().problem().span(0.0, 1e300).method(Dop853::new()).stepper().unwrap();
    (1..=140_000).for_each(|sample| assert!(endless.advance_to(0.01 * f64::from(sample)).unwrap()));
    assert!(endless.advance_to(2e4).unwrap());
    assert!(matches!(endless.advance_to(1e300).unwrap_err().cause(), Cause::StepLimit { limit: 100_000_000, .. }));

    let mut limited = Spring::new().problem().step(0.1).max_steps(15).stepper().unwrap();
    limited.advance_to(1.0).unwrap();
    assert!(matches!(limited.advance_to(2.0).unwrap_err().cause(), Cause::StepLimit { limit: 15, .. }));
}
