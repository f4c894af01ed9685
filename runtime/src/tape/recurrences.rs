//! One order of the Taylor recurrences, from their table.

use super::Recurrence;
use crate::kernel::Jet;
use crate::real::Real;

#[inline(always)]
pub fn run<T: Real, const FUSED: bool>(code: &[Recurrence], c: &[T], jet: &mut Jet<T, FUSED>, registers: &mut [T]) {
    for (target, recurrence) in code.iter().enumerate() {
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
            Recurrence::Choose(seed, u, v) => jet.choose(at(seed), r(u), r(v)),
            Recurrence::Rate(u) => jet.rate(r(u)),
            Recurrence::Product(u, v) => jet.product(at(u), at(v)),
            Recurrence::Square(u) => jet.square(at(u)),
            Recurrence::Quotient(w, u, v, inverse) => jet.quotient(at(w), r(u), at(v), at(inverse)),
            Recurrence::SquareRoot(w, u, inverse) => jet.square_root(at(w), r(u), at(inverse)),
            Recurrence::Power(w, u, p, q, inverse) => jet.power(at(w), at(u), p.into(), q.into(), at(inverse)),
            Recurrence::GeneralPower(w, u, a, inverse, scratch) => {
                jet.general_power(at(w), at(u), c(a), at(inverse), at(scratch))
            }
            Recurrence::Chain(u, rates, g) => jet.chain(r(u), at(rates), at(g)),
            Recurrence::InverseChain(u, rates, g, inverse) => jet.inverse_chain(r(u), at(rates), at(g), at(inverse)),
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
