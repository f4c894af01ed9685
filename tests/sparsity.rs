//! Which factorisation the implicit methods choose. The sparse one shows in its memory, and the dense one in its pivots.

#![allow(unsafe_code)]

#[path = "common/largest.rs"]
mod largest;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use largest::largest;
use odesmith::dynamic::{Model, Problem, Solution};
use odesmith::{AdamsMoulton, Bdf, Esimm};

thread_local!(static LARGEST_BLOCK: Cell<usize> = const { Cell::new(0) });

struct Measuring;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Measuring {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST_BLOCK.set(LARGEST_BLOCK.get().max(layout.size()));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Measuring = Measuring;

/// The model with the states y0, y1, …, from the equation and the initial value of each.
fn model(states: usize, equation: impl Fn(usize) -> String, initial: impl Fn(usize) -> f64) -> Model {
    let lines = (0..states).map(|i| format!("{}; init y{i} = {}\n", equation(i), initial(i)));
    Model::parse(&String::from_iter(lines)).unwrap()
}

const LARGE: usize = 400;

#[track_caller]
fn solved_sparsely(problem: Problem) -> Solution {
    // The first solve also compiles.
    let solution = problem.clone().solve_final().unwrap();
    LARGEST_BLOCK.set(0);
    problem.solve_final().unwrap();
    let (block, dense) = (LARGEST_BLOCK.get(), LARGE * LARGE * size_of::<f64>());
    assert!(block < dense / 2, "{:?} allocates {block} bytes at once", solution.methods());
    solution
}

#[test]
fn a_large_sparse_model_gets_no_dense_matrix() {
    // Diffusion round a ring, in which every state is 1/(1 + t).
    let equation = |i| format!("y{i}' = 1e4*(y{} - 2*y{i} + y{}) - y{i}^2", (i + LARGE - 1) % LARGE, (i + 1) % LARGE);
    // The ripple makes explicit steps unstable from the start.
    let problem = model(LARGE, equation, |i| 1.0 + [1e-6, -1e-6][i % 2]).problem().span(0.0, 1.0).tol(1e-8);
    let fixed = problem.clone().step(0.02);
    for (problem, method) in [
        (problem.clone().method_named("auto"), "radau"),
        (problem.method_named("radau"), "radau"),
        (fixed.clone().method(Bdf::new()), "bdf"),
        (fixed.clone().method(AdamsMoulton::new().order(2)), "adams-moulton"),
        (fixed.method(Esimm::new().midpoint()).span(0.0, 1e-3).step(5e-5), "esimm"),
    ] {
        let solution = solved_sparsely(problem);
        assert!(solution.methods().iter().any(|usage| usage.method == method), "{:?}", solution.methods());
        let last = solution.last();
        assert!(largest(last.values()[1..].iter().map(|y| y - 1.0 / (1.0 + last.time()))) < 1e-4, "{method}");
    }
}

#[test]
fn nor_does_a_long_chain_of_springs() {
    let equation = |i| {
        format!("y{i}'' = 1e4*(y{} - 2*y{i} + y{}) - y{i}; init y{i}' = 0", (i + LARGE - 1) % LARGE, (i + 1) % LARGE)
    };
    let problem = model(LARGE, equation, |_| 1.0).problem().span(0.0, 0.1).step(0.01);
    for method in ["trig-rkn", "gauss"] {
        let solution = solved_sparsely(problem.clone().method_named(method));
        assert!((solution.last()["y7"] - 0.1f64.cos()).abs() < 1e-8, "{method}");
    }
}

/// One step of backward Euler from yᵢ = i, with h = 1. Where ∂yᵢ′/∂yᵢ = 1, it needs pivoting.
#[track_caller]
fn assert_step(states: usize, equation: impl Fn(usize) -> String, expected: impl Fn(usize) -> f64) {
    let problem = model(states, equation, |i| i as f64).problem().span(0.0, 1.0).step(1.0);
    let solution = problem.method(Bdf::new().order(1)).solve().unwrap();
    assert!(largest((0..states).map(|i| solution.last()[&format!("y{i}")] - expected(i))) < 1e-12);
}

#[test]
fn a_small_model_gets_pivots_however_sparse() {
    assert_step(16, |i| format!("y{i}' = y{i} + 4*y{}", (i + 1) % 16), |i| ((i + 15) % 16) as f64 / -4.0);
}

#[test]
fn a_large_dense_model_gets_pivots() {
    let sum = Vec::from_iter((0..20).map(|j| format!("y{j}"))).join(" + ");
    assert_step(20, |i| format!("y{i}' = {sum}"), |i| i as f64 - 10.0);
}
