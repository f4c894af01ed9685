//! Kernels as data, and their interpreter. It calls the same recurrences as generated code, in the same order.

mod instruction;
mod stages;

use alloc::borrow::Cow;
use alloc::vec::Vec;

pub use instruction::{Instruction, Literal, Recurrence};
pub use stages::{Stage, StageCode, StageListing, StageTape, LARGEST_SWEEP};

use crate::kernel::{Jet, Kernels, Program, Shape, Structure};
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
    /// In the order of [`Program::ALL`].
    pub programs: [Cow<'static, [Instruction]>; Program::ALL.len()],
    /// One order of the Taylor recurrences.
    pub recurrences: Cow<'static, [Recurrence]>,
    /// See [`Kernels::saturating`].
    pub saturating: Cow<'static, [u32]>,
}

/// Runs a [`Listing`].
pub struct Tape<T> {
    listing: Listing,
    registers: Vec<T>,
}

impl<T: Real> Tape<T> {
    /// Allocates the registers.
    pub fn new(listing: Listing) -> Self {
        let longest = listing.programs.iter().map(|program| program.len()).fold(listing.recurrences.len(), usize::max);
        Self { listing, registers: alloc::vec![T::zero(); longest] }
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

    fn evaluate(&mut self, program: Program, c: &[T], t: &T, y: &[T], out: &mut [T]) {
        let Listing { programs, literals, .. } = &self.listing;
        execute(&programs[program as usize], literals, &mut self.registers, c, t, |state| y[state].clone(), out);
    }

    #[inline(always)]
    fn recur<const FUSED: bool>(&mut self, c: &[T], jet: &mut Jet<T, FUSED>) {
        let registers = self.registers.as_mut_slice();
        for (target, recurrence) in self.listing.recurrences.iter().enumerate() {
            let r = |register: u32| &registers[register as usize];
            let c = |index: u32| &c[index as usize];
            let at = |column: u32| column as usize;
            registers[target] = match *recurrence {
                Recurrence::Zero => jet.zero(),
                Recurrence::Coefficient(u) => jet.coefficient(at(u)),
                Recurrence::Negate(u) => -r(u).clone(),
                Recurrence::Add(u, v) => r(u).clone() + r(v),
                Recurrence::Subtract(u, v) => r(u).clone() - r(v),
                Recurrence::Scale(factor, u) => r(u).clone() * c(factor),
                Recurrence::AddScaled(sum, factor, u) => jet.add_scaled(r(sum).clone(), c(factor), r(u)),
                Recurrence::Select(condition, u, v) => c(condition).select(r(u), r(v)),
                Recurrence::Rate(u) => jet.rate(r(u)),
                Recurrence::Product(u, v) => jet.product(jet.interior(at(u), at(v)), at(u), at(v)),
                Recurrence::Square(u) => jet.square(jet.half_interior(at(u)), at(u)),
                Recurrence::Quotient(w, u, v, inverse) => {
                    jet.quotient(jet.interior(at(w), at(v)), at(w), r(u), at(v), at(inverse))
                }
                Recurrence::SquareRoot(w, u, inverse) => jet.square_root(jet.half_interior(at(w)), r(u), at(inverse)),
                Recurrence::Power(w, u, p, q, inverse) => {
                    let (w, u, p, q) = (at(w), at(u), p.into(), q.into());
                    jet.power(jet.power_interior(w, u, p, q), w, u, p, q, at(inverse))
                }
                Recurrence::GeneralPower(w, u, a, inverse, scratch) => {
                    jet.general_power(at(w), at(u), c(a), at(inverse), at(scratch))
                }
                Recurrence::Chain(u, rates, g) => jet.chain(jet.interior(at(rates), at(g)), r(u), at(g)),
                Recurrence::InverseChain(u, rates, g, inverse) => {
                    jet.inverse_chain(jet.interior(at(rates), at(g)), r(u), at(inverse))
                }
                Recurrence::Ramp(a) => jet.ramp(c(a)),
                Recurrence::RampProduct(a, value, v) => jet.ramp_product(c(a), at(value), at(v)),
                Recurrence::RampChain(a, g) => jet.ramp_chain(c(a), at(g)),
                Recurrence::Store(u, value) => {
                    jet.store(at(u), r(value).clone());
                    continue;
                }
                Recurrence::Integrate(y, f) => {
                    jet.integrate(at(y), r(f).clone());
                    continue;
                }
            };
        }
    }

    #[inline]
    fn saturating(&self) -> &[u32] {
        &self.listing.saturating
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
    for (target, instruction) in code.iter().enumerate() {
        let r = |register: u32| &registers[register as usize];
        registers[target] = match *instruction {
            Instruction::Literal(index) => {
                let literal = &literals[index as usize];
                T::literal(&literal.exact, literal.rounded)
            }
            Instruction::Pi => T::pi(),
            Instruction::Constant(index) => c[index as usize].clone(),
            Instruction::Time => t.clone(),
            Instruction::State(index) => state(index as usize),
            Instruction::Negate(a) => -r(a).clone(),
            Instruction::Add(a, b) => r(a).clone() + r(b),
            Instruction::Subtract(a, b) => r(a).clone() - r(b),
            Instruction::Multiply(a, b) => r(a).clone() * r(b),
            Instruction::Divide(a, b) => r(a).clone() / r(b),
            Instruction::Raise(a, b) => r(a).raise(r(b)),
            Instruction::Angle(a, b) => r(a).angle(r(b)),
            Instruction::Apply(function, a) => r(a).apply(function),
            Instruction::Select(condition, a, b) => r(condition).select(r(a), r(b)),
            Instruction::Write(index, a) => {
                out[index as usize] = r(a).clone();
                continue;
            }
        };
    }
}
