//! The vector forms of the elementary functions, against double-double.

use std::f64::consts::FRAC_PI_2;

use odesmith_compiler::program::Builder;
use odesmith_compiler::schedule::Elementary;
use odesmith_engine::{Arrays, Interpreter};
use odesmith_runtime::{DoubleDouble, Real};

#[test]
fn each_is_within_a_unit_of_the_last_place() {
    let odd = [0.0, -1.0, 1e17, -800.0, 800.0, 5e-324, f64::INFINITY, f64::NAN];
    let spread = |index: u32| (f64::from(index) * 0.618034).sin() * 10f64.powf(f64::from(index % 97) / 9.0 - 2.0);
    let near_zeros = (0..64).map(|n| f64::from(n * n * 1001) * FRAC_PI_2);
    let arguments = Vec::from_iter((0..4000).map(spread).chain(odd).chain(near_zeros));
    for form in [Elementary::SineAndCosine, Elementary::Exponential, Elementary::Logarithm] {
        let mut builder = Builder::new(&[("x", false), ("out", true)], [0, 0]);
        let (x, out) = (builder.region("x", 0, 4), builder.region("out", 1, 8));
        let x = builder.load(x, 4);
        form.write(&mut builder, x, out);
        let mut interpreter = Interpreter::new(builder.finish().verify().unwrap().into());
        for x in arguments.chunks_exact(4) {
            let mut out = [0.0; 8];
            interpreter.run(0, Arrays { read: &[x], written: &mut [&mut out] });
            for (function, values) in form.results().iter().zip(out.chunks(4)) {
                for (x, value) in x.iter().zip(values) {
                    let (plain, exact) = (x.apply(*function), DoubleDouble::from_f64(*x).apply(*function));
                    let error = (exact - DoubleDouble::from_f64(*value)).to_f64().abs();
                    let is_close = error <= plain.abs().next_up() - plain.abs();
                    let is_same = *value == plain || value.is_nan() && plain.is_nan();
                    assert!(is_close || is_same, "{function:?}({x}) = {value}, not {plain}");
                }
            }
        }
    }
}
