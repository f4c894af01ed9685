//! Dense output by the polynomial through given points, some of them with slopes.

use alloc::vec::Vec;

use crate::driver::{first_not_finite, Polynomial};
use crate::real::Real;

pub struct Hermite<T> {
    pub polynomial: Polynomial<T>,
    /// One per row of coefficients. A slope repeats the node of its value.
    nodes: Vec<T>,
}

impl<T: Real> Hermite<T> {
    /// With room for this many values and slopes.
    pub fn new(states: usize, conditions: usize) -> Self {
        let coefficients = Vec::with_capacity(conditions * states);
        Self {
            polynomial: Polynomial { origin: T::zero(), unit: T::one(), coefficients },
            nodes: Vec::with_capacity(conditions),
        }
    }

    pub fn begin(&mut self, origin: T, unit: T) {
        (self.polynomial.origin, self.polynomial.unit) = (origin, unit);
        self.polynomial.coefficients.clear();
        self.nodes.clear();
    }

    /// Adds the point at `origin + x·unit`. A slope that is not finite is left out.
    pub fn push(&mut self, x: T, y: &[T], slope: Option<&[T]>) {
        let Polynomial { unit, coefficients, .. } = &mut self.polynomial;
        coefficients.extend_from_slice(y);
        if let Some(slope) = slope.filter(|slope| first_not_finite(slope).is_none()) {
            coefficients.extend(slope.iter().map(|slope| slope.clone() * &*unit));
            self.nodes.push(x.clone());
        }
        self.nodes.push(x);
    }

    /// Takes divided differences, and multiplies Newton's form out.
    pub fn finish(&mut self) {
        let (nodes, table) = (&self.nodes, &mut self.polynomial.coefficients);
        let n = table.len() / nodes.len();
        let is_slope = |row: usize| row > 0 && nodes[row] == nodes[row - 1];
        for level in 1..nodes.len() {
            for row in (level..nodes.len()).rev().filter(|row| level > 1 || !is_slope(*row)) {
                let above = row - 1 - usize::from(level == 1 && is_slope(row - 1));
                let factor = T::one() / (nodes[row].clone() - &nodes[row - level]);
                (0..n)
                    .for_each(|i| table[row * n + i] = (table[row * n + i].clone() - &table[above * n + i]) * &factor);
            }
        }
        for level in (0..nodes.len() - 1).rev() {
            for place in level * n..(nodes.len() - 1) * n {
                table[place] = table[place].clone() - table[place + n].clone() * &nodes[level];
            }
        }
    }
}
