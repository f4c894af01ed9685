//! The recurrences for Taylor coefficients, each written once.
//!
//! uₖ is the coefficient of τᵏ, where τ = (t − t₀)/scale. Each method gives order k ≥ 1 of one series from lower
//! orders and its arguments' order k. Order zero is the model's own arithmetic, and arrives as seeds.

use super::convolution::{halves, Half};
use crate::real::Real;

/// Columns that [`Jet::general_power`] needs for the squares and products of an exponent below 64.
pub const POWER_SCRATCH: usize = 10;

/// `sum + a·b`, in one instruction if the processor has it.
#[inline(always)]
pub fn add_product<T: Real, const FUSED: bool>(sum: T, a: &T, b: &T) -> T {
    if FUSED || !T::PRIMITIVE {
        sum.add_product(a, b)
    } else {
        a.clone() * b + sum
    }
}

/// The table of coefficients while order k is being filled in. Series are named by their columns.
pub struct Jet<'a, T, const FUSED: bool> {
    seeds: &'a [T],
    /// Orders from 1 to k − 1, `width` columns each.
    rows: &'a [T],
    /// Orders k and k + 1. Their length is known when compiling, which spares a check on every access.
    now: &'a mut [T],
    width: usize,
    scale: &'a T,
    k: usize,
    /// 1/k
    inverse: T,
    /// scale/(k + 1)
    integral: T,
}

impl<'a, T: Real, const FUSED: bool> Jet<'a, T, FUSED> {
    /// The table at order `k`.
    #[inline(always)]
    pub(crate) fn new(seeds: &'a [T], rows: &'a mut [T], width: usize, scale: &'a T, k: usize) -> Self {
        let (rows, later) = rows.split_at_mut((k - 1) * width);
        let inverse = T::one() / T::from_i64(k as i64);
        let integral = T::one() / T::from_i64(k as i64 + 1) * scale;
        Self { seeds, rows, now: &mut later[..2 * width], width, scale, k, inverse, integral }
    }

    #[inline(always)]
    fn previous(&self, u: usize) -> &T {
        if self.k == 1 {
            &self.seeds[u]
        } else {
            &self.rows[self.rows.len() - self.width + u]
        }
    }

    /// A coefficient of a constant. Adding −0 changes nothing, so the optimiser drops it.
    #[inline(always)]
    pub fn zero(&self) -> T {
        -T::zero()
    }

    /// uₖ
    #[inline(always)]
    pub fn coefficient(&self, u: usize) -> T {
        self.now[u].clone()
    }

    /// Keeps `value` as uₖ.
    #[inline(always)]
    pub fn store(&mut self, u: usize, value: T) {
        self.now[u] = value;
    }

    /// y' = f: yₖ₊₁ = fₖ/(k + 1)
    #[inline(always)]
    pub fn integrate(&mut self, y: usize, f: T) {
        self.now[self.width + y] = f * &self.integral;
    }

    /// `sum + factor·u`
    #[inline(always)]
    pub fn add_scaled(&self, sum: T, factor: &T, u: &T) -> T {
        add_product::<T, FUSED>(sum, factor, u)
    }

    /// `yes` if that seed is positive, and otherwise `no`.
    #[inline(always)]
    pub fn choose(&self, seed: usize, yes: &T, no: &T) -> T {
        self.seeds[seed].select(yes, no)
    }

    /// k·uₖ, the coefficient of τ·u'. The chain rules read these from a column of rates.
    #[inline(always)]
    pub fn rate(&self, u: &T) -> T {
        T::from_i64(self.k as i64) * u
    }

    /// Σ uⱼ vₖ₋ⱼ over 0 < j < k.
    #[inline(always)]
    fn interior(&self, u: usize, v: usize) -> T {
        let [low, high] = halves::<T, FUSED, 2>(self.rows, self.width, self.k, [Half::Plain(u, v), Half::Plain(v, u)]);
        low + high
    }

    /// Half of Σ uⱼ uₖ₋ⱼ over 0 < j < k, which takes half the terms.
    #[inline(always)]
    fn half_interior(&self, u: usize) -> T {
        let [half] = halves::<T, FUSED, 1>(self.rows, self.width, self.k, [Half::Plain(u, u)]);
        half
    }

    /// Σ (p(k − j) − qj)·wⱼ uₖ₋ⱼ over 0 < j < k.
    #[inline(always)]
    fn power_interior(&self, w: usize, u: usize, p: i64, q: i64) -> T {
        let both = [Half::Weighted(w, u, -q, p), Half::Weighted(u, w, p, -q)];
        let [low, high] = halves::<T, FUSED, 2>(self.rows, self.width, self.k, both);
        low + high
    }

    #[inline(always)]
    fn product_from(&self, u: usize, v: usize, v0: &T) -> T {
        let sum = self.add_scaled(self.interior(u, v), &self.now[u], v0);
        self.add_scaled(sum, &self.seeds[u], &self.now[v])
    }

    /// w = u·v: wₖ = Σ uⱼ vₖ₋ⱼ. vₖ enters last.
    #[inline(always)]
    pub fn product(&self, u: usize, v: usize) -> T {
        self.product_from(u, v, &self.seeds[v])
    }

