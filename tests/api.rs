//! The Rust interface, against closed forms.

use odesmith::prelude::*;
use odesmith::{Cause, Indexed};

ode! {
    /// x = cos ωt
    pub model Spring;
    param omega = 2, period = 2*pi/omega;
    ddot(x) + omega^2*x = 0;
    init x = 1, dot(x) = 0;
    span 0 .. period;
    output speed = dx/dt;
    invariant energy = dot(x)^2 + omega^2*x^2;
}

ode!(
    r"
    model BlowUp
    y' = y^2
    init y = 1
    span 0 .. 2
    method taylor
"
);

ode!(file = "examples/models/kepler.ode");
ode!(file = "examples/models/six-bodies.ode");

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}

#[test]
fn parameters_are_fields_and_keep_each_others_defaults() {
    let model = Spring { omega: 3.0, ..Spring::new() };
    assert_eq!(model.period, std::f64::consts::PI);
    let solution = model.problem().solve().unwrap();
    for ((t, state), outputs) in solution.iter().zip(solution.outputs()) {
        assert_near(state.x, (3.0 * t).cos(), 1e-11);
        assert_eq!(outputs.speed, state.dx);
    }
    assert_eq!(solution.times().last(), Some(&model.period));
    assert_eq!(solution.statistics().steps as usize, solution.times().len() - 1);
    assert!(solution.drift("energy").is_some_and(|drift| 0.0 < drift && drift < 1e-10));
    assert_eq!(solution.drift("speed"), None);
}

#[test]
fn single_precision() {
    let last = Kepler::<f32>::default().problem().span(0.0, std::f32::consts::TAU).solve_final().unwrap();
    assert_near(last.x.into(), 0.5, 1e-3);
    assert_near(last.y.into(), 0.0, 2e-3);
}

#[test]
fn output_times_and_grids() {
    let solution = Spring::new()
        .problem()
        .span(1.0, -1.0)
        .initial(SpringState { x: 0.0, dx: 2.0 })
        .times([0.5, 0.5, -1.0])
        .solve()
        .unwrap();
    assert_eq!(solution.times(), [0.5, 0.5, -1.0]);
    assert_near(solution.states()[0].x, -(1f64.sin()), 1e-12);
    let grid = Spring::new().problem().span(0.0, 0.7).every(0.1).solve().unwrap();
    assert_eq!((grid.times().len(), grid.times()[7]), (8, 0.7));
}

#[test]
fn a_dense_solution_answers_anywhere_within_its_span() {
    for end in [5.0, -5.0] {
        let dense = Spring::new().problem().span(0.0, end).solve_dense().unwrap();
        for t in (0..=50).map(|i| end * f64::from(i) / 50.0) {
            assert_near(dense.at(t).unwrap().x, (2.0 * t).cos(), 1e-11);
        }
        assert!([end * 1.001, -end * 0.001, f64::NAN].iter().all(|t| dense.at(*t).is_none()));
    }
}

#[test]
fn stepping_by_hand() {
    let mut stepper = Spring::new().problem().stepper().unwrap();
    assert!(stepper.advance().unwrap());
    let middle = stepper.time() / 2.0;
    assert_near(stepper.interpolate(middle).unwrap().x, (2.0 * middle).cos(), 1e-12);
    assert!(stepper.interpolate(3.0 * middle).is_none());
    assert!(stepper.advance().unwrap() && stepper.interpolate(middle).is_none());
    let state = stepper.state();
    stepper.restart(SpringState { x: 2.0 * state.x, dx: 2.0 * state.dx }).unwrap();
    while stepper.advance().unwrap() {}
    assert_near(stepper.state().x, 2.0, 1e-11);
    assert_near(stepper.outputs().energy, 16.0, 1e-10);
}

