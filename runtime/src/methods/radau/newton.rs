//! The simplified Newton iteration for the stages, and the error estimate that shares its factors.
//!
//! ```text
//! (D ⊗ I − I ⊗ hJ) ΔZ = hF − DZ
//! ```
//!
//! In D's eigenvectors this is one real system and (s − 1)/2 complex ones. The residual uses D itself, so rounding in
//! the eigenvectors can slow the iteration but cannot move its limit.

use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use super::collocation::Collocation;
use super::spectrum::{MOST_STAGES, SPECTRA};
use crate::driver::{Jacobian, System};
use crate::linear::{Complex, Factors, Layout};
use crate::real::Real;

/// The step that is being attempted.
pub struct Step<'a, T> {
    pub collocation: &'a Collocation<T>,
    pub start: &'a T,
    pub end: &'a T,
    pub h: &'a T,
    pub y: &'a [T],
}

pub struct Newton<T> {
    pub layout: Layout,
    real: Factors<T>,
    complex: Vec<Factors<Complex<T>>>,
    /// The stages' distances from y, with those of one state together.
    pub z: Vec<T>,
    /// The right-hand side at each stage in turn.
    f: Vec<T>,
    /// The reciprocal of each state's allowed error.
    pub inverse_weights: Vec<T>,
    argument: Vec<T>,
    /// The real system's right-hand side, and afterwards the error estimate.
    pub x: Vec<T>,
    complex_x: Vec<Complex<T>>,
}

impl<T: Real> Newton<T> {
    pub fn new(layout: Layout, n: usize) -> Self {
        let states = |count: usize| vec![T::zero(); count * n];
        Self {
            real: layout.allocate(n),
            complex: (0..MOST_STAGES / 2).map(|_| layout.allocate(n)).collect(),
            layout,
            z: states(MOST_STAGES),
            f: states(MOST_STAGES),
            inverse_weights: states(1),
            argument: states(1),
            x: states(1),
            complex_x: vec![Complex { re: T::zero(), im: T::zero() }; MOST_STAGES / 2 * n],
        }
    }

    /// Room for two states, free between steps.
    pub fn scratch(&mut self) -> &mut [T] {
        &mut self.f
    }

    /// Returns `false` if a matrix is singular.
    pub fn factor(&mut self, system: &System<T>, stages: usize, h: &T, jacobian: &Jacobian<T>) -> bool {
        let (n, spectrum) = (system.states(), &SPECTRA[stages / 2 - 1]);
        self.layout.factor(n, &mut self.real, &T::from_f64(spectrum.real), h, jacobian)
            && self.complex.iter_mut().zip(&spectrum.complex).take(stages / 2).all(|(factors, lambda)| {
                self.layout.factor(
                    n,
                    factors,
                    &Complex { re: T::from_f64(lambda.re), im: T::from_f64(lambda.im) },
                    h,
                    jacobian,
                )
            })
    }

    #[inline(never)]
    fn solve(&mut self, system: &System<T>, pairs: usize) {
        let n = system.states();
        self.layout.solve(&mut self.real, &mut self.x[..n]);
        for (factors, x) in self.complex.iter_mut().zip(self.complex_x.chunks_exact_mut(n)).take(pairs) {
            self.layout.solve(factors, x);
        }
    }

    #[inline(never)]
    fn evaluate(&mut self, system: &mut System<T>, step: &Step<T>) {
        let (n, stages) = (system.states(), step.collocation.stages);
        let (argument, y) = (&mut self.argument[..n], &step.y[..n]);
        for (stage, f) in self.f.chunks_exact_mut(n).take(stages).enumerate() {
            (0..n).for_each(|i| argument[i] = y[i].clone() + &self.z[i * stages + stage]);
            let t = if stage + 1 == stages {
                step.end.clone()
            } else {
                step.collocation.nodes[stage].clone() * step.h + step.start
            };
            system.derivative(&t, argument, f);
        }
    }

