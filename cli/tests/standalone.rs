//! `odesmith gen`, and the source that it writes, built with `rustc` alone.

mod common;

use std::fs;

use common::workshop::{AWKWARD, EVERY_METHOD, RICH, Workshop};

/// Prints each method's last x, at a fixed step. Then the same in two other number types.
fn driver(extra: &str) -> String {
    let type_name =
        |method: &str| method.split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect::<String>();
    let line = |method: &str| {
        format!(
            "println!(\"{{}}\", Rich::new().problem().method({}::new()).step(0.05).solve_final().unwrap().x);",
            type_name(method)
        )
    };
    let lines: String = EVERY_METHOD.split(',').map(line).collect();
    format!(
        "#![allow(confusable_idents, mixed_script_confusables)]
        mod solver;
        use solver::*;
        fn last<T: Real>() -> T {{ Rich::<T>::default().problem().solve_final().unwrap().x }}
        fn main() {{ {lines} println!(\"{{}}\\n{{}}\", last::<f32>(), last::<DoubleDouble>()); {extra} }}"
    )
}

fn agrees_with_the_command(workshop: &Workshop, flags: &str, extra: &str) {
    workshop.generate(&format!("--method {EVERY_METHOD} -o solver.rs {flags}"));
    workshop.write("driver.rs", &driver(extra));
    workshop.compile("rustc", "--edition 2024 driver.rs");
    let outcome = workshop.run("driver", "");
    outcome.assert(0, "");
    let values: Vec<common::Long> = outcome.stdout.lines().map(|line| line.parse().unwrap()).collect();
    let fixed = EVERY_METHOD.split(',').map(|method| (format!("--method {method} --step 0.05"), 1e-12));
    let runs: Vec<_> = fixed.chain([("".into(), 1e-3), ("--digits 31".into(), 1e-25)]).collect();
    assert_eq!(values.len(), runs.len());
    for (value, (flags, bound)) in values.into_iter().zip(runs) {
        let expected = workshop.odesmith(&format!("run model.ode --final --backend interpret {flags}")).long_rows();
        let error = odesmith_runtime::Real::to_f64(&(value - &expected[0][1]));
        assert!(error.abs() < bound, "{flags}: {error:e}");
    }
}

#[test]
fn every_method_gives_the_commands_results() {
    let extra = "assert_eq!(Rich::new().problem().solve_dense().unwrap().steps().events().len(), 1);";
    agrees_with_the_command(&Workshop::new(RICH), "", extra);
}

#[test]
fn every_method_runs_without_std_or_an_allocator() {
    let workshop = Workshop::new(RICH);
    let extra =
        "assert!(Rich::new().problem().step(-1.0).solve_final().unwrap_err().to_string().contains(\"positive\"));
        assert!(peak_memory() > 0);";
    agrees_with_the_command(&workshop, "--no-std", extra);
    // rustc refuses to finish a library that uses `alloc` and has no allocator.
    let root = "#![no_std]
        #![allow(confusable_idents, mixed_script_confusables)]
        mod solver;
        #[panic_handler]
        fn halt(_: &core::panic::PanicInfo) -> ! { loop {} }
        #[unsafe(no_mangle)]
        extern \"C\" fn last() -> f32 { solver::Rich::<f32>::default().problem().solve_final().map_or(0.0, |it| it.x) }";
    workshop.write("bare.rs", root);
    workshop.compile("rustc", "--edition 2021 --crate-type staticlib -C panic=abort bare.rs");
}

#[test]
fn each_family_has_all_its_modules_and_not_those_of_others() {
    let smooth = "x'' = -x - x^3; init x = 1, x' = 0";
    let large = "for i in 0..1500 { u[i]' = sin(u[i]) - u[(i + 1) % 1500]^3 }";
    for (model, method, absent) in [
        (smooth, "taylor --order 8", "dop853"),
        (smooth, "dop853", "switching"),
        (smooth, "t-series --functions 8", "radau"),
        (smooth, "gamma-pece", "geometric"),
        (smooth, "bdf", "exponential"),
        (smooth, "variational", "taylor"),
        ("x'' = -x", "auto", "sparse"),
        (large, "radau,esimm --no-std", "geometric"),
    ] {
        let workshop = Workshop::new(model);
        workshop.generate(&format!("--method {method} -o solver.rs"));
        assert!(!fs::read_to_string(workshop.path("solver.rs")).unwrap().contains(&format!("mod {absent} ")));
        workshop.compile("rustc", "--edition 2021 --crate-type lib --emit metadata solver.rs");
    }
}

#[test]
fn the_program_prints_what_the_command_does() {
    let workshop = Workshop::new(AWKWARD);
    workshop.generate("--main --method taylor -o solver.rs");
    workshop.compile("rustc", "--edition 2021 -O solver.rs");
    for flags in [
        "",
        "--final --set ρ=2 --set type=3 --init dx/dt=0.5 --init x_1[0]=1e17",
        "--every 0.3 --span=1..-2 --tol 1e-6",
        "--step 0.25 --init x_1_0=3e-5",
        "--max-steps 2",
    ] {
        let (own, command) =
            (workshop.run("solver", flags), workshop.odesmith(&format!("run model.ode --method taylor {flags}")));
        assert_eq!((own.status, own.stdout), (command.status, command.stdout), "{flags}");
    }
    for (flags, words) in [
        ("--set nope=1", "no such name"),
        ("--tol", "needs a value"),
        ("--step NaN", "finite"),
        ("--step -1", "positive"),
        ("--span 3", "A..B"),
        ("--final --every 1", "exclude"),
        ("--plot a.svg", "unknown flag"),
    ] {
        workshop.run("solver", flags).assert(2, words);
    }
}

#[test]
fn files_are_written_only_when_they_change() {
    let workshop = Workshop::new(RICH);
    let (check, modified) = (
        || workshop.odesmith("gen model.ode --c -o a.rs --check"),
        || fs::metadata(workshop.path("a.rs")).unwrap().modified().unwrap(),
    );
    check().assert(1, "a.rs is missing");
    workshop.generate("--c -o a.rs");
    let first = modified();
    workshop.generate("--c -o ./a.rs");
    assert_eq!(modified(), first);
    check().assert(0, "");
    let text = fs::read_to_string(workshop.path("a.rs")).unwrap();
    assert!(
        text.contains("//     odesmith gen model.ode --method auto --c -o a.rs\n")
            && text.contains("//         span 0 .. 6\n")
    );
    workshop.write("model.ode", &RICH.replace("0.1", "0.2"));
    check().assert(1, "a.rs is stale");
    assert_eq!(fs::read_to_string(workshop.path("a.rs")).unwrap(), text);
}

#[test]
fn bad_requests_write_nothing() {
    let workshop = Workshop::new("x' = -x");
    workshop.write("mine.h", "int mine;");
    for (flags, words) in [
        ("--method t-series -o a.rs", "does not fit"),
        ("--method radau --order 6 -o a.rs", "order"),
        ("--order 6 -o a.rs", "--order"),
        ("--main --no-std -o a.rs", "cannot be used"),
        ("--no-std --memory 5 -o a.rs", "1 KiB"),
        ("-o model.ode", ".rs"),
        ("--c -o mine.rs", "mine.h was not generated"),
        ("--python -o import", "names the package"),
    ] {
        workshop.odesmith(&format!("gen model.ode {flags}")).assert(2, words);
    }
    assert_eq!(fs::read_dir(workshop.path("")).unwrap().count(), 2);
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(Workshop::new("").odesmith(&format!("completions {shell}")).stdout.contains("no-std"));
    }
}

#[test]
fn large_regular_models_and_xppaut_files_stand_alone() {
    for model in [
        "n=20\nx[0..39]'=sin(x[j])*x[j]-[j]/n\n@ total=1,dt=.5",
        "const N = 800; for i in 0..N { x[i]' = x[(i + 1) % N]*x[i] - i; init x[i] = 0 }; span 0 .. 0.01",
    ] {
        let workshop = Workshop::new(model);
        workshop.generate("--method taylor --main -o solver.rs");
        workshop.compile("rustc", "--edition 2021 solver.rs");
        assert_eq!(workshop.run("solver", "").rows(), workshop.odesmith("run model.ode --method taylor").rows());
    }
}
