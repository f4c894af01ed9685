//! Ozawa's trigonometrically fitted Runge-Kutta-Nyström method for q'' = f(t, q), with nodes cᵢ = 0, ⅓, ⅔ and 1.
//!
//! ```text
//! Qᵢ = q + cᵢh·v + h²(aᵢ₀·f₀ + aᵢᵢ·fᵢ),   fᵢ = f(t + cᵢh, Qᵢ)
//! q₊ = q + h·v + h² Σ b̄ᵢ fᵢ,   v₊ = v + h Σ bᵢ fᵢ
//! ```
//!
//! Order 4. The coefficients depend on ν = ωh, and make it exact for cos ωt and sin ωt. The three implicit stages do
//! not depend on each other.

use core::array::from_fn;

use super::convergence::Change;
use super::rule::{Point, Rule, Step};
use super::tails::Tails;
use crate::driver::System;
use crate::methods::implicit::Implicit;
use crate::real::{Function, Real};

/// Beyond this (ωh)², iteration is slow even on the oscillator itself.
const LARGEST_ITERATED: f64 = 2.25;

struct Tableau<T> {
    /// For each stage after the first, the weights of the first stage's force and of its own.
    stages: [[T; 2]; 3],
    velocity: [T; 4],
    position: [T; 4],
}

fn nodes<T: Real>() -> [T; 3] {
    from_fn(|i| T::from_i64(i as i64 + 1) / T::from_i64(3))
}

impl<T: Real> Tableau<T> {
    /// `square` is ν², and `alpha` the last stage's weight in the position.
    fn new(tails: &Tails<T>, square: &T, alpha: &T) -> Self {
        let at = |k: usize, divisor: i64| tails.pair(k, &(square.clone() / T::from_i64(divisor * divisor)));
        let c = nodes::<T>();
        let values = c.each_ref().map(|c| {
            let (c_squared, square) = (c.clone() * c, square.clone() * c * c);
            let ([s1, s2], [s3, _]) = (tails.pair(1, &square), tails.pair(3, &square));
            let weights = [(s2.clone() - &s3) * &c_squared / &s1, s3 * &c_squared / &s1];
            (weights, s1 * c, s2 * c_squared)
        });
        let [(_, p2, q2), (_, p3, q3), (_, p4, q4)] = &values;
        let ([s3, s4], half) = (at(3, 1), T::from_f64(0.5));
        let (r, s) = (s3 - alpha.clone() * p4, s4 - alpha.clone() * q4);
        let determinant = p2.clone() * q3 - p3.clone() * q2;
        let second = (r.clone() * q3 - s.clone() * p3) / &determinant;
        let third = (s * p2 - r * q2) / determinant;
        let ([sixth_1, sixth_2], [third_1, _], [half_3, _]) = (at(1, 6), at(1, 3), at(3, 2));
        let outer = (half_3 * T::from_i64(9) - sixth_2) / (third_1 * sixth_1 * T::from_i64(8));
        let inner = half.clone() - &outer;
        Self {
            stages: values.map(|(weights, ..)| weights),
            velocity: [outer.clone(), inner.clone(), inner, outer],
            position: [half - &second - &third - alpha, second, third, alpha.clone()],
        }
    }
}

pub struct Rkn<T> {
    tails: Tails<T>,
    nodes: [T; 3],
    tableau: Tableau<T>,
    /// The ν² of the tableau, and whether that stays whatever the step.
    square: T,
    is_frozen: bool,
    stages: [Point<T>; 3],
    newton: Implicit<T>,
    needs_newton: bool,
}

impl<T: Real> Rkn<T> {
    pub fn new(system: &System<T>, alpha: T, frozen_at: Option<T>) -> Self {
        let (tails, square) = (Tails::new(), frozen_at.clone().map_or_else(T::zero, |nu| nu.clone() * nu));
        Self {
            tableau: Tableau::new(&tails, &square, &alpha),
            tails,
            nodes: nodes(),
            square,
            is_frozen: frozen_at.is_some(),
            stages: from_fn(|_| Point::new(system.states())),
            newton: Implicit::new(system),
            needs_newton: false,
        }
    }
}

