//! The programs of whole models: as machine code, on the interpreter, and against the generic kernels.

#[path = "../common/mod.rs"]
mod common;
mod lanes;
#[path = "../../../tests/common/largest.rs"]
mod largest;
mod run;

use std::panic::{AssertUnwindSafe, catch_unwind};

use common::random::Random;
use common::random_model::{Family, random_model};
use common::random_program::random_arrays;
use common::{after, expects_machine_code, first_difference};
use odesmith_compiler::{MethodName, lower, schedule};
use odesmith_engine::{Executable, Interpreter};
use odesmith_runtime::internal::{Kernels, Routine, Sampling, Tape};
use odesmith_runtime::{Auto, GammaSeries, Taylor};
use run::{Case, Request, Trace};

/// `ODESMITH_MODELS` sets how many, or which as in `500..600`, for a longer search.
fn for_random_models(switches: bool, method: MethodName, test: impl Fn(&Case, &mut Random)) {
    let wanted = std::env::var("ODESMITH_MODELS").unwrap_or_else(|_| (2 * Family::TURNS.len()).to_string());
    let (first, end) = wanted.split_once("..").unwrap_or(("0", &wanted));
    let fails = |seed: &u64| {
        let source = random_model(*seed, switches);
        let outcome = catch_unwind(AssertUnwindSafe(|| test(&Case::new(&source, method), &mut Random(!seed))));
        outcome.inspect_err(|_| eprintln!("with the seed {seed}:\n{source}")).is_err()
    };
    assert_eq!(Vec::from_iter((first.parse().unwrap()..end.parse().unwrap()).filter(fails)), []);
}

/// The solves by machine code and by the generic recurrences. The interpreter's must be the first, to the bit.
fn both_ways(case: &Case, request: &Request) -> [Trace; 2] {
    let [native, interpreted] =
        [&case.native, &case.interpreted].map(|it| request.solve(it.system(it.defaults(), case.method)));
    native.assert_identical(&interpreted);
    assert_eq!(first_difference(&native.coefficients, &interpreted.coefficients), None);
    [native, request.solve(case.generic(case.native.defaults()))]
}

#[test]
fn steps_have_the_generic_coefficients() {
    for_random_models(false, MethodName::Taylor, |case, random| {
        let method = Taylor::new().order(4 + random.below(29));
        let mut request = Request::new(method, random.among(&[0.06, -0.06]), 1e-12);
        request.options.step = Some(0.02);
        let [own, generic] = both_ways(case, &request);
        assert!(own.failure.is_none(), "{own:?}");
        assert_eq!((case.native.is_native(), case.interpreted.is_native()), (expects_machine_code(), false));
        own.assert_same_series(&generic, own.rows[0].len() - 1);
        own.assert_close(&generic, 1e-14);
    });
}

#[test]
fn solves_end_where_the_generic_ones_do() {
    for_random_models(true, MethodName::Auto, |case, random| {
        let [own, generic] = both_ways(case, &Request::new(Auto::new(), random.among(&[1.0, 1.0, -0.5]), 1e-14));
        own.assert_close(&generic, 1e-10);
    });
}

#[test]
fn perturbations_have_the_generic_series() {
    for_random_models(false, MethodName::GammaSeries, |case, random| {
        let method = GammaSeries::new().functions(6 + random.below(12));
        let mut request = Request::new(method, 0.2, 1e-12);
        request.options.step = Some(0.1);
        let [own, generic] = both_ways(case, &request);
        assert!(own.failure.is_none(), "{own:?}");
        own.assert_close(&generic, 1e-13);
    });
}

