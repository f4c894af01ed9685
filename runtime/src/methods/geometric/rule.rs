//! The interface of the methods for mechanics. Each finds the end of a step by iterating on its stages until they
//! converge, and one such iteration is a *sweep*.

use alloc::vec;
use alloc::vec::Vec;

use super::convergence::Change;
use crate::driver::System;
use crate::kernel::Routine;
use crate::real::{Function, Real};

/// A time, with the states and their derivatives.
#[derive(Clone)]
pub struct Point<T> {
    pub t: T,
    pub y: Vec<T>,
    pub f: Vec<T>,
}

impl<T: Real> Point<T> {
    pub fn new(states: usize) -> Self {
        Self { t: T::zero(), y: vec![T::zero(); states], f: vec![T::zero(); states] }
    }

    #[inline]
    pub fn evaluate(&mut self, system: &mut System<T>) {
        system.derivative(&self.t, &self.y, &mut self.f);
    }
}

/// A position, and the state to which its velocity is proportional: that velocity itself, or a momentum.
///
/// Constant masses need no more than this, since every method here commutes with a linear change of coordinates.
#[derive(Clone)]
pub struct Coordinate<T> {
    pub position: usize,
    pub partner: usize,
    /// The velocity per unit of the partner, and its inverse.
    pub mobility: T,
    pub mass: T,
}

impl<T: Real> Coordinate<T> {
    /// The position, velocity and acceleration.
    #[inline(always)]
    pub fn read(&self, point: &Point<T>) -> [T; 3] {
        [point.y[self.position].clone(), point.y[self.partner].clone() * &self.mobility, self.acceleration(point)]
    }

    #[inline(always)]
    pub fn acceleration(&self, point: &Point<T>) -> T {
        point.f[self.partner].clone() * &self.mobility
    }

    #[inline(always)]
    pub fn set_velocity(&self, point: &mut Point<T>, velocity: T) {
        point.y[self.partner] = velocity.clone() * &self.mass;
        point.f[self.position] = velocity;
    }
}

/// A model's coordinates and frequency, for the present parameters.
pub struct Frame<T> {
    pub coordinates: Vec<Coordinate<T>>,
    /// The mobilities, then ω².
    values: Vec<T>,
}

impl<T: Real> Frame<T> {
    pub fn new(system: &System<T>) -> Self {
        let coordinate = |[position, partner]: &[u32; 2]| Coordinate {
            position: *position as usize,
            partner: *partner as usize,
            mobility: T::one(),
            mass: T::one(),
        };
        let coordinates: Vec<_> = system.structure().mechanics.pairs.iter().map(coordinate).collect();
        Self { values: vec![T::zero(); coordinates.len() + 1], coordinates }
    }

    pub fn bind(&mut self, system: &mut System<T>) {
        system.evaluate(Routine::Mobilities, &T::zero(), &[], &mut self.values);
        for (coordinate, mobility) in self.coordinates.iter_mut().zip(&self.values) {
            (coordinate.mobility, coordinate.mass) = (mobility.clone(), T::one() / mobility);
        }
    }

    /// The one given, or else the model's.
    pub fn frequency(&self, system: &System<T>) -> T {
        let square = self.values[self.coordinates.len()].clone().larger(T::zero());
        system.frequency().map_or_else(|| square.apply(Function::Sqrt), T::abs)
    }
}

/// A step under way.
pub struct Step<'a, T> {
    pub coordinates: &'a [Coordinate<T>],
    pub start: &'a Point<T>,
    /// Its end, and its length with the sign of the direction.
    pub until: T,
    pub h: T,
    pub omega: T,
}

impl<T: Real> Step<'_, T> {
    /// The time at a share `c` of the step, which never passes its end.
    #[inline(always)]
    pub fn time(&self, c: &T) -> T {
        if *c == T::one() {
            self.until.clone()
        } else {
            self.h.clone() * c + &self.start.t
        }
    }

    /// (ωh)²
    #[inline(always)]
    pub fn phase_squared(&self) -> T {
        let phase = self.omega.clone() * &self.h;
        phase.clone() * phase
    }
}

/// The equations of one method's step.
pub trait Rule<T>: Send {
    /// Guesses the stages.
    fn begin(&mut self, system: &mut System<T>, step: &Step<T>);

    /// Improves the stages. A rule whose step or frequency may depend on `end` also brings that up to date.
    fn sweep(&mut self, system: &mut System<T>, step: &Step<T>, end: &mut Point<T>) -> Change<T>;

    /// Completes `end` from settled stages.
    fn finish(&mut self, _system: &mut System<T>, _step: &Step<T>, _end: &mut Point<T>) {}

    /// Changes to Newton's method for good, and returns whether that is a change.
    fn escalate(&mut self) -> bool {
        false
    }

    /// Whether the problem may be so stiff that derivatives magnify errors.
    fn is_stiff(&self) -> bool {
        false
    }
}
