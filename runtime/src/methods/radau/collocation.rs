//! The polynomial u with u(0) = 0 and u(cᵢ) = Zᵢ, in the working precision.

use core::array::from_fn;

use super::spectrum::{Matrix, MOST_STAGES, SPECTRA};
use crate::real::Real;

pub struct Collocation<T> {
    pub stages: usize,
    pub nodes: [T; MOST_STAGES],
    /// u′(cᵢ) = Σ slopes[j][i]·Zⱼ: the matrix D, by columns.
    pub slopes: Matrix<T>,
    /// u′(0) = Σ first_slope[j]·Zⱼ
    pub first_slope: [T; MOST_STAGES],
    /// The middle of the widest gap between nodes, and the weights of the Zⱼ in u and u′ there.
    pub middle: T,
    pub at_middle: [[T; 2]; MOST_STAGES],
    /// The nodes from 1 back to 0, less 1.
    pub back: [T; MOST_STAGES + 1],
    /// 1/(back[i + level + 1] − back[i]), by level.
    gaps: Matrix<T>,
}

impl<T: Real> Collocation<T> {
    pub fn new(stages: usize) -> Self {
        let nodes = SPECTRA[stages / 2 - 1].nodes.map(T::from_f64);
        let node = |i: usize| if i == 0 { T::zero() } else { nodes[i - 1].clone() };
        let others = |i: usize| (0..=stages).filter(move |j| *j != i);
        let products: [T; MOST_STAGES + 1] =
            from_fn(|i| others(i).fold(T::one(), |product, j| product * (node(i) - node(j))));
        // The slope at node i of the Lagrange polynomial of node j.
        let slope = |i: usize, j: usize| match i.max(j) {
            unused if unused > stages => T::zero(),
            _ if i == j => others(i).fold(T::zero(), |sum, m| T::one() / (node(i) - node(m)) + sum),
            _ => products[i].clone() / (products[j].clone() * (node(i) - node(j))),
        };
        let back: [T; MOST_STAGES + 1] = from_fn(|i| node(stages.saturating_sub(i)) - T::one());
        let gap = |level: usize, i: usize| {
            if i + level < stages {
                T::one() / (back[i + level + 1].clone() - &back[i])
            } else {
                T::zero()
            }
        };
        let (slopes, first_slope) = (from_fn(|j| from_fn(|i| slope(i + 1, j + 1))), from_fn(|j| slope(0, j + 1)));
        let middle = (node(stages / 2) + node(stages / 2 + 1)) * T::from_f64(0.5);
        let at_middle = from_fn(|j| {
            let value =
                others(j + 1).fold(T::one() / &products[j + 1], |product, m| product * (middle.clone() - node(m)));
            [value.clone(), others(j + 1).fold(T::zero(), |sum, m| value.clone() / (middle.clone() - node(m)) + sum)]
        });
        Self {
            stages,
            middle,
            at_middle,
            gaps: from_fn(|level| from_fn(|i| gap(level, i))),
            nodes,
            slopes,
            first_slope,
            back,
        }
    }

    /// The divided differences of u from the end of the step backwards, without the value there.
    #[inline(always)]
    pub fn differences<const S: usize>(&self, z: &[T; S]) -> [T; S] {
        let value = |i: usize| if i == S { T::zero() } else { z[S - 1 - i].clone() };
        let mut table: [T; S] = from_fn(|i| (value(i + 1) - value(i)) * &self.gaps[0][i]);
        for level in 1..S {
            for i in (level..S).rev() {
                table[i] = (table[i].clone() - &table[i - 1]) * &self.gaps[level][i - level];
            }
        }
        table
    }

    /// u(θ)/θ, at θ = 1 + x. As a divided difference it has no cancellation however small θ is.
    #[inline(always)]
    pub fn mean_slope(&self, differences: &[T], x: &T) -> T {
        let (mut value, mut slope) = (T::zero(), T::zero());
        for (difference, node) in differences.iter().zip(&self.back).rev() {
            value = value + difference;
            slope = value.clone() - slope * (T::one() + node);
            value = value * (x.clone() - node);
        }
        slope
    }
}