#[test]
fn routines_round_as_the_tape_does() {
    for_random_models(true, MethodName::Auto, |case, random| {
        let listing = lower(&case.model).listing;
        for routine in Routine::ALL {
            let program = schedule::routine(&listing, routine);
            let memory = random_arrays(&program, random.below(1 << 30) as u64);
            let mut expected = memory[3].clone();
            Tape::new(&listing).evaluate(routine, &memory[0], &memory[1][0], &memory[2], &mut expected);
            let mut interpreter = Interpreter::new(program.clone().into());
            let interpreted = after(&program, memory.clone(), |arrays| interpreter.run(0, arrays));
            let native = Executable::new(&program).map(|code| after(&program, memory, |arrays| code.run(0, arrays)));
            for found in native.into_iter().chain([interpreted]) {
                assert_eq!(first_difference(&found[3], &expected), None, "{routine:?}");
            }
        }
    });
}

/// The hastened solve, which must be that of one step at a time.
fn hastened(case: &Case, request: &Request) -> Trace {
    let [hastened, unhurried] = [false, true].map(|is_unhurried| {
        request.solve_into(
            case.native.system(case.native.defaults(), case.method),
            Trace { is_unhurried, ..Trace::default() },
        )
    });
    hastened.assert_identical(&unhurried);
    assert_eq!(unhurried.shown, unhurried.statistics.steps);
    hastened
}

#[test]
fn a_haste_changes_no_bit() {
    for switches in [false, true] {
        for_random_models(switches, MethodName::Auto, |case, random| {
            // A low order makes many steps.
            let low = Taylor::new().order(4 + random.below(9));
            for end in [3.0, -1.0] {
                let tolerance = random.among(&[1e-4, 1e-8, 1e-11]);
                let mut request = if random.one_in(2) {
                    Request::new(Auto::new(), end, tolerance)
                } else {
                    Request::new(low, end, tolerance)
                };
                request.options.max_steps = Some(random.among(&[7, 400, 400]));
                request.sampling = if random.one_in(2) { Sampling::Every(0.45) } else { Sampling::Final };
                hastened(case, &request);
            }
        });
    }
}

#[test]
fn long_hastes_end_for_events_scales_and_other_methods() {
    for (source, end) in [
        ("x'' = -sin(x); init x = 3, x' = 0", 1500.0),
        ("x'' = -x - x^3; init x = 1, x' = 0; when x > 0.99 { x' = 1.001*x' }", 200.0),
        ("x'' = -sin(x) - sign(x')/500; init x = 1, x' = 0", 900.0),
        ("x' = 1/x; init x = 1", 1e40),
        ("x'' = 100*(1 - x^2)*x' - x; init x = 2, x' = 0", 200.0),
    ] {
        let case = Case::new(source, MethodName::Auto);
        let [forwards, _] = [end, -end].map(|end| hastened(&case, &Request::new(Auto::new(), end, 1e-11)));
        assert!(forwards.failure.is_none() && forwards.shown < forwards.statistics.steps, "{source}: {forwards:?}");
    }
}

#[test]
fn a_program_recovers_from_an_overflow() {
    // Neither fills its vectors, and only the first is unrolled.
    for size in [1, 41] {
        let source = format!("for i in 0..{size} {{ x[i]' = -1e40*x[i]^2; init x[i] = 1 }}");
        let [own, _] = both_ways(&Case::new(&source, MethodName::Taylor), &Request::new(Taylor::new(), 3e-40, 1e-12));
        assert!(own.failure.is_none() && (own.rows[0][size] - 0.25).abs() < 1e-11, "{own:?}");
    }
}

/// Wrong coefficients or a wrong choice of step would otherwise only cost time, as the check rejects such steps.
#[test]
fn programs_choose_the_generic_steps() {
    for_random_models(false, MethodName::Taylor, |case, random| {
        let request = Request::new(Taylor::new().order(6 + random.below(8)), 1.0, 1e-10);
        let [own, generic] = both_ways(case, &request).map(|it| it.statistics.steps + it.statistics.rejected);
        assert!(own.abs_diff(generic) <= 2 + generic / 10, "{own} attempts, not {generic}");
    });
}
