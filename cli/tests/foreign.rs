//! Generated solvers under clippy, gcc and Python. `PYTHON` names an interpreter that has SciPy, Dask and mypy.

mod common;

use std::fs;

use common::finish;
use common::workshop::{AWKWARD, EVERY_METHOD, RICH, Workshop};

const LORENZ: &str = include_str!("../../examples/models/lorenz.ode");
const BALL: &str = include_str!("../../examples/models/bouncing-ball.ode");

#[test]
fn clippy_has_nothing_to_say() {
    for (model, flags, edition) in [
        (RICH, format!("--method {EVERY_METHOD} --main --digits 31 --c"), 2024),
        (AWKWARD, "--method esimm,gamma-series --no-std --c".into(), 2021),
        ("x' = -x^2", "--method radau --no-std".into(), 2024),
    ] {
        let workshop = Workshop::new(model);
        workshop.generate(&format!("{flags} -o solver.rs"));
        let kind = if flags.contains("--main") { "bin" } else { "lib" };
        workshop
            .compile("clippy-driver", &format!("--edition {edition} --crate-type {kind} --emit metadata solver.rs"));
        workshop.run("rustfmt", "--check --edition 2024 solver.rs").assert(0, "");
    }
}

const STRICT_C: &str = "-std=c99 -pedantic -Wall -Wextra -Werror";

#[test]
fn a_c_program_solves_with_and_without_std() {
    let workshop = Workshop::new(BALL);
    workshop.write("caller.c", include_str!("foreign/caller.c"));
    workshop.write(
        "bare.rs",
        "#![no_std]\nmod ball;\n#[panic_handler]\nfn halt(_: &core::panic::PanicInfo) -> ! { loop {} }",
    );
    for (flags, build) in [("", "ball.rs"), ("--no-std", "-O -C panic=abort bare.rs")] {
        workshop.generate(&format!("--c --method taylor -o ball.rs {flags}"));
        workshop.compile("rustc", &format!("--edition 2021 --crate-type staticlib -o libball.a {build}"));
        workshop
            .run("gcc", &format!("{STRICT_C} caller.c libball.a -Wl,--gc-sections -lm -lpthread -ldl -o caller"))
            .assert(0, "");
        workshop.run("caller", "").assert(0, "");
    }
}

#[test]
fn awkward_names_stay_names_in_c_and_python() {
    let workshop = Workshop::new(AWKWARD);
    workshop.generate("--c -o solver.rs");
    workshop.write("names.c", "#include \"solver.h\"\nint distinct[MODEL_PARAMETER_rho_2 - MODEL_PARAMETER_rho];\n");
    workshop.run("gcc", &format!("{STRICT_C} -fsyntax-only names.c")).assert(0, "");
    workshop.generate("--python -o awkward");
    let names = fs::read_to_string(workshop.path("awkward/src/awkward/_names.py")).unwrap();
    let checks =
        "assert STATES == ('x', \"x'\", 'dx', 'x_1_0', 'x_1[0]') and PARAMETERS[7] == 'ρ' and len(EVENTS) == 1";
    finish(&mut workshop.command(&python()), names + checks).assert(0, "");
}

/// The manual's one block of code in this language.
fn example(language: &str) -> &'static str {
    let blocks = include_str!("../../docs/standalone.md").split("```");
    blocks.into_iter().find_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).unwrap()
}

#[test]
fn the_manuals_c_program_runs() {
    let workshop = Workshop::new(LORENZ);
    workshop.generate("--c -o solver.rs");
    workshop.compile("rustc", "--edition 2024 --crate-type staticlib solver.rs");
    workshop.write("example.c", example("c"));
    workshop.run("gcc", &format!("{STRICT_C} example.c libsolver.a -lm -o example")).assert(0, "");
    let expected = workshop.odesmith("run model.ode --set rho=20 --final").rows()[0][1];
    assert_eq!(workshop.run("example", "").stdout, format!("x(20) = {expected:.5}\n"));
}

fn python() -> String {
    std::env::var("PYTHON").unwrap_or("python3".into())
}

#[test]
fn the_python_packages_agree_with_scipy_and_run_on_dask() {
    let workshop = Workshop::new(BALL);
    workshop.write("lorenz.ode", LORENZ);
    workshop.write("example.py", example("python"));
    workshop.write("checks.py", include_str!("foreign/checks.py"));
    workshop.write("dask_sweep.py", include_str!("../../examples/dask_sweep.py"));
    workshop.generate("--python --method taylor -o packages/ball");
    workshop.odesmith("gen lorenz.ode --python --method taylor -o packages/lorenz").assert(0, "");
    for arguments in [
        "-m pip install --no-deps --target site packages/ball packages/lorenz",
        "-m mypy --strict packages/ball/src/ball",
        "checks.py",
        "example.py",
        "dask_sweep.py",
    ] {
        let mut command = workshop.command(&python());
        let outcome = finish(command.args(arguments.split(' ')).env("PYTHONPATH", workshop.path("site")), "");
        assert_eq!(outcome.status, 0, "{arguments}: {}{}", outcome.stdout, outcome.stderr);
    }
}
