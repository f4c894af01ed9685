//! The error that a step may make.

use alloc::format;
use alloc::vec::Vec;

use crate::cause::{require_positive, Cause};
use crate::real::{Real, LOG_UNIT};

/// The error allowed in each state per step: atol + rtol·|y|.
#[derive(Clone)]
pub struct Tolerances<T> {
    /// Every absolute tolerance, then every relative one.
    values: Vec<T>,
}

impl<T: Real> Tolerances<T> {
    /// Each list holds no value for the default, one for all states, or one for each.
    pub fn new(atol: &[T], rtol: &[T], states: usize) -> Result<Self, Cause> {
        let mut values = Vec::with_capacity(2 * states);
        for (option, given) in [("the absolute tolerance", atol), ("the relative tolerance", rtol)] {
            given.iter().try_for_each(|value| require_positive(option, value))?;
            let default = T::default_tolerance();
            values.extend((0..states).map(|i| given.get(i).or(given.first()).unwrap_or(&default).clone()));
        }
        // A little below the precision still helps, as truncation errors add up faster than rounding errors.
        let finest = T::epsilon() / T::from_i64(16);
        let (absolute, relative) = values.split_at_mut(states);
        for (absolute, relative) in absolute.iter().zip(relative) {
            if *relative < finest && *absolute < finest {
                let requirement = format!("at least {finest:.1e}: a smaller one is below the precision");
                return Err(Cause::invalid("the tolerance", requirement));
            }
            *relative = relative.clone().larger(finest.clone());
        }
        Ok(Self { values })
    }

    #[inline]
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    /// The error allowed in state `i` at the value `y`.
    #[inline]
    pub fn weight(&self, i: usize, y: &T) -> T {
        y.abs() * &self.values[self.values.len() / 2 + i] + &self.values[i]
    }

    /// The same for a method whose error estimate carries more rounding noise than the tightest tolerance.
    #[inline]
    pub fn attainable(&self, i: usize, y: &T) -> T {
        self.weight(i, y).larger(y.abs() * T::epsilon() * T::from_i64(8))
    }

    /// Tolerances that ask for all the precision there is.
    pub fn at_rounding(mut self) -> Self {
        let states = self.values.len() / 2;
        self.values[..states]
            .iter_mut()
            .for_each(|absolute| *absolute = absolute.clone().smaller(T::epsilon() * T::epsilon()));
        self.values[states..].fill(T::epsilon());
        self
    }

    /// The tightest that an adaptive method can meet, with the same ratio of absolute to relative tolerance.
    pub fn tightest(mut self) -> Self {
        let states = self.values.len() / 2;
        let (absolute, relative) = self.values.split_at_mut(states);
        for (absolute, relative) in absolute.iter_mut().zip(relative) {
            *absolute = absolute.clone() / core::mem::replace(relative, T::epsilon()) * T::epsilon();
        }
        self
    }

    /// How many bits the strictest relative tolerance asks for.
    pub fn bits(&self) -> f64 {
        let relative = &self.values[self.values.len() / 2..];
        -relative.iter().map(Real::rough_log2).fold(0, i64::min) as f64 / LOG_UNIT as f64
    }
}
