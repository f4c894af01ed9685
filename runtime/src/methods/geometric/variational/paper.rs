//! The paper's form: the discrete Euler-Lagrange equations of the whole Lagrangian, by Newton's method.
//!
//! The unknowns are the move of the end, then the corrections. The equations are that of the start's momentum, then
//! one per correction. With constant masses the momenta are the velocities, the force is left out of the matrix, and
//! so one small matrix serves every coordinate.

use alloc::vec;
use alloc::vec::Vec;

use super::Basis;
use crate::driver::System;
use crate::kernel::Routine;
use crate::linear::Square;
use crate::methods::geometric::convergence::Change;
use crate::methods::geometric::rule::{Point, Rule, Step};
use crate::real::Real;

/// A general Lagrangian's matrices serve for this many sweeps.
const SWEEPS_PER_MATRIX: usize = 4;

/// What a Lagrangian with varying masses or velocity-dependent forces needs besides.
struct General<T> {
    /// By rows, over the velocities and then the positions.
    hessian: Vec<T>,
    /// ∂²L/∂v² at the end.
    masses: Square<T>,
    gradient: Vec<T>,
}

pub struct PaperForm<T> {
    basis: Basis<T>,
    /// How many unknowns each coordinate has.
    size: usize,
    /// By coordinate.
    unknowns: Vec<T>,
    residuals: Vec<T>,
    /// At each node, ∂L/∂v for every coordinate and then ∂L/∂q.
    gradients: Vec<Vec<T>>,
    /// The momenta at the start, and the velocities at the end.
    momenta: Vec<T>,
    velocities: Vec<T>,
    stage: Point<T>,
    matrix: Square<T>,
    general: Option<General<T>>,
    sweeps: usize,
}

impl<T: Real> Basis<T> {
    /// The weight at node `j` of the start (`is_end` false) or the end, in h times the velocity and in the position.
    fn end_weights(&self, j: usize, is_end: bool) -> [T; 2] {
        let node = if is_end { j } else { self.last() - j };
        let slope = (T::one() - &self.versine[node]) / &self.sinc;
        [if is_end { slope } else { -slope }, self.rise[node].clone()]
    }

    /// The same for an unknown or an equation. The first belongs to an end, and the others to corrections.
    fn weights_of(&self, j: usize, index: usize, is_end: bool) -> [T; 2] {
        match index {
            0 => self.end_weights(j, is_end),
            _ => [self.slopes[j][index].clone(), T::from_i64((j == index).into())],
        }
    }

    /// The sum of both ends' weights, without cancellation.
    fn common_weights(&self, j: usize) -> [T; 2] {
        let mirror = self.last() - j;
        [(self.versine[mirror].clone() - &self.versine[j]) / &self.sinc, self.rise[j].clone() + &self.rise[mirror]]
    }
}

impl<T: Real> PaperForm<T> {
    pub fn new(system: &System<T>, nodes: usize, is_corrected: bool) -> Self {
        let (basis, n) = (Basis::new(nodes, is_corrected), system.states() / 2);
        let (size, zeros) = (1 + basis.corrections, |count: usize| vec![T::zero(); count]);
        let general = || General { hessian: zeros(4 * n * n), masses: Square::new(n), gradient: zeros(2 * n) };
        let general = (!system.structure().mechanics.is_newtonian).then(general);
        Self {
            basis,
            size,
            unknowns: zeros(n * size),
            residuals: zeros(n * size),
            gradients: vec![zeros(2 * n); nodes],
            momenta: zeros(n),
            velocities: zeros(n),
            stage: Point::new(2 * n),
            matrix: Square::new(if general.is_some() { n * size } else { size }),
            general,
            sweeps: 0,
        }
    }

