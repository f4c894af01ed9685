//! An attempt at a Taylor step by a generated program: what is written to its memory before, and read from it after.
//! The memory is the series' own, or one lane of an ensemble's.

use alloc::vec;
use alloc::vec::Vec;

use super::{Plan, Series};
use crate::kernel::{Layout, Slot, LOGARITHM_SHIFT, LOWEST_ORDER};
use crate::real::{Real, LOG_UNIT};

const CACHE_LINE: usize = 64;
/// The mean by which the bits of a number understate its logarithm.
const LOGARITHM_BIAS: f64 = 0.057;

/// Zeros, and the first of `length` that start a cache line.
pub fn aligned<T: Real>(length: usize) -> (Vec<T>, usize) {
    let spare = if T::PRIMITIVE { CACHE_LINE / size_of::<T>() } else { 0 };
    let numbers = vec![T::zero(); length + spare];
    let origin = numbers.as_ptr().align_offset(CACHE_LINE).min(spare);
    (numbers, origin)
}

pub fn takes_order(layout: &Layout, order: usize) -> bool {
    (LOWEST_ORDER..=layout.highest_order).contains(&order)
}

/// One member's view of a program's array.
pub struct Memory<'a, T> {
    pub numbers: &'a mut [T],
    pub layout: &'a Layout,
    /// The layout's, which the optimiser can see to be 1 in a series' own memory.
    pub members: usize,
    pub lane: usize,
}

impl<T: Real> Memory<'_, T> {
    #[inline(always)]
    fn cell(&mut self, cell: usize) -> &mut T {
        &mut self.numbers[cell * self.members + self.lane]
    }

    #[inline(always)]
    pub fn slot(&mut self, slot: Slot) -> &mut T {
        self.cell(slot as usize)
    }

    #[inline(always)]
    pub fn flag(&mut self, slot: Slot) -> bool {
        self.slot(slot).to_f64().is_sign_negative()
    }

    #[cfg(feature = "parallel")]
    #[inline(always)]
    pub fn set_flag(&mut self, slot: Slot, is_set: bool) {
        *self.slot(slot) = T::from_i64(if is_set { -1 } else { 1 });
    }

    /// What stays the same throughout a solve. The cells that only fill a vector get tolerances and bounds that they
    /// meet.
    pub fn configure(&mut self, series: &Series<T>) {
        let (Layout { places, tolerances, bounds, rows, .. }, states) = (self.layout, series.shape.states);
        let unit = f64::from(1 << LOGARITHM_SHIFT);
        let decays = [series.decay as f64 / LOG_UNIT as f64, 0.0];
        let slots = [[Slot::BelowSlope, Slot::BelowOffset], [Slot::TopSlope, Slot::TopOffset]];
        for ((k, decay), [slope, offset]) in (series.order - 1..).zip(decays).zip(slots) {
            let root = -1.0 / k as f64;
            *self.slot(slope) = T::from_f64(root);
            *self.slot(offset) = T::from_f64(1.0 - root + (1023.0 - LOGARITHM_BIAS + root * (decay - 1023.0)) / unit);
        }
        (tolerances[0]..tolerances[1]).for_each(|cell| *self.cell(cell) = T::one());
        for (region, values) in tolerances.iter().zip(series.tolerances.as_slice().chunks_exact(states)) {
            places.iter().zip(values).for_each(|(place, value)| *self.cell(region + *place as usize) = value.clone());
        }
        for cell in 0..(bounds[1] - bounds[0]).min(rows - bounds[1]) {
            (*self.cell(bounds[0] + cell), *self.cell(bounds[1] + cell)) = (-T::one(), T::one());
        }
    }

    /// All that a fresh run reads, but for the states.
    pub fn bind(&mut self, series: &Series<T>, constants: &[T]) {
        constants.iter().zip(self.layout.constants..).for_each(|(value, cell)| *self.cell(cell) = value.clone());
        (*self.slot(Slot::Scale), *self.slot(Slot::InverseScale)) =
            (series.scale.clone(), series.inverse_scale.clone());
        *self.slot(Slot::Reached) = series.end.clone();
    }

    /// Writes what the next run is to do: its limit, and the bounds within which its steps are plain.
    #[inline(always)]
    pub fn ask(&mut self, series: &Series<T>, plan: Plan) {
        let Series { haste, scale, end, .. } = series;
        for (slot, value) in [
            (Slot::Start, end.clone()),
            (Slot::Limit, haste.limit.clone()),
            (Slot::Unit, if haste.limit < *end { -scale.clone() } else { scale.clone() }),
            (Slot::LeastStep, T::from_f64(if plan == Plan::Fixed { f64::INFINITY } else { 0.0 })),
            (Slot::AllowedDefect, series.allowed_defect.clone()),
            (Slot::Budget, T::from_i64(haste.budget as i64)),
            (Slot::Last, series.last.clone()),
        ] {
            *self.slot(slot) = value;
        }
        if haste.budget == 0 {
            return;
        }
        for (slot, value) in [
            (Slot::Horizon, &haste.horizon),
            (Slot::Shortest, &series.band[0]),
            (Slot::Longest, &series.band[1]),
            (Slot::WatchTolerance, &series.watch_tolerance),
        ] {
            *self.slot(slot) = value.clone();
        }
        let Layout { places, bounds, .. } = self.layout;
        for (place, pair) in places[series.shape.states..].iter().zip(haste.bounds.chunks_exact(2)) {
            (0..2).for_each(|side| *self.cell(bounds[side] + *place as usize) = pair[side].clone());
        }
    }

    /// Reads the times and the verdict of the last attempt, and returns the plain steps before it.
    #[inline(always)]
    pub fn answer(&mut self, series: &mut Series<T>) -> u64 {
        (series.start, series.end) = (self.slot(Slot::Start).clone(), self.slot(Slot::Reached).clone());
        (series.last, series.passed) = (self.slot(Slot::Last).clone(), self.flag(Slot::Passed));
        series.haste.budget - self.slot(Slot::Budget).to_f64() as u64
    }

    /// Puts a member in the lane, for its haste. The next run must be a fresh one.
    #[cfg(feature = "parallel")]
    pub fn load(&mut self, series: &Series<T>, constants: &[T]) {
        let (lane, own) = (self.layout, &series.layout);
        for (from, to) in [(own.ends, lane.ends), (own.remainders[1], lane.remainders[1])] {
            for i in 0..series.shape.states {
                let value = &series.memory[series.origin + from + own.places[i] as usize];
                *self.cell(to + lane.places[i] as usize) = value.clone();
            }
        }
        self.bind(series, constants);
        self.ask(series, Plan::Adaptive);
    }

    /// Hands the lane's last attempt to its member, as if that had made it.
    #[cfg(feature = "parallel")]
    pub fn store(&mut self, series: &mut Series<T>) {
        series.pending = Some(self.answer(series));
        let (lane, own, memory) = (self.layout, &series.layout, &mut series.memory[series.origin..]);
        for (i, (from, to)) in lane.places.iter().zip(own.places.iter()).enumerate() {
            let source = &self.numbers[*from as usize * self.members + self.lane..];
            let target = &mut memory[*to as usize..];
            let (mut read, mut written) = (lane.rows * self.members, own.rows);
            for _ in 0..=series.order {
                target[written] = source[read].clone();
                (read, written) = (read + lane.width * self.members, written + own.width);
            }
            let mut copy = |lane: usize, own: usize| target[own] = source[lane * self.members].clone();
            copy(lane.ends, own.ends);
            if i < series.shape.states {
                copy(lane.rates, own.rates);
                copy(lane.remainders[1], own.remainders[1]);
            }
        }
        series.read_state();
        series.is_seeded = false;
    }
}

