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
