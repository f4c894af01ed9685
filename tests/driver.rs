//! The driver and the step control. Many of their faults cost only time, or spoil only the statistics.

#[path = "common/largest.rs"]
mod largest;

use largest::largest;
use odesmith::Cause;
use odesmith::dynamic::{Model, Problem, Solution};

/// One for each kind of step control.
const ADAPTIVE: [&str; 5] = ["auto", "taylor", "dop853", "radau", "esimm"];
/// Its slow drifts end in sudden jumps, before which steps are rejected.
const RELAXATION: &str = "x'' = 5*(1 - x^2)*x' - x; init x = 2, x' = 0; span 0 .. 30";
/// A square wave with rounded edges, which come with no warning.
const FRONTS: &str = "y' = sin(t)/sqrt(sin(t)^2 + 1e-6); init y = 0; span 0 .. 20";
const PENDULUM: &str = "x'' = -sin(x); init x = 1, x' = 0; span 0 .. 100";

fn problem(source: &str, method: &str) -> Problem {
    Model::parse(source).unwrap().problem().method_named(method)
}

fn times(solution: &Solution) -> Vec<f64> {
    solution.column("t").unwrap()
}

#[test]
fn rounding_adds_no_sliver_to_a_grid() {
    // 2.1/0.3 rounds to just above 7.
    let problem = problem(PENDULUM, "dop853").span(0.0, 2.1);
    for problem in [problem.clone().step(0.3), problem.every(0.3)] {
        assert_eq!(times(&problem.solve().unwrap())[6..], [6.0 * 0.3, 2.1]);
    }
}

#[test]
fn a_run_of_fixed_steps_leaps_over_no_row() {
    let problem = problem("y' = cos(t); init y = 0; span 0 .. 3", "esimm").step(0.01);
    // Within a step, and at ends of steps that round either way.
    let wanted = [0.255, 0.57, 1.0, 1.13, 2.995];
    let solution = problem.times(wanted).solve().unwrap();
    assert_eq!(times(&solution), wanted);
    assert!(largest(solution.rows().map(|row| row["y"] - row["t"].sin())) < 1e-8);
}

#[test]
fn the_largest_step_holds_in_both_directions_and_leaves_no_sliver() {
    for end in [1.001, -1.001] {
        let solution = problem(PENDULUM, "taylor").span(0.0, end).max_step(0.1).max_steps(20).solve().unwrap();
        let times = times(&solution);
        assert!(
            times.windows(2).all(|pair| (0.05..0.1001).contains(&((pair[1] - pair[0]) / end.signum()))),
            "{times:?}"
        );
    }
}

#[test]
fn the_step_limit_holds_where_no_rows_are_wanted() {
    for problem in [problem(PENDULUM, "taylor"), problem(PENDULUM, "esimm").step(0.01)] {
        let error = problem.max_steps(50).solve_final().unwrap_err();
        assert!(matches!(error.cause(), Some(Cause::StepLimit { limit: 50, .. })), "{error}");
        assert_eq!(error.solution().unwrap().statistics().steps, 50);
    }
}

#[test]
fn a_stop_at_the_time_of_a_row_adds_no_second_one() {
    let solution = problem("y' = 1; init y = 0; span 0 .. 5; when t >= 2 { stop }", "auto").every(1.0).solve().unwrap();
    assert!(solution.stopped());
    assert_eq!(times(&solution), [0.0, 1.0, 2.0]);
}

#[test]
fn drift_is_the_largest_distance_and_not_the_last() {
    let problem = problem("y' = cos(t); init y = 0; span 0 .. 3; invariant height = y", "dop853");
    assert!((problem.step(0.25).solve().unwrap().drift("height").unwrap() - 1.5f64.sin()).abs() < 1e-9);
}

#[test]
fn time_runs_backwards_as_it_does_forwards() {
    let forward = "y' = exp(t) - y^2; init y = 0.5; span 0 .. 3";
    let mirrored = "y' = y^2 - exp(-t); init y = 0.5; span 0 .. -3";
    for method in ADAPTIVE {
        let [ahead, back] = [forward, mirrored].map(|it| times(&problem(it, method).tol(1e-6).solve().unwrap()));
        assert_eq!(ahead.len(), back.len(), "{method}");
        assert!(largest(ahead.iter().zip(back).map(|(a, b)| a + b)) < 1e-6, "{method}");
    }
}

#[test]
fn a_step_does_not_grow_right_after_a_rejection() {
    for method in ["dop853", "radau"] {
        let mut stepper = problem(FRONTS, method).tol(1e-6).stepper().unwrap();
        let mut ends = vec![(0.0, 0)];
        while stepper.advance().unwrap() {
            ends.push((stepper.row().time(), stepper.statistics().rejected));
        }
        let retried = ends.windows(3).filter(|it| it[1].1 > it[0].1);
        let growth = largest(retried.map(|it| (it[2].0 - it[1].0) / (it[1].0 - it[0].0)));
        // A step may stretch by a hundredth to reach the end.
        assert!(growth <= 1.01, "{method}: {growth}");
    }
}

#[test]
fn radau_notices_stiffness_that_vanishes_within_a_step() {
    // Factors from the start of such a step shrink every correction, so that a wrong step looks converged.
    let problem = problem("y' = -1e20/(1 + t^100)*(y - cos(t)) - sin(t); init y = 1; span 0 .. 5", "radau");
    assert!((problem.tol(1e-6).solve_final().unwrap().last()["y"] - 5f64.cos()).abs() < 1e-6);
}

/// Catches a mistuned controller without a clock. Another processor may round differently, hence the margin.
#[test]
fn steps_rejections_and_evaluations() {
    let flat = "y' = sin(t)^30; init y = 0; span 0 .. 20";
    let changed = [
        ("taylor", flat, 1e-9, [86, 8, 128]),
        ("dop853", RELAXATION, 1e-6, [163, 37, 2402]),
        ("radau", RELAXATION, 1e-6, [200, 27, 3707]),
        ("esimm", RELAXATION, 1e-4, [317, 0, 2790]),
        ("esimm", FRONTS, 1e-6, [293, 58, 3506]),
    ]
    .into_iter()
    .filter_map(|(method, source, tolerance, expected)| {
        let work = problem(source, method).tol(tolerance).solve_final().unwrap().statistics();
        let found = [work.steps, work.rejected, work.evaluations];
        let is_near = found.into_iter().zip(expected).all(|(found, it)| found.abs_diff(it) <= 1 + it / 32);
        (!is_near).then_some((method, found))
    });
    assert_eq!(Vec::from_iter(changed), []);
}

#[test]
fn a_step_that_is_cut_short_does_not_shorten_the_next() {
    let mut stepper = problem(PENDULUM, "dop853").stepper().unwrap();
    stepper.advance_to(5.0).unwrap();
    stepper.advance_to(5.0 + 1e-9).unwrap();
    stepper.advance().unwrap();
    assert!(stepper.row().time() > 5.01);
}
