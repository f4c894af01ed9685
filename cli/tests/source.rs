//! Programs as Rust source, optimised, against the engine.

mod common;
#[path = "../../engine/tests/common/mod.rs"]
mod programs;

use std::fmt::Write;

use common::workshop::Workshop;
use common::{command, finish, run};
use odesmith::internal::Record;
use odesmith::{Member, Method, Model, Problem, Radau, ode};
use odesmith_compiler::program::{Builder, Program, Verified};
use odesmith_compiler::program_source;
use odesmith_engine::Interpreter;
use programs::random_program::{random_arrays, random_program};
use programs::{after, expects_machine_code, first_difference};

/// Runs a program on the next arrays in the input, and prints the bits that it leaves in them.
const HARNESS: &str = r#"#![allow(unused)]
    mod solver;
    use solver::internal::{self as rt, V1, V2, V4};
    fn run(input: &mut dyn Iterator<Item = f64>, lengths: &[usize], program: &dyn Fn(&[*mut f64])) {
        let mut arrays = Vec::from_iter(lengths.iter().map(|length| Vec::from_iter(input.take(*length))));
        program(&Vec::from_iter(arrays.iter_mut().map(|array| array.as_mut_ptr())));
        println!("{}", String::from_iter(arrays.concat().iter().map(|number| format!("{:x} ", number.to_bits()))));
    }
    fn main() {
        let bytes = std::fs::read("input").unwrap();
        run_all(&mut bytes.chunks(8).map(|bytes| f64::from_le_bytes(bytes.try_into().unwrap())));
    }"#;

fn with_distinct_names(program: &Program) -> Verified {
    let mut program = program.clone();
    let names =
        program.arrays.iter_mut().map(|it| &mut it.name).chain(program.regions.iter_mut().map(|it| &mut it.name));
    names.enumerate().for_each(|(place, name)| *name = format!("{name}{place}").leak());
    program.verify().unwrap()
}

/// `ODESMITH_SOURCES` sets how many, for a longer search.
#[test]
fn random_programs_agree_with_the_interpreter() {
    if !expects_machine_code() {
        return;
    }
    let (mut functions, mut calls, mut input, mut expected) = (String::new(), String::new(), Vec::new(), Vec::new());
    for seed in 0..std::env::var("ODESMITH_SOURCES").map_or(30, |count| count.parse().unwrap()) {
        let program = with_distinct_names(&random_program(seed));
        let (memory, mut interpreter) = (random_arrays(&program, seed), Interpreter::new(program.clone().into()));
        functions += &program_source(&format!("program{seed}"), &program);
        let lengths = Vec::from_iter(memory.iter().map(Vec::len));
        let starts: String = (0..memory.len()).map(|array| format!(", starts[{array}]")).collect();
        let call = format!("run(input, &{lengths:?}, &|starts| unsafe {{ program{seed}(argument{starts}) }})");
        writeln!(calls, "for argument in 0..4 {{ {call} }}").unwrap();
        for argument in 0..4 {
            input.extend(memory.concat().into_iter().flat_map(f64::to_le_bytes));
            expected.push((seed, after(&program, memory.clone(), |arrays| interpreter.run(argument, arrays)).concat()));
        }
    }
    let workshop = Workshop::new("x' = -x");
    workshop.generate("--method dop853 -o solver.rs");
    workshop.write(
        "all.rs",
        &format!("{HARNESS}\nfn run_all(input: &mut dyn Iterator<Item = f64>) {{\n{calls}}}\n{functions}"),
    );
    std::fs::write(workshop.path("input"), input).unwrap();
    workshop.compile("rustc", "--edition 2024 -C opt-level=3 all.rs");
    let outcome = workshop.run("all", "");
    outcome.assert(0, "");
    assert_eq!(outcome.stdout.lines().count(), expected.len());
    for (line, (seed, expected)) in outcome.stdout.lines().zip(expected) {
        let found = line.split_whitespace().map(|bits| f64::from_bits(u64::from_str_radix(bits, 16).unwrap()));
        assert_eq!(first_difference(&Vec::from_iter(found), &expected), None, "seed {seed}");
    }
}

#[test]
fn a_note_stays_on_its_line() {
    let mut builder = Builder::new(&[("memory", true)], [0, 0]);
    builder.note("one\ntwo\rthree\u{85}four");
    assert!(program_source("noted", &builder.finish().verify().unwrap()).contains("// one two three four\n"));
}

/// Declares each model, and keeps its text for the command.
macro_rules! models {
    ($($text:ident = $source:literal)*) => {$(
        ode!($source);
        const $text: &str = $source;
    )*};
}

models! {
    BOUNCING = "model Bouncing; param a = 1, n = 3; x'' = cos(t) - a*sin(x) - x'^n*exp(x)/10 - abs(x')/50
        init x = 1, x' = 0; span 0 .. 30; when x < -0.5 { x' = -x' }"
    RING = "model Ring; const N = 23; span 0 .. 2
        for i in 0..N { x[i]' = (x[(i + 1) % N] - x[(i - 2) % N])*x[(i - 1) % N] - x[i] + 8; init x[i] = i/N }"
    TABLED = "model Tabled; const N = 501; span 0 .. 0.5
        for i in 0..N { x[i]' = sin(x[(i + 1) % N])*x[(i - 1) % N] - x[i]^3; init x[i] = i/N }"
}

#[track_caller]
fn assert_same_bits<M: Model<Scalar = f64>>(problem: Problem<M, impl Method<M>>, source: &str, flags: &str) {
    let (solution, rows) = (problem.solve().unwrap(), run(source, flags).rows());
    let row = |(time, state): (&f64, &M::State)| [vec![*time], state.to_vec()].concat();
    let found = Vec::from_iter(solution.times().iter().zip(solution.states()).flat_map(row));
    assert_eq!(first_difference(&found, &rows.concat()), None);
}

#[test]
fn the_macro_gives_the_commands_bits() {
    if !expects_machine_code() {
        return;
    }
    assert_same_bits(Bouncing::new().problem(), BOUNCING, "");
    assert_same_bits(Ring::new().problem().every(0.5), RING, "--every 0.5");
    assert!(odesmith_compiler::lower(&odesmith_compiler::compile(TABLED, None).unwrap().0).is_tabled());
    assert_same_bits(Tabled::new().problem(), TABLED, "");
    assert_same_bits(Tabled::new().problem().method(Radau::new()).tol(1e-6), TABLED, "--method radau --tol 1e-6");

    let members = (1..=6).map(|a| Member::new().parameters(Bouncing { a: f64::from(a), ..Bouncing::new() }));
    let solutions = Bouncing::new().problem().solve_many(members);
    let table = finish(&mut command("sweep - --vary a=1..6:6"), BOUNCING).stdout;
    let expected = table.lines().skip(1).map(|line| line.split(',').nth(3).unwrap().parse::<f64>().unwrap());
    assert_eq!(Vec::from_iter(solutions.into_iter().map(|it| it.unwrap().last().x)), Vec::from_iter(expected));
}
