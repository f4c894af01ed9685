//! The instruction sets that the compiler lowers to. Instruction i of a routine leaves its value in register i.

use alloc::borrow::Cow;

use crate::real::{Function, Literals};

/// An exact rational, with its roundings to the types of fixed size.
#[derive(Clone, Debug)]
pub struct Literal {
    /// `numerator/denominator`, or an integer.
    pub exact: Cow<'static, str>,
    /// Its roundings.
    pub rounded: Literals,
}

/// One operation on numbers. Operands are registers unless stated.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Instruction {
    /// An entry of the listing's literals.
    Literal(u32),
    Pi,
    /// An entry of `c`.
    Constant(u32),
    Time,
    /// An entry of `y`.
    State(u32),
    Negate(u32),
    Add(u32, u32),
    Subtract(u32, u32),
    Multiply(u32, u32),
    Divide(u32, u32),
    Raise(u32, u32),
    Angle(u32, u32),
    Apply(Function, u32),
    Select(u32, u32, u32),
    /// An entry of `out`, and the register to copy there.
    Write(u32, u32),
}

impl Instruction {
    /// The same operation on the registers that `number` gives for its own.
    pub fn renumbered(self, mut number: impl FnMut(u32) -> u32) -> Self {
        match self {
            Self::Literal(_) | Self::Pi | Self::Constant(_) | Self::Time | Self::State(_) => self,
            Self::Negate(a) => Self::Negate(number(a)),
            Self::Add(a, b) => Self::Add(number(a), number(b)),
            Self::Subtract(a, b) => Self::Subtract(number(a), number(b)),
            Self::Multiply(a, b) => Self::Multiply(number(a), number(b)),
            Self::Divide(a, b) => Self::Divide(number(a), number(b)),
            Self::Raise(a, b) => Self::Raise(number(a), number(b)),
            Self::Angle(a, b) => Self::Angle(number(a), number(b)),
            Self::Apply(function, a) => Self::Apply(function, number(a)),
            Self::Select(condition, a, b) => Self::Select(number(condition), number(a), number(b)),
            Self::Write(place, a) => Self::Write(place, number(a)),
        }
    }

    /// The registers that it reads, once per reading.
    pub fn operands(self) -> impl Iterator<Item = u32> {
        let (mut operands, mut count) = ([0; 3], 0);
        self.renumbered(|register| {
            (operands[count], count) = (register, count + 1);
            register
        });
        operands.into_iter().take(count)
    }
}

/// One operation on the coefficients of one order. Most call the [`Jet`](crate::internal::Jet) method of the same
/// name. An operand is a register where that takes a coefficient, an entry of `c` where it takes a constant, and
/// otherwise a column or a seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Recurrence {
    Zero,
    Coefficient(u32),
    Negate(u32),
    Add(u32, u32),
    Subtract(u32, u32),
    /// An entry of `c`, times a register.
    Scale(u32, u32),
    AddScaled(u32, u32, u32),
    /// An entry of `c`, which picks one of two registers.
    Select(u32, u32, u32),
    Choose(u32, u32, u32),
    Rate(u32),
    Product(u32, u32),
    Square(u32),
    Quotient(u32, u32, u32, u32),
    SquareRoot(u32, u32, u32),
    Power(u32, u32, i32, i32, u32),
    GeneralPower(u32, u32, u32, u32, u32),
    Chain(u32, u32, u32),
    InverseChain(u32, u32, u32, u32),
    Ramp(u32),
    RampProduct(u32, u32, u32),
    RampChain(u32, u32),
    Store(u32, u32),
    Integrate(u32, u32),
}
