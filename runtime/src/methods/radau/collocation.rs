//! The polynomial u with u(0) = 0 and u(cᵢ) = Zᵢ, in the working precision.

use alloc::vec::Vec;

use super::refined;
use super::spectrum::SPECTRA;
use crate::real::Real;

/// The tables for one number of stages. They are filled in when first needed, in room that is set aside at once.
pub struct Collocation<T> {
    pub stages: usize,
    values: Vec<T>,
}

/// A view of those tables. Matrices are by columns.
pub struct Tables<'a, T> {
    pub nodes: &'a [T],
    /// Of D: the real one, then the real and imaginary part of one of each pair.
    pub eigenvalues: &'a [T],
    /// See [`Spectrum::vectors`](super::spectrum::Spectrum::vectors).
    pub vectors: &'a [T],
    pub inverse: &'a [T],
    /// The matrix D, with u′(cᵢ) = Σ Dᵢⱼ·Zⱼ.
    pub slopes: &'a [T],
    /// u′(0) = Σ first_slope[j]·Zⱼ
    pub first_slope: &'a [T],
    /// The weights of the Zⱼ in u and u′ at `middle`.
    pub at_middle: [&'a [T]; 2],
    /// The nodes from 1 back to 0, less 1.
    pub back: &'a [T],
    /// 1/(back[i + level + 1] − back[i]), by level.
    gaps: &'a [T],
    /// The middle of the widest gap between nodes.
    pub middle: &'a T,
}

const fn length(stages: usize) -> usize {
    4 * stages * stages + 6 * stages + 2
}

impl<T: Real> Collocation<T> {
    pub fn new(stages: usize) -> Self {
        Self { stages, values: Vec::with_capacity(length(stages)) }
    }

    #[inline]
    pub fn prepare(&mut self) {
        if self.values.is_empty() {
            self.add_spectrum();
            self.add_weights();
        }
    }

    fn add_spectrum(&mut self) {
        let stages = self.stages;
        if const { T::PRIMITIVE } {
            let spectrum = &SPECTRA[stages / 2 - 1];
            let pairs = spectrum.complex.iter().take(stages / 2).flat_map(|lambda| [lambda.re, lambda.im]);
            let values = spectrum.nodes[..stages].iter().copied().chain([spectrum.real]).chain(pairs);
            self.values.extend(values.map(T::from_f64));
            for matrix in [&spectrum.vectors, &spectrum.inverse] {
                (0..stages).for_each(|j| self.values.extend(matrix[..stages].iter().map(|row| T::from_f64(row[j]))));
            }
        } else {
            self.values.extend(refined::nodes(stages));
            self.values.extend(refined::spectrum(&self.values));
        }
    }

    fn add_weights(&mut self) {
        let (stages, known) = (self.stages, self.values.len());
        self.values.resize(length(stages), T::zero());
        let (nodes, rest) = self.values.split_at_mut(known);
        let (weights, rest) = rest.split_at_mut(stages * (stages + 3));
        let (back, rest) = rest.split_at_mut(stages + 1);
        let node = |i: usize| if i == 0 { T::zero() } else { nodes[i - 1].clone() };
        let others = |i: usize| (0..=stages).filter(move |j| *j != i);
        // `back` holds these until its turn comes.
        let products = &mut *back;
        (0..=stages).for_each(|i| products[i] = others(i).fold(T::one(), |product, j| product * (node(i) - node(j))));
        // The slope at node i of the Lagrange polynomial of node j.
        let slope = |i: usize, j: usize| match i == j {
            true => others(i).fold(T::zero(), |sum, m| T::one() / (node(i) - node(m)) + sum),
            false => products[i].clone() / (products[j].clone() * (node(i) - node(j))),
        };
        let middle = (node(stages / 2) + node(stages / 2 + 1)) * T::from_f64(0.5);
        for j in 0..stages {
            (0..stages).for_each(|i| weights[j * stages + i] = slope(i + 1, j + 1));
            let value =
                others(j + 1).fold(T::one() / &products[j + 1], |product, m| product * (middle.clone() - node(m)));
            let rate = others(j + 1).fold(T::zero(), |sum, m| value.clone() / (middle.clone() - node(m)) + sum);
            for (row, weight) in (stages..).zip([slope(0, j + 1), value, rate]) {
                weights[row * stages + j] = weight;
            }
        }
        (0..=stages).for_each(|i| back[i] = node(stages - i) - T::one());
        for level in 0..stages {
            (0..stages - level)
                .for_each(|i| rest[level * stages + i] = T::one() / (back[i + level + 1].clone() - &back[i]));
        }
        rest[stages * stages] = middle;
    }

    /// `S` is the number of stages, or 0 where that is known only now.
    #[inline(always)]
    pub fn tables<const S: usize>(&self) -> Tables<'_, T> {
        let s = if S == 0 { self.stages } else { S };
        let mut rest = &self.values[..length(s)];
        let mut take = |count: usize| {
            let part;
            (part, rest) = rest.split_at(count);
            part
        };
        Tables {
            nodes: take(s),
            eigenvalues: take(s),
            vectors: take(s * s),
            inverse: take(s * s),
            slopes: take(s * s),
            first_slope: take(s),
            at_middle: [take(s), take(s)],
            back: take(s + 1),
            gaps: take(s * s),
            middle: &take(1)[0],
        }
    }
}

impl<T: Real> Tables<'_, T> {
    /// The divided differences of u from the end of the step backwards, without the value there.
    #[inline(always)]
    pub fn differences(&self, z: &[T], table: &mut [T]) {
        let s = self.nodes.len();
        let value = |i: usize| if i == s { T::zero() } else { z[s - 1 - i].clone() };
        (0..s).for_each(|i| table[i] = (value(i + 1) - value(i)) * &self.gaps[i]);
        for level in 1..s {
            for i in (level..s).rev() {
                table[i] = (table[i].clone() - &table[i - 1]) * &self.gaps[level * s + i - level];
            }
        }
    }

    /// u(θ)/θ, at θ = 1 + x. As a divided difference it has no cancellation however small θ is.
    #[inline(always)]
    pub fn mean_slope(&self, differences: &[T], x: &T) -> T {
        let (mut value, mut slope) = (T::zero(), T::zero());
        for (difference, node) in differences.iter().zip(self.back).rev() {
            value = value + difference;
            slope = value.clone() - slope * (T::one() + node);
            value = value * (x.clone() - node);
        }
        slope
    }
}
