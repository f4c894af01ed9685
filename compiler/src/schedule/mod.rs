//! Schedules: from recurrences and routines, which say what is computed, to programs, which say how `f64` does it.

mod clusters;
mod control;
mod elementary;
mod frame;
mod looped;
mod loops;
mod packing;
mod point;
mod routine;
mod scalars;
mod stages;
mod step;
mod sweep;
mod tangent;
mod trees;
mod unrolled;

pub use elementary::Elementary;
pub use routine::routine;
pub use stages::stages;
pub use step::{Purpose, Step, is_unrolled, step};

use crate::program::{Builder, Verified};

/// The model's own words, for a program that people will read.
pub struct Words {
    /// Identifiers.
    pub states: Vec<String>,
    /// Identifiers.
    pub constants: Vec<String>,
    /// What each column of the recurrences holds.
    pub columns: Vec<String>,
}

fn factorial(k: usize) -> f64 {
    (2..=k).map(|factor| factor as f64).product()
}

fn verified(builder: Builder) -> Verified {
    builder.finish().verify().unwrap_or_else(|fault| panic!("odesmith has scheduled a faulty program: {fault}"))
}
