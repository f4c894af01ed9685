//! The command's machine code against its interpreter.

mod common;

use common::{command, finish, run, run_reported};

const DECAY: &str = "x' = -x; init x = 1; span 0 .. 1";

#[test]
fn a_regular_model_gives_the_same_bits_in_vectors() {
    let model = include_str!("../../examples/models/six-bodies.ode");
    assert!(finish(&mut command("explain -"), model).stdout.contains("four at a time"));
    let [native, tape] = ["native", "interpret"].map(|backend| run(model, &format!("--backend {backend} --final")));
    native.assert(0, "");
    assert_eq!(native.stdout, tape.stdout);
}

#[test]
fn a_large_model_gives_the_same_bits() {
    let model = "const N = 800; for i in 0..N { x[i]' = (x[(i+1) % N] - x[(i-2) % N])*x[(i-1) % N] - x[i] + 8; init x[i] = sin(i) }; span 0 .. 0.1";
    let (native, report) = run_reported(model, "--backend native --final");
    assert_eq!(report["backend"], "native");
    assert_eq!(native.stdout, run(model, "--backend interpret --final").stdout);
}

#[test]
fn machine_code_needs_no_compiler_and_leaves_no_files() {
    let home = tempfile::tempdir().unwrap();
    for (flag, backend) in [("", "native"), ("--backend native", "native"), ("--backend interpret", "interpret")] {
        let mut command = command(&format!("run - --final --report report.json {flag}"));
        command.current_dir(&home).env("PATH", "");
        command.envs(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "TMPDIR"].map(|name| (name, home.path())));
        let outcome = finish(&mut command, DECAY);
        outcome.assert(0, "");
        assert!((outcome.rows()[0][1] - (-1f64).exp()).abs() < 1e-12 && !outcome.stderr.contains("warning"));
        let report = std::fs::read(home.path().join("report.json")).unwrap();
        assert_eq!(serde_json::from_slice::<serde_json::Value>(&report).unwrap()["backend"], backend);
        assert_eq!(std::fs::read_dir(&home).unwrap().count(), 1);
    }
}

#[test]
fn more_digits_are_interpreted_with_a_warning() {
    let (outcome, report) = run_reported(DECAY, "--backend native --digits 30 --final");
    outcome.assert(0, "warning: the kernels are interpreted");
    assert!(outcome.stdout.contains("0.3678794411714423215955237"), "{}", outcome.stdout);
    assert_eq!(report["backend"], "interpret");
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
