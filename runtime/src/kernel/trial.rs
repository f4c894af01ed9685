//! One attempt at a Taylor step: the part that is compiled together with the model.
//!
//! With weights wᵢ = atolᵢ + rtolᵢ·|yᵢ| and Eⱼ = max |yᵢ[j]|/wᵢ, the step of order p is
//!
//! ```text
//! h = min( Eₚ^(−1/p), (Eₚ₋₁·tol^(1/p))^(−1/(p−1)) )
//! ```
//!
//! after Jorba and Zou (2005). Both coefficients can vanish, so the polynomial's slope at the end is compared with the
//! right-hand side there, which the next step needs anyway.

use super::convolution::Factors;
use super::series::add_product;
use super::{polynomial, Jet, Kernels, Routine};
use crate::real::{Real, LOG_UNIT};

/// What is asked of an attempt.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Plan {
    /// Expand, and go as far towards the end as the coefficients allow.
    Adaptive,
    /// Expand, and go to the end.
    Fixed,
    /// Go to the end with the coefficients at hand.
    Reuse,
    /// Only expand, and bring the end as near as the functions with flat tails demand.
    Expand,
}

/// The scalars that go into an attempt and come out of it. It crosses into loaded libraries, hence the C layout.
#[repr(C)]
pub struct Trial<T> {
    pub(crate) start: T,
    /// In: the time not to pass. Out: the time reached.
    pub(crate) end: T,
    /// The unit of τ: a power of two that keeps coefficients within range.
    pub(crate) scale: T,
    pub(crate) inverse_scale: T,
    /// The largest h·|slope − f|/w that passes.
    pub(crate) allowed_defect: T,
    pub(crate) order: usize,
    /// −1/(p − 1) and −1/p, in log units.
    pub(crate) roots: [i64; 2],
    /// log₂ tol^(1/p), in log units.
    pub(crate) decay: i64,
    pub(crate) plan: Plan,
    /// Out: whether the end is finite and the slopes agree.
    pub(crate) passed: bool,
}

impl<T: Real> Trial<T> {
    /// One that only expands, with the states to this order.
    pub fn expansion(order: usize) -> Self {
        let [start, end, allowed_defect] = [(); 3].map(|()| T::zero());
        let (scale, inverse_scale, plan) = (T::one(), T::one(), Plan::Expand);
        Self { start, end, scale, inverse_scale, allowed_defect, order, roots: [0; 2], decay: 0, plan, passed: false }
    }
}

/// A table of coefficients that has only the states' first order so far.
#[allow(missing_docs)]
pub struct Expansion<'a, T> {
    pub order: usize,
    pub scale: &'a T,
    pub c: &'a [T],
    pub seeds: &'a [T],
    pub rows: &'a mut [T],
    pub width: usize,
}

/// The largest order that small models have straight-line code for.
pub const UNROLLED_ORDER: usize = 21;
/// Beyond this many convolutions, unrolling runs slower and compiles far slower.
pub const MOST_UNROLLED: usize = 12;

/// `tolerances` holds every absolute tolerance, then every relative one. `start` and `end` hold the seeds, and after
/// them the slopes of the polynomial that led there.
#[inline(always)]
pub fn attempt<T: Real, K: Kernels<T>, const FUSED: bool>(
    kernels: &mut K,
    trial: &mut Trial<T>,
    c: &[T],
    tolerances: &[T],
    start: &[T],
    rows: &mut [T],
    end: &mut [T],
) {
    let shape = kernels.shape();
    let (states, width) = (shape.states, shape.columns);
    let (c, start) = (&c[..shape.constants], &start[..shape.seeds]);
    let (absolute, relative) = tolerances[..2 * states].split_at(states);
    let (end, slopes) = end[..shape.seeds + states].split_at_mut(shape.seeds);

    if trial.plan != Plan::Reuse {
        expand::<T, K, FUSED>(kernels, trial.order, &trial.scale, c, start, rows);
    }
    let rows = &rows[..polynomial::padded(trial.order) * width];
    let mut h = (trial.end.clone() - &trial.start) * &trial.inverse_scale;
    if matches!(trial.plan, Plan::Adaptive | Plan::Expand) {
        let mut natural = if trial.plan == Plan::Expand {
            h.abs()
        } else {
            natural_step(trial, absolute, relative, start, rows, width)
        };
        for &column in kernels.saturating() {
            natural = approach(natural, start, rows, width, column as usize);
        }
        if natural < h.abs() {
            let unit = if h < T::zero() { -trial.scale.clone() } else { trial.scale.clone() };
            trial.end = add_product::<T, FUSED>(trial.start.clone(), &natural, &unit);
            // Compensation: whatever rounding did to t + h is done to h as well, so that time never drifts.
            h = (trial.end.clone() - &trial.start) * &trial.inverse_scale;
        }
    }

    if trial.plan == Plan::Expand {
        return;
    }

    let (y, rest) = end.split_at_mut(states);
    polynomial::evaluate::<T, FUSED>(start, rows, width, &h, y, slopes);
    kernels.evaluate(Routine::Seed, c, &trial.end, y, rest);
    let f = &rest[width - states..][..states];
    let mut passed = true;
    for i in 0..states {
        let defect = (f[i].clone() * &trial.scale - &slopes[i]) * &h;
        let weight = y[i].abs() * &relative[i] + &absolute[i];
        passed &= weight.is_finite() & (defect.abs() <= weight * &trial.allowed_defect);
    }
    trial.passed = passed;
}

