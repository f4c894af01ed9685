//! Stepping allocates nothing.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use odesmith::prelude::*;
use odesmith::{Method, Problem};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[track_caller]
fn assert_no_allocation<M: Model<Scalar = f64>, S: Method<M>>(problem: Problem<M, S>) {
    assert_none_after(0, problem);
}

#[track_caller]
fn assert_none_after<M: Model<Scalar = f64>, S: Method<M>>(starting_steps: usize, problem: Problem<M, S>) {
    let mut stepper = problem.stepper().unwrap();
    (0..starting_steps).for_each(|_| assert!(stepper.advance().unwrap()));
    let before = ALLOCATIONS.get();
    let mut start = stepper.time();
    while stepper.advance().unwrap() {
        assert!(stepper.interpolate((start + stepper.time()) / 2.0).is_some());
        stepper.outputs();
        start = stepper.time();
    }
    assert_eq!(ALLOCATIONS.get(), before);
    assert!(stepper.statistics().steps > 10);
}

#[test]
fn taylor_steps_rejections_and_probes() {
    ode!(file = "examples/models/kepler.ode");
    ode! { model Flat; dy/dt = sin(t)^30; init y = 0; span 0 .. 20; }
    assert_no_allocation(Kepler::new().problem());
    assert_no_allocation(Flat::new().problem());
}

#[test]
fn other_methods_changes_of_method_events_and_sliding() {
    ode! {
        model Mixed;
        dy/dt = -1e5*(y - cos(t)) + sqrt(t);
        dv/dt = 2*sin(t) - sign(v);
        init y = 1, v = 0;
        span 0 .. 8;
        when y < 0 { v = v + 1 }
    }
    assert_no_allocation(Mixed::new().problem());
    assert_no_allocation(Mixed::new().problem().method(Radau::new()));
    assert_no_allocation(Mixed::new().problem().method(Dop853::new()).span(0.0, 0.01));
}

#[test]
fn multistep_methods_once_started() {
    ode!(file = "examples/models/rossler.ode");
    let problem = || Rossler::new().problem();
    assert_none_after(3, problem().method(Esimm::new()));
    assert_none_after(3, problem().method(EsimmFull::new().midpoint()).step(0.013));
    assert_none_after(3, problem().method(AdamsBashforth::new()).step(0.013));
    assert_none_after(3, problem().method(Bdf::new()).step(0.07));
}

#[test]
fn methods_for_mechanics() {
    ode!(file = "examples/models/eccentric-orbit.ode");
    ode!(file = "examples/models/double-pendulum.ode");
    let orbit = || EccentricOrbit::new().problem().span(0.0, 7.0).tol(1e-6);
    assert_no_allocation(orbit());
    assert_no_allocation(orbit().method(TrigRkn::new()));
    assert_no_allocation(orbit().method(TrigVerlet::new()));
    assert_no_allocation(orbit().method(Gauss::new()));
    assert_no_allocation(DoublePendulum::new().problem().method(Variational::new()).tol(1e-6));
}

/// Sets `plant(sample)` every tenth of a time unit.
#[track_caller]
fn assert_none_in_loop<M: Model<Scalar = f64>, S: Method<M>>(
    first_samples: i32,
    problem: Problem<M, S>,
    plant: impl Fn(f64) -> M,
) {
    let mut stepper = problem.stepper().unwrap();
    let mut run = |samples: std::ops::Range<i32>| {
        for sample in samples.map(f64::from) {
            stepper.set_parameters(&plant(sample)).unwrap();
            assert!(stepper.advance_to(0.1 * (sample + 1.0)).unwrap());
        }
    };
    run(0..first_samples);
    let before = ALLOCATIONS.get();
    run(first_samples..1000);
    assert_eq!(ALLOCATIONS.get(), before);
}

#[test]
fn control_loops_around_a_linear_plant() {
    ode! { model Plant; param u = 0, k = 4; ddot(x) + k*dot(x) + k*x = k*u; init x = 1, dot(x) = 0; span 0 .. 1e9; }
    let problem = |k: f64| Plant { u: 0.0, k }.problem();
    // The input is held for a long time, and at zero too.
    let driven = |k: f64| move |sample: f64| Plant { u: if sample < 600.0 { (sample + 1.0) % 3.0 } else { 1.0 }, k };
    assert_none_in_loop(0, problem(4.0), driven(4.0));
    assert_none_in_loop(0, problem(4.0), |sample| Plant { u: sample.sin(), k: 4.0 + sample.cos() });
    assert_none_in_loop(0, problem(1e3), driven(1e3));
    assert_none_in_loop(0, problem(4.0).method(Taylor::new()).step(0.03), driven(4.0));
    assert_none_in_loop(0, problem(4.0).method(Dop853::new()), driven(4.0));
    assert_none_in_loop(0, problem(4.0).method(Radau::new()), driven(4.0));
    assert_none_in_loop(0, problem(4.0).method(Gauss::new()), driven(4.0));
    // These make their tables in the first period.
    assert_none_in_loop(1, problem(1e6), driven(1e6));
    assert_none_in_loop(1, problem(1e6).step(0.05), driven(1e6));
    assert_none_in_loop(1, problem(4.0).step(0.05), driven(4.0));
    assert_none_in_loop(1, problem(4.0).method(GammaSeries::new()), driven(4.0));
}

#[test]
fn control_loops_with_events() {
    ode! { model Neuron; param u = 20; dv/dt = u + v^2; init v = 0; span 0 .. 1e9; when v > 1 { v = 0 } }
    assert_none_in_loop(0, Neuron::new().problem(), |sample| Neuron { u: 20.0 + sample.sin() });
}

/// So a new method is checked too. The T and Γ methods are left out, as they make a table for each new length.
#[test]
fn every_method_once_started() {
    use odesmith::internal::{Fit, MethodName};
    let source = "x'' = -sin(x); init x = 1, x' = 0; span 0 .. 200";
    let (model, _) = odesmith_compiler::compile(source, Some("pendulum")).unwrap();
    // Machine code is written when it is first worth it, and that allocates.
    let model = odesmith::dynamic::Model::new(model, Vec::new(), odesmith_engine::Execution::Interpreted);
    let makes_tables = |name: &MethodName| matches!(name.descriptor().fit, Some(Fit::Oscillators | Fit::LinearPart));
    for name in MethodName::ALL.into_iter().filter(|name| !makes_tables(name)) {
        let problem = model.problem().method_named(name.name());
        let problem = if name.descriptor().needs_fixed_step { problem.step(0.01) } else { problem.tol(1e-6) };
        let mut stepper = problem.stepper().unwrap();
        (0..10).for_each(|_| assert!(stepper.advance().unwrap()));
        let before = ALLOCATIONS.get();
        (0..30).for_each(|_| assert!(stepper.advance().unwrap()));
        assert_eq!(ALLOCATIONS.get(), before, "{name:?}");
    }
}
