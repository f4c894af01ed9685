//! The CD step of Butusov et al. (2020): an explicit half step through the states, then its adjoint back through them.

use crate::real::{Function, Real};

/// Newton's method needs a few. The rest are for a stage whose slope is not known.
pub const MOST_STAGE_ITERATIONS: usize = 60;
/// A denominator within this many roundings of zero has no digits left.
pub const STAGE_NOISE: i64 = 1024;

/// A model's CD step, as calls on a [`Sweep`].
pub trait Sweeper<T> {
    /// Takes the step, with the constants `c`.
    fn sweep(&mut self, c: &[T], sweep: &mut Sweep<T>);
}

/// A CD step under way. The compiler's program for the stages rounds exactly as this does.
pub struct Sweep<'a, T> {
    /// The start on the way out, and the end on the way back.
    pub t: &'a T,
    /// The newest value of each state.
    pub y: &'a mut [T],
    end: &'a T,
    length: T,
    half: T,
    /// A state whose implicit half step had no solution.
    pub(super) stuck: Option<usize>,
}

impl<'a, T: Real> Sweep<'a, T> {
    #[inline(always)]
    pub(super) fn new(t: &'a T, y: &'a mut [T], end: &'a T) -> Self {
        let length = end.clone() - t;
        Self { half: length.clone() * T::from_f64(0.5), length, t, y, end, stuck: None }
    }

    /// Half a step at a rate that is known.
    #[inline(always)]
    pub fn explicit(&mut self, state: usize, [rate]: [T; 1]) {
        self.y[state] = self.y[state].clone().add_product(&rate, &self.half);
    }

    /// Both half steps of the last state, whose rate is the same for both.
    #[inline(always)]
    pub fn merged(&mut self, state: usize, [rate]: [T; 1]) {
        self.y[state] = self.y[state].clone().add_product(&rate, &self.length);
    }

    /// Starts the way back.
    #[inline(always)]
    pub fn turn(&mut self) {
        self.t = self.end;
    }

    /// The implicit half step of a state whose rate is affine in it. As an increment, it rounds less than the quotient
    /// in the paper.
    #[inline(always)]
    pub fn affine(&mut self, state: usize, [rate, slope]: [T; 2]) {
        let denominator = T::one().add_product(&-slope, &self.half);
        if has_vanished(&denominator) {
            self.stuck = Some(state);
        }
        self.y[state] = self.y[state].clone().add_product(&rate, &(self.half.clone() / denominator));
    }

    /// The implicit half step of any state, to round-off, so that the step stays symmetric.
    #[inline(always)]
    pub fn newton(&mut self, state: usize, mut linearise: impl FnMut(&T, &[T]) -> [T; 2]) {
        let (start, mut last) = (self.y[state].clone(), T::zero());
        for _ in 0..MOST_STAGE_ITERATIONS + T::precision_bits() {
            let ([rate, slope], z) = (linearise(self.t, self.y), &mut self.y[state]);
            // The slope of a root at zero is infinite, yet the iteration may well converge without it.
            let denominator = T::one() - if slope.is_finite() { slope } else { T::zero() } * &self.half;
            let change = (start.clone() - &*z + rate * &self.half) / &denominator;
            if has_vanished(&denominator) || !change.is_finite() {
                break;
            }
            *z = z.clone() + &change;
            if has_converged(&change.abs(), &last, start.abs() + z.abs(), &self.half) {
                return;
            }
            last = change.abs();
        }
        self.stuck = Some(state);
    }
}

/// Past zero the step has jumped a pole, and its result has the wrong sign.
#[inline(always)]
fn has_vanished<T: Real>(denominator: &T) -> bool {
    *denominator <= T::epsilon() * T::from_i64(STAGE_NOISE)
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
        let noise = T::epsilon().apply(Function::Sqrt) * size + T::epsilon() * T::from_i64(STAGE_NOISE) * half.abs();
        *last > T::zero() && *change <= noise
    }
}
