//! An event that has fired.

use super::{Model, Record};
use crate::driver::Firing;

/// One firing of a `when` statement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event<M: Model> {
    /// Which statement fired, counted from 0 in the model's order, with loops expanded.
    pub index: usize,
    /// The time.
    pub time: M::Scalar,
    /// The state before the statement's assignments.
    pub before: M::State,
    /// The state after them.
    pub after: M::State,
}

impl<M: Model> Event<M> {
    pub(super) fn of(firing: Firing<M::Scalar>) -> Self {
        let Firing { index, time, before, after } = firing;
        Self { index, time: time.clone(), before: M::State::read(before), after: M::State::read(after) }
    }
}
