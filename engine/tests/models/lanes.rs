//! Ensembles, whose members differ in their first parameter.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use odesmith_compiler::MethodName;
use odesmith_engine::Backend;
use odesmith_runtime::internal::{
    Driver, Ensemble, Layout, Options, Sampling, Scheme, StepCode, System, runs_paired, solve_ensemble,
};
use odesmith_runtime::{Auto, Cause, Taylor};

use crate::for_random_models;
use crate::run::{Case, Request, Trace};

struct Counted(Box<dyn StepCode<f64>>, Arc<AtomicU64>);

impl StepCode<f64> for Counted {
    fn layout(&self) -> &Layout {
        self.0.layout()
    }

    fn run(&mut self, order: usize, memory: &mut [f64]) {
        self.1.fetch_add(1, Relaxed);
        self.0.run(order, memory);
    }
}

struct Members<'a> {
    case: &'a Case,
    backend: &'a Backend,
    request: &'a Request,
    values: &'a [f64],
    runs: Arc<AtomicU64>,
}

impl Ensemble for Members<'_> {
    type Number = f64;
    type Sink<'a>
        = Trace
    where
        Self: 'a;
    type Outcome = Trace;

    fn method(&self) -> &dyn Scheme<f64> {
        &*self.request.method
    }

    fn options(&self) -> &Options<f64> {
        &self.request.options
    }

    fn sampling(&self) -> &Sampling<f64> {
        &self.request.sampling
    }

    fn lanes(&self) -> Option<Box<dyn StepCode<f64>>> {
        Some(Box::new(Counted(self.backend.lanes()?, self.runs.clone())))
    }

    fn system(&self, member: usize, options: &mut Options<f64>) -> System<f64> {
        let mut system = self.backend.system(self.case.parameters(self.values[member]), self.case.method);
        options.initial = system.initial();
        system
    }

    fn sink(&self, _: usize, _: &Driver<f64>) -> Trace {
        Trace::default()
    }

    fn refuse(&self, _: usize, cause: Cause) -> Trace {
        Trace::refused(cause)
    }

    fn conclude(&self, trace: Trace, driver: &mut Driver<f64>, ending: Result<(), Cause>) -> Trace {
        trace.concluded(driver, ending)
    }
}

/// The members' traces, and how often the lanes' program ran.
fn solve(case: &Case, backend: &Backend, request: &Request, values: &[f64], threads: usize) -> (Vec<Trace>, u64) {
    let members = Members { case, backend, request, values, runs: Arc::default() };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let outcomes = pool.install(|| solve_ensemble(&members, 0..values.len()));
    assert!(outcomes.iter().map(|(member, _)| *member).eq(0..values.len()));
    (outcomes.into_iter().map(|(_, trace)| trace).collect(), members.runs.load(Relaxed))
}

/// Checks each member against its own solve, and against itself among other neighbours and on other threads.
fn checked(case: &Case, request: &Request, values: &[f64]) -> Vec<Trace> {
    let (traces, runs) = solve(case, &case.native, request, values, 1);
    assert!(runs > 0 || case.native.lanes::<f64>().is_none(), "the lanes have not run");
    let others = Vec::from_iter(values[1..].iter().rev().copied());
    for (trace, again) in traces.iter().rev().zip(solve(case, &case.native, request, &others, 2).0) {
        trace.assert_identical(&again);
    }
    // The interpreter has four lanes even where machine code has eight.
    let last = values.len() - 1;
    traces[last].assert_identical(&solve(case, &case.interpreted, request, &values[last..], 1).0[0]);
    for (trace, value) in traces.iter().zip(values) {
        trace.assert_close(&request.solve(case.native.system(case.parameters(*value), case.method)), 1e-8);
    }
    traces
}

#[test]
fn members_have_the_generic_coefficients() {
    for_random_models(false, MethodName::Taylor, |case, random| {
        let (method, values) = (Taylor::new().order(4 + random.below(21)), [0.7, 0.9, 0.5, 0.8]);
        let request = Request::new(method, 1e-4, 1e-6);
        for (trace, value) in solve(case, &case.native, &request, &values, 1).0.iter().zip(values) {
            let generic = request.solve(case.generic(case.parameters(value)));
            trace.assert_same_series(&generic, generic.rows[0].len() - 1);
            trace.assert_close(&generic, 1e-14);
        }
    });
}