#[test]
fn a_failure_keeps_its_time_and_the_rows_before() {
    let error = BlowUp::new().problem().solve().unwrap_err();
    assert!(matches!(error.cause(), Cause::BlowUp { state, .. } if state == "y"), "{error}");
    assert_near(error.time().unwrap(), 1.0, 1e-9);
    let (t, state) = error.solution().unwrap().iter().nth(3).unwrap();
    assert_near(state.y, 1.0 / (1.0 - t), 1e-10);
    let _: Box<dyn std::error::Error + Send + Sync> = error.into();
}

#[test]
fn bad_options_are_refused_before_the_start() {
    let problem = || Spring::new().problem();
    let mut refused = vec![
        problem().span(0.0, f64::INFINITY),
        problem().tol(1e-30),
        problem().step(1e-300),
        problem().step(0.1).max_step(0.1),
        problem().max_steps(0),
        problem().times([1.0, 0.5]),
        problem().times([f64::NAN]),
        problem().adjust_initial(|state| state.dx = f64::NAN),
        problem().atol_each(SpringState { x: 1e-9, dx: -1.0 }),
        Spring { omega: f64::NAN, ..Spring::new() }.problem(),
    ];
    for bad in [f64::NAN, 0.0, -1.0, f64::INFINITY] {
        refused.extend([problem().tol(bad), problem().step(bad), problem().max_step(bad), problem().every(bad)]);
    }
    for (index, problem) in refused.into_iter().enumerate() {
        assert!(problem.solve().is_err_and(|error| error.time().is_none()), "case {index}");
    }
}

#[test]
fn what_a_model_leaves_out_must_be_given() {
    ode! { model Bare; dx/dt = -x; }
    let error = Bare::new().problem().span(0.0, 1.0).solve().unwrap_err();
    assert!(matches!(error.cause(), Cause::MissingInitial { states, .. } if states == &["x"]));
    let started = Bare::new().problem().initial(BareState { x: 1.0 });
    assert_eq!(started.clone().solve().unwrap_err().cause(), &Cause::MissingSpan);
    assert_near(started.span(0.0, 1.0).solve_final().unwrap().x, (-1f64).exp(), 1e-12);
}

#[test]
fn tolerances_per_state() {
    ode! { model Scales; dot(large) = -large/100; dot(small) = -30*small; init large = 1, small = 1; span 0 .. 2; }
    let problem = Scales::new().problem().atol_each(ScalesState { large: 1e-6, small: 1e-40 }).rtol(1e-10);
    assert_near(problem.solve_final().unwrap().small / (-60f64).exp(), 1.0, 1e-8);
}

#[test]
fn bounds_on_steps() {
    let solution = Spring::new().problem().span(0.0, 1.0).max_step(0.1).solve().unwrap();
    assert!(solution.times().windows(2).all(|pair| (0.04..0.1000001).contains(&(pair[1] - pair[0]))));
    let error = Spring::new().problem().max_steps(2).solve().unwrap_err();
    assert!(matches!(error.cause(), Cause::StepLimit { limit: 2, .. }));
    assert_eq!(error.solution().unwrap().times().len(), 3);
}

#[test]
fn indexed_names_are_arrays_with_the_models_indices() {
    ode! {
        model Chain;
        param rate = [1, 2];
        for i in 0..2 { dot(a[i]) = rate[i]; init a[i] = 0; }
        for i in 1..=2 { ddot(b[i]) = i; }
        dot(c[0]) = 1; dot(c[5]) = 5;
        init b[1] = 0, b[2] = 0, c[0] = 0, c[5] = 0;
        span 0 .. 1;
    }
    let last = Chain { rate: [3.0, 4.0] }
        .problem()
        .adjust_initial(|state| state.db = Indexed([0.0, 1.0]))
        .solve_final()
        .unwrap();
    assert_eq!((last.a, last.b[1], last.db[2], last.c_5), ([3.0, 4.0], 0.5, 3.0, 5.0));
}

