//! What every method must do. A new method is one more row at the end.

use std::sync::{Arc, Mutex};

use odesmith::internal::{
    Driver, Jet, Kernels, Options, Program, Scheme, Shape, StageTape, Structure, System, Tape, boxed,
};
use odesmith::prelude::*;
use odesmith::{Cause, Method};

// Nonlinear, with explicit t: x = exp(sin t), y = 1/(2 + sin t).
ode! {
    model Forced;
    dx/dt = x*cos(t);
    dy/dt = -y^2*cos(t) + ln(x) - sin(t);
    init x = 1, y = 1/2;
    span 0 .. 6;
}

ode! {
    model Ball;
    param bounce = 0.8;
    ddot(h) = -2;
    init h = 1, dot(h) = 0;
    span 0 .. 4;
    when h < 0 { dot(h) = -bounce*dot(h) }
}

ode! { model Cubic; dy/dt = 3*t^2 + 12*t - 4; init y = -120; span -8 .. 4; when y == 0 { } }
ode! { model Friction; ddot(x) = -x - sign(dot(x) - 0.5); init x = 0, dot(x) = 0.5; span 0 .. 6; }
ode! { model Halt; param at = 1; dy/dt = y; init y = 1; span 0 .. 1; when t >= at { stop } }
ode! { model Pulse; dy/dt = exp(-(100*(t - 537))^2); init y = 0; span 0 .. 1000; }
ode! { model Pole; dy/dt = y^2; init y = 1; span 0 .. 2; }

trait Any:
    Copy + Method<Forced> + Method<Ball> + Method<Cubic> + Method<Friction> + Method<Halt> + Method<Pulse> + Method<Pole>
{
}
impl<
    S: Copy
        + Method<Forced>
        + Method<Ball>
        + Method<Cubic>
        + Method<Friction>
        + Method<Halt>
        + Method<Pulse>
        + Method<Pole>,
> Any for S
{
}

fn exact(t: f64) -> ForcedState {
    ForcedState { x: t.sin().exp(), y: 1.0 / (2.0 + t.sin()) }
}

fn error(t: f64, state: &ForcedState) -> f64 {
    (state.x - exact(t).x).abs().max((state.y - exact(t).y).abs())
}

fn observed_order(method: impl Any, order: usize, step: f64) {
    let worst = |step: f64| {
        let solution = Forced::new().problem().method(method).step(step).solve().unwrap();
        solution.iter().map(|(t, state)| error(t, state)).fold(0.0, f64::max)
    };
    let observed = (worst(step) / worst(step / 2.0)).log2();
    assert!(
        (observed - order as f64).abs() < 0.1 * order as f64,
        "order {observed}, from an error of {:e}",
        worst(step)
    );
}

fn accuracy_in_both_directions(method: impl Any) {
    for (start, end) in [(0.0, 6.0), (5.0, -1.0)] {
        for tolerance in [1e-5, 1e-9, 1e-13] {
            let problem = Forced::new().problem().method(method).span(start, end).initial(exact(start)).tol(tolerance);
            let dense = problem.solve_dense().unwrap();
            assert_eq!(dense.steps().times().last(), Some(&end));
            let worst = (0..=600)
                .map(|i| start + (end - start) * f64::from(i) / 600.0)
                .map(|t| error(t, &dense.at(t).unwrap()));
            let worst = worst.fold(0.0, f64::max);
            assert!(worst < 200.0 * tolerance, "{worst:e} at a tolerance of {tolerance:e}");
        }
    }
}

fn grids_and_empty_spans(method: impl Any) {
    let problem = || Forced::new().problem().method(method);
    assert_eq!(problem().span(2.0, 2.0).solve().unwrap().states(), [exact(0.0)]);
    assert_eq!(problem().span(0.0, 0.25).step(0.1).solve().unwrap().times(), [0.0, 0.1, 0.2, 0.25]);
    assert!(problem().every(0.37).solve().unwrap().iter().all(|(t, state)| error(t, state) < 1e-9));
}

fn events(method: impl Any) {
    let solution = Ball::new().problem().method(method).solve().unwrap();
    let times: Vec<_> = solution.events().iter().map(|event| event.time).collect();
    assert!(times.len() == 3 && times.iter().zip([1.0, 2.6, 3.88]).all(|(a, b)| (a - b).abs() < 1e-10), "{times:?}");
    let failure = Ball::new().problem().method(method).span(0.0, 10.0).solve().unwrap_err();
    assert!(
        matches!(failure.cause(), Cause::EventsPileUp { .. }) && (failure.time().unwrap() - 9.0).abs() < 1e-6,
        "{failure}"
    );
    for (start, end, y, roots) in [(-8.0, 4.0, -120.0, [-6.0, -2.0, 2.0]), (4.0, -8.0, 120.0, [2.0, -2.0, -6.0])] {
        let problem = Cubic::new().problem().method(method).span(start, end).initial(CubicState { y });
        for solution in [
            problem.clone().solve().unwrap(),
            problem.clone().step(12.0).solve().unwrap(),
            problem.step(2.0).solve().unwrap(),
        ] {
            let times: Vec<_> = solution.events().iter().map(|event| event.time).collect();
            assert!(times.len() == 3 && times.iter().zip(roots).all(|(a, b)| (a - b).abs() < 1e-10), "{times:?}");
        }
    }
}