#[test]
fn members_of_random_models_agree_with_single_solves() {
    for_random_models(true, MethodName::Auto, |case, random| {
        let mut request = Request::new(Auto::new(), random.among(&[1.0, 1.0, -0.5]), 1e-12);
        if random.one_in(2) {
            request.sampling = Sampling::Every(0.4);
        }
        checked(case, &request, &[0.7, 0.9, 0.5, 0.8, 0.6]);
    });
}

#[test]
fn the_lanes_take_the_plain_steps_of_several_members_at_once() {
    let case = Case::new("param a = 1; x'' = -a*sin(x); init x = 1, x' = 0", MethodName::Auto);
    let (traces, runs) = solve(&case, &case.native, &Request::new(Auto::new(), 100.0, 1e-12), &[1.0; 4], 1);
    let members = case.native.lanes::<f64>().map(|code| code.layout().members);
    assert_eq!(members, Some(if runs_paired() { 8 } else { 4 }));
    // Members have no program of their own, so only a lane can take a step without showing it.
    assert!(traces.iter().all(|trace| 4 * trace.shown < trace.statistics.steps), "{traces:?}");
    assert!((1..=2 * traces[0].shown).contains(&runs), "{runs}");
}

#[test]
fn events_and_stops_are_each_members_own() {
    let source = "param a = 1, count = 0; x'' = -a - x'*abs(x')/50; init x = 1, x' = 0
        when x < 0 { x' = -0.95*x'; count = count + 1 }; when count > 4.5 { stop }";
    let (case, mut request) = (Case::new(source, MethodName::Auto), Request::new(Auto::new(), 9.0, 1e-12));
    for sampling in [Sampling::Final, Sampling::Every(0.7), Sampling::At(vec![0.0, 2.0, 2.0, 8.5])] {
        request.sampling = sampling;
        let traces = checked(&case, &request, &[0.01, 9.0, 1.0, 30.0, 0.3, 2.0]);
        assert_eq!([0, 1].map(|member| traces[member].events.len()), [0, 6]);
    }
}

#[test]
fn a_failure_leaves_the_other_lanes_alone() {
    let case = Case::new("param a = 1; x' = x^2; y'' = -400*y; init x = a, y = 1, y' = 0", MethodName::Auto);
    let values = [0.5, 2.0, f64::NAN, -3.0, 1e200, 0.9, 4.0];
    let traces = checked(&case, &Request::new(Auto::new(), 1.0, 1e-12), &values);
    let failed = Vec::from_iter(traces.iter().map(|trace| trace.failure.is_some()));
    assert_eq!(failed, [false, true, true, false, true, false, true]);
}

#[test]
fn a_stiff_member_leaves_its_lane() {
    let case = Case::new("param a = 1; x' = -a*(x^3 - cos(t)^3) - sin(t); init x = 1.5", MethodName::Auto);
    let mut request = Request::new(Auto::new(), 1.0, 1e-10);
    request.sampling = Sampling::Every(0.25);
    let traces = checked(&case, &request, &[1.0, 1e8, 30.0, 2.0, 1e7]);
    let has_radau = |trace: &Trace| trace.methods.iter().any(|(method, _)| *method == "radau");
    assert_eq!(Vec::from_iter(traces.iter().map(has_radau)), [false, true, false, false, true]);
}

#[test]
fn exponents_of_every_kind_share_the_lanes_from_a_base_of_zero() {
    let case = Case::new("param a = 2; x' = 1; y' = x^a; init x = 0, y = 0", MethodName::Auto);
    let values = [2.0, 0.0, 2.5, 1.0, 7.0, 8.0, 30.5, 0.5, 40.0];
    for (trace, a) in checked(&case, &Request::new(Auto::new(), 1.0, 1e-12), &values).iter().zip(values) {
        assert!((trace.rows[0][2] - 1.0 / (a + 1.0)).abs() < 1e-10, "{a}: {trace:?}");
    }
}
