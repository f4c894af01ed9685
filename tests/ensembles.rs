//! Ensembles, against closed forms and single solves.

use odesmith::prelude::*;
use odesmith::{Cause, Member, Solution, dynamic};

ode! {
    model Spring;
    param omega = 1;
    ddot(x) = -omega^2*x*(x^2 + (dot(x)/omega)^2);
    init x = 1, dot(x) = 0;
    span 0 .. 30/omega;
    output twice = 2*x;
}

ode! {
    model Mixture;
    param a = 1;
    dx/dt = sin(a*y + t) - x*exp(-y^2) + tanh(20*(t - 3));
    dy/dt = ln(2 + cos(x)) - y/sqrt(1 + x^2) + atan2(x, 2);
    init x = a, y = 0;
    span 0 .. 8;
}

ode! { model Runaway; dx/dt = x^2; init x = 0; span 0 .. 1; }
ode! { model Hidden; param a = 3; dy/dt = a*t^2*y; init y = 1; span 0 .. 2; }
ode! { model Relaxing; param k = 1; dx/dt = -k*(x^3 - cos(t)^3) - sin(t); init x = 1.5; span 0 .. 1; }
ode! { model Ball; ddot(h) = -2; init h = 1, dot(h) = 0; span 0 .. 100; when h < 0 { stop } }

fn values(count: u32, step: f64) -> impl Iterator<Item = f64> + Clone {
    (1..=count).map(move |index| f64::from(index) * step)
}

fn all<M: Model>(results: Vec<Result<Solution<M>, odesmith::Error<M>>>) -> Vec<Solution<M>> {
    results.into_iter().map(Result::unwrap).collect()
}

#[test]
fn each_member_has_its_own_span_and_outputs() {
    let members = values(37, 0.3).map(|omega| Member::new().parameters(Spring { omega }));
    let solutions = all(Spring::new().problem().solve_many(members));
    assert_eq!(solutions.len(), 37);
    for (omega, solution) in values(37, 0.3).zip(solutions) {
        assert_eq!(solution.times(), [30.0 / omega]);
        assert!((solution.last().x - 30f64.cos()).abs() < 1e-9);
        assert_eq!(solution.outputs()[0].twice, 2.0 * solution.last().x);
    }
}

#[test]
fn lanes_agree_with_another_method_in_both_directions() {
    for end in [8.0, -1.0] {
        let members = values(20, 0.1).map(|a| Member::new().parameters(Mixture { a }));
        for (a, solution) in values(20, 0.1).zip(all(Mixture::new().problem().span(0.0, end).solve_many(members))) {
            let alone = Mixture { a }.problem().span(0.0, end).method(Dop853::new()).tol(1e-14).solve_final().unwrap();
            assert!((solution.last().x - alone.x).abs() + (solution.last().y - alone.y).abs() < 1e-9, "{a}");
        }
    }
}

#[test]
fn neither_threads_nor_neighbours_change_a_bit() {
    let solve = |threads: usize, skipped: usize| {
        let members = values(50, 0.1).skip(skipped).map(|a| Member::new().parameters(Mixture { a }));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let solutions = all(pool.install(|| Mixture::new().problem().solve_many(members)));
        Vec::from_iter(solutions.iter().map(|solution| *solution.last()))
    };
    assert_eq!(solve(1, 0), solve(3, 0));
    assert_eq!(solve(1, 0)[47..], solve(2, 47));
}

#[test]
fn a_failure_is_the_members_own() {
    let starts = [0.5, 2.0, -3.0, f64::NAN, 0.9];
    let results = Runaway::new().problem().solve_many(starts.map(|x| Member::new().initial(RunawayState { x })));
    for member in [0, 2, 4] {
        let exact = starts[member] / (1.0 - starts[member]);
        assert!((results[member].as_ref().unwrap().last().x - exact).abs() < 1e-9);
    }
    let error = results[1].as_ref().unwrap_err();
    assert!(matches!(error.cause(), Cause::BlowUp { .. }) && (error.time().unwrap() - 0.5).abs() < 1e-6);
    assert!(results[3].as_ref().unwrap_err().to_string().contains("`x`"));
    let limited = Spring::new().problem().max_steps(5).solve_many([Member::new()]);
    assert!(matches!(limited[0].as_ref().unwrap_err().cause(), Cause::StepLimit { .. }));
    assert!(Spring::new().problem().solve_many([]).is_empty());
}

#[test]
fn vanishing_coefficients_do_not_mislead_a_lane() {
    let members = values(9, 0.5).map(|a| Member::new().parameters(Hidden { a }));
    for (a, solution) in values(9, 0.5).zip(all(Hidden::new().problem().solve_many(members))) {
        assert!((solution.last().y / (a * 8.0 / 3.0).exp() - 1.0).abs() < 1e-10);
    }
}

#[test]
fn a_stiff_member_leaves_for_radau() {
    let solutions =
        all(Relaxing::new().problem().solve_many([1.0, 1e8].map(|k| Member::new().parameters(Relaxing { k }))));
    assert!((solutions[1].last().x - 1f64.cos()).abs() < 1e-9);
    let has_radau = |solution: &Solution<Relaxing>| solution.methods().iter().any(|usage| usage.method == "radau");
    assert!(!has_radau(&solutions[0]) && has_radau(&solutions[1]));
}

#[test]
fn members_have_events_grids_and_other_types() {
    let members = values(10, 1.0).map(|h| Member::new().initial(BallState { h, dh: 0.0 }));
    for (h, solution) in values(10, 1.0).zip(all(Ball::new().problem().solve_many(members))) {
        assert!(solution.stopped() && (solution.events()[0].time - h.sqrt()).abs() < 1e-12);
    }
    let rows = all(Spring::<f32>::default().problem().every(10.0).solve_many([Member::new()]));
    assert_eq!(rows[0].times(), [0.0, 10.0, 20.0, 30.0]);
    assert!((rows[0].last().x - 30f32.cos()).abs() < 1e-2);
}

/// Lanes sum in another order than a single solve, and chaos magnifies the difference. The engine's own tests count the
/// runs of its lanes, with which these must agree to the bit.
#[test]
fn members_run_in_lanes() {
    ode!(file = "examples/models/lorenz.ode");
    let (problem, dynamic) = (Lorenz::new().problem(), dynamic::Model::load("examples/models/lorenz.ode").unwrap());
    let member = all(problem.clone().solve_many([Member::new()]))[0].last().x;
    assert_ne!(member, problem.solve_final().unwrap().x);
    assert_eq!(member, dynamic.problem().solve_many([dynamic::Member::new()]).unwrap().remove(0).unwrap().last()["x"]);
}
