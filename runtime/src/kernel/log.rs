//! The memory of a program that takes ESIMM steps. The stepper keeps its past points in a ring, but a program's
//! addresses cannot wrap around, so it gets them one after another.

use alloc::vec;
use alloc::vec::Vec;

use super::{Run, RING, STRIDE};

/// A [`Run`] as numbers, then a column for time and for each state, then the program's own room. Each step adds a point
/// before the newest, so that the starts of its stages lie side by side.
pub struct Log {
    memory: Vec<f64>,
    width: usize,
}

impl Log {
    /// The place of the run's `index`, which the program advances with each step that succeeds.
    pub const INDEX: usize = 0;
    /// That of its `stop`.
    pub const STOP: usize = 1;
    /// That of its `spacing`.
    pub const SPACING: usize = 2;
    /// That of its `origin`.
    pub const ORIGIN: usize = 3;
    /// That of its `stages`, which are also the program's argument.
    pub const STAGES: usize = 4;
    /// The start of the first column.
    pub const COLUMNS: usize = 8;
    /// The most steps in one call, and so the newest point's place in each column before it.
    pub const STEPS: usize = 126;
    /// The length of a column. It is an odd number of cache lines, which spreads the columns over the cache.
    pub const COLUMN: usize = Self::STEPS + STRIDE;

    /// For a program that needs `length` numbers.
    pub fn new(states: usize, length: usize) -> Self {
        Self { memory: vec![0.0; length], width: states + 1 }
    }

    /// Takes the steps of `run` by calls of `program`. That stops before a step that fails, and leaves it to the
    /// generic stages to say why.
    #[inline]
    pub fn take_steps(&mut self, run: &mut Run<f64>, ring: &mut [f64], mut program: impl FnMut(&mut [f64])) {
        let (memory, width) = (&mut *self.memory, self.width);
        let row = |newest: usize, age: usize| (newest + RING - age) % RING * width;
        while run.index < run.stop {
            let (first, wanted) = (run.index as i64, (run.stop - run.index).min(Self::STEPS as u64) as i64);
            (memory[Self::INDEX], memory[Self::STOP]) = (first as f64, (first + wanted) as f64);
            (memory[Self::SPACING], memory[Self::ORIGIN]) = (run.spacing, run.origin);
            memory[Self::STAGES] = run.stages as i32 as f64;
            for (i, column) in memory[Self::COLUMNS..].chunks_exact_mut(Self::COLUMN).take(width).enumerate() {
                (0..run.stages).for_each(|age| column[Self::STEPS + age] = ring[row(run.newest, age) + i]);
            }
            program(memory);
            let taken = (memory[Self::INDEX] as i64 - first) as usize;
            (run.newest, run.index) = ((run.newest + taken) % RING, run.index + taken as u64);
            for age in 0..taken.min(RING) {
                let point = ring[row(run.newest, age)..][..width].iter_mut().enumerate();
                point.for_each(|(i, it)| *it = memory[Self::COLUMNS + i * Self::COLUMN + Self::STEPS - taken + age]);
            }
            if taken < wanted as usize {
                break;
            }
        }
    }
}
