//! Collocation at the s Gauss points cᵢ, the roots of the Legendre polynomial on [0, 1] (Hairer and Wanner, 1996).
//!
//! ```text
//! Yᵢ = y + h Σ aᵢⱼ f(t + cⱼh, Yⱼ),   y₊ = y + h Σ bⱼ f(t + cⱼh, Yⱼ)
//! ```
//!
//! aᵢⱼ and bⱼ integrate the Lagrange polynomial of cⱼ from 0 to cᵢ and to 1. Order 2s, symmetric and symplectic.

use alloc::vec;
use alloc::vec::Vec;

use super::convergence::Change;
use super::rule::{Point, Rule, Step};
use crate::driver::{Jacobian, System};
use crate::linear::Square;
use crate::real::Real;

/// Newton's method factors a dense matrix of all stages together, up to this size.
const LARGEST_MATRIX: usize = 1000;

pub struct Collocation<T> {
    nodes: Vec<T>,
    weights: Vec<T>,
    /// By rows.
    matrix: Vec<T>,
    stages: Vec<Point<T>>,
    /// For each stage and state, the step of the iteration.
    moves: Vec<T>,
    newton: Option<(Jacobian<T>, Square<T>)>,
    uses_newton: bool,
    sweeps: usize,
}

/// A root of the Legendre polynomial of this degree, moved to [0, 1], and its weight.
fn node<T: Real>(degree: usize, index: usize) -> (T, T) {
    let legendre = |x: &T| {
        let (below, value) = (2..=degree as i64).fold((T::one(), x.clone()), |(below, value), k| {
            let next = (value.clone() * x * T::from_i64(2 * k - 1) - below * T::from_i64(k - 1)) / T::from_i64(k);
            (value, next)
        });
        let slope = (below - value.clone() * x) * T::from_i64(degree as i64) / (T::one() - x.clone() * x);
        (value, slope)
    };
    let mut x = T::from_f64(-(core::f64::consts::PI * (index as f64 + 0.75) / (degree as f64 + 0.5)).cos());
    for _ in 0..T::precision_bits().ilog2() + 2 {
        let (value, slope) = legendre(&x);
        x = x - value / slope;
    }
    let slope = legendre(&x).1;
    ((x.clone() + T::one()) / T::from_i64(2), T::one() / ((T::one() - x.clone() * x) * &slope * slope))
}

impl<T: Real> Collocation<T> {
    pub fn new(system: &System<T>, stages: usize) -> Self {
        let (nodes, weights): (Vec<T>, Vec<T>) = (0..stages).map(|index| node(stages, index)).unzip();
        let lagrange = |j: usize, x: T| {
            let others = nodes.iter().enumerate().filter(|(m, _)| *m != j);
            others.fold(T::one(), |product, (_, node)| product * (x.clone() - node) / (nodes[j].clone() - node))
        };
        // The rule itself integrates these polynomials exactly.
        let integral = |upper: &T, j: usize| {
            nodes.iter().zip(&weights).fold(T::zero(), |sum, (c, weight)| sum + lagrange(j, c.clone() * upper) * weight)
                * upper
        };
        let matrix = (0..stages * stages).map(|place| integral(&nodes[place / stages], place % stages)).collect();
        let size = stages * system.states();
        let jacobian = (size <= LARGEST_MATRIX).then(|| Jacobian::new(system)).flatten();
        Self {
            nodes,
            weights,
            matrix,
            stages: vec![Point::new(system.states()); stages],
            moves: vec![T::zero(); size],
            newton: jacobian.map(|jacobian| (jacobian, Square::new(size))),
            uses_newton: false,
            sweeps: 0,
        }
    }

    fn increment(&self, weights: &[T], state: usize, h: &T) -> T {
        self.stages.iter().zip(weights).fold(T::zero(), |sum, (stage, weight)| stage.f[state].clone() * weight + sum)
            * h
    }

    /// Turns the residuals in `moves` into Newton's step. Returns `false` if the matrix is singular.
    fn precondition(&mut self, system: &mut System<T>, h: &T) -> bool {
        let Some((jacobian, square)) = self.newton.as_mut().filter(|_| self.uses_newton) else { return true };
        let (n, count) = (system.states(), self.stages.len());
        if self.sweeps.is_multiple_of(3) {
            square.set_identity();
            for (j, stage) in self.stages.iter().enumerate() {
                jacobian.update(system, &stage.t, &stage.y);
                for (i, row) in (0..count).flat_map(|i| (0..n).map(move |row| (i, row))) {
                    let weight = -self.matrix[i * count + j].clone() * h;
                    jacobian
                        .row(row)
                        .for_each(|(column, value)| square.add(i * n + row, j * n + column, value.clone() * &weight));
                }
            }
            if !square.factor() {
                return false;
            }
        }
        square.solve(&mut self.moves);
        true
    }
}

impl<T: Real> Rule<T> for Collocation<T> {
    fn begin(&mut self, system: &mut System<T>, step: &Step<T>) {
        self.sweeps = 0;
        for (stage, c) in self.stages.iter_mut().zip(&self.nodes) {
            stage.t = step.time(c);
            stage.y.clone_from_slice(&step.start.y);
            stage.f.clone_from_slice(&step.start.f);
            if self.uses_newton {
                stage.evaluate(system);
            }
        }
    }

    fn sweep(&mut self, system: &mut System<T>, step: &Step<T>, _: &mut Point<T>) -> Change<T> {
        let (n, count) = (system.states(), self.stages.len());
        for (i, state) in (0..count).flat_map(|i| (0..n).map(move |state| (i, state))) {
            let increment = self.increment(&self.matrix[i * count..], state, &step.h);
            self.moves[i * n + state] = step.start.y[state].clone() - &self.stages[i].y[state] + increment;
        }
        if !self.precondition(system, &step.h) {
            return Change::failed();
        }
        self.sweeps += 1;
        let mut change = Change::none();
        for (stage, moves) in self.stages.iter_mut().zip(self.moves.chunks_exact(n)) {
            for ((value, step), start) in stage.y.iter_mut().zip(moves).zip(&step.start.y) {
                change.update(value, value.clone() + step, start.abs());
            }
            stage.evaluate(system);
        }
        change
    }

    fn finish(&mut self, system: &mut System<T>, step: &Step<T>, end: &mut Point<T>) {
        for (state, (value, start)) in end.y.iter_mut().zip(&step.start.y).enumerate() {
            *value = self.increment(&self.weights, state, &step.h) + start;
        }
        end.evaluate(system);
    }

    fn escalate(&mut self) -> bool {
        self.newton.is_some() && !core::mem::replace(&mut self.uses_newton, true)
    }

    fn is_stiff(&self) -> bool {
        self.uses_newton
    }
}