    #[inline(always)]
    fn square_from(&self, u: usize, u0: &T) -> T {
        let half_interior = self.half_interior(u);
        self.add_scaled(half_interior.clone() + half_interior, &(u0.clone() + u0), &self.now[u])
    }

    /// w = u²
    #[inline(always)]
    pub fn square(&self, u: usize) -> T {
        self.square_from(u, &self.seeds[u])
    }

    /// w = u/v: wₖ = (uₖ − Σ wⱼ vₖ₋ⱼ)/v₀ over j < k. The seed `inverse` is 1/v₀.
    #[inline(always)]
    pub fn quotient(&self, w: usize, u: &T, v: usize, inverse: usize) -> T {
        self.add_scaled(u.clone() - self.interior(w, v), &-self.seeds[w].clone(), &self.now[v]) * &self.seeds[inverse]
    }

    /// w = √u, from w² = u. The seed `inverse` is 1/w₀.
    #[inline(always)]
    pub fn square_root(&self, w: usize, u: &T, inverse: usize) -> T {
        self.add_scaled(-self.half_interior(w), &T::from_f64(0.5), u) * &self.seeds[inverse]
    }

    /// w = u^(p/q), from u·w' = (p/q)·w·u': wₖ = Σ (p(k − j) − qj)·wⱼ uₖ₋ⱼ/(q k u₀). The seed `inverse` is 1/u₀.
    #[inline(always)]
    pub fn power(&self, w: usize, u: usize, p: i64, q: i64, inverse: usize) -> T {
        let slope = T::from_i64(p) / T::from_i64(q) * &self.seeds[w] * &self.seeds[inverse];
        let unit = T::one() / T::from_i64(q * self.k as i64) * &self.seeds[inverse];
        self.add_scaled(self.power_interior(w, u, p, q) * unit, &slope, &self.now[u])
    }

    /// w = uᵃ for an exponent known only now. A whole one must not divide by u₀, which may be zero.
    #[inline(always)]
    pub fn general_power(&mut self, w: usize, u: usize, a: &T, inverse: usize, scratch: usize) -> T {
        let k = self.k as i64;
        let whole = a.to_f64() as u8;
        if whole < 64 && T::from_i64(whole.into()) == *a {
            self.whole_power(u, whole, scratch)
        } else if self.seeds[u] == T::zero() && *a > T::from_i64(k) {
            self.zero()
        } else {
            // The weights a(k − j) − j, in two parts.
            let rates = self.add_scaled(self.power_interior(w, u, 1, 0), &self.rate(&self.seeds[w]), &self.now[u]);
            self.add_scaled(self.power_interior(w, u, 0, 1), a, &rates) * (self.inverse.clone() * &self.seeds[inverse])
        }
    }

    /// uⁿ by squaring, from the top bit of n down.
    #[inline(always)]
    fn whole_power(&mut self, u: usize, n: u8, mut spare: usize) -> T {
        let Some(top) = n.checked_ilog2() else { return self.zero() };
        let (mut column, mut seed) = (u, self.seeds[u].clone());
        for bit in (0..top).rev() {
            self.store(spare, self.square_from(column, &seed));
            (column, spare, seed) = (spare, spare + 1, seed.clone() * &seed);
            if n >> bit & 1 == 1 {
                self.store(spare, self.product_from(u, column, &seed));
                (column, spare, seed) = (spare, spare + 1, seed * &self.seeds[u]);
            }
        }
        self.coefficient(column)
    }

    /// w' = g·u': wₖ = g₀uₖ + Σ j·uⱼ gₖ₋ⱼ/k over 0 < j < k. `rates` are those of u.
    #[inline(always)]
    pub fn chain(&self, u: &T, rates: usize, g: usize) -> T {
        self.add_scaled(self.interior(rates, g) * &self.inverse, &self.seeds[g], u)
    }

    /// w' = u'/g: wₖ = (uₖ − Σ j·wⱼ gₖ₋ⱼ/k)/g₀ over 0 < j < k. `rates` are those of w, and the seed
    /// `inverse` is 1/g₀.
    #[inline(always)]
    pub fn inverse_chain(&self, u: &T, rates: usize, g: usize, inverse: usize) -> T {
        self.add_scaled(u.clone(), &self.interior(rates, g), &-self.inverse.clone()) * &self.seeds[inverse]
    }

    /// w = a·t + b
    #[inline(always)]
    pub fn ramp(&self, a: &T) -> T {
        if self.k == 1 {
            a.clone() * self.scale
        } else {
            self.zero()
        }
    }

    /// w = (a·t + b)·v. The seed `value` is a·t₀ + b.
    #[inline(always)]
    pub fn ramp_product(&self, a: &T, value: usize, v: usize) -> T {
        self.add_scaled(a.clone() * self.scale * self.previous(v), &self.seeds[value], &self.now[v])
    }

    /// w' = g·a, the chain rule for an argument a·t + b.
    #[inline(always)]
    pub fn ramp_chain(&self, a: &T, g: usize) -> T {
        a.clone() * self.scale * &self.inverse * self.previous(g)
    }
}
