//! The fitted methods for mechanics, against Ozawa's tables, Kepler's equation and their own geometry.

#[path = "common/largest.rs"]
mod largest;

use std::f64::consts::{PI, TAU};

use largest::largest;
use odesmith::prelude::*;
use odesmith::{Cause, Method, Problem, internal::Record};

ode!(file = "examples/models/coupled-pendulums.ode");
ode!(file = "examples/models/double-pendulum.ode");
ode!(file = "examples/models/eccentric-orbit.ode");

ode! { model Resonant; param eps = 0.1; ddot(y) = -y + eps*cos(t); init y = 1, dot(y) = 0; span 0 .. 10; frequency 1; }
ode! { model Spring; lagrangian 3*(dot(q)^2 - q^2)/2; init q = 1, dot(q) = 0; span 0 .. 500; frequency 1; }

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() < share, "{value:e} is not {expected:e}");
}

fn orbit(e: f64) -> Problem<EccentricOrbit, Variational> {
    EccentricOrbit { e }.problem()
}

/// The errors in both coordinates, from Kepler's equation.
fn position_errors(e: f64, t: f64, state: &EccentricOrbitState) -> [f64; 2] {
    let anomaly = (0..30).fold(t, |u, _| u - (u - e * u.sin() - t) / (1.0 - e * u.cos()));
    [state.x - anomaly.cos() + e, state.y - (1.0 - e * e).sqrt() * anomaly.sin()].map(f64::abs)
}

/// The norm of Ozawa's Tables 2, 3 and 5.
fn largest_error<S: Method<EccentricOrbit>>(e: f64, problem: Problem<EccentricOrbit, S>, step: f64) -> f64 {
    let solution = problem.span(0.0, 20.0).step(step).solve().unwrap();
    largest(solution.iter().flat_map(|(t, state)| position_errors(e, t, state)))
}

fn drift<M: Model<Scalar = f64>, S: Method<M>>(problem: Problem<M, S>) -> f64 {
    let mut stepper = problem.stepper().ok().unwrap();
    let energy = |outputs: M::Outputs| *outputs.to_vec().last().unwrap();
    let first = energy(stepper.outputs());
    largest(std::iter::from_fn(|| stepper.advance().ok().unwrap().then(|| energy(stepper.outputs()) - first)))
}

#[test]
fn ozawa_table_1() {
    let error = |eps: f64, end: f64, step: f64| {
        let last = Resonant { eps }.problem().method(TrigRkn::new()).span(0.0, end).step(step).solve_final().unwrap();
        last.y - end.cos() - eps * end * end.sin() / 2.0
    };
    // The printed table ran one step too far in its first two columns.
    let columns = [(10.2, 0.2, -4.108e-6), (10.1, 0.1, -2.379e-7), (10.0, 0.05, -1.314e-8)];
    for (end, step, expected) in columns.into_iter().chain([(10.0, 0.2, -2.967e-6), (10.0, 0.1, -2.022e-7)]) {
        for scale in [1.0, 0.1, 0.01] {
            assert_near(error(0.1 * scale, end, step), expected * scale, 5e-4);
        }
        assert!(error(0.0, end, step).abs() < 1e-14);
    }
}

#[test]
fn ozawa_tables_2_and_3() {
    let rows = [
        (0.0, None, [5.839e-4, 3.658e-5, 2.290e-6]),
        (0.01, Some([9.668e-5, 6.210e-6, 3.919e-7]), [5.755e-4, 3.623e-5, 2.266e-6]),
        (0.1, Some([7.646e-4, 6.030e-5, 4.150e-6]), [8.345e-4, 5.238e-5, 3.278e-6]),
        (0.5, Some([3.003e-1, 6.445e-3, 1.486e-4]), [2.121e-2, 1.493e-3, 9.551e-5]),
    ];
    for (e, fitted, gauss) in rows {
        for (column, step) in [0.2, 0.1, 0.05].into_iter().enumerate() {
            let error = largest_error(e, orbit(e).method(TrigRkn::new()).frequency(1.0), step);
            fitted.map_or_else(|| assert!(error < 1e-12, "{error:e}"), |row| assert_near(error, row[column], 5e-4));
            assert_near(largest_error(e, orbit(e).method(Gauss::new()), step), gauss[column], 5e-4);
        }
    }
}

#[test]
fn ozawa_table_5() {
    let rows = [
        (0.0, [-7.88, -12.22, -16.43, -20.55, -24.62, -28.65, -32.67, -36.67]),
        (0.25, [f64::NEG_INFINITY, -10.62, -12.52, -14.57, -16.61, -18.64, -20.66, -22.67]),
    ];
    for (phase, row) in rows {
        for (power, expected) in (2..).zip(row) {
            let problem = orbit(0.0).method(TrigRkn::new().fixed_phase(phase));
            let bits = largest_error(0.0, problem, 0.5f64.powi(power)).log2();
            assert!((bits - expected).abs() < 0.16 || expected.is_infinite() && bits < -40.0, "{bits} at {power}");
        }
    }
}

