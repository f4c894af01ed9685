//! Stands in for `switching` in the standalone source of a model with no surface or event.
//!
//! It has the same interface, so that the driver compiles unchanged, but no value of it can exist.

use alloc::vec::Vec;
use core::convert::Infallible;

use super::{Cause, Firing, Goal, Stepper, System};
use crate::real::Real;

pub struct Switching<T> {
    never: Infallible,
    pub is_cut: bool,
    pub is_bridged: bool,
    pub cuts: u64,
    pub time: T,
    pub state: Vec<T>,
    pub earlier_constants: Vec<T>,
}

impl<T: Real> Switching<T> {
    pub fn start(&mut self, _: &mut System<T>, _: &T, _: &[T]) -> Result<(), Cause> {
        match self.never {}
    }

    pub fn advance(&mut self, _: &mut System<T>, _: &mut dyn Stepper<T>, _: &Goal<T>) -> Result<(), Cause> {
        match self.never {}
    }

    pub fn ready_haste(&mut self, _: &mut System<T>, _: &mut dyn Stepper<T>, _: &Goal<T>, _: &mut u64) -> Goal<T> {
        match self.never {}
    }

    pub fn cut_if_on_surface(&mut self, _: &mut System<T>, _: &dyn Stepper<T>, _: &T) -> Result<(), Cause> {
        match self.never {}
    }

    pub fn write_bounds(&self, _: &System<T>, _: &mut [T]) {}

    pub fn note_plain_steps(&mut self) {}

    pub fn has_stopped(&self) -> bool {
        match self.never {}
    }

    pub fn firings(&self) -> Option<Firing<'_, T>> {
        match self.never {}
    }

    pub fn forget_firings(&mut self) {}

    pub fn pile_up(&self, _: &System<T>) -> Cause {
        match self.never {}
    }
}
