//! Models that are read at run time, against closed forms and `ode!`.

#[path = "common/largest.rs"]
mod largest;

use largest::largest;
use odesmith::dynamic::{Member, Model};
use odesmith::{Big, Cause, DoubleDouble, Esimm, Real, TSeries, TrigRkn, ode};

const SPRING: &str = "param w = 2, a = 1; x'' + w^2*x = 0; init x = a, x' = 0; span 0 .. 3/w
    output twice = 2*x; invariant energy = x'^2 + w^2*x^2";

fn spring() -> Model {
    Model::parse(SPRING).unwrap()
}

#[test]
fn parameters_move_the_start_and_the_span_unless_those_are_set() {
    let solution = spring().problem().set("w", 3.0).set("a", 5.0).solve().unwrap();
    assert_eq!(solution.columns(), ["t", "x", "x'", "twice", "energy"]);
    assert_eq!(solution.last().time(), 1.0);
    assert!(largest(solution.rows().map(|row| row["twice"] - 10.0 * (3.0 * row["t"]).cos())) < 1e-10);
    assert!(solution.drift("energy").is_some_and(|drift| drift < 1e-9));

    let problem = spring().problem().init("x", 0.0).init("dot(x)", 2.0).set("a", 5.0).span(0.0, -1.0);
    let solution = problem.every(0.5).solve().unwrap();
    assert_eq!(solution.column("t").unwrap(), [0.0, -0.5, -1.0]);
    assert!((solution.last()["x"] + 2f64.sin()).abs() < 1e-11);
    assert_eq!((solution.column("y"), solution.last().get("y")), (None, None));
}

#[test]
fn a_file_gives_the_bits_that_the_macro_does() {
    ode!(file = "examples/models/rossler.ode");
    let model = Model::load("examples/models/rossler.ode").unwrap();
    let (own, declared) = (model.problem(), Rossler::new().problem());
    let last = own.clone().method_named("auto").solve_final().unwrap().last()["z"];
    assert_eq!(last, declared.clone().method(odesmith::Auto::new()).solve_final().unwrap().z);
    let method = Esimm::new().order(6);
    let last = own.method(method).step(0.01).solve_final().unwrap().last()["z"];
    assert_eq!(last, declared.method(method).step(0.01).solve_final().unwrap().z);
}

#[test]
fn one_model_serves_every_precision() {
    fn error<T: Real>(model: &Model) -> f64 {
        let solution = model.problem_in::<T>().solve_final().unwrap();
        (solution.last()["x"].clone() * T::from_i64(3) - T::from_i64(10)).abs().to_f64()
    }
    let model = Model::parse("x' = x^2; init x = 1; span 0 .. 0.7").unwrap();
    assert!(error::<f32>(&model) < 1e-3 && error::<DoubleDouble>(&model) < 1e-25 && error::<Big<50>>(&model) < 1e-44);
}

#[test]
fn the_models_own_method_runs_unless_another_is_given() {
    let model = Model::parse("x'' + x = x^3/100; init x = 1, x' = 0; span 0 .. 9; method gauss").unwrap();
    let problems = [model.problem(), model.problem().method(TSeries::new()), model.problem().method_named("cd")];
    let ran = problems.map(|problem| problem.tol(1e-6).solve_final().unwrap().methods()[0].method);
    assert_eq!(ran, ["gauss", "t-series", "cd"]);
}

#[test]
fn xppaut_text_is_recognised() {
    let model = Model::parse("dx/dt=-k*x\npar k=2\ninit x=1\n@ total=1\ndone\n").unwrap();
    assert!((model.problem().solve_final().unwrap().last()["x"] - (-2f64).exp()).abs() < 1e-11);
}

#[test]
fn a_failure_keeps_its_rows_and_events() {
    let model = Model::parse("h'' = -2; init h = 1, h' = 0; span 0 .. 10; when h < 0 { h' = -h'/2 }").unwrap();
    let error = model.problem().solve().unwrap_err();
    assert!(matches!(error.cause(), Some(Cause::EventsPileUp { .. })) && error.to_string().starts_with("at t = "));
    assert!(largest([error.time().unwrap() - 3.0, error.solution().unwrap().last().time() - 3.0]) < 1e-9);
    let bounce = &error.solution().unwrap().events()[0];
    assert_eq!((bounce.index, bounce.time, bounce.before[1], bounce.after[1]), (0, 1.0, -2.0, 1.0));
}

