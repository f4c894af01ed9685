//! What every method must do. The cases come from the descriptors, so a new method is tested with no change here.

#[path = "common/largest.rs"]
mod largest;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use largest::largest;
use odesmith::Cause;
use odesmith::dynamic::{Model, Problem, Solution};
use odesmith::internal::{
    Driver, Fit, Jet, Kernels, MethodName, Routine, Setting, Settings, Shape, StageTape, Structure, Tape, boxed,
};
use odesmith_engine::Method;

/// The step of the methods that have no step control.
const STEP: f64 = 1.0 / 1024.0;

/// A nonlinear model with explicit time, over 0 .. 6, and its solution.
struct Known(&'static str, fn(f64) -> [f64; 2]);

const FIRST_ORDER: Known =
    Known("x' = x*cos(t); y' = -y^2*cos(t) + ln(x) - sin(t)", |t| [t.sin().exp(), 1.0 / (2.0 + t.sin())]);
/// The same x, from a force of position and time alone.
const SECOND_ORDER: Known =
    Known("x'' = x*(cos(t)^2 - sin(t)) - x^2 + exp(2*sin(t))", |t| [t.sin().exp(), t.cos() * t.sin().exp()]);

/// A method with settings.
struct Case(Method);

impl Case {
    fn problem(&self, source: &str) -> Problem {
        Model::parse(source).unwrap().problem().configured(&self.0).unwrap()
    }

    fn is_adaptive(&self) -> bool {
        !self.0.descriptor().needs_fixed_step
    }

    /// With a fixed step only if it needs one.
    fn runnable(&self, source: &str) -> Problem {
        if self.is_adaptive() { self.problem(source) } else { self.problem(source).step(STEP) }
    }

    fn known(&self) -> Known {
        if matches!(self.0.descriptor().fit, None | Some(Fit::LinearPart)) { FIRST_ORDER } else { SECOND_ORDER }
    }

    fn known_problem(&self, start: f64, end: f64) -> Problem {
        let (problem, [a, b]) = (self.problem(self.known().0), self.known().1(start));
        let states = problem.model().states().to_vec();
        problem.init(&states[0], a).init(&states[1], b).span(start, end)
    }

    fn error(&self, solution: &Solution) -> f64 {
        largest(solution.rows().flat_map(|row| [0, 1].map(|i| row.values()[1 + i] - self.known().1(row.time())[i])))
    }

    fn order(&self) -> Option<usize> {
        self.0.settings.order.or(self.0.descriptor().only_order)
    }

    /// What a run may be off by, where each step is off by `tolerance`: 200 times that. At a low order, and with the
    /// fixed step, there are so many steps that their errors add up to more, and each may add its own.
    fn allowed(&self, solution: &Solution, tolerance: f64) -> f64 {
        let low_order = if self.0.descriptor().is_multistep { 4 } else { 2 };
        let adds_up = self.order().is_some_and(|order| order <= low_order) || !self.is_adaptive();
        tolerance * if adds_up { solution.statistics().steps.max(200) as f64 } else { 200.0 }
    }

    /// The same at the default tolerance, in a model that magnifies errors a few times.
    fn is_near(&self, solution: &Solution, column: &str, exact: f64) -> bool {
        (solution.last()[column] - exact).abs() < self.allowed(solution, 1e-12).max(1e-9)
    }
}

/// The method as it comes, at a low order and at high ones, and with each setting that picks another formula.
fn cases(name: MethodName) -> Vec<Method> {
    let (plain, descriptor) = (Method::named(name), name.descriptor());
    let mut cases = vec![plain];
    if plain.takes_order() {
        let has =
            |order: &usize| Case(plain.at_order(Some(*order))).known_problem(0.0, 1.0).step(0.1).stepper().is_ok();
        let highest = (descriptor.usual_order + 1..=8).rev().find(has);
        let high = highest.map_or_else(|| (9..=13).filter(has).collect(), |order| vec![order]);
        cases.extend([descriptor.usual_order].into_iter().chain(high).map(|order| plain.at_order(Some(order))));
    }
    let usual = plain.at_order(Some(descriptor.usual_order)).settings;
    let variants = [
        (Setting::midpoint, Settings { midpoint: Some(true), ..usual }),
        (Setting::paper_form, Settings { paper_form: Some(true), order: Some(6), ..usual }),
    ];
    let variants = variants.into_iter().filter(|(setting, _)| descriptor.reads(*setting));
    cases.into_iter().chain(variants.map(|(_, settings)| Method { name, settings })).collect()
}

/// Runs `check` on every case, and names all that fail.
fn for_every_method(check: impl Fn(&Case)) {
    let fails = |method: &Method| catch_unwind(AssertUnwindSafe(|| check(&Case(*method)))).is_err();
    let failed: Vec<_> = MethodName::ALL.into_iter().flat_map(cases).filter(fails).map(|it| it.label()).collect();
    assert!(failed.is_empty(), "{failed:?}");
}

fn times(solution: &Solution) -> Vec<f64> {
    solution.column("t").unwrap()
}

fn event_times(solution: &Solution) -> Vec<f64> {
    solution.events().iter().map(|event| event.time).collect()
}

#[test]
fn the_named_method_runs() {
    for_every_method(|case| {
        let solution = case.known_problem(0.0, 6.0).step(0.01).solve_final().unwrap();
        let ran = solution.methods()[0].method;
        assert!(ran == case.0.name.name() || case.0.name == MethodName::Auto && ran == "taylor", "{ran}");
        assert_eq!(case.known_problem(0.0, 6.0).solve_final().is_ok(), case.is_adaptive());
    });
}

#[test]
fn the_observed_order_is_the_stated_one() {
    for_every_method(|case| {
        let Some(order) = case.order() else { return };
        let error = |steps: usize| {
            let solution = case.known_problem(0.0, 6.0).step(6.0 / steps as f64).solve();
            solution.map_or(f64::INFINITY, |solution| case.error(&solution))
        };
        // In a shorter run, another method's first steps would count for too much.
        let fewest = if case.0.descriptor().is_multistep { 6 * order } else { 0 };
        let counts =
            (0..10).flat_map(|doublings| [3, 4, 5].map(|steps| steps << doublings)).filter(|steps| *steps >= fewest);
        // The shortest step whose error, and that of its half, is still above rounding.
        let steps = counts.take_while(|steps| error(*steps) > 1e-10 && error(2 * steps) > 2e-14).last().unwrap();
        let observed = (error(steps) / error(2 * steps)).log2();
        assert!((observed / order as f64 - 1.0).abs() < 0.1, "{}: {observed} at {steps} steps", case.0.label());
    });
}

#[test]
fn the_tolerance_is_met_between_steps_and_in_both_directions() {
    for_every_method(|case| {
        for ((start, end), tolerance) in
            [(0.0, 6.0), (5.0, -1.0)].into_iter().flat_map(|span| [1e-5, 1e-9, 1e-13].map(|it| (span, it)))
        {
            let problem = case.known_problem(start, end).every(0.01);
            let solution =
                if case.is_adaptive() { problem.tol(tolerance) } else { problem.step(STEP) }.solve().unwrap();
            assert_eq!((solution.rows().len(), solution.last().time()), (601, end));
            let bound = case.allowed(&solution, if case.is_adaptive() { tolerance } else { 1e-14 });
            assert!(
                case.error(&solution) < bound,
                "{}: {:e} at {tolerance:e} {bound:e}",
                case.0.label(),
                case.error(&solution)
            );
        }
    });
}

#[test]
fn fixed_steps_land_on_the_end_and_an_empty_span_has_one_row() {
    for_every_method(|case| {
        let empty = case.known_problem(2.0, 2.0).step(0.1).solve().unwrap();
        assert!(empty.rows().len() == 1 && case.error(&empty) == 0.0);
        assert_eq!(times(&case.known_problem(0.0, 0.25).step(0.1).solve().unwrap()), [0.0, 0.1, 0.2, 0.25]);
    });
}

#[test]
fn bounces_are_located_until_they_pile_up() {
    for_every_method(|case| {
        let ball = case.runnable("h'' = -2; init h = 1, h' = 0; when h < 0 { h' = -0.8*h' }");
        let times = event_times(&ball.clone().span(0.0, 4.0).solve().unwrap());
        assert!(
            times.len() == 3 && largest(times.iter().zip([1.0, 2.6, 3.88]).map(|(a, b)| a - b)) < 1e-10,
            "{times:?}"
        );
        let failure = ball.span(0.0, 10.0).solve().unwrap_err();
        assert!(matches!(failure.cause(), Some(Cause::EventsPileUp { .. })), "{failure}");
        assert!((failure.time().unwrap() - 9.0).abs() < 1e-6, "{failure}");
    });
}

#[test]
fn every_root_within_a_step_is_found() {
    for_every_method(|case| {
        for (start, end, y, roots) in [(-8.0, 4.0, -120.0, [-6.0, -2.0, 2.0]), (4.0, -8.0, 120.0, [2.0, -2.0, -6.0])] {
            let cubic = case.runnable("y'' = 6*t + 12; init y' = 92; when y == 0 { }").init("y", y).span(start, end);
            // A cubic is exact at any step from order 3 on.
            let fixed =
                [12.0, 2.0].into_iter().filter(|_| case.order() != Some(2)).map(|step| cubic.clone().step(step));
            for solution in fixed.chain([cubic.clone()]).map(|problem| problem.solve().unwrap()) {
                let times = event_times(&solution);
                let error = largest(times.iter().zip(roots).map(|(a, b)| a - b));
                assert!(times.len() == 3 && error < case.allowed(&solution, 5e-13), "{}: {times:?}", case.0.label());
            }
        }
    });
}

#[test]
fn dry_friction_slides() {
    for_every_method(|case| {
        let problem = case.runnable("x'' = -x - sign(x' - 0.5); init x = 0, x' = 0.5; span 0 .. 6").solve_final();
        // The belt carries the block until t = 2, and then it swings about x = 1.
        match case.0.descriptor().fit {
            Some(Fit::Newtonian | Fit::Mechanical) => {
                assert!(matches!(problem.unwrap_err().cause(), Some(Cause::Misfit { .. })));
            }
            _ => assert!(case.is_near(&problem.unwrap(), "x", 1.0 + 0.5 * 4f64.sin())),
        }
    });
}

#[test]
fn a_stop_one_ulp_from_the_end_of_a_step_is_exact() {
    for_every_method(|case| {
        let halt = case
            .problem("param at = 9; y'' = y + y^2 - exp(2*t); init y = 1, y' = 1; span 0 .. 1; when t >= at { stop }");
        let step = if case.order() == Some(2) { 1.0 / 16384.0 } else { STEP };
        let adaptive = case.is_adaptive().then(|| halt.clone().max_step(0.25));
        for problem in adaptive.into_iter().chain([halt.step(step)]) {
            let ends = times(&problem.clone().solve().unwrap());
            for stop in
                [ends[2], ends[ends.len() / 2]].into_iter().flat_map(|time| [time.next_up(), time, time.next_down()])
            {
                for solution in
                    [problem.clone().set("at", stop), problem.clone().span(0.0, stop)].map(|it| it.solve().unwrap())
                {
                    assert_eq!(solution.last().time(), stop);
                    assert!(case.is_near(&solution, "y", stop.exp()), "{}: {:?}", case.0.label(), solution.last());
                }
            }
        }
    });
}

#[test]
fn a_far_pulse_is_not_missed_and_a_pole_is_named() {
    for_every_method(|case| {
        if !case.is_adaptive() {
            return;
        }
        let pole = case.problem("y'' = 2*y^3; init y = 1, y' = 1; span 0 .. 2").solve_final().unwrap_err();
        assert!(
            matches!(pole.cause(), Some(Cause::BlowUp { .. })) && (pole.time().unwrap() - 1.0).abs() < 1e-9,
            "{}: {pole}",
            case.0.label()
        );
        let pulse = case.problem("y'' = exp(-(100*(t - 537))^2); init y = 0, y' = 0; span 0 .. 1000");
        let pulse = pulse.solve_final().unwrap();
        assert!(
            case.is_near(&pulse, "y'", std::f64::consts::PI.sqrt() / 100.0),
            "{}: {:?}",
            case.0.label(),
            pulse.last()
        );
    });
}

#[test]
fn a_control_loop_lands_on_its_times_and_follows_its_input() {
    for_every_method(|case| {
        let mut stepper = case.runnable("param u = 0; x'' = u - x; init x = 0, x' = 0; span 0 .. 9").stepper().unwrap();
        let (mut x, mut v, (sin, cos)) = (0.0, 0.0, 0.3f64.sin_cos());
        for (sample, u) in (1..).zip([1.0, -2.0, -2.0, 0.5]) {
            stepper.set("u", u).unwrap();
            assert!(stepper.advance_to(0.3 * f64::from(sample)).unwrap());
            (x, v) = (u + (x - u) * cos + v * sin, v * cos - (x - u) * sin);
            let bound = 1e-12 * stepper.statistics().steps.max(1000) as f64;
            assert_eq!(stepper.row().time(), 0.3 * f64::from(sample));
            assert!((stepper.row()["x"] - x).abs() < bound, "{}: {:?}", case.0.label(), stepper.row());
        }
    });
}

#[test]
fn a_kept_interpolant_gives_the_states_within_its_step() {
    for_every_method(|case| {
        for (start, end) in [(0.0, 1.0), (5.0, 4.0)] {
            let problem = case.known_problem(start, end);
            let mut driver = if case.is_adaptive() { problem.tol(1e-9) } else { problem.step(STEP) }.driver().unwrap();
            let (mut before, mut kept) = (start, Vec::new());
            while driver.advance().unwrap() {
                kept.push((0.3 * before + 0.7 * driver.time(), driver.interpolant()));
                before = *driver.time();
            }
            let errors = kept.iter().flat_map(|(time, interpolant)| {
                let mut y = [f64::NAN; 2];
                interpolant.evaluate(time, &mut y);
                [0, 1].map(|i| y[i] - case.known().1(*time)[i])
            });
            // At order 2 each step may add atol + rtol·|y|, where |y| ≤ e.
            let allowed = if case.order() == Some(2) { (1.0 + 1f64.exp()) * kept.len() as f64 } else { 200.0 };
            let error = largest(errors);
            assert!(error < 1e-9 * allowed, "{}: {error:e} in {} steps", case.0.label(), kept.len());
        }
    });
}

/// Notes every time at which the model is evaluated.
struct Spy(Tape<f64>, Arc<Mutex<Vec<f64>>>);

impl Kernels<f64> for Spy {
    fn shape(&self) -> Shape {
        self.0.shape()
    }
    fn structure(&self) -> &Structure {
        self.0.structure()
    }
    fn evaluate(&mut self, program: Routine, c: &[f64], t: &f64, y: &[f64], out: &mut [f64]) {
        self.1.lock().unwrap().extend((!y.is_empty()).then_some(*t));
        self.0.evaluate(program, c, t, y, out);
    }
    fn recur<const FUSED: bool>(&mut self, c: &[f64], jet: &mut Jet<f64, FUSED>) {
        self.0.recur(c, jet);
    }
    fn saturating(&self) -> &[u32] {
        self.0.saturating()
    }
}

#[test]
fn nothing_is_evaluated_outside_the_span() {
    for_every_method(|case| {
        let problem = case.runnable("y'' = cos(t) - abs(y); init y = 0, y' = 0.1; when y > 0.1 { }");
        let lowered = odesmith_compiler::lower(problem.model().backend().model());
        for [start, end] in [[0.1, 7.3], [0.7, -0.1], [0.3, 0.3 + 1e-9], [0.3, 0.3f64.next_up()]] {
            let ((mut system, options), seen) = (problem.clone().span(start, end).parts(), Arc::default());
            system.equations = boxed(Spy(Tape::new(lowered.listing.clone()), Arc::clone(&seen)));
            system.stages = Some(Box::new(StageTape::new(&lowered.stages).unwrap()));
            let mut driver = Driver::new(system, &options, problem.scheme()).unwrap();
            while driver.advance().unwrap() {}
            let seen = seen.lock().unwrap();
            assert!(seen.contains(&end) && seen.iter().all(|t| (start.min(end)..=start.max(end)).contains(t)));
        }
    });
}
