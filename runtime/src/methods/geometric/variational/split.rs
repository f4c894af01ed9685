//! The split form, for constant masses: the oscillator's action exactly, and quadrature only for the force g that it
//! leaves. So the step is exact on the oscillator, in both position and velocity.

use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use super::Basis;
use crate::driver::System;
use crate::linear::Square;
use crate::methods::geometric::convergence::Change;
use crate::methods::geometric::rule::{Point, Rule, Step};
use crate::real::Real;

/// `INNER` is the number of nodes between the ends.
pub struct SplitForm<T, const INNER: usize> {
    basis: Basis<T>,
    /// The corrections are −h² times this matrix times the inner forces. It is zero if there are none.
    bending: [[T; INNER]; INNER],
    stages: [Point<T>; INNER],
    /// For each coordinate.
    corrections: Vec<[T; INNER]>,
    is_evaluated: bool,
}

impl<T: Real, const INNER: usize> SplitForm<T, INNER> {
    pub fn new(system: &System<T>, is_corrected: bool) -> Self {
        let (basis, mut stiffness) = (Basis::<T>::new(INNER + 2, is_corrected), Square::new(INNER));
        for (slopes, weight) in basis.slopes.iter().zip(&basis.weights) {
            for (k, m) in (0..INNER).flat_map(|k| (0..INNER).map(move |m| (k, m))) {
                stiffness.add(k, m, slopes[k + 1].clone() * &slopes[m + 1] * weight);
            }
        }
        stiffness.factor();
        let columns: [[T; INNER]; INNER] = from_fn(|m| {
            let mut column = from_fn(|k| if k == m && is_corrected { basis.weights[m + 1].clone() } else { T::zero() });
            stiffness.solve(&mut column);
            column
        });
        Self {
            basis,
            bending: from_fn(|k| from_fn(|m| columns[m][k].clone())),
            stages: from_fn(|_| Point::new(system.states())),
            corrections: vec![from_fn(|_| T::zero()); system.states() / 2],
            is_evaluated: false,
        }
    }
}

impl<T: Real, const INNER: usize> Rule<T> for SplitForm<T, INNER> {
    /// The guess is that g stays as it is at the start.
    fn begin(&mut self, _: &mut System<T>, step: &Step<T>) {
        for stage in &mut self.stages {
            stage.y.clone_from_slice(&step.start.y);
            stage.f.clone_from_slice(&step.start.f);
        }
        self.corrections.fill(from_fn(|_| T::zero()));
        self.is_evaluated = false;
    }

    fn sweep(&mut self, system: &mut System<T>, step: &Step<T>, end: &mut Point<T>) -> Change<T> {
        self.basis.fit(step.phase_squared());
        let Basis { nodes, weights, sinc, rise, versine, .. } = &self.basis;
        let (weights, rise, versine) = (&weights[..INNER + 2], &rise[..INNER + 2], &versine[..INNER + 2]);
        let (h, stiffness, mut change) = (&step.h, step.omega.clone() * &step.omega, Change::none());
        let rest = |acceleration: T, position: &T| acceleration + stiffness.clone() * position;

        for (coordinate, corrections) in step.coordinates.iter().zip(&mut self.corrections) {
            let ([q, v, a], place) = (coordinate.read(step.start), coordinate.position);
            let g: [T; INNER] = from_fn(|k| rest(coordinate.acceleration(&self.stages[k]), &self.stages[k].y[place]));
            let push = (0..INNER)
                .fold(rest(a, &q) * &weights[0], |sum, k| g[k].clone() * &weights[k + 1] * &rise[INNER - k] + sum);
            let (swing, fall) = ((push * h + v) * h * sinc, q.clone() * &versine[INNER + 1]);
            let size = swing.abs() + q.abs();
            change.update(&mut end.y[place], swing - fall + &q, size.clone());

            let load: [T; INNER] = from_fn(|k| (stiffness.clone() * &corrections[k] - &g[k]) * h * h);
            for k in 0..INNER {
                corrections[k] = (0..INNER).fold(T::zero(), |sum, m| load[m].clone() * &self.bending[k][m] + sum);
                let path = q.clone() * &rise[INNER - k] + end.y[place].clone() * &rise[k + 1];
                change.update(&mut self.stages[k].y[place], path + &corrections[k], size.clone());
            }
        }
        if !(core::mem::replace(&mut self.is_evaluated, true) && change.is_none()) {
            for (stage, c) in self.stages.iter_mut().zip(&nodes[1..]) {
                stage.t = step.time(c);
                stage.evaluate(system);
            }
            end.evaluate(system);
        }

        for coordinate in step.coordinates {
            let [q, v, _] = coordinate.read(step.start);
            let term = |point: &Point<T>, j: usize| {
                rest(coordinate.acceleration(point), &point.y[coordinate.position])
                    * (T::one() - &versine[INNER + 1 - j])
                    * &weights[j]
            };
            let ends = term(step.start, 0) + term(end, INNER + 1);
            let push = (0..INNER).fold(ends, |sum, k| term(&self.stages[k], k + 1) + sum);
            coordinate.set_velocity(end, (push - q * &stiffness * sinc) * h - v.clone() * &versine[INNER + 1] + v);
        }
        change
    }
}