#[test]
fn coupled_pendulums_keep_their_energy_best_near_their_frequency() {
    for (frequency, expected) in [(0.0, 4.44e-5), (0.9, 1.06e-5), (1.0, 2.60e-6), (1.05, 2.44e-6), (2.0, 1.24e-4)] {
        assert_near(drift(CoupledPendulums::new().problem().frequency(frequency).step(PI / 20.0)), expected, 5e-3);
    }
}

#[test]
fn trig_rkn_takes_newtons_method_at_long_steps_and_refuses_poles() {
    let problem = |method, step| Spring::new().problem().method(method).span(0.0, 20.0 * step).step(step);
    for (weight, step) in [(0.0, 1.0), (0.1, 0.3), (0.0, 2.0), (-0.2, 2.9)] {
        let last = problem(TrigRkn::new().free_weight(weight), step).solve_final().unwrap();
        assert!((last.q - (20.0 * step).cos()).abs() < 1e-12, "{last:?} at {step}");
    }
    assert!(matches!(problem(TrigRkn::new(), 3.1).solve().unwrap_err().cause(), Cause::NearPole { .. }));
}

#[test]
fn variational_errors_and_orders() {
    // The errors after one period: unfitted, and with the curvature's frequency in the paper's and the split form.
    let rows = [
        (Variational::new().order(2), 2.0, 400.0, [1.11e-2, 1.87e-2, 6.30e-3]),
        (Variational::new().uncorrected(3), 2.0, 400.0, [5.69e-3, 2.34e-3, 2.34e-3]),
        (Variational::new().order(4), 4.0, 400.0, [1.99e-7, 2.30e-7, 2.22e-7]),
        (Variational::new().order(6), 6.0, 200.0, [1.35e-9, 1.51e-9, 1.27e-9]),
        (Variational::new().order(8), 8.4, 100.0, [6.05e-11, 5.95e-11, 6.09e-11]),
    ];
    let error = |problem: Problem<_, Variational>, steps: f64| {
        let [x, y] = position_errors(0.5, 0.0, &problem.span(0.0, TAU).step(TAU / steps).solve_final().unwrap());
        x.hypot(y)
    };
    for (method, order, steps, expected) in rows {
        let fitted = method.curvature_frequency();
        let problems = [orbit(0.5).method(method).frequency(0.0), orbit(0.5).method(fitted.paper_form())];
        for (problem, expected) in problems.into_iter().chain([orbit(0.5).method(fitted)]).zip(expected) {
            assert_near(error(problem.clone(), steps), expected, 0.01);
            assert_near((error(problem, steps / 2.0) / expected).log2(), order, 0.05);
        }
    }
    let radial = || orbit(0.5).method(Variational::new().uncorrected(3));
    assert_near((error(radial(), 400.0) / error(radial(), 800.0)).log2(), 4.0, 0.02);
}

#[test]
fn the_split_form_and_verlet_are_exact_on_the_oscillator_and_the_papers_form_is_not() {
    fn error(method: impl Method<Spring>) -> f64 {
        let rows = Spring::new().problem().method(method).step(0.5).every(0.3).solve().unwrap();
        largest(rows.iter().flat_map(|(t, state)| [state.q - t.cos(), state.to_vec()[1] + t.sin()]))
    }
    assert!(error(TrigVerlet::new()) < 1e-12);
    for (order, paper) in [(2, 9.3e-2), (4, 6.8e-4), (6, 7.8e-7), (8, 7.5e-10)] {
        let method = Variational::new().order(order);
        assert!(error(method) < 1e-12);
        assert_near(error(method.paper_form()), paper, 0.1);
    }
}

/// How far one step is from preserving the area form, in states that `canonical` turns into (q₁, p₁, q₂, p₂).
fn symplectic_defect<M: Model<Scalar = DoubleDouble>, S: Method<M> + Clone>(
    problem: Problem<M, S>,
    canonical: fn(Vec<DoubleDouble>) -> Vec<DoubleDouble>,
) -> f64 {
    let (long, start) = (DoubleDouble::from_f64, [0.8, 0.3, 0.5, 0.9]);
    let problem = problem.span(long(0.0), long(0.25)).step(long(0.25));
    // Each initial state's tangent, before and after the step.
    let tangents = [0, 1, 2, 3].map(|moved| {
        let [ahead, behind] = [1e-10, -1e-10].map(|shift| {
            let mut state = start.map(long);
            state[moved] += long(shift);
            let end = problem.clone().initial(M::State::read(&state)).solve_final().ok().unwrap();
            [canonical(state.to_vec()), canonical(end.to_vec())]
        });
        [0, 1].map(|time| [0, 1, 2, 3].map(|i| (ahead[time][i] - behind[time][i]) / long(2e-10)))
    });
    let area = |a: [DoubleDouble; 4], b: [DoubleDouble; 4]| a[0] * b[1] - a[1] * b[0] + a[2] * b[3] - a[3] * b[2];
    let defects = tangents.iter().flat_map(|a| tangents.iter().map(|b| area(a[1], b[1]) - area(a[0], b[0])));
    largest(defects.map(|defect| defect.to_f64()))
}

