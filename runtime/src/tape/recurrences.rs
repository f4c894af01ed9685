//! One order of the Taylor recurrences, from their table.

use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::slice::IterMut;

use super::Recurrence;
use crate::kernel::groups::Convolutions;
use crate::kernel::Jet;
use crate::real::Real;

/// The convolutions in these recurrences, each kind in the order of use.
pub fn convolutions(recurrences: &[Recurrence]) -> Convolutions {
    let (mut halves, mut wholes, mut powers) = (Vec::new(), Vec::new(), Vec::new());
    for recurrence in recurrences {
        match *recurrence {
            Recurrence::Square(u) | Recurrence::SquareRoot(u, ..) => halves.push(u),
            Recurrence::Product(u, v) | Recurrence::Quotient(u, _, v, _) => wholes.push([u, v]),
            Recurrence::Chain(_, rates, g) | Recurrence::InverseChain(_, rates, g, _) => wholes.push([rates, g]),
            Recurrence::Power(w, u, p, q, _) => powers.push(([w, u], [p, q])),
            _ => {}
        }
    }
    Convolutions { halves: Cow::Owned(halves), wholes: Cow::Owned(wholes), powers: Cow::Owned(powers) }
}

/// `sums` are the interiors of those convolutions.
#[inline(always)]
pub fn run<T: Real, const FUSED: bool>(
    code: &[Recurrence],
    c: &[T],
    jet: &mut Jet<T, FUSED>,
    registers: &mut [T],
    [halves, wholes, powers]: &mut [Vec<T>; 3],
) {
    let (mut halves, mut wholes, mut powers) = (halves.iter_mut(), wholes.iter_mut(), powers.iter_mut());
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
            Recurrence::Product(u, v) => jet.product(next(&mut wholes), at(u), at(v)),
            Recurrence::Square(u) => jet.square(next(&mut halves), at(u)),
            Recurrence::Quotient(w, u, v, inverse) => jet.quotient(next(&mut wholes), at(w), r(u), at(v), at(inverse)),
            Recurrence::SquareRoot(_, u, inverse) => jet.square_root(next(&mut halves), r(u), at(inverse)),
            Recurrence::Power(w, u, p, q, inverse) => {
                let (w, u, p, q) = (at(w), at(u), p.into(), q.into());
                jet.power(next(&mut powers), w, u, p, q, at(inverse))
            }
            Recurrence::GeneralPower(w, u, a, inverse, scratch) => {
                jet.general_power(at(w), at(u), c(a), at(inverse), at(scratch))
            }
            Recurrence::Chain(u, _, g) => jet.chain(next(&mut wholes), r(u), at(g)),
            Recurrence::InverseChain(u, _, _, inverse) => jet.inverse_chain(next(&mut wholes), r(u), at(inverse)),
            Recurrence::Ramp(a) => jet.ramp(c(a)),
            Recurrence::RampProduct(a, value, v) => jet.ramp_product(c(a), at(value), at(v)),
            Recurrence::RampChain(a, g) => jet.ramp_chain(c(a), at(g)),
            Recurrence::Pick([a, b, c, d]) => {
                let lane = |place: u32| (r(place / 4), at(place % 4));
                T::pick([lane(a), lane(b), lane(c), lane(d)])
            }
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

#[inline(always)]
fn next<T: Real>(sums: &mut IterMut<T>) -> T {
    match sums.next() {
        Some(sum) if T::ALLOCATES => core::mem::replace(sum, T::zero()),
        Some(sum) => sum.clone(),
        None => T::zero(),
    }
}