#[test]
fn names_that_rust_or_the_generator_also_uses() {
    #[allow(dead_code)]
    const N: usize = 3;
    ode!(
        r"
        model T
        param type = 1, self = 2, c = 3, None = 4, gen = 5, N = 6
        x''' = type; dx' = self; out' = c; v0' = None*h0; h0' = 0; jet' = gen*N
        init x = 0, x' = 0, x'' = 0, dx = 0, out = 0, v0 = 0, h0 = 1, jet = 0
        span 0 .. 1
    "
    );
    let model = T { r#type: 2.0, self_: 7.0, ..T::new() };
    let last = model.problem().solve_final().unwrap();
    assert_eq!([last.dx_, last.d2x, last.dx, last.out, last.v0, last.jet], [1.0, 2.0, 7.0, 3.0, 4.0, 30.0]);
}

#[test]
fn a_model_built_by_another_macro() {
    macro_rules! decay {
        ($name:ident, $rate:expr) => {
            ode! { model $name; dx/dt = -$rate*x; init x = 1; span 0 .. 1; }
        };
    }
    decay!(Fast, 1 + 2);
    assert_near(Fast::new().problem().solve_final().unwrap().x, (-3f64).exp(), 1e-12);
}

#[test]
fn a_looped_model_conserves_energy() {
    assert!(SixBodies::new().problem().solve().unwrap().drift("energy").unwrap() < 1e-14);
}

#[test]
fn a_tabled_model_decays_at_its_modes_rate() {
    ode! {
        model Ring;
        const N = 1000;
        for i in 0..N { dot(u[i]) = u[(i - 1) % N] - 2*u[i] + u[(i + 1) % N]; init u[i] = cos(pi*i/2); }
        span 0 .. 1;
    }
    assert_near(Ring::new().problem().solve_final().unwrap().u[996], (-2f64).exp(), 1e-11);
}

#[test]
fn events_come_with_their_states() {
    ode! {
        model Tank;
        param rate = 1;
        dot(level) = rate;
        init level = 0;
        span 0 .. 10;
        output inflow = rate;
        when level > 5 { stop }
        when level > 1 { level = 2; rate = 4 }
    }
    let solution = Tank::new().problem().every(0.75).solve().unwrap();
    let events: Vec<_> = solution.events().iter().map(|e| (e.index, e.time, e.before.level, e.after.level)).collect();
    assert_eq!(events, [(1, 1.0, 1.0, 2.0), (0, 1.75, 5.0, 5.0)]);
    assert!(solution.stopped());
    assert_eq!(solution.times(), [0.0, 0.75, 1.5, 1.75]);
    assert_eq!(solution.outputs().iter().map(|row| row.inflow).collect::<Vec<_>>(), [1.0, 1.0, 4.0, 4.0]);

    let dense = Tank::new().problem().solve_dense().unwrap();
    assert_eq!(
        [0.5, 1.0, 1.25, 2.0].map(|t| dense.at(t).map(|state| state.level)),
        [Some(0.5), Some(2.0), Some(3.0), None]
    );

    let mut stepper = Tank::new().problem().stepper().unwrap();
    let mut fired = Vec::new();
    while stepper.advance().unwrap() {
        fired.extend(stepper.events().map(|event| event.index));
    }
    assert_eq!(fired, [1, 0]);
    stepper.restart(TankState { level: 4.0 }).unwrap();
    while stepper.advance().unwrap() {}
    assert_eq!(stepper.time(), 2.0);
}

#[test]
fn an_xppaut_file_is_a_model_too() {
    ode!(file = "examples/models/morris-lecar.ode");
    let solution = MorrisLecar { Iapp: 0.0, ..MorrisLecar::new() }.problem().span(0.0, 2000.0).solve().unwrap();
    // At rest the gate has its steady value.
    let MorrisLecarState { V: voltage, w } = *solution.last();
    assert!((w - (1.0 + ((voltage - 2.0) / 30.0).tanh()) / 2.0).abs() < 1e-9);
}