#[test]
fn mistakes_are_named() {
    let problem = || spring().problem();
    for (error, words) in [
        (Model::parse("param alpha = 1\nx' = -alpa*x").unwrap_err(), "did you mean `alpha`"),
        (Model::load("no/such.ode").unwrap_err(), "cannot read no/such.ode"),
        (problem().set("x", 1.0).solve().unwrap_err(), "no parameter `x`; that is a state"),
        (problem().init("w", 1.0).set("q", 1.0).solve().unwrap_err(), "no state `w`"),
        (problem().set("w", f64::NAN).solve().unwrap_err(), "`w` is not a finite number"),
        (problem().method_named("radua").solve().unwrap_err(), "did you mean `radau`"),
        (problem().sensitivity("twice").solve().unwrap_err(), "no parameter or state `twice`"),
        (problem().every(1.0).stepper().err().unwrap(), "no effect on a stepper"),
        (problem().times([9.0]).solve().unwrap_err(), "within the span"),
        (problem().solve_many([Member::new().set("v", 1.0)]).unwrap_err(), "index 0: the model has no parameter `v`"),
        (
            Model::parse("x' = 1; init x = 0")
                .unwrap()
                .problem()
                .span(0.0, 1.0)
                .method(TrigRkn::new())
                .solve()
                .unwrap_err(),
            "does not fit",
        ),
    ] {
        assert!(error.to_string().contains(words) && error.time().is_none(), "{error}");
    }
    assert!(Model::parse("param k = 1; x' = 1").unwrap().warnings()[0].contains("`k`"));
}

#[test]
fn members_fail_alone() {
    let model = Model::parse("param k = 1; x' = k*x^2; init x = 1; span 0 .. 1").unwrap();
    let member = |i: i32| Member::new().set("k", f64::from(i) / 10.0).init("x", 0.7);
    let results = model.problem().solve_many((0..20).map(member)).unwrap();
    for (i, result) in (0..20).zip(results) {
        match (result, 0.07 * f64::from(i)) {
            (Ok(solution), rate) => assert!(rate < 1.0 && (solution.last()["x"] * (1.0 - rate) - 0.7).abs() < 1e-9),
            (Err(error), rate) => assert!((error.time().unwrap() * rate - 1.0).abs() < 1e-9, "{error}"),
        }
    }
}

#[test]
fn sensitivities_know_which_starts_were_set() {
    let problem = spring().problem().span(0.0, 1.0).sensitivity("a").sensitivity("x'");
    let solution = problem.clone().solve_final().unwrap();
    assert!(
        (solution.last()["dx/da"] - 2f64.cos()).abs() + (solution.last()["dx/dx'(0)"] - 2f64.sin() / 2.0).abs() < 1e-11
    );
    assert_eq!(problem.clone().init("x", 1.0).solve_final().unwrap().last()["dx/da"], 0.0);
    let started = Member::new().init("x", 1.0);
    assert_eq!(problem.clone().solve_many([started.clone()]).unwrap()[0].as_ref().unwrap().last()["dx/da"], 0.0);
    assert!(problem.solve_many([started, Member::new()]).is_err());
}

#[test]
fn a_stepper_follows_its_input() {
    let model =
        Model::parse("param gain = 2, u = 0; x' = gain*u - x; init x = 0; span 0 .. 100; when t > 1.2 { }").unwrap();
    let (mut stepper, mut exact, mut events) = (model.problem().stepper().unwrap(), 0.0, Vec::new());
    for sample in 1..=6 {
        let (u, time) = (f64::from(sample % 3), 0.5 * f64::from(sample));
        stepper.set("u", u).unwrap();
        assert!(stepper.advance_to(time).unwrap());
        events.extend(stepper.events().map(|event| event.time));
        exact = 2.0 * u + (exact - 2.0 * u) * (-0.5f64).exp();
        assert!(stepper.row().time() == time && (stepper.row()["x"] - exact).abs() < 1e-11);
    }
    assert_eq!(events, [1.2]);
    assert!(stepper.set("x", 1.0).is_err() && stepper.advance_to(0.0).is_err() && stepper.advance().unwrap());
}

#[test]
fn a_restart_goes_on_after_a_stop() {
    let model =
        Model::parse("param v = 2; y' = 1; x' = v; init y = 0, x = 0; span 0 .. 9; when x > 1 { stop }").unwrap();
    let mut stepper = model.problem().stepper().unwrap();
    assert!(!stepper.advance_to(2.0).unwrap());
    stepper.restart("x", -3.0).unwrap();
    assert!(stepper.advance_to(2.0).unwrap());
    assert!(largest([stepper.row()["x"], stepper.row()["y"] - 2.0]) < 1e-12);
}
