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

use super::collocation::Collocation;
use crate::driver::{Jacobian, System};
use crate::linear::{Complex, Factors, Layout};
use crate::real::{dot, Real};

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
    /// Room for two numbers per stage, where their count is known only at run time.
    pub spare: Vec<T>,
}

impl<T: Real> Newton<T> {
    pub fn new(layout: Layout, n: usize, most_stages: usize) -> Self {
        let states = |count: usize| vec![T::zero(); count * n];
        Self {
            real: layout.allocate(n),
            complex: (0..most_stages / 2).map(|_| layout.allocate(n)).collect(),
            layout,
            z: states(most_stages),
            f: states(most_stages),
            inverse_weights: states(1),
            spare: vec![T::zero(); if T::PRIMITIVE { 0 } else { 2 * most_stages }],
            argument: states(1),
            x: states(1),
            complex_x: vec![Complex { re: T::zero(), im: T::zero() }; most_stages / 2 * n],
        }
    }

    /// Room for two states, free between steps.
    pub fn scratch(&mut self) -> &mut [T] {
        &mut self.f
    }

    /// Returns `false` if a matrix is singular.
    pub fn factor(&mut self, system: &System<T>, eigenvalues: &[T], h: &T, jacobian: &Jacobian<T>) -> bool {
        let n = system.states();
        self.layout.factor(n, &mut self.real, &eigenvalues[0], h, jacobian)
            && self.complex.iter_mut().zip(eigenvalues[1..].as_chunks().0).all(|(factors, [re, im])| {
                self.layout.factor(n, factors, &Complex { re: re.clone(), im: im.clone() }, h, jacobian)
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
    fn evaluate(&mut self, system: &mut System<T>, step: &Step<T>, nodes: &[T]) {
        let (n, stages) = (system.states(), nodes.len());
        let (argument, y) = (&mut self.argument[..n], &step.y[..n]);
        for (stage, f) in self.f.chunks_exact_mut(n).take(stages).enumerate() {
            (0..n).for_each(|i| argument[i] = y[i].clone() + &self.z[i * stages + stage]);
            let t = if stage + 1 == stages { step.end.clone() } else { nodes[stage].clone() * step.h + step.start };
            system.derivative(&t, argument, f);
        }
    }

    /// Improves `z` once, and returns the size of the correction in tolerances: NaN if a stage left the domain.
    pub fn iterate<const S: usize>(&mut self, system: &mut System<T>, step: &Step<T>) -> f64 {
        let (n, tables) = (system.states(), step.collocation.tables::<S>());
        let s = tables.nodes.len();
        self.evaluate(system, step, tables.nodes);
        let mut own = Room::<T, S>::new();
        let (f, complex_x) = (&self.f[..s * n], &mut self.complex_x[..s / 2 * n]);
        for (i, z) in self.z[..s * n].chunks_exact(s).enumerate() {
            let (residual, split) = own.or(&mut self.spare, s);
            for (stage, residual) in residual.iter_mut().enumerate() {
                let terms = (0..s).map(|j| (&tables.slopes[j * s + stage], &z[j]));
                *residual = less_products(f[stage * n + i].clone() * step.h, terms);
            }
            multiply(tables.inverse, residual, split);
            self.x[i] = split[0].clone();
            for pair in 0..s / 2 {
                complex_x[pair * n + i] = Complex { re: split[2 * pair + 1].clone(), im: split[2 * pair + 2].clone() };
            }
        }
        self.solve(system, s / 2);
        let (mut size, mut sum) = (T::zero(), T::zero());
        for (i, z) in self.z[..s * n].chunks_exact_mut(s).enumerate() {
            let (split, correction) = own.or(&mut self.spare, s);
            split[0] = self.x[i].clone();
            for pair in 0..s / 2 {
                Complex { re: split[2 * pair + 1], im: split[2 * pair + 2] } = self.complex_x[pair * n + i].clone();
            }
            multiply(tables.vectors, split, correction);
            (0..s).for_each(|stage| z[stage] = z[stage].clone() + &correction[stage]);
            size = size.larger(
                correction.iter().fold(T::zero(), |size, part| size.larger(part.abs())) * &self.inverse_weights[i],
            );
            sum = sum + &correction[s - 1];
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
        let first_slope = step.collocation.tables::<0>().first_slope;
        for ((x, f), z) in self.x.iter_mut().zip(f.unwrap_or(&self.f)).zip(self.z.chunks_exact(stages)) {
            *x = less_products(f.clone() * step.h, first_slope.iter().zip(z));
        }
        self.solve(system, 0);
    }

    /// Leaves the same in `x` for the middle of the step. In a stiff component that is the error of the dense output,
    /// which can be large though both ends of the step are right.
    pub fn estimate_middle(&mut self, system: &mut System<T>, step: &Step<T>) {
        let (n, tables) = (system.states(), step.collocation.tables::<0>());
        for (i, z) in self.z.chunks_exact(tables.nodes.len()).take(n).enumerate() {
            (self.argument[i], self.x[i]) = (dot(z, tables.at_middle[0]) + &step.y[i], dot(z, tables.at_middle[1]));
        }
        system.derivative(&(tables.middle.clone() * step.h + step.start), &self.argument, &mut self.f[..n]);
        self.x.iter_mut().zip(&self.f).for_each(|(x, f)| *x = f.clone() * step.h - &*x);
        self.solve(system, 0);
    }
}

/// Two numbers per stage, in registers if the count `S` is known at compile time.
pub struct Room<T, const S: usize>([T; S], [T; S]);

impl<T: Real, const S: usize> Room<T, S> {
    #[inline(always)]
    pub fn new() -> Self {
        Self(core::array::from_fn(|_| T::zero()), core::array::from_fn(|_| T::zero()))
    }

    #[inline(always)]
    pub fn or<'a>(&'a mut self, spare: &'a mut [T], stages: usize) -> (&'a mut [T], &'a mut [T]) {
        if S == 0 {
            spare[..2 * stages].split_at_mut(stages)
        } else {
            (&mut self.0, &mut self.1)
        }
    }
}

/// `start` − Σ a·b. Only wide types gain from summing the products first.
#[inline(always)]
fn less_products<'a, T: Real>(start: T, terms: impl Iterator<Item = (&'a T, &'a T)> + Clone) -> T {
    if const { T::PRIMITIVE } {
        terms.fold(start, |rest, (a, b)| rest - a.clone() * b)
    } else {
        start - T::sum_products(terms.map(|(a, b)| (1, a, b)))
    }
}

/// The matrix is by columns.
#[inline(always)]
fn multiply<T: Real>(matrix: &[T], vector: &[T], product: &mut [T]) {
    let s = product.len();
    for (i, entry) in product.iter_mut().enumerate() {
        *entry = T::sum_products((0..s).map(|j| (1, &matrix[j * s + i], &vector[j])));
    }
}
