//! The CD step of Butusov et al. (2020): an explicit half step through the states, then its adjoint back through them.

use super::Pack;
use crate::real::{Function, Real};

/// Newton's method needs a few. The rest are for a stage whose slope is not known.
const MOST_ITERATIONS: usize = 60;
/// A denominator within this many roundings of zero has no digits left.
const NOISE: i64 = 1024;

/// A model's CD step, as calls on a [`Sweep`].
pub trait Sweeper<T, const N: usize> {
    /// Takes the step, with the constants `c`.
    fn sweep(&mut self, c: &[T], sweep: &mut Sweep<T, N>);
}

/// `N` CD steps under way, which may differ in start and length.
pub struct Sweep<'a, T, const N: usize> {
    /// The start on the way out, and the end on the way back.
    pub t: Pack<T, N>,
    /// The newest value of each state.
    pub y: &'a mut [Pack<T, N>],
    end: &'a T,
    length: Pack<T, N>,
    half: Pack<T, N>,
    /// A state whose implicit half step had no solution.
    pub(super) stuck: Option<usize>,
}

impl<'a, T: Real, const N: usize> Sweep<'a, T, N> {
    #[inline(always)]
    pub(super) fn new(t: Pack<T, N>, y: &'a mut [Pack<T, N>], end: &'a T) -> Self {
        let length = Pack::splat(end) - &t;
        Self { half: length.clone() * Pack::splat(&T::from_f64(0.5)), length, t, y, end, stuck: None }
    }

    /// Half a step at a rate that is known.
    #[inline(always)]
    pub fn explicit(&mut self, state: usize, [rate]: [Pack<T, N>; 1]) {
        self.y[state] = self.y[state].add_product(&rate, &self.half);
    }

    /// Both half steps of the last state, whose rate is the same for both.
    #[inline(always)]
    pub fn merged(&mut self, state: usize, [rate]: [Pack<T, N>; 1]) {
        self.y[state] = self.y[state].add_product(&rate, &self.length);
    }

    /// Starts the way back.
    #[inline(always)]
    pub fn turn(&mut self) {
        self.t = Pack::splat(self.end);
    }

    /// The implicit half step of a state whose rate is affine in it. As an increment, it rounds less than the quotient
    /// in the paper.
    #[inline(always)]
    pub fn affine(&mut self, state: usize, [rate, slope]: [Pack<T, N>; 2]) {
        let denominator = Pack::splat(&T::one()).add_product(&-slope, &self.half);
        if denominator.0.iter().fold(false, |any, value| any | has_vanished(value)) {
            self.stuck = Some(state);
        }
        self.y[state] = self.y[state].add_product(&rate, &(self.half.clone() / denominator));
    }

    /// The implicit half step of any state, to round-off, so that the step stays symmetric.
    #[inline(always)]
    pub fn newton(&mut self, state: usize, mut linearise: impl FnMut(&Pack<T, N>, &[Pack<T, N>]) -> [Pack<T, N>; 2]) {
        let start = self.y[state].clone();
        let (mut last, mut done) = (Pack::<T, N>::splat(&T::zero()), [false; N]);
        for _ in 0..MOST_ITERATIONS + T::precision_bits() {
            let [rate, slope] = linearise(&self.t, self.y);
            for (lane, done) in done.iter_mut().enumerate() {
                if *done {
                    continue;
                }
                let (x, z, half) = (&start.0[lane], &mut self.y[state].0[lane], &self.half.0[lane]);
                // The slope of a root at zero is infinite, yet the iteration may well converge without it.
                let slope = if slope.0[lane].is_finite() { slope.0[lane].clone() } else { T::zero() };
                let denominator = T::one() - slope * half;
                let change = (x.clone() - &*z + rate.0[lane].clone() * half) / &denominator;
                if has_vanished(&denominator) || !change.is_finite() {
                    self.stuck = Some(state);
                    return;
                }
                *z = z.clone() + &change;
                *done = has_converged(&change.abs(), &last.0[lane], x.abs() + z.abs(), half);
                last.0[lane] = change.abs();
            }
            if done == [true; N] {
                return;
            }
        }
        self.stuck = Some(state);
    }
}

/// Past zero the step has jumped a pole, and its result has the wrong sign.
#[inline(always)]
fn has_vanished<T: Real>(denominator: &T) -> bool {
    *denominator <= T::epsilon() * T::from_i64(NOISE)
}

/// `last` is the change before this one, or zero.
#[inline(always)]
fn has_converged<T: Real>(change: &T, last: &T, size: T, half: &T) -> bool {
    let rounding = T::epsilon() * &size;
    if *change <= rounding {
        true
    } else if change < last {
        change.clone() / last * change <= rounding
    } else {
        // Cancellation within the rate leaves noise that no iteration removes.
        let noise = T::epsilon().apply(Function::Sqrt) * size + T::epsilon() * T::from_i64(NOISE) * half.abs();
        *last > T::zero() && *change <= noise
    }
}
