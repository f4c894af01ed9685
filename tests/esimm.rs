//! CD, ESIMM and the classical multistep methods, against Butusov et al. (2020) and independent calculations.

#[path = "common/largest.rs"]
mod largest;

use largest::largest;
use odesmith::prelude::*;
use odesmith::{Cause, DenseSolution, Method, Problem, internal::Record};

ode!(file = "examples/models/rossler.ode");
ode!(file = "examples/models/sprott-a.ode");
ode!(file = "examples/models/sprott-e.ode");
ode!(file = "examples/models/van-der-pol.ode");

// Both stages need Newton's method, and time appears in both.
ode! {
    model Driven;
    dx/dt = -x^3 + y*cos(t);
    dy/dt = sin(y) - x + t/5;
    init x = 1, y = 1/2;
    span 0 .. 4;
}

/// Figures and orders are measured in this type, so that round-off does not blur them.
type Long = DoubleDouble;

fn distance<M: Model>(a: &M::State, b: &M::State) -> f64 {
    largest(a.to_vec().into_iter().zip(b.to_vec()).map(|(a, b)| (a - b).to_f64()))
}

/// A model with its solution.
struct Solved<M: Model>(M, DenseSolution<M>);

impl<M: Model> Solved<M> {
    fn new(model: M) -> Self {
        let tolerance = M::Scalar::epsilon().to_f64().max(1e-22);
        let exact = model.problem().method(Taylor::new()).tol(M::Scalar::from_f64(tolerance)).solve_dense();
        Self(model, exact.ok().unwrap())
    }

    /// The largest error over all steps and states.
    fn error(&self, method: impl Method<M>, step: f64) -> f64 {
        let solution = self.0.problem().method(method).step(M::Scalar::from_f64(step)).solve().ok().unwrap();
        largest(solution.iter().map(|(t, state)| distance::<M>(state, &self.1.at(t).unwrap())))
    }

    #[track_caller]
    fn has_order(&self, method: impl Method<M> + Copy, order: usize, step: f64) {
        let observed = (self.error(method, step) / self.error(method, step / 2.0)).log2();
        assert!(observed >= order as f64 - 0.3, "{observed} for order {order}");
    }
}

/// One CD step from several states against the paper's scheme, with g = h/2.
fn equals_scheme<M: Model<Scalar = f64>, const N: usize>(model: M, scheme: fn([f64; N], f64) -> [f64; N]) {
    for (seed, h) in [(0.0, 0.1), (1.3, 0.01), (2.9, 0.25), (4.1, -0.07)] {
        let start = std::array::from_fn(|i| 2.0 * (seed + 1.7 * i as f64).cos());
        let problem = model.problem().method(Cd::new()).initial(M::State::read(&start)).span(0.0, h).step(1.0);
        let (generated, expected) = (problem.solve_final().ok().unwrap(), M::State::read(&scheme(start, h / 2.0)));
        assert!(distance::<M>(&generated, &expected) < 1e-15, "{start:?}");
    }
}

#[test]
fn generated_stages_equal_the_papers_schemes() {
    equals_scheme(Rossler::new(), |[x, y, z], g| {
        let (y, z) = (y + g * (x + 0.2 * y), z + g * (0.2 + z * x - 5.7 * z));
        let x = x + 2.0 * g * (-y - z);
        [x, (y + g * x) / (1.0 - 0.2 * g), (z + g * 0.2) / (1.0 - g * x + 5.7 * g)]
    });
    equals_scheme(SprottA::new(), |[x, y, z], g| {
        let x = x + g * y;
        let y = y + g * (y * z - x);
        let z = z + 2.0 * g * (1.0 - y * y);
        let y = (y - x * g) / (1.0 - g * z);
        [x + g * y, y, z]
    });
    equals_scheme(SprottE::new(), |[x, y, z], g| {
        let x = x + g * y * z;
        let (y, z) = (y + g * (x * x - y), z + 2.0 * g * (1.0 - 4.0 * x));
        let y = (y + g * x * x) / (1.0 + g);
        [x + g * y * z, y, z]
    });
    equals_scheme(VanDerPol::new(), |[x, y], g| {
        let y = y + g * ((1.0 - x * x) * y - x);
        let x = x + 2.0 * g * y;
        [x, (y - g * x) / (1.0 - g * (1.0 - x * x))]
    });
}