impl<T: Real> Rule<T> for Rkn<T> {
    fn begin(&mut self, _: &mut System<T>, step: &Step<T>) {
        if !self.is_frozen && step.phase_squared() != self.square {
            self.square = step.phase_squared();
            self.tableau = Tableau::new(&self.tails, &self.square, &self.tableau.position[3]);
        }
        for (stage, c) in self.stages.iter_mut().zip(&self.nodes) {
            stage.t = step.time(c);
            stage.y.clone_from_slice(&step.start.y);
            stage.f.clone_from_slice(&step.start.f);
        }
    }

    fn sweep(&mut self, system: &mut System<T>, step: &Step<T>, _: &mut Point<T>) -> Change<T> {
        let (mut change, h) = (Change::none(), &step.h);
        let uses_newton = self.needs_newton || self.square > T::from_f64(LARGEST_ITERATED);
        for ((stage, c), [first, own]) in self.stages.iter_mut().zip(&self.nodes).zip(&self.tableau.stages) {
            for coordinate in step.coordinates {
                let [q, v, a] = coordinate.read(step.start);
                let (drift, force) = ((a * first * h + v * c) * h, coordinate.acceleration(stage) * own * h * h);
                if uses_newton {
                    self.newton.base[coordinate.position] = drift + q;
                } else {
                    let size = drift.abs() + force.abs();
                    change.update(&mut stage.y[coordinate.position], drift + force + q, size);
                }
            }
            if uses_newton {
                // With no velocity in its base, an implicit Euler step of length γ adds γ²·f to the position.
                let gamma = own.apply(Function::Sqrt) * h;
                self.newton.z.clone_from_slice(&self.newton.base);
                if self.newton.solve(system, &stage.t, &gamma, &step.start.y).is_err() {
                    return Change::failed();
                }
                step.coordinates.iter().for_each(|it| stage.f[it.partner] = self.newton.z[it.partner].clone() / &gamma);
            } else {
                stage.evaluate(system);
            }
        }
        change
    }

    fn finish(&mut self, system: &mut System<T>, step: &Step<T>, end: &mut Point<T>) {
        for coordinate in step.coordinates {
            let [q, v, a] = coordinate.read(step.start);
            let sum = |weights: &[T; 4]| {
                let later = self.stages.iter().zip(&weights[1..]);
                later
                    .fold(a.clone() * &weights[0], |sum, (stage, weight)| coordinate.acceleration(stage) * weight + sum)
                    * &step.h
            };
            end.y[coordinate.position] = (sum(&self.tableau.position) + &v) * &step.h + q;
            coordinate.set_velocity(end, sum(&self.tableau.velocity) + v);
        }
        end.evaluate(system);
    }

    fn escalate(&mut self) -> bool {
        !core::mem::replace(&mut self.needs_newton, true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::real::DoubleDouble;

    fn entries<T: Real>(nu: f64) -> [f64; 4] {
        let tableau = Tableau::new(&Tails::new(), &(T::from_f64(nu) * T::from_f64(nu)), &T::zero());
        [&tableau.stages[2][0], &tableau.stages[2][1], &tableau.velocity[0], &tableau.position[1]].map(T::to_f64)
    }

    #[test]
    fn coefficients_keep_their_digits_at_any_step() {
        let close = |a: [f64; 4], b: [f64; 4], bound: f64| a.iter().zip(b).all(|(a, b)| (a / b - 1.0).abs() < bound);
        assert!(close(
            entries::<f64>(0.5),
            [0.339024556575096, 0.171659285866976, 0.125173956403744, 0.25011535798232],
            5e-15
        ));
        assert!(close(entries::<f64>(0.0), [1.0 / 3.0, 1.0 / 6.0, 0.125, 0.25], 2e-15));
        for nu in [1e-9, 1e-4, 0.01, 0.3, 1.0, 2.5] {
            assert!(close(entries::<f64>(nu), entries::<DoubleDouble>(nu), 4e-15), "{nu}");
        }
    }
}