#[test]
fn a_fixed_step_is_symplectic() {
    let orbit = || EccentricOrbit::<DoubleDouble>::default().problem().frequency(DoubleDouble::from_f64(1.3));
    let momenta = |y: Vec<DoubleDouble>| {
        let coupling = (y[0] - y[2]).apply(odesmith::internal::Function::Cos);
        vec![y[0], y[1] + y[1] + coupling * y[3], y[2], y[3] + coupling * y[1]]
    };
    let pendulum = || DoublePendulum::<DoubleDouble>::default().problem();
    let orders = [2, 4, 6, 8].map(|order| Variational::new().order(order));
    for method in orders.into_iter().chain([Variational::new().uncorrected(3)]) {
        assert!(symplectic_defect(orbit().method(method), |y| y) < 1e-17);
        assert!(symplectic_defect(orbit().method(method.paper_form()), |y| y) < 1e-17);
        assert!(symplectic_defect(pendulum().method(method), momenta) < 1e-17);
    }
    assert!(symplectic_defect(orbit().method(TrigVerlet::new()), |y| y) < 1e-17);
    assert!(symplectic_defect(EccentricOrbit::default().problem().method(Gauss::new()), |y| y) < 1e-17);
    assert!(symplectic_defect(orbit().method(TrigRkn::new()), |y| y) > 1e-8);
}

fn retraces<M: Model<Scalar = f64>, S: Method<M> + Clone>(problem: Problem<M, S>) {
    let forward = problem.clone().span(0.0, 7.0).solve().ok().unwrap();
    // The last step was cut short by the end of the span.
    let turn = forward.times().len() - 2;
    let problem = problem.span(forward.times()[turn], -1.0).initial(forward.states()[turn].clone());
    let backward = problem.solve().ok().unwrap();
    assert!(turn > 20);
    for ((t, back), index) in backward.iter().zip((0..=turn).rev()) {
        let misses = back.to_vec().into_iter().zip(forward.states()[index].to_vec()).map(|(a, b)| a - b);
        let miss = largest(misses.chain([t - forward.times()[index]]));
        assert!(miss < 1e-10, "{miss:e} at step {index}");
    }
}

#[test]
fn adaptive_steps_retrace_themselves() {
    let coarse = Variational::new().order(4).epsilon(0.3);
    retraces(orbit(0.9).method(coarse));
    retraces(orbit(0.9).method(coarse.paper_form().curvature_frequency()));
    retraces(orbit(0.9).method(TrigVerlet::new().epsilon(0.2)));
    retraces(DoublePendulum::new().problem().method(coarse));
}

#[test]
fn symmetric_steps_bound_the_energy_error_and_the_papers_control_does_not() {
    let growth = |problem: Problem<_, Variational>| {
        drift(problem.clone().span(0.0, 200.0 * TAU)) / drift(problem.span(0.0, 2.0 * TAU))
    };
    assert!(growth(orbit(0.95).tol(1e-7)) < 1.01);
    assert!(growth(orbit(0.95).method(Variational::new().order(4).epsilon(0.2))) < 1.01);
    assert!(growth(orbit(0.95).method(Variational::new().order(4).curvature_control()).tol(1e-2)) > 10.0);
}

#[test]
fn a_general_lagrangian_keeps_its_orders() {
    let problem = || DoublePendulum::new().problem().span(0.0, 2.0);
    let exact = problem().method(Taylor::new()).tol(1e-16).solve_final().unwrap();
    for (order, step) in [(2, 0.005), (4, 0.02), (6, 0.04), (8, 0.05)] {
        let error = |step: f64| {
            let last = problem().method(Variational::new().order(order)).step(step).solve_final().unwrap();
            (last.a - exact.a).hypot(last.b - exact.b)
        };
        assert_near((error(step) / error(step / 2.0)).log2(), order as f64, 0.1);
    }
}

#[test]
fn a_force_of_time_alone_is_not_stepped_over() {
    ode! { model Shaken; ddot(x) = sin(t); init x = 0, dot(x) = 0; span 0 .. 64*pi; }
    let last = Shaken::new().problem().method(TrigVerlet::new()).tol(1e-6).solve_final().unwrap();
    assert_near(last.x, 64.0 * PI, 1e-3);
}

#[test]
fn steps_far_longer_than_a_bounce_still_find_it() {
    ode!(file = "examples/models/bouncing-ball.ode");
    let rows = BouncingBall::new().problem().method(Variational::new()).span(0.0, 1e6).solve().unwrap();
    let (fall, bounces) = ((2.0f64 / 9.81).sqrt(), 0.8f64.powi(28));
    assert_near(*rows.times().last().unwrap(), fall * (1.0 + 8.0 * (1.0 - bounces)), 1e-12);
}