    /// Puts the path's point at node `j` in `stage`, and the Lagrangian's gradient there in `gradients`.
    fn visit(&mut self, system: &mut System<T>, step: &Step<T>, j: usize) {
        let (basis, stage, n) = (&self.basis, &mut self.stage, step.coordinates.len());
        let (common, of_end) = (basis.common_weights(j), basis.end_weights(j, true));
        for (coordinate, unknowns) in step.coordinates.iter().zip(self.unknowns.chunks_exact(self.size)) {
            let q = &step.start.y[coordinate.position];
            let [mut slope, mut position] =
                [0, 1].map(|part| common[part].clone() * q + of_end[part].clone() * &unknowns[0]);
            for (k, correction) in unknowns.iter().enumerate().skip(1) {
                slope = slope + basis.slopes[j][k].clone() * correction;
                position = if k == j { position + correction } else { position };
            }
            stage.y[coordinate.position] = position;
            coordinate.set_velocity(stage, slope / &step.h);
        }
        stage.t = step.time(&basis.nodes[j]);
        if self.general.is_some() {
            system.count_evaluations(1);
            return system.evaluate(Routine::Lagrangian, &stage.t, &stage.y, &mut self.gradients[j]);
        }
        if j > 0 {
            stage.evaluate(system);
        }
        for (i, coordinate) in step.coordinates.iter().enumerate() {
            self.gradients[j][i] = stage.y[coordinate.partner].clone() * &coordinate.mobility;
            self.gradients[j][n + i] = coordinate.acceleration(if j > 0 { stage } else { step.start });
        }
    }

    /// Adds the share of node `j`, which has just been visited, to Newton's matrix.
    fn linearise(&mut self, system: &mut System<T>, h: &T, j: usize) {
        let (size, n) = (self.size, self.momenta.len());
        if let Some(general) = &mut self.general {
            system.evaluate(Routine::Hessian, &self.stage.t, &self.stage.y, &mut general.hessian);
        }
        for (equation, unknown) in (0..size).flat_map(|equation| (0..size).map(move |unknown| (equation, unknown))) {
            let [test_slope, test] =
                self.basis.weights_of(j, equation, false).map(|part| part * &self.basis.weights[j]);
            let [slope, value] = self.basis.weights_of(j, unknown, true);
            let (tests, moves) = ([test_slope, test * h], [slope / h, value]);
            let Some(General { hessian, .. }) = &self.general else {
                self.matrix.add(equation, unknown, tests[0].clone() * &moves[0]);
                continue;
            };
            for (row, entries) in hessian.chunks_exact(2 * n).enumerate() {
                for (column, entry) in entries.iter().enumerate() {
                    let term = tests[row / n].clone() * entry * &moves[column / n];
                    self.matrix.add(row % n * size + equation, column % n * size + unknown, term);
                }
            }
        }
    }

    /// The variation of the action in coordinate `i` along a path with these weights.
    fn variation(&self, i: usize, h: &T, weights: impl Fn(usize) -> [T; 2]) -> T {
        self.gradients.iter().enumerate().fold(T::zero(), |sum, (j, gradient)| {
            let [slope, value] = weights(j);
            sum + (slope * &gradient[i] + value * &gradient[self.momenta.len() + i] * h) * &self.basis.weights[j]
        })
    }

    /// Visits every node, and renews the matrices if they are due. Returns `false` if one is singular.
    fn survey(&mut self, system: &mut System<T>, step: &Step<T>) -> bool {
        let has_changed = self.basis.fit(step.phase_squared());
        let is_due = self.sweeps.is_multiple_of(SWEEPS_PER_MATRIX) || has_changed && self.general.is_none();
        if is_due {
            self.matrix.clear();
        }
        for j in 0..=self.basis.last() {
            self.visit(system, step, j);
            if is_due {
                self.linearise(system, &step.h, j);
            }
        }
        if let Some(General { hessian, masses, .. }) = self.general.as_mut().filter(|_| is_due) {
            let n = self.momenta.len();
            masses.clear();
            (0..n * n)
                .for_each(|place| masses.add(place / n, place % n, hessian[place / n * 2 * n + place % n].clone()));
            if !masses.factor() {
                return false;
            }
        }
        !is_due || self.matrix.factor()
    }

