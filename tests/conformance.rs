//! What every method must do. A new method is one more row at the end.

use std::sync::{Arc, Mutex};

use odesmith::internal::{
    Driver, Jet, Kernels, Options, Record, Routine, Scheme, Shape, StageTape, Structure, System, Tape, boxed,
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

// The same x, from a force of position and time alone.
ode! {
    model Driven;
    ddot(x) = x*(cos(t)^2 - sin(t)) - x^2 + exp(2*sin(t));
    init x = 1, dot(x) = 1;
    span 0 .. 6;
}

trait Solved: Model<Scalar = f64> + Default {
    fn exact(t: f64) -> Self::State;

    fn error(t: f64, state: &Self::State) -> f64 {
        state.to_vec().iter().zip(Self::exact(t).to_vec()).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    }
}

impl Solved for Forced {
    fn exact(t: f64) -> ForcedState {
        ForcedState { x: t.sin().exp(), y: 1.0 / (2.0 + t.sin()) }
    }
}

impl Solved for Driven {
    fn exact(t: f64) -> DrivenState {
        DrivenState::read(&[t.sin().exp(), t.cos() * t.sin().exp()])
    }
}

ode! {
    model Ball;
    param bounce = 0.8;
    ddot(h) = -2;
    init h = 1, dot(h) = 0;
    span 0 .. 4;
    when h < 0 { dot(h) = -bounce*dot(h) }
}

ode! { model Cubic; ddot(y) = 6*t + 12; init y = -120, dot(y) = 92; span -8 .. 4; when y == 0 { } }
ode! { model Friction; ddot(x) = -x - sign(dot(x) - 0.5); init x = 0, dot(x) = 0.5; span 0 .. 6; }
ode! { model Halt; param at = 1; ddot(y) = y; init y = 1, dot(y) = 1; span 0 .. 1; when t >= at { stop } }
ode! { model Pulse; ddot(y) = exp(-(100*(t - 537))^2); init y = 0, dot(y) = 0; span 0 .. 1000; }
ode! { model Pole; ddot(y) = 2*y^3; init y = 1, dot(y) = 1; span 0 .. 2; }

trait Any: Copy + Method<Ball> + Method<Cubic> + Method<Halt> + Method<Pulse> + Method<Pole> {}
impl<S: Copy + Method<Ball> + Method<Cubic> + Method<Halt> + Method<Pulse> + Method<Pole>> Any for S {}

fn observed_order<M: Solved>(method: impl Method<M> + Copy, order: usize, step: f64) {
    let worst = |step: f64| {
        let solution = M::default().problem().method(method).step(step).solve().ok().unwrap();
        solution.iter().map(|(t, state)| M::error(t, state)).fold(0.0, f64::max)
    };
    let observed = (worst(step) / worst(step / 2.0)).log2();
    assert!(
        (observed - order as f64).abs() < 0.1 * order as f64,
        "order {observed}, from an error of {:e}",
        worst(step)
    );
}

fn accuracy_in_both_directions<M: Solved>(method: impl Method<M> + Copy, slack: f64) {
    for (start, end) in [(0.0, 6.0), (5.0, -1.0)] {
        for tolerance in [1e-5, 1e-9, 1e-13] {
            let problem = M::default().problem().method(method).span(start, end).initial(M::exact(start));
            let dense = problem.tol(tolerance).solve_dense().ok().unwrap();
            assert_eq!(dense.steps().times().last(), Some(&end));
            let worst = (0..=600)
                .map(|i| start + (end - start) * f64::from(i) / 600.0)
                .map(|t| M::error(t, &dense.at(t).unwrap()));
            let worst = worst.fold(0.0, f64::max);
            assert!(worst < 200.0 * tolerance * slack, "{worst:e} at a tolerance of {tolerance:e}");
        }
    }
}

fn grids_and_empty_spans<M: Solved>(method: impl Method<M> + Copy, slack: f64) {
    let problem = || M::default().problem().method(method);
    let solved = |problem: odesmith::Problem<M, _>| problem.solve().ok().unwrap();
    assert!(matches!(solved(problem().span(2.0, 2.0)).states(), [only] if M::error(0.0, only) == 0.0));
    assert_eq!(solved(problem().span(0.0, 0.25).step(0.1)).times(), [0.0, 0.1, 0.2, 0.25]);
    assert!(solved(problem().every(0.37)).iter().all(|(t, state)| M::error(t, state) < 1e-9 * slack));
}

fn events(method: impl Any, slack: f64) {
    let solution = Ball::new().problem().method(method).solve().unwrap();
    let times: Vec<_> = solution.events().iter().map(|event| event.time).collect();
    assert!(times.len() == 3 && times.iter().zip([1.0, 2.6, 3.88]).all(|(a, b)| (a - b).abs() < 1e-10), "{times:?}");
    let failure = Ball::new().problem().method(method).span(0.0, 10.0).solve().unwrap_err();
    assert!(
        matches!(failure.cause(), Cause::EventsPileUp { .. }) && (failure.time().unwrap() - 9.0).abs() < 1e-6,
        "{failure}"
    );
    for (start, end, y, roots) in [(-8.0, 4.0, -120.0, [-6.0, -2.0, 2.0]), (4.0, -8.0, 120.0, [2.0, -2.0, -6.0])] {
        let problem = Cubic::new().problem().method(method).span(start, end).initial(CubicState::read(&[y, 92.0]));
        // A cubic is exact at any step from order 3 on.
        let fixed = [12.0, 2.0].into_iter().filter(|_| slack == 1.0).map(|step| problem.clone().step(step));
        for solution in fixed.chain([problem.clone()]).map(|problem| problem.solve().unwrap()) {
            let times: Vec<_> = solution.events().iter().map(|event| event.time).collect();
            assert!(
                times.len() == 3 && times.iter().zip(roots).all(|(a, b)| (a - b).abs() < 1e-10 * slack),
                "{times:?}"
            );
        }
    }
}

fn sliding(method: impl Method<Friction>) {
    // The belt carries the block until t = 2, and then it swings about x = 1.
    let last = Friction::new().problem().method(method).solve_final().unwrap();
    assert!((last.x - 1.0 - 0.5 * 4f64.sin()).abs() < 1e-9, "{last:?}");
}

fn a_stop_one_ulp_after_a_step(method: impl Any, slack: f64) {
    let problem = |at: f64| Halt { at }.problem().method(method);
    for fixed in [false, true] {
        let adjust = |problem: odesmith::Problem<Halt, _>| {
            if fixed { problem.step(0.01 / slack) } else { problem.max_step(0.25) }
        };
        let times = adjust(problem(9.0)).solve().unwrap().times().to_vec();
        for time in [times[2], times[times.len() / 2]] {
            for stop in [time.next_up(), time, time.next_down()] {
                for solution in
                    [adjust(problem(stop)).solve().unwrap(), adjust(problem(9.0)).span(0.0, stop).solve().unwrap()]
                {
                    assert_eq!(solution.times().last(), Some(&stop));
                    assert!((solution.last().y - stop.exp()).abs() < 1e-9 * slack);
                }
            }
        }
    }
}

fn pulses_and_poles(method: impl Any) {
    let area = Pulse::new().problem().method(method).solve_final().unwrap().to_vec()[1];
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

fn nothing_outside_the_span(method: impl Scheme<f64>) {
    let (model, _) = odesmith_compiler::compile("y'' = cos(t) - abs(y); when y > 0.1 { }", Some("spied")).unwrap();
    let lowered = odesmith_compiler::lower(&model);
    for span in [[0.1, 7.3], [0.7, -0.1], [0.3, 0.3 + 1e-9], [0.3, 0.3f64.next_up()]] {
        let seen = Arc::default();
        let spy = Spy(Tape::new(lowered.listing.clone()), Arc::clone(&seen));
        let mut system = System::new(boxed(spy), lowered.labels.clone(), Vec::new());
        system.stages = Some(Box::new(StageTape::new(&lowered.stages).unwrap()));
        let mut driver = Driver::new(system, &Options::new(vec![0.0, 0.1], Some(span)), &method).unwrap();
        while driver.advance().unwrap() {}
        let seen = seen.lock().unwrap();
        assert!(
            seen.contains(&span[1]) && seen.iter().all(|t| (span[0].min(span[1])..=span[0].max(span[1])).contains(t))
        );
    }
}

macro_rules! methods {
    (@friction Forced $method:expr) => { #[test] fn dry_friction() { sliding($method) } };
    (@friction Driven $method:expr) => {};
    ($model:ident: $($name:ident: $method:expr $(, order $order:literal at $step:literal)? $(=> $slack:literal)?;)*) => {$(
        mod $name {
            use super::*;
            const SLACK: f64 = 1.0 $(* $slack)?;
            $(#[test] fn order() { observed_order::<$model>($method, $order, $step) })?
            #[test] fn accuracy() { accuracy_in_both_directions::<$model>($method, SLACK) }
            #[test] fn grids() { grids_and_empty_spans::<$model>($method, SLACK) }
            #[test] fn event_times() { events($method, SLACK) }
            methods!(@friction $model $method);
            #[test] fn forced_stops() { a_stop_one_ulp_after_a_step($method, SLACK) }
            #[test] fn hazards() { pulses_and_poles($method) }
            #[test] fn span() { nothing_outside_the_span($method) }
        }
    )*};
}

methods! {
    Forced:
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
    gauss: Gauss::new(), order 4 at 0.1;
    gauss_8: Gauss::new().order(8), order 8 at 0.4;
}

// These take no force that depends on a velocity.
methods! {
    Driven:
    trig_rkn: TrigRkn::new(), order 4 at 0.02;
    // At order 2, the errors of a hundred times as many steps add up.
    trig_verlet: TrigVerlet::new(), order 2 at 0.02 => 100.0;
    variational: Variational::new(), order 8 at 0.2;
    variational_4: Variational::new().order(4), order 4 at 0.05;
    variational_paper: Variational::new().order(6).paper_form(), order 6 at 0.1;
}