/// For orders 3 to 6: ESIMM, Adams-Bashforth, Adams-Moulton and BDF, each within the rounding of its figure.
fn has_errors<M: Model>(model: M, step: f64, table: [[&str; 4]; 4]) {
    let model = Solved::new(model);
    for (order, row) in (3..).zip(table) {
        let measured = [
            model.error(Esimm::new().order(order), step),
            model.error(AdamsBashforth::new().order(order), step),
            model.error(AdamsMoulton::new().order(order), step),
            model.error(Bdf::new().order(order), step),
        ];
        let rounded: [_; 4] = std::array::from_fn(|i| format!("{:.*e}", if i == 0 { 2 } else { 1 }, measured[i]));
        assert_eq!(rounded, row, "order {order}: {measured:?}");
    }
}

#[test]
fn errors_on_the_papers_systems() {
    has_errors(
        Rossler::<Long>::default(),
        0.008,
        [
            ["1.06e-4", "7.2e-4", "8.2e-5", "4.8e-4"],
            ["1.52e-5", "9.1e-5", "7.0e-6", "5.2e-5"],
            ["1.44e-6", "7.7e-6", "4.4e-7", "3.9e-6"],
            ["1.62e-7", "9.7e-7", "4.4e-8", "4.4e-7"],
        ],
    );
    has_errors(
        SprottA::<Long>::default(),
        0.01,
        [
            ["1.79e-5", "2.3e-3", "2.5e-4", "1.5e-3"],
            ["2.27e-6", "7.9e-6", "7.9e-7", "4.4e-6"],
            ["1.27e-6", "4.3e-6", "2.4e-7", "2.2e-6"],
            ["2.91e-8", "6.9e-8", "2.6e-9", "3.2e-8"],
        ],
    );
    has_errors(
        SprottE::<Long>::default(),
        0.01,
        [
            ["2.23e-5", "1.2e-3", "1.3e-4", "8.0e-4"],
            ["1.91e-6", "2.7e-5", "2.0e-6", "1.5e-5"],
            ["2.69e-7", "7.2e-7", "4.1e-8", "3.7e-7"],
            ["1.04e-8", "2.9e-8", "1.4e-9", "1.3e-8"],
        ],
    );
    has_errors(
        VanDerPol::<Long>::default(),
        0.008,
        [
            ["3.24e-6", "1.1e-4", "1.2e-5", "7.5e-5"],
            ["7.81e-7", "2.5e-6", "1.9e-7", "1.4e-6"],
            ["1.25e-7", "1.1e-7", "5.9e-9", "5.3e-8"],
            ["7.06e-10", "5.0e-9", "2.3e-10", "2.3e-9"],
        ],
    );
}

#[test]
fn orders_on_the_papers_systems() {
    fn check(model: impl Model) {
        let model = Solved::new(model);
        (3..=8)
            .for_each(|order| model.has_order(Esimm::new().order(order), order, if order == 8 { 0.02 } else { 0.01 }));
    }
    check(Rossler::<Long>::default());
    check(SprottA::<Long>::default());
    check(SprottE::<Long>::default());
    check(VanDerPol::<Long>::default());
}

#[test]
fn a_forced_system_keeps_its_order() {
    let model = Solved::new(Driven::<Long>::default());
    model.has_order(Cd::new(), 2, 0.01);
    for order in 3..=8 {
        model.has_order(Esimm::new().order(order), order, 0.005);
        model.has_order(EsimmFull::new().order(order).midpoint(), order, 0.005);
    }
    for order in 1..=6 {
        model.has_order(AdamsBashforth::new().order(order), order, 0.005);
        model.has_order(AdamsMoulton::new().order(order), order, 0.005);
        model.has_order(Bdf::new().order(order), order, 0.005);
    }
}

#[test]
fn the_cd_step_retraces_itself() {
    let problem = || Driven::new().problem().method(Cd::new()).step(0.25);
    let back = problem().initial(problem().solve_final().unwrap()).span(4.0, 0.0).solve_final().unwrap();
    assert!(distance::<Driven>(&back, &DrivenState { x: 1.0, y: 0.5 }) < 1e-11, "{back:?}");
}

#[test]
fn the_two_forms_differ_by_round_off() {
    for order in 3..=8 {
        // The last step is a short one, so the uneven weights take part.
        let problem = || VanDerPol::new().problem().span(0.0, 3.013).step(0.02);
        let short = problem().method(Esimm::new().order(order)).solve_final().unwrap();
        let full = problem().method(EsimmFull::new().order(order)).solve_final().unwrap();
        assert!(distance::<VanDerPol>(&short, &full) < 1e-12);
    }
}

#[test]
fn esimm_survives_a_step_at_which_adams_bashforth_blows_up() {
    let model = VanDerPol { m: 7.0 };
    let failure = model.problem().method(AdamsBashforth::new().order(6)).step(0.01).solve_final().unwrap_err();
    assert!(matches!(failure.cause(), Cause::FixedStepFailed { .. }), "{failure}");
    assert!(Solved::new(model).error(Esimm::new().order(6), 0.01) < 1e-2);
}