#[inline(always)]
pub fn expand<T: Real, K: Kernels<T>, const FUSED: bool>(
    kernels: &mut K,
    order: usize,
    scale: &T,
    c: &[T],
    seeds: &[T],
    rows: &mut [T],
) {
    let shape = kernels.shape();
    let width = shape.columns;
    let rows = &mut rows[..rows_needed(order) * width];
    for i in 0..shape.states {
        rows[i] = seeds[width + i].clone() * scale;
    }
    if kernels.expand_grouped::<FUSED>(&mut Expansion { order, scale, c, seeds, rows, width }) {
        return;
    }
    let mut next = 1;
    if const { K::UNROLL && T::PRIMITIVE && FUSED && !cfg!(debug_assertions) } {
        let rows = &mut rows[..UNROLLED_ORDER * width];
        // Local, so that the optimiser may keep them in registers.
        let mut factors = [Factors::default(); MOST_UNROLLED / 2];
        macro_rules! unroll {
            ($($k:literal)*) => {$(
                if order <= $k {
                    return;
                }
                let mut jet = Jet::<T, FUSED>::new(seeds, rows, width, scale, $k);
                jet.factors = &mut factors;
                kernels.recur(c, &mut jet);
            )*};
        }
        unroll!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20);
        next = UNROLLED_ORDER;
    }
    for k in next..order {
        kernels.recur(c, &mut Jet::<T, FUSED>::new(seeds, rows, width, scale, k));
    }
}

/// The rows to allocate for this order: never fewer than the unrolled code spans, so that it checks bounds once.
#[inline(always)]
pub fn rows_needed(order: usize) -> usize {
    polynomial::padded(order).max(UNROLLED_ORDER)
}

/// The step in τ that the last two orders allow, from logarithms read off the exponent bits.
#[inline(always)]
fn natural_step<T: Real>(trial: &Trial<T>, absolute: &[T], relative: &[T], y: &[T], rows: &[T], width: usize) -> T {
    let (below, top) = rows[(trial.order - 2) * width..][..2 * width].split_at(width);
    let mut sizes = [T::zero(), T::zero()];
    for i in 0..absolute.len() {
        let inverse_weight = T::one() / (y[i].abs() * &relative[i] + &absolute[i]);
        sizes = [
            sizes[0].clone().larger(below[i].abs() * &inverse_weight),
            sizes[1].clone().larger(top[i].abs() * &inverse_weight),
        ];
    }
    step_from_sizes(trial, &sizes)
}

/// The same from the largest weighted coefficient of each of those orders.
#[inline(always)]
pub fn step_from_sizes<T: Real>(trial: &Trial<T>, sizes: &[T; 2]) -> T {
    let from_below = (sizes[0].rough_log2() + trial.decay) * trial.roots[0];
    let from_top = sizes[1].rough_log2() * trial.roots[1];
    // The cap keeps h⁴ finite when nothing bounds the step.
    T::rough_exp2((from_below.min(from_top) >> LOG_UNIT.ilog2()).min(T::MAX_EXPONENT / 8 * LOG_UNIT))
}

/// Shortens `h` so that the argument in `column` cannot leap from a flat tail across the place where its function
/// changes. Out on the tail the function's own coefficients are too small to give warning.
#[inline(always)]
fn approach<T: Real>(mut h: T, seeds: &[T], rows: &[T], width: usize, column: usize) -> T {
    let (distance, margin) = (seeds[column].abs(), T::from_i64(4));
    if distance > margin {
        let allowed = distance * T::from_f64(0.5) + margin;
        let travel = |h: &T| rows.rchunks_exact(width).fold(T::zero(), |sum, row| (sum + row[column].abs()) * h);
        while travel(&h) > allowed {
            h = h * T::from_f64(0.5);
        }
    }
    h
}
