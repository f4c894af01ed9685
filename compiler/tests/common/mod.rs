//! Models on the tape.

#![allow(dead_code)]

use odesmith_compiler::{compile, lower, render};
use odesmith_runtime::Taylor;
use odesmith_runtime::internal::{Driver, Options, Scheme, System, Tape, boxed};

/// A solve of `source` that stands at its start.
pub fn driver(source: &str, method: &dyn Scheme<f64>, adjust: impl FnOnce(&mut Options<f64>)) -> Driver<f64> {
    let (model, _) =
        compile(source, Some("test")).unwrap_or_else(|errors| panic!("{}", render(&errors[0], source, "test")));
    let lowered = lower(&model);
    let mut tape = boxed(Tape::new(lowered.listing));
    let parameters = System::defaults(&mut *tape);
    let mut system = System::new(tape, lowered.labels, parameters);
    let mut options = Options::new(system.initial(), system.span());
    adjust(&mut options);
    Driver::new(system, &options, method).unwrap()
}

/// The states, then the outputs, at the end of the span.
pub fn solve(source: &str) -> Vec<f64> {
    let mut driver = driver(source, &Taylor::new(), |_| {});
    while driver.advance().unwrap() {}
    [driver.state().to_vec(), driver.outputs().to_vec()].concat()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance), "{found:?} is not {expected:?}");
}
