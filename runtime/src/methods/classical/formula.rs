//! One Adams or BDF step.

use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;
use core::ops::Range;

use super::weights::Weights;
use super::Family;
use crate::driver::{first_not_finite, Cause, Grid, System};
use crate::kernel::RING;
use crate::methods::implicit::Implicit;
use crate::methods::multistep::{Formula, Past, Ratio};
use crate::real::Real;

pub struct Linear<T> {
    family: Family,
    order: usize,
    even: Weights<T>,
    work: Work<T>,
}

struct Work<T> {
    /// For Adams, f at each row of the past.
    slopes: Vec<T>,
    implicit: Option<Implicit<T>>,
}

/// Calls a function with the number of past points as a constant, so that its sums unroll.
macro_rules! unrolled {
    ($points:expr, $object:expr, $method:ident($($argument:expr),*)) => {
        match $points {
            1 => $object.$method::<1>($($argument),*),
            2 => $object.$method::<2>($($argument),*),
            3 => $object.$method::<3>($($argument),*),
            4 => $object.$method::<4>($($argument),*),
            5 => $object.$method::<5>($($argument),*),
            _ => $object.$method::<6>($($argument),*),
        }
    };
}

impl<T: Real> Linear<T> {
    pub fn new(family: Family, order: usize, system: &System<T>) -> Self {
        let implicit = (family != Family::Bashforth).then(|| Implicit::new(system));
        let work = Work { slopes: vec![T::zero(); RING * system.states()], implicit };
        Self { family, order, even: Weights::even(family, order).map(Ratio::rounded), work }
    }

    fn even_steps<const POINTS: usize>(
        &mut self,
        system: &mut System<T>,
        past: &mut Past<T>,
        grid: &Grid<T>,
        indices: Range<u64>,
    ) -> u64 {
        let mut steps = 0;
        for index in indices {
            if self.work.step::<POINTS>(self.family, &self.even, system, past, &grid.time(index)).is_err() {
                break;
            }
            past.skip(1);
            steps += 1;
        }
        steps
    }
}

impl<T: Real> Work<T> {
    #[inline(always)]
    fn step<const POINTS: usize>(
        &mut self,
        family: Family,
        weights: &Weights<T>,
        system: &mut System<T>,
        past: &mut Past<T>,
        end: &T,
    ) -> Result<(), Cause> {
        let (n, h) = (system.states(), end.clone() - past.time(0));
        let slots: [usize; POINTS] = from_fn(|age| past.slot(age) * n);
        let next = past.slot(RING - 1) * n;
        let Some(implicit) = &mut self.implicit else {
            let (now, new) = past.propose_beside_newest(end);
            adams(slots.map(|slot| &self.slopes[slot..][..n]), &weights.known, &h, now, new);
            let slope = &mut self.slopes[next..][..n];
            system.derivative(end, new, slope);
            let failed = first_not_finite(new).or_else(|| first_not_finite(slope));
            return failed.map_or(Ok(()), |state| Err(Cause::FixedStepFailed { state: system.name_of_state(state) }));
        };
        for (weights, out) in [(&weights.known, &mut implicit.base), (&weights.guess, &mut implicit.z)] {
            match family {
                Family::Bdf => backward::<T, POINTS>(from_fn(|age| past.state(age)), weights, out),
                _ => adams(slots.map(|slot| &self.slopes[slot..][..n]), weights, &h, past.state(0), out),
            }
        }
        let gamma = h * &weights.gamma;
        implicit.solve(system, end, &gamma, past.state(0))?;
        let (inverse, new, slopes) = (T::one() / gamma, &mut past.propose(end)[..n], &mut self.slopes[next..][..n]);
        for (i, (z, base)) in implicit.z[..n].iter().zip(&implicit.base).enumerate() {
            // The equation itself gives the slope, with no evaluation for stiffness to magnify.
            (new[i], slopes[i]) = (z.clone(), (z.clone() - base) * &inverse);
        }
        Ok(())
    }
}

/// now + h·Σ weight·slope. The oldest terms come first, as they have been ready the longest.
#[inline(always)]
fn adams<T: Real, const POINTS: usize>(slopes: [&[T]; POINTS], weights: &[T; RING], h: &T, now: &[T], out: &mut [T]) {
    for (i, (out, now)) in out.iter_mut().zip(now).enumerate() {
        let sum = (0..POINTS).rev().fold(-T::zero(), |sum, age| slopes[age][i].clone() * &weights[age] + sum);
        *out = sum * h + now;
    }
}

/// Σ weight·state, by differences so that the weights sum to exactly one.
#[inline(always)]
fn backward<T: Real, const POINTS: usize>(states: [&[T]; POINTS], weights: &[T; RING], out: &mut [T]) {
    for (i, (out, now)) in out.iter_mut().zip(states[0]).enumerate() {
        *out = (1..POINTS).fold(-T::zero(), |sum, age| (states[age][i].clone() - now) * &weights[age] + sum) + now;
    }
}

impl<T: Real> Formula<T> for Linear<T> {
    fn take_up(&mut self, system: &mut System<T>, past: &Past<T>) {
        if self.family != Family::Bdf {
            let n = system.states();
            system.derivative(past.time(0), past.state(0), &mut self.work.slopes[past.slot(0) * n..][..n]);
        }
    }

    fn attempt(&mut self, system: &mut System<T>, past: &mut Past<T>, end: &T, is_even: bool) -> Result<(), Cause> {
        let uneven = (!is_even).then(|| {
            let h = end.clone() - past.time(0);
            Weights::new(self.family, self.order, &from_fn(|age| (past.time(age).clone() - past.time(0)) / &h))
        });
        let weights = uneven.as_ref().unwrap_or(&self.even);
        unrolled!(self.family.points(self.order), self.work, step(self.family, weights, system, past, end))
    }

    fn take_fixed_steps(
        &mut self,
        system: &mut System<T>,
        past: &mut Past<T>,
        grid: &Grid<T>,
        first: u64,
        stop: u64,
    ) -> u64 {
        // In a wider type the driver's share of a step is too small to be worth a second copy of the code.
        if const { !T::PRIMITIVE } {
            return 0;
        }
        unrolled!(self.family.points(self.order), self, even_steps(system, past, grid, first..stop))
    }
}
