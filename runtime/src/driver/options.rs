//! The options that all methods share, and their validation.

use alloc::format;
use alloc::vec::Vec;

use super::Cause;
use crate::real::{Real, LOG_UNIT};

/// What a problem asks for besides its method.
#[derive(Clone)]
pub struct Options<T> {
    /// The initial state, with NaN where there is none.
    pub initial: Vec<T>,
    /// The start and the end.
    pub span: Option<[T; 2]>,
    /// Relative tolerances: none for the default, one for all states, or one each.
    pub rtol: Vec<T>,
    /// Absolute tolerances, likewise.
    pub atol: Vec<T>,
    /// A fixed step.
    pub step: Option<T>,
    /// The longest adaptive step.
    pub max_step: Option<T>,
    /// The most steps.
    pub max_steps: Option<u64>,
    /// The frequency of a fitted method, instead of the model's.
    pub frequency: Option<T>,
    pub(crate) default_max_steps: u64,
    pub(crate) is_stepped_by_hand: bool,
}

impl<T> Options<T> {
    /// The defaults for this start.
    pub fn new(initial: Vec<T>, span: Option<[T; 2]>) -> Self {
        Self {
            initial,
            span,
            rtol: Vec::new(),
            atol: Vec::new(),
            step: None,
            max_step: None,
            max_steps: None,
            frequency: None,
            default_max_steps: super::DEFAULT_MAX_STEPS,
            is_stepped_by_hand: false,
        }
    }

    /// A solve that keeps every step stops sooner by default, before it fills the memory.
    pub fn keep_every_step(&mut self) {
        self.default_max_steps = super::DEFAULT_MAX_STEPS / 10;
    }

    /// A solve that the caller steps need not reach the end, so its span may hold more fixed steps than the limit.
    /// It also gets the room that a control loop needs from the start.
    pub fn step_by_hand(&mut self) {
        self.is_stepped_by_hand = true;
    }
}

#[cfg(feature = "sensitivity")]
impl<T: Real> Options<T> {
    /// With the same tolerances for a tangent vector as for the states.
    pub(crate) fn doubled(&self) -> Self {
        let twice = |list: &[T]| list.iter().chain(list.iter().filter(|_| list.len() > 1)).cloned().collect();
        Self { rtol: twice(&self.rtol), atol: twice(&self.atol), ..self.clone() }
    }
}

pub fn require_positive<T: Real>(option: &'static str, value: &T) -> Result<(), Cause> {
    if value.is_finite() && *value > T::zero() {
        Ok(())
    } else {
        Err(Cause::invalid(option, format!("a positive finite number, not {value:?}")))
    }
}

/// The error allowed in each state per step: atol + rtol·|y|.
#[derive(Clone)]
pub struct Tolerances<T> {
    /// Every absolute tolerance, then every relative one.
    values: Vec<T>,
}

impl<T: Real> Tolerances<T> {
    pub fn new(options: &Options<T>) -> Result<Self, Cause> {
        let states = options.initial.len();
        let mut values = Vec::with_capacity(2 * states);
        for (option, given) in [("the absolute tolerance", &options.atol), ("the relative tolerance", &options.rtol)] {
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