#[test]
fn skipping_rows_changes_no_result() {
    fn check<S: Method<Rossler> + Clone>(problem: Problem<Rossler, S>) {
        let problem = problem.span(3.0, 9.005).step(0.01);
        let dense = problem.clone().solve_dense().unwrap();
        assert_eq!(problem.clone().solve_final().unwrap(), *dense.steps().last());
        let sampled = problem.every(0.777).solve().unwrap();
        assert!(sampled.iter().all(|(t, state)| *state == dense.at(t).unwrap()));
        assert_eq!(sampled.statistics().steps, 601);
    }
    check(Rossler::new().problem().method(Cd::new()));
    check(Rossler::new().problem().method(Esimm::new().order(8)));
    check(Rossler::new().problem().method(EsimmFull::new()));
    check(Rossler::new().problem().method(AdamsMoulton::new()));
    let limited = Rossler::new().problem().method(Esimm::new()).step(0.01).max_steps(77).solve_final().unwrap_err();
    assert!(matches!(limited.cause(), Cause::StepLimit { .. }) && limited.time() == Some(0.77), "{limited}");
}

#[test]
fn a_stage_without_a_solution_is_an_error_or_a_rejection() {
    ode! { model Growth; dy/dt = 20*y; init y = 1; span 0 .. 1; }
    ode! { model Square; dy/dt = y^2; init y = 1; span 0 .. 0.9; }
    let vanishing = Growth::new().problem().method(Cd::new()).step(0.1).solve_final().unwrap_err();
    assert!(matches!(vanishing.cause(), Cause::StageFailed { state, .. } if state == "y"), "{vanishing}");
    let rootless = Square::new().problem().method(Cd::new()).step(0.9).solve_final().unwrap_err();
    assert!(matches!(rootless.cause(), Cause::StageFailed { .. }), "{rootless}");

    // y stays at zero, so only the denominator can hold the steps back.
    let resting = Growth::new().problem().method(Esimm::new()).initial(GrowthState { y: 0.0 }).solve().unwrap();
    assert!(resting.statistics().rejected > 0 && resting.last().y == 0.0);
}

#[test]
fn implicit_baselines_solve_a_stiff_problem() {
    ode! { model Stiff; dy/dt = -1e8*(y^3 - (2 + cos(t))^3) - sin(t); init y = 3; span 0 .. 5; }
    let exact = 2.0 + 5f64.cos();
    for order in 1..=6 {
        let last = Stiff::new().problem().method(Bdf::new().order(order)).step(0.1).solve_final().unwrap();
        assert!((last.y - exact).abs() < 1e-9, "{order}: {last:?}");
    }
    let last = Stiff::new().problem().method(AdamsMoulton::new().order(2)).step(0.1).solve_final().unwrap();
    assert!((last.y - exact).abs() < 1e-9, "{last:?}");
}

#[test]
fn baselines_locate_events_in_either_direction() {
    ode! { model Bounce; ddot(x) = -x; init x = 1, dot(x) = 0; span 0 .. 9; when x < 0 { dot(x) = -dot(x) } }
    fn check(method: impl Method<Bounce> + Copy) {
        for end in [9.0, -9.0] {
            let solution =
                Bounce::new().problem().method(method).span(0.0, end).step(0.01).every(0.123).solve().unwrap();
            assert_eq!(solution.events().len(), 3);
            assert!(solution.iter().all(|(t, state)| (state.x - t.cos().abs()).abs() < 1e-9));
        }
    }
    check(AdamsBashforth::new().order(6));
    check(AdamsMoulton::new().order(6));
    check(Bdf::new().order(6));
}

#[test]
fn other_number_types() {
    let problem = || Driven::<Long>::default().problem().span(Long::from_i64(0), Long::from_i64(1));
    let exact = problem().solve_final().unwrap().x;
    let last = problem().method(Esimm::new().order(8)).step(Long::from_f64(1.0 / 4096.0)).solve_final().unwrap();
    assert!((last.x - exact).abs().to_f64() < 1e-23, "{:e}", last.x - exact);
    let single = Driven::<f32>::default().problem().span(0.0, 1.0).method(Esimm::new()).solve_final().unwrap();
    assert!((f64::from(single.x) - exact.to_f64()).abs() < 1e-3);
}

#[test]
fn names_in_a_model_do_not_clash_with_the_stages() {
    ode! { model Stages; param N = 2, sweep = 1; dStages/dt = -N*sweep*Stages; init Stages = 1; span 0 .. 1; method esimm; }
    assert!((Stages::new().problem().solve_final().unwrap().Stages - (-2f64).exp()).abs() < 1e-10);
}
