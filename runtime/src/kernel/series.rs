//! The recurrences for Taylor coefficients, each written once.
//!
//! uₖ is the coefficient of τᵏ, where τ = (t − t₀)/scale. Each method gives order k ≥ 1 of one series from lower
//! orders and its arguments' order k. Order zero is the model's own arithmetic, and arrives as seeds.
//!
//! A step is bound by latency, so every sum runs from the middle outwards and the newest coefficients enter last.

use crate::real::Real;

/// Columns that [`Jet::general_power`] needs for the squares and products of an exponent below 64.
pub const POWER_SCRATCH: usize = 10;

/// `sum + a·b`, in one instruction if the processor has it.
#[inline(always)]
pub fn add_product<T: Real, const FUSED: bool>(sum: T, a: &T, b: &T) -> T {
    if FUSED {
        sum.add_product(a, b)
    } else {
        a.clone() * b + sum
    }
}

/// The table of coefficients while order k is being filled in. Series are named by their columns.
pub struct Jet<'a, T, const FUSED: bool> {
    seeds: &'a [T],
    /// Orders from 1 upwards, `width` columns each.
    rows: &'a mut [T],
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
    pub fn new(seeds: &'a [T], rows: &'a mut [T], width: usize, scale: &'a T, k: usize) -> Self {
        let inverse = T::one() / T::from_i64(k as i64);
        let integral = T::one() / T::from_i64(k as i64 + 1) * scale;
        Self { seeds, rows, width, scale, k, inverse, integral }
    }

    #[inline(always)]
    fn at(&self, u: usize, order: usize) -> &T {
        &self.rows[(order - 1) * self.width + u]
    }

    #[inline(always)]
    fn previous(&self, u: usize) -> &T {
        if self.k == 1 {
            &self.seeds[u]
        } else {
            self.at(u, self.k - 1)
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
        self.at(u, self.k).clone()
    }

    /// Keeps `value` as uₖ.
    #[inline(always)]
    pub fn store(&mut self, u: usize, value: T) {
        self.rows[(self.k - 1) * self.width + u] = value;
    }

    /// y' = f: yₖ₊₁ = fₖ/(k + 1)
    #[inline(always)]
    pub fn integrate(&mut self, y: usize, f: T) {
        self.rows[self.k * self.width + y] = f * &self.integral;
    }

    /// `sum + factor·u`
    #[inline(always)]
    pub fn add_scaled(&self, sum: T, factor: &T, u: &T) -> T {
        add_product::<T, FUSED>(sum, factor, u)
    }

    /// k·uₖ, the coefficient of τ·u'. The chain rules read these from a column of rates.
    #[inline(always)]
    pub fn rate(&self, u: &T) -> T {
        T::from_i64(self.k as i64) * u
    }

    /// Σ uⱼ vₖ₋ⱼ over 0 < j < k, in two chains.
    #[inline(always)]
    fn interior(&self, u: usize, v: usize) -> T {
        let k = self.k;
        let (mut low, mut high) = (self.zero(), self.zero());
        if k.is_multiple_of(2) {
            low = self.at(u, k / 2).clone() * self.at(v, k / 2);
        }
        let mut j = (k - 1) / 2;
        while j > 0 {
            low = self.add_scaled(low, self.at(u, j), self.at(v, k - j));
            high = self.add_scaled(high, self.at(u, k - j), self.at(v, j));
            j -= 1;
        }
        low + high
    }

    /// Half of Σ uⱼ uₖ₋ⱼ over 0 < j < k, which takes half the terms.
    #[inline(always)]
    fn half_interior(&self, u: usize) -> T {
        let k = self.k;
        let mut sum = self.zero();
        if k.is_multiple_of(2) {
            sum = T::from_f64(0.5) * self.at(u, k / 2) * self.at(u, k / 2);
        }
        let mut j = (k - 1) / 2;
        while j > 0 {
            sum = self.add_scaled(sum, self.at(u, j), self.at(u, k - j));
            j -= 1;
        }
        sum
    }

    #[inline(always)]
    fn product_from(&self, u: usize, u0: &T, v: usize, v0: &T) -> T {
        let sum = self.add_scaled(self.interior(u, v), self.at(u, self.k), v0);
        self.add_scaled(sum, u0, self.at(v, self.k))
    }

    /// w = u·v: wₖ = Σ uⱼ vₖ₋ⱼ. vₖ enters last.
    #[inline(always)]
    pub fn product(&self, u: usize, v: usize) -> T {
        self.product_from(u, &self.seeds[u], v, &self.seeds[v])
    }

    #[inline(always)]
    fn half_square_from(&self, u: usize, u0: &T) -> T {
        self.add_scaled(self.half_interior(u), u0, self.at(u, self.k))
    }

    /// w = u²
    #[inline(always)]
    pub fn square(&self, u: usize) -> T {
        let half = self.half_square_from(u, &self.seeds[u]);
        half.clone() + half
    }

    /// w = u/v: wₖ = (uₖ − Σ wⱼ vₖ₋ⱼ)/v₀ over j < k. The seed `inverse` is 1/v₀.
    #[inline(always)]
    pub fn quotient(&self, w: usize, u: &T, v: usize, inverse: usize) -> T {
        let rest = u.clone() - self.interior(w, v);
        self.add_scaled(rest, &-self.seeds[w].clone(), self.at(v, self.k)) * &self.seeds[inverse]
    }

    /// w = √u, from w² = u. The seed `inverse` is 1/w₀.
    #[inline(always)]
    pub fn square_root(&self, w: usize, u: &T, inverse: usize) -> T {
        self.add_scaled(-self.half_interior(w), &T::from_f64(0.5), u) * &self.seeds[inverse]
    }

    /// Σ weight(j)·uₖ₋ⱼ wⱼ over j < k.
    #[inline(always)]
    fn weighted(&self, w: usize, u: usize, weight: impl Fn(i64) -> T) -> T {
        let k = self.k;
        let (mut low, mut high) = (self.zero(), self.zero());
        if k.is_multiple_of(2) {
            low = weight(k as i64 / 2) * self.at(u, k / 2) * self.at(w, k / 2);
        }
        let mut j = (k - 1) / 2;
        while j > 0 {
            low = self.add_scaled(low, &(weight(j as i64) * self.at(w, j)), self.at(u, k - j));
            high = self.add_scaled(high, &(weight((k - j) as i64) * self.at(u, j)), self.at(w, k - j));
            j -= 1;
        }
        self.add_scaled(low + high, &(weight(0) * &self.seeds[w]), self.at(u, k))
    }

    /// w = u^(p/q), from u·w' = (p/q)·w·u': wₖ = Σ (p(k − j) − qj)·uₖ₋ⱼ wⱼ/(q k u₀). The seed `inverse` is 1/u₀.
    #[inline(always)]
    pub fn power(&self, w: usize, u: usize, p: i64, q: i64, inverse: usize) -> T {
        let k = self.k as i64;
        self.weighted(w, u, |j| T::from_i64(p * (k - j) - q * j))
            * (T::one() / T::from_i64(q * k) * &self.seeds[inverse])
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
            let weight = |j| a.clone() * T::from_i64(k - j) - T::from_i64(j);
            self.weighted(w, u, weight) * (self.inverse.clone() * &self.seeds[inverse])
        }
    }

    /// uⁿ by squaring, from the top bit of n down.
    #[inline(always)]
    fn whole_power(&mut self, u: usize, n: u8, mut spare: usize) -> T {
        let Some(top) = n.checked_ilog2() else { return self.zero() };
        let (mut column, mut seed) = (u, self.seeds[u].clone());
        for bit in (0..top).rev() {
            let half = self.half_square_from(column, &seed);
            self.store(spare, half.clone() + half);
            (column, spare, seed) = (spare, spare + 1, seed.clone() * &seed);
            if n >> bit & 1 == 1 {
                self.store(spare, self.product_from(u, &self.seeds[u], column, &seed));
                (column, spare, seed) = (spare, spare + 1, seed * &self.seeds[u]);
            }
        }
        self.coefficient(column)
    }

    /// w' = g·u': wₖ = g₀uₖ + Σ j·uⱼ gₖ₋ⱼ/k over 0 < j < k. `rates` holds the j·uⱼ.
    #[inline(always)]
    pub fn chain(&self, u: &T, rates: usize, g: usize) -> T {
        self.add_scaled(self.interior(rates, g) * &self.inverse, &self.seeds[g], u)
    }

    /// w' = u'/g: wₖ = (uₖ − Σ j·wⱼ gₖ₋ⱼ/k)/g₀ over 0 < j < k. `rates` holds the j·wⱼ; the seed `inverse` is 1/g₀.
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
        self.add_scaled(a.clone() * self.scale * self.previous(v), &self.seeds[value], self.at(v, self.k))
    }

    /// w' = g·a, the chain rule for an argument a·t + b.
    #[inline(always)]
    pub fn ramp_chain(&self, a: &T, g: usize) -> T {
        a.clone() * self.scale * &self.inverse * self.previous(g)
    }
}