    /// Improves `z` once, and returns the size of the correction in tolerances: NaN if a stage left the domain.
    pub fn iterate<const S: usize>(&mut self, system: &mut System<T>, step: &Step<T>) -> f64 {
        let (n, spectrum) = (system.states(), &SPECTRA[S / 2 - 1]);
        self.evaluate(system, step);
        let (f, complex_x) = (&self.f[..S * n], &mut self.complex_x[..S / 2 * n]);
        for (i, z) in self.z[..S * n].as_chunks::<S>().0.iter().enumerate() {
            let mut residual: [T; S] = from_fn(|stage| f[stage * n + i].clone() * step.h);
            for (column, z) in step.collocation.slopes.iter().zip(z) {
                (0..S).for_each(|stage| residual[stage] = residual[stage].clone() - column[stage].clone() * z);
            }
            let split = multiply(&spectrum.inverse, &residual);
            self.x[i] = split[0].clone();
            for pair in 0..S / 2 {
                complex_x[pair * n + i] = Complex { re: split[2 * pair + 1].clone(), im: split[2 * pair + 2].clone() };
            }
        }
        self.solve(system, S / 2);
        let (mut size, mut sum) = (T::zero(), T::zero());
        for (i, z) in self.z[..S * n].as_chunks_mut::<S>().0.iter_mut().enumerate() {
            let split: [T; S] = from_fn(|part| match part {
                0 => self.x[i].clone(),
                _ if part % 2 == 1 => self.complex_x[part / 2 * n + i].re.clone(),
                _ => self.complex_x[(part / 2 - 1) * n + i].im.clone(),
            });
            let correction = multiply(&spectrum.vectors, &split);
            (0..S).for_each(|stage| z[stage] = z[stage].clone() + &correction[stage]);
            size = size.larger(
                correction.iter().fold(T::zero(), |size, part| size.larger(part.abs())) * &self.inverse_weights[i],
            );
            sum = sum + &correction[S - 1];
        }
        if sum.is_finite() {
            size.to_f64()
        } else {
            f64::NAN
        }
    }

    /// Leaves (γ − hJ)⁻¹(h·f − u′(0)) in `x`, with γ the real eigenvalue (Hairer and Wanner, 1996).
    ///
    /// `f` is the right-hand side at y. Without it, that at y plus the last estimate is taken, which damps the stiff
    /// components once more.
    pub fn estimate(&mut self, system: &mut System<T>, step: &Step<T>, f: Option<&[T]>) {
        let (n, stages) = (system.states(), step.collocation.stages);
        if f.is_none() {
            (0..n).for_each(|i| self.argument[i] = step.y[i].clone() + &self.x[i]);
            system.derivative(step.start, &self.argument, &mut self.f[..n]);
        }
        for ((x, f), z) in self.x.iter_mut().zip(f.unwrap_or(&self.f)).zip(self.z.chunks_exact(stages)) {
            *x = z
                .iter()
                .zip(&step.collocation.first_slope)
                .fold(f.clone() * step.h, |rest, (z, weight)| rest - weight.clone() * z);
        }
        self.solve(system, 0);
    }

    /// Leaves the same in `x` for the middle of the step. In a stiff component that is the error of the dense output,
    /// which can be large though both ends of the step are right.
    pub fn estimate_middle(&mut self, system: &mut System<T>, step: &Step<T>) {
        let (n, collocation) = (system.states(), step.collocation);
        for (i, z) in self.z.chunks_exact(collocation.stages).take(n).enumerate() {
            let sum = |part: usize| {
                z.iter()
                    .zip(&collocation.at_middle)
                    .fold(T::zero(), |sum, (z, weights)| weights[part].clone() * z + sum)
            };
            (self.argument[i], self.x[i]) = (sum(0) + &step.y[i], sum(1));
        }
        system.derivative(&(collocation.middle.clone() * step.h + step.start), &self.argument, &mut self.f[..n]);
        self.x.iter_mut().zip(&self.f).for_each(|(x, f)| *x = f.clone() * step.h - &*x);
        self.solve(system, 0);
    }
}

#[inline(always)]
fn multiply<T: Real, const S: usize>(matrix: &[[f64; MOST_STAGES]; MOST_STAGES], vector: &[T; S]) -> [T; S] {
    let mut product: [T; S] = from_fn(|i| T::from_f64(matrix[i][0]) * &vector[0]);
    for j in 1..S {
        (0..S).for_each(|i| product[i] = T::from_f64(matrix[i][j]) * &vector[j] + &product[i]);
    }
    product
}