    /// Brings the end's velocities in line with its momenta, by one more step of Newton's method if need be.
    fn close(&mut self, system: &mut System<T>, step: &Step<T>, end: &mut Point<T>, change: &mut Change<T>) {
        let n = self.momenta.len();
        for i in 0..n {
            self.residuals[i] = self.variation(i, &step.h, |j| self.basis.common_weights(j)) + &self.momenta[i];
        }
        let Some(General { masses, gradient, .. }) = &mut self.general else {
            end.f.clone_from_slice(&self.stage.f);
            return step
                .coordinates
                .iter()
                .zip(&self.residuals)
                .for_each(|(it, velocity)| it.set_velocity(end, velocity.clone()));
        };
        step.coordinates.iter().zip(&self.velocities).for_each(|(it, velocity)| it.set_velocity(end, velocity.clone()));
        system.evaluate(Routine::Lagrangian, &end.t, &end.y, gradient);
        (0..n).for_each(|i| self.residuals[i] = self.residuals[i].clone() - &gradient[i]);
        masses.solve(&mut self.residuals[..n]);
        for ((coordinate, velocity), correction) in
            step.coordinates.iter().zip(&mut self.velocities).zip(&self.residuals)
        {
            let [q, v, a] = coordinate.read(step.start);
            let size = v.abs() + (a * &step.h).abs() + (q * &step.omega).abs();
            change.update(velocity, velocity.clone() + correction, size);
            coordinate.set_velocity(end, velocity.clone());
        }
        end.evaluate(system);
    }
}

impl<T: Real> Rule<T> for PaperForm<T> {
    fn begin(&mut self, system: &mut System<T>, step: &Step<T>) {
        self.sweeps = 0;
        self.unknowns.fill(T::zero());
        for (i, coordinate) in step.coordinates.iter().enumerate() {
            let [_, v, a] = coordinate.read(step.start);
            self.unknowns[i * self.size] = (a.clone() * &step.h * T::from_f64(0.5) + &v) * &step.h;
            (self.velocities[i], self.momenta[i]) = (a * &step.h + &v, v);
        }
        if let Some(General { gradient, .. }) = &mut self.general {
            system.evaluate(Routine::Lagrangian, &step.start.t, &step.start.y, gradient);
            self.momenta.clone_from_slice(&gradient[..step.coordinates.len()]);
        }
    }

    fn sweep(&mut self, system: &mut System<T>, step: &Step<T>, end: &mut Point<T>) -> Change<T> {
        if !self.survey(system, step) {
            return Change::failed();
        }
        self.sweeps += 1;
        let (size, mut change) = (self.size, Change::none());
        step.coordinates.iter().for_each(|it| end.y[it.position] = self.stage.y[it.position].clone());
        self.close(system, step, end, &mut change);

        for (i, equation) in (0..self.momenta.len()).flat_map(|i| (0..size).map(move |equation| (i, equation))) {
            let variation = self.variation(i, &step.h, |j| self.basis.weights_of(j, equation, false));
            self.residuals[i * size + equation] = if equation == 0 { variation + &self.momenta[i] } else { variation };
        }
        let block = if self.general.is_some() { self.residuals.len() } else { size };
        self.residuals.chunks_exact_mut(block).for_each(|residuals| self.matrix.solve(residuals));
        for (i, coordinate) in step.coordinates.iter().enumerate() {
            let scale = step.start.y[coordinate.position].abs() + self.unknowns[i * size].abs();
            for (unknown, residual) in self.unknowns[i * size..][..size].iter_mut().zip(&self.residuals[i * size..]) {
                change.update(unknown, unknown.clone() - residual, scale.clone());
            }
            end.y[coordinate.position] = self.unknowns[i * size].clone() + &step.start.y[coordinate.position];
        }
        change
    }
}
