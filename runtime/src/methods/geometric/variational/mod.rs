//! Phase-fitted discrete Lagrangians (Kosmas and Vlachos, 2009). With u = ωh, and m Lobatto nodes cⱼ of weights wⱼ:
//!
//! ```text
//! q(t + c·h) = (q·sin((1 − c)u) + q₊·sin(c·u))/sin u + δ(c)
//! L_d(q, q₊) = h Σ wⱼ L(q, q') at t + cⱼh,   p = −∂L_d/∂q,   p₊ = ∂L_d/∂q₊
//! ```
//!
//! So the path is the oscillator's through both ends, plus a polynomial δ whose values at the inner nodes make L_d
//! stationary. Order 2m − 2, or 2 without δ. `paper` follows these formulas, and `split` integrates the oscillator's
//! part of L exactly.

mod paper;
mod split;

use alloc::vec;
use alloc::vec::Vec;

pub use paper::PaperForm;
pub use split::SplitForm;

use super::tails::Tails;
use crate::real::{Function, Real};

/// Lobatto's quadrature on [0, 1], and the oscillator's path at its nodes.
struct Basis<T> {
    nodes: Vec<T>,
    weights: Vec<T>,
    /// The slope of each node's Lagrange polynomial (the column) at each node (the row).
    slopes: Vec<Vec<T>>,
    /// How many inner nodes have a correction: all or none.
    corrections: usize,
    tails: Tails<T>,
    /// u² = (ωh)², for which the rest holds.
    square: T,
    /// sin(u)/u
    sinc: T,
    /// sin(cu)/sin(u): the weight of the end in the position at each node. Reversed, that of the start.
    rise: Vec<T>,
    /// 1 − cos(cu)
    versine: Vec<T>,
}

impl<T: Real> Basis<T> {
    /// With 2 to 5 nodes.
    fn new(count: usize, is_corrected: bool) -> Self {
        let whole = T::from_i64;
        let (half, offset) = (T::from_f64(0.5), |square, divisor| whole(square).apply(Function::Sqrt) / whole(divisor));
        let (inner, weights): (Vec<T>, &[i64]) = match count {
            2 => (vec![], &[1, 1]),
            3 => (vec![half], &[1, 4, 1]),
            4 => (vec![half.clone() - offset(5, 10), half + offset(5, 10)], &[1, 5, 5, 1]),
            _ => (vec![half.clone() - offset(21, 14), half.clone(), half + offset(21, 14)], &[9, 49, 64, 49, 9]),
        };
        let nodes: Vec<T> = [T::zero()].into_iter().chain(inner).chain([T::one()]).collect();
        let gaps = |j: usize| {
            (0..count).filter(move |m| *m != j).map(move |m| (j, m)).map(|(j, m)| nodes[j].clone() - &nodes[m])
        };
        let product = |j: usize| gaps(j).fold(T::one(), |product, gap| product * gap);
        let slope = |j: usize, k: usize| match j == k {
            true => gaps(j).fold(T::zero(), |sum, gap| sum + T::one() / gap),
            false => product(j) / (product(k) * (nodes[j].clone() - &nodes[k])),
        };
        Self {
            slopes: (0..count).map(|j| (0..count).map(|k| slope(j, k)).collect()).collect(),
            weights: weights.iter().map(|weight| whole(*weight) / whole(weights.iter().sum())).collect(),
            corrections: if is_corrected { count - 2 } else { 0 },
            tails: Tails::new(),
            square: T::zero(),
            sinc: T::one(),
            rise: nodes.clone(),
            versine: vec![T::zero(); count],
            nodes,
        }
    }

    fn last(&self) -> usize {
        self.nodes.len() - 1
    }

    /// Returns whether anything has changed.
    #[inline]
    fn fit(&mut self, square: T) -> bool {
        if square == self.square {
            return false;
        }
        for (j, c) in self.nodes.iter().enumerate().skip(1) {
            let own = square.clone() * c * c;
            let [s1, s2] = self.tails.pair(1, &own);
            (self.rise[j], self.versine[j]) = (s1 * c, s2 * own);
        }
        let last = self.last();
        (self.square, self.sinc) = (square, core::mem::replace(&mut self.rise[last], T::one()));
        let inverse = T::one() / &self.sinc;
        self.rise[1..last].iter_mut().for_each(|rise| *rise = rise.clone() * &inverse);
        true
    }
}
