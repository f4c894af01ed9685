//! The past values of g as divided differences, and the polynomials of Newton's form.
//!
//! ```text
//! g(tₙ + τ) ≈ Σ g[tₙ, …, tₙ₋ⱼ]·Nⱼ(τ),   Nⱼ(τ) = Π (τ − τᵢ) over i < j,   τᵢ = tₙ₋ᵢ − tₙ
//! ```
//!
//! Times count in a unit near the step, with its sign, so that nothing leaves the range and no coefficient of an Nⱼ
//! is negative.

use alloc::vec;
use alloc::vec::Vec;

use crate::exponential::rescale;
use crate::real::{Real, LOG_UNIT};

pub struct History<T> {
    /// The most nodes, which is also the room for each polynomial.
    room: usize,
    /// The nodes held.
    pub count: usize,
    unit: T,
    /// −τᵢ, the newest first.
    ages: Vec<T>,
    /// For each input: g[tₙ], g[tₙ, tₙ₋₁], …
    differences: Vec<T>,
    /// The same with the end of the step being tried in front, and one longer.
    extended: Vec<T>,
    /// That step, and 1/(h − τᵢ).
    step: T,
    inverse_gaps: Vec<T>,
    /// The coefficients of each Nⱼ, in τ over the table's step.
    basis: Vec<T>,
}

impl<T: Real> History<T> {
    pub fn new(inputs: usize, room: usize) -> Self {
        let zeros = |count: usize| vec![T::zero(); count * room];
        let (ages, inverse_gaps, differences, extended, basis) =
            (zeros(1), zeros(1), zeros(inputs), zeros(inputs), zeros(room));
        Self { room, count: 0, unit: T::one(), ages, differences, extended, step: T::one(), inverse_gaps, basis }
    }

    /// Forgets all but `g` at the present time.
    pub fn reset(&mut self, g: &[T]) {
        self.differences.iter_mut().step_by(self.room).zip(g).for_each(|(first, g)| *first = g.clone());
        self.count = 1;
    }

    /// Drops the oldest node if it is far closer to the next than a step of `h`, as the differences would amplify
    /// rounding. A fixed step is cut that short only just after a restart.
    pub fn drop_crowded(&mut self, h: &T) {
        if self.count == 2 && self.ages[1].clone() * &self.unit / h < T::from_f64(0.25) {
            self.count = 1;
        }
    }

    /// Gets ready for the step `h`, with N₀ to N_`degree` in units of `nominal`.
    pub fn prepare(&mut self, h: &T, nominal: &T, degree: usize) {
        let longest = self.ages[1..self.count]
            .iter()
            .take(1)
            .fold(h.abs(), |longest, age| longest.larger((age.clone() * &self.unit).abs()));
        let size = T::rough_exp2(longest.rough_log2().div_euclid(LOG_UNIT) * LOG_UNIT);
        let unit = if *h < T::zero() { -size } else { size };
        if unit != self.unit {
            let ratio = unit.clone() / &self.unit;
            rescale(&mut self.differences, self.room, self.count, &ratio);
            self.ages[..self.count].iter_mut().for_each(|age| *age = age.clone() / &ratio);
            self.unit = unit;
        }
        self.step = h.clone() / &self.unit;
        for (inverse, age) in self.inverse_gaps.iter_mut().zip(&self.ages[..self.count]) {
            *inverse = T::one() / (self.step.clone() + age);
        }
        let ratio = nominal.clone() / &self.unit;
        self.basis[0] = T::one();
        for j in 0..degree {
            let (lower, higher) = self.basis[j * self.room..].split_at_mut(self.room);
            let mut carried = T::zero();
            for (higher, lower) in higher.iter_mut().zip(&lower[..=j]) {
                *higher = self.ages[j].clone() * lower + core::mem::replace(&mut carried, ratio.clone() * lower);
            }
            higher[j + 1] = carried;
        }
    }

    /// The polynomial through the last `steps` values of g, plus the corrector's term if `corrected`.
    pub fn interpolate(&self, steps: usize, corrected: bool, polynomials: &mut [T]) {
        let past = self.differences.chunks_exact(self.room).zip(self.extended.chunks_exact(self.room));
        for (polynomial, (differences, extended)) in polynomials.chunks_exact_mut(self.room).zip(past) {
            let count = steps + usize::from(corrected);
            let weight = |j: usize| if j < steps { &differences[j] } else { &extended[j] };
            for (k, coefficient) in polynomial[..count].iter_mut().enumerate() {
                *coefficient =
                    T::sum_products((k..count).rev().map(|j| (1, weight(j), &self.basis[j * self.room + k])));
            }
        }
    }

    /// Only the corrector's term of the method with this many steps.
    pub fn correction(&self, steps: usize, polynomials: &mut [T]) {
        let basis = &self.basis[steps * self.room..][..=steps];
        for (polynomial, extended) in polynomials.chunks_exact_mut(self.room).zip(self.extended.chunks_exact(self.room))
        {
            polynomial
                .iter_mut()
                .zip(basis)
                .for_each(|(coefficient, basis)| *coefficient = extended[steps].clone() * basis);
        }
    }

    /// Takes `g` as the value at the end of the step being tried.
    pub fn extend(&mut self, g: &[T]) {
        let past = self.extended.chunks_exact_mut(self.room).zip(self.differences.chunks_exact(self.room));
        for ((extended, differences), g) in past.zip(g) {
            extended[0] = g.clone();
            for j in 0..self.count.min(self.room - 1) {
                extended[j + 1] = (extended[j].clone() - &differences[j]) * &self.inverse_gaps[j];
            }
        }
    }

    /// Moves to that end, keeping at most `most` nodes.
    pub fn advance(&mut self, most: usize) {
        core::mem::swap(&mut self.differences, &mut self.extended);
        self.count = (self.count + 1).min(most).min(self.room - 1);
        (1..self.count).rev().for_each(|i| self.ages[i] = self.step.clone() + &self.ages[i - 1]);
    }
}
