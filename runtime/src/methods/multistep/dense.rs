//! Dense output: the polynomial through the last few points, with the slopes at both ends of the last step.

use alloc::vec;
use alloc::vec::Vec;

use super::Past;
use crate::driver::{first_not_finite, Polynomial, System};
use crate::kernel::RING;
use crate::real::Real;

pub struct Hermite<T> {
    pub polynomial: Polynomial<T>,
    nodes: Vec<T>,
    slopes: Vec<T>,
}

impl<T: Real> Hermite<T> {
    pub fn new(states: usize) -> Self {
        let coefficients = Vec::with_capacity((RING + 1) * states);
        Self {
            polynomial: Polynomial { origin: T::zero(), unit: T::one(), coefficients },
            nodes: Vec::with_capacity(RING + 1),
            slopes: vec![T::zero(); 2 * states],
        }
    }

    /// Fits `points` points, which are at least two.
    pub fn fit(&mut self, system: &mut System<T>, past: &Past<T>, points: usize, wants_slopes: bool) {
        let (n, nodes) = (system.states(), &mut self.nodes);
        let Polynomial { origin, unit, coefficients: table } = &mut self.polynomial;
        (*origin, *unit) = (past.time(0).clone(), past.time(0).clone() - past.time(1));
        if wants_slopes {
            for (age, slope) in self.slopes.chunks_exact_mut(n).enumerate() {
                system.derivative(past.time(age), past.state(age), slope);
            }
        }
        let doubled = if wants_slopes && first_not_finite(&self.slopes).is_none() { 2 } else { 0 };
        nodes.clear();
        table.clear();
        for age in (0..points).flat_map(|age| core::iter::repeat_n(age, 1 + usize::from(age < doubled))) {
            nodes.push((past.time(age).clone() - &*origin) / &*unit);
            table.extend_from_slice(past.state(age));
        }

        // Divided differences, then Newton's form multiplied out.
        for level in 1..nodes.len() {
            for row in (level..nodes.len()).rev() {
                let is_slope = level == 1 && row % 2 == 1 && row < 2 * doubled;
                let factor =
                    if is_slope { unit.clone() } else { T::one() / (nodes[row].clone() - &nodes[row - level]) };
                for i in 0..n {
                    table[row * n + i] = match is_slope {
                        true => self.slopes[row / 2 * n + i].clone(),
                        false => table[row * n + i].clone() - &table[(row - 1) * n + i],
                    } * &factor;
                }
            }
        }
        for level in (1..nodes.len() - 1).rev() {
            for place in level * n..(nodes.len() - 1) * n {
                table[place] = table[place].clone() - table[place + n].clone() * &nodes[level];
            }
        }
    }
}