impl<T: Real> Series<T> {
    /// Whether a program serves this order and these exponents. The others need rules of their own at a base of zero.
    pub fn suits(&self, layout: &Layout, constants: &[T]) -> bool {
        let is_served = |a: f64| {
            let is_whole = a == a.floor();
            a < f64::from(1 << layout.exponent_bits) && is_whole || !is_whole && a < (self.order - 1) as f64
        };
        takes_order(layout, self.order) && layout.exponents.iter().all(|a| is_served(constants[*a as usize].to_f64()))
    }

    /// The layout and the memory are lent to `work`, which must leave the series' own alone.
    #[inline(always)]
    fn with_own<R>(&mut self, work: impl FnOnce(&mut Self, &mut Memory<T>) -> R) -> R {
        let (mut numbers, code) = (core::mem::take(&mut self.memory), self.code.take());
        let layout = code.as_ref().expect("only a series with a program is compiled").layout();
        let result = work(self, &mut Memory { numbers: &mut numbers[self.origin..], layout, members: 1, lane: 0 });
        (self.memory, self.code) = (numbers, code);
        result
    }

    #[inline(always)]
    fn run_program(&mut self, is_fresh: bool) {
        let memory = &mut self.memory[self.origin..];
        memory[Slot::Fresh as usize] = T::from_i64(if is_fresh { -1 } else { 1 });
        self.code.iter_mut().for_each(|code| code.run(self.order, memory));
    }

    pub(super) fn configure_own(&mut self) {
        self.with_own(|series, memory| memory.configure(series));
    }

    pub(super) fn seed_own(&mut self, constants: &[T]) {
        self.with_own(|series, memory| memory.bind(series, constants));
        self.run_program(true);
        self.is_seeded = true;
    }

    /// Returns the plain steps.
    #[inline]
    pub(super) fn run_own(&mut self, constants: &[T], plan: Plan) -> u64 {
        if !self.is_seeded {
            self.seed_own(constants);
        }
        self.with_own(|series, memory| memory.ask(series, plan));
        self.run_program(false);
        self.read_state();
        self.with_own(|series, memory| memory.answer(series))
    }
}
