//! Generated code against the tape, and the life of a compiled kernel.

mod common;

use common::{command, finish, run, run_reported};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

const DECAY: &str = "x' = -x; init x = 1; span 0 .. 1";

/// Expressions that are defined everywhere, and that use every function.
fn expression() -> impl Strategy<Value = String> {
    const LEAVES: &[&str] = &["x", "y", "z", "t", "a", "0.3", "pi", "(x - y)", "(2*t + a)"];
    const FORMS: &[&str] = &[
        "(A + B)",
        "(A - B)",
        "A*B",
        "(-A)",
        "A/(2 + sin(B))",
        "(A)^2",
        "sin(A)^3",
        "cos(A)^n",
        "sin(A)",
        "cos(A)",
        "tan(sin(A))",
        "asin(sin(A)/2)",
        "acos(cos(A)/2)",
        "atan(A)",
        "atan2(A, 2 + sin(B))",
        "sinh(sin(A))",
        "cosh(sin(A))",
        "tanh(A)",
        "asinh(A)",
        "acosh(2 + (A)^2)",
        "atanh(sin(A)/2)",
        "exp(-(A)^2)",
        "expm1(sin(A))",
        "ln(1 + (A)^2)",
        "log1p((A)^2)",
        "log10(2 + cos(A))",
        "sqrt(1 + (A)^2)",
        "cbrt(-1 - (A)^2)",
        "erf(A)",
        "B/sqrt(1 + (A)^2)^3",
        "(1 + (A)^2)^-a",
        "(2 + sin(A))^cos(B)",
    ];
    prop::sample::select(LEAVES).prop_map(String::from).prop_recursive(3, 8, 2, |inner| {
        (prop::sample::select(FORMS), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

#[test]
fn random_models_give_the_same_bits() {
    let mut runner = TestRunner::deterministic();
    let mut sum = |terms: usize| {
        (0..terms).map(|_| expression().new_tree(&mut runner).unwrap().current()).collect::<Vec<_>>().join(" + ")
    };
    // The small ones are unrolled and packed into lanes, and the large one is looped.
    let mut layouts = String::new();
    for terms in [[1, 1, 0], [1, 1, 0], [1, 1, 0], [1, 1, 1], [1, 1, 1], [1, 1, 1], [25, 25, 25]] {
        let [x, y, z] = terms.map(|terms| if terms == 0 { "x".into() } else { format!("({})/{terms}", sum(terms)) });
        let model = format!(
            "param a = 0.7, n = 3; x' = {x} - x; y' = {y} - y; z' = {z} - z; init x = 0.4, y = -0.2, z = 0.9; span 0 .. 1"
        );
        layouts += &finish(&mut command("explain -"), &model).stdout;
        let (native, tape) =
            (run(&model, "--backend native --tol 1e-15"), run(&model, "--backend interpret --tol 1e-15"));
        native.assert(0, "");
        assert!(native.rows().len() > 1);
        assert_eq!(native.stdout, tape.stdout, "{model}");
    }
    assert!(layouts.contains("unrolled") && layouts.contains("looped"));
}

#[test]
fn a_regular_model_gives_the_same_bits_in_vectors() {
    let model = include_str!("../../examples/models/six-bodies.ode");
    assert!(finish(&mut command("explain -"), model).stdout.contains("four at a time"));
    let [native, tape] = ["native", "interpret"].map(|backend| run(model, &format!("--backend {backend} --final")));
    native.assert(0, "");
    assert_eq!(native.stdout, tape.stdout);
}

#[test]
fn a_tabled_model_also_compiles() {
    let model = "const N = 800; for i in 0..N { x[i]' = (x[(i+1) % N] - x[(i-2) % N])*x[(i-1) % N] - x[i] + 8; init x[i] = sin(i) }; span 0 .. 0.1";
    assert!(finish(&mut command("explain -"), model).stdout.contains("table"));
    let (native, report) = run_reported(model, "--backend native --final");
    assert_eq!(report["backend"], "native");
    assert_eq!(native.stdout, run(model, "--backend interpret --final").stdout);
}

#[test]
fn a_long_run_moves_to_native_code_unnoticed_and_needs_no_compiler() {
    let (model, flags) = ("x'' = -sin(x); init x = 1, x' = 0; span 0 .. 1e6", "--every 1e5");
    let (moved, report) = run_reported(model, flags);
    assert_eq!(report["backend"], "native");
    let alone = finish(command(&format!("run - {flags}")).env("PATH", ""), model);
    alone.assert(0, "");
    assert_eq!(moved.stdout, alone.stdout);
    assert_eq!(run_reported(DECAY, "").1["backend"], "interpret");
    finish(command("run - --backend native").env("PATH", ""), DECAY).assert(2, "cannot run `rustc`");
}

#[test]
fn simultaneous_runs_share_one_cache_entry_and_a_spoilt_one_is_rebuilt() {
    let cache = tempfile::tempdir().unwrap();
    let native = || finish(command("run - --backend native").env("XDG_CACHE_HOME", cache.path()), DECAY).stdout;
    let expected = run(DECAY, "").stdout;
    std::thread::scope(|scope| {
        for run in [scope.spawn(native), scope.spawn(native)] {
            assert_eq!(run.join().unwrap(), expected);
        }
    });
    let entries: Vec<_> = std::fs::read_dir(cache.path().join("odesmith")).unwrap().flatten().collect();
    assert_eq!(entries.len(), 1);
    std::fs::write(entries[0].path(), "not a library").unwrap();
    assert_eq!(native(), expected);
}

#[test]
fn events_sliding_and_every_method_give_the_same_bits() {
    let model = "param k = 1; x'' = -k*x - 0.3*sign(x') + max(0, floor(t/3)); y' = -1e4*(y - abs(x)); span 0 .. 12
        init x = 2, x' = 0, y = 0; when x < 0 { k = 2*k; x' = x'/2 }";
    for method in ["auto", "taylor", "dop853", "radau"] {
        let [native, tape] = ["native", "interpret"]
            .map(|backend| run(model, &format!("--method {method} --backend {backend} --every 0.5")));
        native.assert(0, "");
        assert_eq!(native.stdout, tape.stdout);
    }
}
