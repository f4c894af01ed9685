//! The trigonometrically fitted Störmer/Verlet method for q'' = f(t, q), as a one-step map. With u = ωh:
//!
//! ```text
//! q₊ = q + h·(sin u/u)·v + h²·(ψ/2)·f,   ψ = (sin(u/2)/(u/2))²
//! v₊ = v + h·(ψ/2)·(u/sin u)·(f + f₊)
//! ```
//!
//! Order 2. The positions satisfy q₊ − 2q + q₋ = h²·ψ·f, and both q and v are exact for an oscillator of frequency ω.

use super::convergence::Change;
use super::rule::{Point, Rule, Step};
use super::tails::Tails;
use crate::driver::System;
use crate::real::Real;

pub struct Verlet<T> {
    tails: Tails<T>,
    is_evaluated: bool,
}

impl<T: Real> Verlet<T> {
    pub fn new() -> Self {
        Self { tails: Tails::new(), is_evaluated: false }
    }
}

impl<T: Real> Rule<T> for Verlet<T> {
    fn begin(&mut self, _: &mut System<T>, _: &Step<T>) {
        self.is_evaluated = false;
    }

    fn sweep(&mut self, system: &mut System<T>, step: &Step<T>, end: &mut Point<T>) -> Change<T> {
        // ψ/2 is S₂.
        let ([sinc, half_psi], mut change) = (self.tails.pair(1, &step.phase_squared()), Change::none());
        let kick = half_psi * &step.h;
        for coordinate in step.coordinates {
            let [q, v, a] = coordinate.read(step.start);
            let drift = (v * &sinc + a * &kick) * &step.h;
            change.update(&mut end.y[coordinate.position], drift.clone() + q, drift.abs());
        }
        if !(core::mem::replace(&mut self.is_evaluated, true) && change.is_none()) {
            end.evaluate(system);
        }
        for coordinate in step.coordinates {
            let [_, v, a] = coordinate.read(step.start);
            coordinate.set_velocity(end, (a + coordinate.acceleration(end)) * &kick / &sinc + v);
        }
        change
    }
}
