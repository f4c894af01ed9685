//! Kernels as data, and their interpreter. It calls the same recurrences as generated code, in the same order.

mod instruction;
mod recurrences;
mod stages;

use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::borrow::Borrow;

pub use instruction::{Instruction, Literal, Recurrence};
pub use stages::{Stage, StageCode, StageListing, StageTape, LARGEST_SWEEP};

use crate::kernel::{Jet, Kernels, Routine, Shape, Structure};
use crate::real::Real;

/// Every kernel of a model.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    /// The sizes of the arrays.
    pub shape: Shape,
    /// The tables that go with the routines.
    pub structure: Structure,
    /// The numbers that the routines mention.
    pub literals: Cow<'static, [Literal]>,
    /// In the order of [`Routine::ALL`].
    pub routines: [Cow<'static, [Instruction]>; Routine::ALL.len()],
    /// One order of the Taylor recurrences.
    pub recurrences: Cow<'static, [Recurrence]>,
    /// See [`Kernels::saturating`].
    pub saturating: Cow<'static, [u32]>,
}

/// Runs a [`Listing`], which it may share.
pub struct Tape<T, L = Listing> {
    listing: L,
    registers: Vec<T>,
}

impl<T: Real, L: Borrow<Listing>> Tape<T, L> {
    /// Allocates the registers.
    pub fn new(listing: L) -> Self {
        let Listing { routines, recurrences, .. } = listing.borrow();
        let longest = routines.iter().map(|routine| routine.len()).fold(recurrences.len(), usize::max);
        Self { listing, registers: alloc::vec![T::zero(); longest] }
    }
}

impl<T: Real, L: Borrow<Listing>> Kernels<T> for Tape<T, L> {
    #[inline]
    fn shape(&self) -> Shape {
        self.listing.borrow().shape
    }

    fn structure(&self) -> &Structure {
        &self.listing.borrow().structure
    }

    fn evaluate(&mut self, routine: Routine, c: &[T], t: &T, y: &[T], out: &mut [T]) {
        let Listing { routines, literals, .. } = self.listing.borrow();
        execute(&routines[routine as usize], literals, &mut self.registers, c, t, |state| y[state].clone(), out);
    }

    #[inline(always)]
    fn recur<const FUSED: bool>(&mut self, c: &[T], jet: &mut Jet<T, FUSED>) {
        recurrences::run(&self.listing.borrow().recurrences, c, jet, &mut self.registers);
    }

    #[inline]
    fn saturating(&self) -> &[u32] {
        &self.listing.borrow().saturating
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
    // A long routine has like instructions side by side, and each run of them takes one dispatch.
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
