//! The CD stages as data, and their interpreter.

use alloc::borrow::Cow;
use alloc::vec;
use alloc::vec::Vec;

use super::{execute, Instruction};
use crate::kernel::{take_steps, Extrapolator, Run, Sweep, Sweeper};
use crate::real::Real;

/// The most operations in all the stages. No two stages can share work, since the states change in between.
pub const LARGEST_SWEEP: usize = 8_000_000;

/// How a state's implicit half step is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// The rate does not contain the state.
    Explicit(u32),
    /// Nor time, and the state is the last, so its two half steps are one.
    Merged(u32),
    /// The rate is affine in the state.
    Affine(u32),
    /// By iteration.
    Newton(u32),
}

impl Stage {
    /// The state that it moves.
    pub fn state(self) -> usize {
        let (Self::Explicit(state) | Self::Merged(state) | Self::Affine(state) | Self::Newton(state)) = self;
        state as usize
    }

    /// Whether it needs the slope of its rate.
    pub fn is_implicit(self) -> bool {
        matches!(self, Self::Affine(_) | Self::Newton(_))
    }
}

/// A model's CD stages, in a size proportional to the model's.
#[derive(Clone, Debug, Default)]
pub struct StageListing {
    /// In the order of the explicit sweep.
    pub stages: Cow<'static, [Stage]>,
    /// Writes each state's rate, and then the rate's slope in that state. It holds no literal.
    pub routine: Cow<'static, [Instruction]>,
}

/// One stage with its own routines.
pub struct StageCode {
    /// Its kind and state.
    pub stage: Stage,
    /// Writes the rate.
    pub rate: Vec<Instruction>,
    /// Writes the rate and the slope. Empty if the stage needs no slope.
    pub linearised: Vec<Instruction>,
}

impl StageListing {
    /// The routines of each stage, unless they come to more than `budget` operations.
    pub fn separate(&self, mut budget: usize) -> Option<Vec<StageCode>> {
        let mut roots = vec![0; 2 * self.stages.len()];
        for instruction in self.routine.iter() {
            if let Instruction::Write(place, register) = *instruction {
                roots[place as usize] = register;
            }
        }
        let mut numbers = vec![None; self.routine.len()];
        let separate = |stage: &Stage| {
            let roots = &roots[2 * stage.state()..][..2];
            let rate = self.extract(&roots[..1], &mut numbers);
            let linearised = if stage.is_implicit() { self.extract(roots, &mut numbers) } else { Vec::new() };
            budget = budget.checked_sub(rate.len() + linearised.len())?;
            Some(StageCode { stage: *stage, rate, linearised })
        };
        self.stages.iter().map(separate).collect()
    }

    /// The part of the routine that `roots` need. `numbers` is scratch, which starts and ends empty.
    fn extract(&self, roots: &[u32], numbers: &mut [Option<u32>]) -> Vec<Instruction> {
        let (mut needed, mut pending) = (Vec::new(), Vec::from(roots));
        while let Some(register) = pending.pop() {
            if numbers[register as usize].replace(0).is_none() {
                needed.push(register as usize);
                pending.extend(self.routine[register as usize].operands());
            }
        }
        needed.sort_unstable();
        needed.iter().zip(0..).for_each(|(old, new)| numbers[*old] = Some(new));
        let writes = roots.iter().zip(0..).map(|(root, place)| Instruction::Write(place, *root));
        let code = needed.iter().map(|old| self.routine[*old]).chain(writes);
        let code = code.map(|instruction| instruction.renumbered(|old| numbers[old as usize].unwrap_or(0))).collect();
        needed.iter().for_each(|old| numbers[*old] = None);
        code
    }
}

/// Runs a [`StageListing`].
pub struct StageTape<T> {
    interpreter: Interpreter<T>,
    states: Vec<T>,
}

struct Interpreter<T> {
    stages: Vec<StageCode>,
    registers: Vec<T>,
}

impl<T: Real> StageTape<T> {
    /// `None` beyond [`LARGEST_SWEEP`].
    pub fn new(listing: &StageListing) -> Option<Self> {
        let stages = listing.separate(LARGEST_SWEEP)?;
        let states = vec![T::zero(); stages.len()];
        let registers = vec![T::zero(); listing.routine.len()];
        Some(Self { interpreter: Interpreter { stages, registers }, states })
    }

    /// The operations in one CD step, roughly.
    pub fn work(&self) -> usize {
        self.interpreter.stages.iter().map(|code| code.rate.len() + code.linearised.len().max(code.rate.len())).sum()
    }
}

impl<T: Real> Extrapolator<T> for StageTape<T> {
    fn extrapolate(&mut self, run: &mut Run<T>, c: &[T], weights: &[T], ring: &mut [T], results: &mut [T]) {
        take_steps(&mut self.interpreter, &mut self.states, run, c, weights, ring, results);
    }
}

impl<T: Real> Sweeper<T> for Interpreter<T> {
    fn sweep(&mut self, c: &[T], sweep: &mut Sweep<T>) {
        let registers = &mut self.registers;
        for StageCode { stage, rate, .. } in &self.stages {
            let rate = evaluate(rate, registers, c, sweep.t, sweep.y);
            match stage {
                Stage::Merged(_) => sweep.merged(stage.state(), rate),
                _ => sweep.explicit(stage.state(), rate),
            }
        }
        sweep.turn();
        for StageCode { stage, rate, linearised } in self.stages.iter().rev() {
            match stage {
                Stage::Merged(_) => {}
                Stage::Explicit(_) => sweep.explicit(stage.state(), evaluate(rate, registers, c, sweep.t, sweep.y)),
                Stage::Affine(_) => sweep.affine(stage.state(), evaluate(linearised, registers, c, sweep.t, sweep.y)),
                Stage::Newton(_) => sweep.newton(stage.state(), |t, y| evaluate(linearised, registers, c, t, y)),
            }
        }
    }
}

fn evaluate<T: Real, const RESULTS: usize>(
    code: &[Instruction],
    registers: &mut [T],
    c: &[T],
    t: &T,
    y: &[T],
) -> [T; RESULTS] {
    let mut out: [T; RESULTS] = core::array::from_fn(|_| T::zero());
    execute(code, &[], registers, c, t, |state| y[state].clone(), &mut out);
    out
}
