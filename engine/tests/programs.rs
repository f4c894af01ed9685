//! Machine code leaves memory as the interpreter does.

mod common;

use std::sync::Arc;

use common::random_program::{random_arrays, random_program};
use common::{after, expects_machine_code, first_difference};
use odesmith_compiler::program::{Affine, Binary, Builder, Condition, Index, Verified};
use odesmith_engine::{Executable, Interpreter};

/// Runs a program both ways with every argument, and describes the first difference.
fn compare(program: Verified, memory: &[Vec<f64>]) -> Result<(), String> {
    let executable = match Executable::new(&program) {
        Err(_) if !expects_machine_code() => return Ok(()),
        outcome => outcome?,
    };
    let program = Arc::new(program);
    let mut interpreter = Interpreter::new(program.clone());
    for argument in program.argument[0] as usize..=program.argument[1] as usize {
        let expected = after(&program, memory.into(), |arrays| interpreter.run(argument, arrays));
        let found = after(&program, memory.into(), |arrays| executable.run(argument, arrays));
        for (array, (found, expected)) in found.iter().zip(&expected).enumerate() {
            if let Some(place) = first_difference(found, expected) {
                let (found, expected) = (found[place], expected[place]);
                return Err(format!("given {argument}, array {array} has {found:?} at {place}, not {expected:?}"));
            }
        }
    }
    Ok(())
}

/// `ODESMITH_PROGRAMS` sets how many, for a longer search.
#[test]
fn random_programs_agree() {
    for seed in 0..std::env::var("ODESMITH_PROGRAMS").map_or(400, |count| count.parse().unwrap()) {
        let program = random_program(seed);
        let memory = random_arrays(&program, seed);
        compare(program, &memory).unwrap_or_else(|fault| panic!("{}seed {seed}: {fault}", *random_program(seed)));
    }
}

#[test]
fn orderings_agree_on_zeros_and_nans() {
    let numbers = [0.0, -0.0, 1.0, -1.0, 5e-324, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    let mut builder = Builder::new(&[("pairs", false), ("results", true)], [0, 0]);
    let (firsts, seconds) = (builder.region("firsts", 0, 64), builder.region("seconds", 0, 64));
    let results = builder.region("results", 1, 0);
    for operation in [Binary::Max, Binary::Min, Binary::Less, Binary::AtMost] {
        for width in [1, 2, 4] {
            for place in (0..64).step_by(width.into()) {
                let [a, b] = [firsts, seconds].map(|region| builder.load(region.plus(place), width));
                let (result, address) = (builder.binary(operation, a, b), builder.reserve(results, width.into()));
                builder.store(address, result);
            }
        }
    }
    let program = builder.finish().verify().unwrap();
    let pairs = [numbers.map(|number| [number; 8]).concat(), numbers.repeat(8)].concat();
    let memory = [pairs, vec![0.5; program.arrays[1].length]];
    compare(program, &memory).unwrap();
}

/// A loop in a block that keeps `live` vectors at once, and then divides by `constants` different ones.
fn large_program(live: i32, constants: i32) -> Verified {
    let mut builder = Builder::new(&[("numbers", true)], [0, 3]);
    let numbers = builder.region("numbers", 0, 4 * live as usize + 8);
    builder.open_block();
    builder.exit(Condition::AtMost(Index::ARGUMENT, 0));
    let loaded: Vec<_> = (0..live).map(|place| builder.load(numbers.plus(4 * place), 4)).collect();
    let (cursors, carried) = builder.open_loop(Affine::of(Index::ARGUMENT, 1, -1), &[(0.into(), 4)], &loaded[..1]);
    let mut sum = carried[0];
    for value in loaded {
        // It replaces infinities and NaNs, which would hide every other term.
        let [floor, ceiling] = [-2.0, 2.0].map(|bound| builder.number(bound, value));
        let above = builder.max(value, floor);
        let term = builder.min(above, ceiling);
        sum = builder.add(sum, term);
    }
    for place in 0..constants {
        let divisor = builder.number(1.0 + 1e-12 * f64::from(place), sum);
        sum = builder.divide(sum, divisor);
    }
    builder.store(numbers.indexed(cursors[0]), sum);
    let last = builder.close(&[sum]);
    builder.store(numbers.plus(4 * live), last[0]);
    builder.close(&[]);
    builder.finish().verify().unwrap()
}

#[test]
fn far_jumps_constants_and_stack_slots_are_reached() {
    let program = large_program(5000, 70_000);
    let memory = random_arrays(&program, 0);
    compare(program, &memory).unwrap();
}

#[test]
fn a_frame_that_might_not_fit_the_stack_is_refused() {
    let refusal = Executable::new(&large_program(9000, 0)).err().unwrap();
    assert!(refusal.contains("too many values") || !expects_machine_code(), "{refusal}");
}