fn sliding(method: impl Any) {
    // The belt carries the block until t = 2, and then it swings about x = 1.
    let last = Friction::new().problem().method(method).solve_final().unwrap();
    assert!((last.x - 1.0 - 0.5 * 4f64.sin()).abs() < 1e-9, "{last:?}");
}

fn a_stop_one_ulp_after_a_step(method: impl Any) {
    let problem = |at: f64| Halt { at }.problem().method(method);
    for fixed in [false, true] {
        let adjust =
            |problem: odesmith::Problem<Halt, _>| if fixed { problem.step(0.01) } else { problem.max_step(0.25) };
        let times = adjust(problem(9.0)).solve().unwrap().times().to_vec();
        for time in [times[2], times[times.len() / 2]] {
            for stop in [time.next_up(), time, time.next_down()] {
                for solution in
                    [adjust(problem(stop)).solve().unwrap(), adjust(problem(9.0)).span(0.0, stop).solve().unwrap()]
                {
                    assert_eq!(solution.times().last(), Some(&stop));
                    assert!((solution.last().y - stop.exp()).abs() < 1e-9);
                }
            }
        }
    }
}

fn pulses_and_poles(method: impl Any) {
    let area = Pulse::new().problem().method(method).solve_final().unwrap().y;
    assert!((area - std::f64::consts::PI.sqrt() / 100.0).abs() < 1e-9, "{area}");
    let failure = Pole::new().problem().method(method).solve().unwrap_err();
    assert!(
        matches!(failure.cause(), Cause::BlowUp { .. }) && (failure.time().unwrap() - 1.0).abs() < 1e-9,
        "{failure}"
    );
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
    fn evaluate(&mut self, program: Program, c: &[f64], t: &f64, y: &[f64], out: &mut [f64]) {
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

fn nothing_outside_the_span(method: impl Scheme<f64>) {
    let (model, _) = odesmith_compiler::compile("y' = cos(t) - abs(y); when y > 0.1 { }", Some("spied")).unwrap();
    let lowered = odesmith_compiler::lower(&model);
    for span in [[0.1, 7.3], [0.7, -0.1], [0.3, 0.3 + 1e-9], [0.3, 0.3f64.next_up()]] {
        let seen = Arc::default();
        let spy = Spy(Tape::new(lowered.listing.clone()), Arc::clone(&seen));
        let mut system = System::new(boxed(spy), lowered.labels.clone(), Vec::new());
        system.stages = Some(Box::new(StageTape::new(&lowered.stages).unwrap()));
        let mut driver = Driver::new(system, &Options::new(vec![0.0], Some(span)), &method).unwrap();
        while driver.advance().unwrap() {}
        let seen = seen.lock().unwrap();
        assert!(
            seen.contains(&span[1]) && seen.iter().all(|t| (span[0].min(span[1])..=span[0].max(span[1])).contains(t))
        );
    }
}

macro_rules! methods {
    ($($name:ident: $method:expr $(, order $order:literal at $step:literal)?;)*) => {$(
        mod $name {
            use super::*;
            $(#[test] fn order() { observed_order($method, $order, $step) })?
            #[test] fn accuracy() { accuracy_in_both_directions($method) }
            #[test] fn grids() { grids_and_empty_spans($method) }
            #[test] fn event_times() { events($method) }
            #[test] fn dry_friction() { sliding($method) }
            #[test] fn forced_stops() { a_stop_one_ulp_after_a_step($method) }
            #[test] fn hazards() { pulses_and_poles($method) }
            #[test] fn span() { nothing_outside_the_span($method) }
        }
    )*};
}

methods! {
    auto: Auto::new();
    taylor: Taylor::new();
    taylor_4: Taylor::new().order(4), order 4 at 0.02;
    taylor_8: Taylor::new().order(8), order 8 at 0.1;
    dop853: Dop853::new(), order 8 at 0.2;
    radau: Radau::new();
    radau_5: Radau::new().order(5), order 5 at 0.1;
    radau_9: Radau::new().order(9), order 9 at 0.5;
    radau_13: Radau::new().order(13), order 13 at 1.2;
    gamma_series: GammaSeries::new();
    gamma_series_7: GammaSeries::new().order(7), order 7 at 0.1;
    gamma_pece: GammaPece::new();
    gamma_pece_5: GammaPece::new().order(5), order 5 at 0.02;
    esimm: Esimm::new(), order 5 at 0.01;
    esimm_8: Esimm::new().order(8);
    esimm_full_7: EsimmFull::new().order(7), order 7 at 0.04;
    esimm_midpoint: Esimm::new().midpoint(), order 5 at 0.02;
}
