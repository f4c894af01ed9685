//! Kernels as data, and their interpreter. It calls the same recurrences as generated code, in the same order.

mod instruction;
mod recurrences;
mod stages;

use alloc::borrow::Cow;
use alloc::vec::Vec;

pub use instruction::{Instruction, Literal, Recurrence};
pub use recurrences::convolutions;
pub use stages::{Stage, StageCode, StageListing, StageTape, LARGEST_SWEEP};

use crate::kernel::groups::{Grouped, Grouping, Groups};
use crate::kernel::{Expansion, Jet, Kernels, Routine, Shape, Structure};
use crate::real::Real;

/// Every kernel of a model.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    /// The sizes of the arrays.
    pub shape: Shape,
    /// The tables that go with the programs.
    pub structure: Structure,
    /// The numbers that the programs mention.
    pub literals: Cow<'static, [Literal]>,
    /// In the order of [`Routine::ALL`].
    pub programs: [Cow<'static, [Instruction]>; Routine::ALL.len()],
    /// One order of the Taylor recurrences.
    pub recurrences: Cow<'static, [Recurrence]>,
    /// The same on vectors, if the model is large and regular.
    pub grouped: Cow<'static, [Recurrence]>,
    /// The tables that go with those.
    pub grouping: Grouping,
    /// See [`Kernels::saturating`].
    pub saturating: Cow<'static, [u32]>,
}

/// Runs a [`Listing`].
pub struct Tape<T> {
    listing: Listing,
    registers: Vec<T>,
    groups: Groups<T>,
}

impl<T: Real> Tape<T> {
    /// Allocates the registers.
    pub fn new(listing: Listing) -> Self {
        let longest = listing.programs.iter().map(|program| program.len()).fold(listing.recurrences.len(), usize::max);
        Self {
            groups: Groups::new(convolutions(&listing.recurrences), &listing.grouping),
            listing,
            registers: alloc::vec![T::zero(); longest],
        }
    }
}

impl<T: Real> Kernels<T> for Tape<T> {
    #[inline]
    fn shape(&self) -> Shape {
        self.listing.shape
    }

    fn structure(&self) -> &Structure {
        &self.listing.structure
    }

    fn evaluate(&mut self, program: Routine, c: &[T], t: &T, y: &[T], out: &mut [T]) {
        let Listing { programs, literals, .. } = &self.listing;
        execute(&programs[program as usize], literals, &mut self.registers, c, t, |state| y[state].clone(), out);
    }

    #[inline(always)]
    fn recur<const FUSED: bool>(&mut self, c: &[T], jet: &mut Jet<T, FUSED>) {
        let sums = self.groups.sums(jet);
        recurrences::run(&self.listing.recurrences, c, jet, &mut self.registers, sums);
    }

    #[inline(always)]
    fn expand_grouped<const FUSED: bool>(&mut self, expansion: &mut Expansion<T>) -> bool {
        !self.listing.grouped.is_empty() && self.groups.expand::<FUSED>(&self.listing, expansion)
    }

    #[inline]
    fn saturating(&self) -> &[u32] {
        &self.listing.saturating
    }
}

impl Grouped for Listing {
    #[inline(always)]
    fn grouping(&self) -> &Grouping {
        &self.grouping
    }

    #[inline(always)]
    fn recur<T: Real>(&self, c: &[T], jet: &mut Jet<T, true>, registers: &mut [T], sums: &mut [Vec<T>; 3]) {
        recurrences::run(&self.grouped, c, jet, registers, sums);
    }
}

#[inline]
fn execute<T: Real>(
    code: &[Instruction],
    literals: &[Literal],
    registers: &mut [T],
    c: &[T],
    t: &T,
    state: impl Fn(usize) -> T,
    out: &mut [T],
) {
    let (registers, mut target) = (&mut registers[..code.len()], 0);
    macro_rules! r {
        ($register:ident) => {
            &registers[$register as usize]
        };
    }
    // A long program has like instructions side by side, and each run of them takes one dispatch.
    macro_rules! runs {
        ($($instruction:pat => $value:expr,)*) => {
            match code[target] {
                $(#[allow(unused_variables)]
                $instruction => while let Some(&$instruction) = code.get(target) {
                    registers[target] = $value;
                    target += 1;
                },)*
                Instruction::Write(..) => while let Some(&Instruction::Write(index, a)) = code.get(target) {
                    out[index as usize] = r!(a).clone();
                    target += 1;
                },
            }
        };
    }
    while target < code.len() {
        runs! {
            Instruction::Literal(i) => T::literal(&literals[i as usize].exact, literals[i as usize].rounded),
            Instruction::Pi => T::pi(),
            Instruction::Constant(index) => c[index as usize].clone(),
            Instruction::Time => t.clone(),
            Instruction::State(index) => state(index as usize),
            Instruction::Negate(a) => -r!(a).clone(),
            Instruction::Add(a, b) => r!(a).clone() + r!(b),
            Instruction::Subtract(a, b) => r!(a).clone() - r!(b),
            Instruction::Multiply(a, b) => r!(a).clone() * r!(b),
            Instruction::Divide(a, b) => r!(a).clone() / r!(b),
            Instruction::Raise(a, b) => Real::raise(r!(a), r!(b)),
            Instruction::Angle(a, b) => Real::angle(r!(a), r!(b)),
            Instruction::Apply(function, a) => Real::apply(r!(a), function),
            Instruction::Select(condition, a, b) => Real::select(r!(condition), r!(a), r!(b)),
        }
    }
}
