//! The options that all methods share.

use alloc::vec::Vec;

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
impl<T: Clone> Options<T> {
    /// With the same tolerances for a tangent vector as for the states.
    pub(crate) fn doubled(&self) -> Self {
        let twice = |list: &[T]| list.iter().chain(list.iter().filter(|_| list.len() > 1)).cloned().collect();
        Self { rtol: twice(&self.rtol), atol: twice(&self.atol), ..self.clone() }
    }
}
