//! What the operands of each recurrence are.

use odesmith_runtime::internal::Recurrence;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Register,
    Constant,
    Seed,
    /// A column that is read up to this order.
    Present,
    /// A column that is read only at lower orders.
    Past,
    /// A column that is written.
    Target,
}

/// The same recurrence on the operands that `f` gives for its own.
pub fn mapped(recurrence: Recurrence, mut f: impl FnMut(Role, u32) -> u32) -> Recurrence {
    use {Recurrence::*, Role::*};
    match recurrence {
        Zero => Zero,
        Coefficient(u) => Coefficient(f(Present, u)),
        Negate(u) => Negate(f(Register, u)),
        Add(u, v) => Add(f(Register, u), f(Register, v)),
        Subtract(u, v) => Subtract(f(Register, u), f(Register, v)),
        Scale(a, u) => Scale(f(Constant, a), f(Register, u)),
        AddScaled(sum, a, u) => AddScaled(f(Register, sum), f(Constant, a), f(Register, u)),
        Select(a, u, v) => Select(f(Constant, a), f(Register, u), f(Register, v)),
        Choose(seed, u, v) => Choose(f(Seed, seed), f(Register, u), f(Register, v)),
        Rate(u) => Rate(f(Register, u)),
        Product(u, v) => Product(f(Present, u), f(Present, v)),
        Square(u) => Square(f(Present, u)),
        Quotient(w, u, v, inverse) => Quotient(f(Past, w), f(Register, u), f(Present, v), f(Seed, inverse)),
        SquareRoot(w, u, inverse) => SquareRoot(f(Past, w), f(Register, u), f(Seed, inverse)),
        Power(w, u, p, q, inverse) => Power(f(Past, w), f(Present, u), p, q, f(Seed, inverse)),
        GeneralPower(w, u, a, inverse, scratch) => {
            GeneralPower(f(Past, w), f(Present, u), f(Constant, a), f(Seed, inverse), f(Target, scratch))
        }
        Chain(u, rates, g) => Chain(f(Register, u), f(Past, rates), f(Past, g)),
        InverseChain(u, rates, g, inverse) => {
            InverseChain(f(Register, u), f(Past, rates), f(Past, g), f(Seed, inverse))
        }
        Ramp(a) => Ramp(f(Constant, a)),
        RampProduct(a, value, v) => RampProduct(f(Constant, a), f(Seed, value), f(Present, v)),
        RampChain(a, g) => RampChain(f(Constant, a), f(Past, g)),
        Pick(places) => Pick(places.map(|place| 4 * f(Register, place / 4) + place % 4)),
        Store(column, u) => Store(f(Target, column), f(Register, u)),
        Integrate(column, u) => Integrate(f(Target, column), f(Register, u)),
    }
}

pub fn operands(recurrence: Recurrence) -> Vec<(Role, u32)> {
    let mut all = Vec::new();
    mapped(recurrence, |role, operand| {
        all.push((role, operand));
        operand
    });
    all
}
