//! Taylor steps for several members of an ensemble at once, each with its own time and step.
//!
//! The step and its check are those of one trajectory. In place of probing a long step, steps may at most treble.
//! Whatever else is unusual is left to the ordinary solver.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use super::trial::{expand, rows_needed, step_from_sizes, Trial};
use super::vector::{self, Block, Lanes, Vector, QUAD};
use super::{polynomial, Kernels, Routine};
use crate::real::Real;

/// The most members in a vector.
pub const LANES: usize = 8;
const GROWTH: f64 = 3.0;

/// Where a lane stands.
#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum Status {
    /// It has no member.
    Empty,
    /// Its member is under way.
    Moving,
    /// Its member has taken the steps that were `due`.
    Paused,
    /// Its member has reached its end.
    Arrived,
    /// Its member needs the ordinary solver.
    Lost,
}

/// The progress in each lane. It crosses into loaded libraries, hence the C layout.
#[repr(C)]
pub struct Convoy {
    /// The order, and the settings of step control.
    pub(crate) trial: Trial<f64>,
    pub(crate) time: [f64; LANES],
    pub(crate) end: [f64; LANES],
    /// The length of the last step.
    pub(crate) last: [f64; LANES],
    pub(crate) steps: [u64; LANES],
    pub(crate) rejected: [u64; LANES],
    pub(crate) due: [u64; LANES],
    pub(crate) status: [Status; LANES],
}

/// A model's kernels on vectors, with the members that are in the lanes.
pub trait LaneKernels: Send {
    /// Puts a member's constants and seeds in a lane.
    fn load(&mut self, lane: usize, c: &[f64], seeds: &[f64]);
    /// Steps until some lane stops moving.
    fn advance(&mut self, convoy: &mut Convoy, tolerances: &[f64]);
    /// Writes a lane's states.
    fn read(&self, lane: usize, y: &mut [f64]);
}

#[cfg(target_arch = "x86_64")]
use vector::x86::{Ymm as Middle, Zmm as Widest};
#[cfg(not(target_arch = "x86_64"))]
type Middle = Block<QUAD>;
#[cfg(not(target_arch = "x86_64"))]
type Widest = Block<LANES>;

/// The lanes that [`boxed_lanes`] has on this processor. A vector that takes two registers measures slower.
pub fn lane_count() -> usize {
    #[cfg(target_arch = "x86_64")]
    if vector::x86::has_avx512() {
        return LANES;
    }
    QUAD
}

/// Takes the kernels that suit the processor. The arguments are one function, for each kind of vector.
pub fn boxed_lanes<A, B, C>(
    widest: impl FnOnce() -> A,
    middle: impl FnOnce() -> B,
    portable: impl FnOnce() -> C,
) -> Box<dyn LaneKernels>
where
    A: Kernels<Lanes<Widest, LANES>> + Send + 'static,
    B: Kernels<Lanes<Middle, QUAD>> + Send + 'static,
    C: Kernels<Lanes<Block<QUAD>, QUAD>> + Send + 'static,
{
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512dq")]
        fn with_avx512<K: Kernels<Lanes<Widest, LANES>>>(
            group: &mut Group<Widest, K, LANES>,
            convoy: &mut Convoy,
            tolerances: &[f64],
        ) {
            while group.step::<true>(convoy, tolerances) {}
        }
        #[target_feature(enable = "avx2,fma")]
        fn with_avx2<K: Kernels<Lanes<Middle, QUAD>>>(
            group: &mut Group<Middle, K, QUAD>,
            convoy: &mut Convoy,
            tolerances: &[f64],
        ) {
            while group.step::<true>(convoy, tolerances) {}
        }
        if vector::x86::has_avx512() {
            return Box::new(Group::new(widest(), with_avx512));
        } else if super::dispatch::has_fma() {
            return Box::new(Group::new(middle(), with_avx2));
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (widest, middle);
    let run = |group: &mut Group<Block<QUAD>, C, QUAD>, convoy: &mut Convoy, tolerances: &[f64]| {
        while group.step::<{ Block::<QUAD>::FUSED }>(convoy, tolerances) {}
    };
    Box::new(Group::new(portable(), run))
}

struct Group<V, K, const N: usize> {
    kernels: K,
    /// Built for instructions that the processor has been found to have.
    run: unsafe fn(&mut Self, &mut Convoy, &[f64]),
    c: Vec<Lanes<V, N>>,
    /// The seeds at the start of a step and at its end, each followed by room for slopes.
    start: Vec<Lanes<V, N>>,
    end: Vec<Lanes<V, N>>,
    rows: Vec<Lanes<V, N>>,
}

impl<V: Vector<N>, K: Kernels<Lanes<V, N>> + Send, const N: usize> LaneKernels for Group<V, K, N> {
    fn load(&mut self, lane: usize, c: &[f64], seeds: &[f64]) {
        for (lanes, value) in self.c.iter_mut().zip(c).chain(self.start.iter_mut().zip(seeds)) {
            lanes.set(lane, *value);
        }
    }

    fn advance(&mut self, convoy: &mut Convoy, tolerances: &[f64]) {
        self.rows.resize(rows_needed(convoy.trial.order) * self.kernels.shape().columns, Lanes::zero());
        // SAFETY: see the field.
        unsafe { (self.run)(self, convoy, tolerances) }
    }

    fn read(&self, lane: usize, y: &mut [f64]) {
        y.iter_mut().zip(&self.start).for_each(|(value, lanes)| *value = lanes.get()[lane]);
    }
}

impl<V: Vector<N>, K: Kernels<Lanes<V, N>>, const N: usize> Group<V, K, N> {
    fn new(kernels: K, run: unsafe fn(&mut Self, &mut Convoy, &[f64])) -> Self {
        let (shape, zeros) = (kernels.shape(), |count: usize| vec![Lanes::zero(); count]);
        let seeds = zeros(shape.seeds + shape.states);
        Self { kernels, run, c: zeros(shape.constants), start: seeds.clone(), end: seeds, rows: Vec::new() }
    }

    /// Returns whether every lane that was moving still is.
    #[inline(always)]
    fn step<const FUSED: bool>(&mut self, convoy: &mut Convoy, tolerances: &[f64]) -> bool {
        let (shape, order, splat) = (self.kernels.shape(), convoy.trial.order, Lanes::<V, N>::from_f64);
        let (states, width) = (shape.states, shape.columns);
        let (c, start) = (&self.c[..shape.constants], &self.start[..shape.seeds]);
        let (absolute, relative) = tolerances[..2 * states].split_at(states);
        let (end, slopes) = self.end[..shape.seeds + states].split_at_mut(shape.seeds);

        let [time, last, mut reached] = [convoy.time, convoy.last, convoy.end].map(|all| from_fn(|lane| all[lane]));
        let (time, last) = (Lanes::<V, N>::of(time), Lanes::<V, N>::of(last));
        let scale = Lanes(last.0.map(|last| f64::from_bits(last.to_bits() >> 52 << 52)));
        let inverse_scale = Lanes::one() / scale;
        expand::<_, K, FUSED>(&mut self.kernels, order, &scale, c, start, &mut self.rows);
        let rows = &self.rows[..polynomial::padded(order) * width];

        let (below, top) = rows[(order - 2) * width..][..2 * width].split_at(width);
        let mut sizes = [Lanes::zero(); 2];
        for i in 0..states {
            let inverse_weight = Lanes::one() / splat(absolute[i]).add_product(&start[i].abs(), &splat(relative[i]));
            sizes = [sizes[0].larger(below[i].abs() * inverse_weight), sizes[1].larger(top[i].abs() * inverse_weight)];
        }
        let (sizes, mut natural) = ([sizes[0].get(), sizes[1].get()], (last * splat(GROWTH) * inverse_scale).get());
        for lane in 0..N {
            natural[lane] = natural[lane].smaller(step_from_sizes(&convoy.trial, &[sizes[0][lane], sizes[1][lane]]));
        }
        for &column in self.kernels.saturating() {
            approach(&mut natural, start[column as usize], rows, width, column as usize);
        }
        let lengths = (Lanes::of(natural) * scale).get();
        for lane in 0..N {
            let remaining = convoy.end[lane] - convoy.time[lane];
            let short = convoy.time[lane] + lengths[lane].copysign(remaining);
            reached[lane] = if lengths[lane] < remaining.abs() { short } else { reached[lane] };
        }
        let (length, until) = (Lanes::of(reached) - time, Lanes::of(reached));
        let h = length * inverse_scale;

        let (y, rest) = end.split_at_mut(states);
        polynomial::evaluate::<_, FUSED>(start, rows, width, &h, y, slopes);
        self.kernels.evaluate(Routine::Seed, c, &until, y, rest);
        let f = &rest[width - states..][..states];
        let (mut excess, mut total) = (Lanes::zero(), Lanes::zero());
        for i in 0..states {
            let defect = ((f[i] * scale - slopes[i]) * h).abs();
            let allowed =
                splat(absolute[i]).add_product(&y[i].abs(), &splat(relative[i])) * splat(convoy.trial.allowed_defect);
            (excess, total) = (excess.larger(defect - allowed), total + (defect + allowed));
        }
        core::mem::swap(&mut self.start, &mut self.end);
        // NaN unless everything is finite.
        self.settle(convoy, reached, length.abs().get(), excess.add_product(&total, &Lanes::zero()).get())
    }

    /// Keeps the step in each lane whose `excess` is zero.
    #[inline(always)]
    fn settle(&mut self, convoy: &mut Convoy, reached: [f64; N], lengths: [f64; N], excess: [f64; N]) -> bool {
        let mut are_all_moving = true;
        for lane in 0..N {
            if convoy.status[lane] != Status::Moving {
                continue;
            }
            let has_arrived = reached[lane] == convoy.end[lane];
            if excess[lane] == 0.0 && (has_arrived || lengths[lane] > reached[lane].abs() * 64.0 * f64::EPSILON) {
                (convoy.time[lane], convoy.last[lane]) = (reached[lane], lengths[lane]);
                convoy.steps[lane] += 1;
                if has_arrived || convoy.steps[lane] == convoy.due[lane] {
                    convoy.status[lane] = if has_arrived { Status::Arrived } else { Status::Paused };
                    are_all_moving = false;
                }
            } else {
                are_all_moving &= self.reject(convoy, lane, lengths[lane]);
            }
        }
        are_all_moving
    }

    /// Returns whether the lane is worth another try.
    #[cold]
    fn reject(&mut self, convoy: &mut Convoy, lane: usize, length: f64) -> bool {
        self.start.iter_mut().zip(&self.end).for_each(|(seed, earlier)| seed.set(lane, earlier.get()[lane]));
        (convoy.last[lane], convoy.rejected[lane]) = (length / (2.0 * GROWTH), convoy.rejected[lane] + 1);
        let has_hope = convoy.rejected[lane] < 8 + convoy.steps[lane] / 16 && convoy.last[lane].is_normal();
        convoy.status[lane] = if has_hope { Status::Moving } else { Status::Lost };
        has_hope
    }
}

/// As for one trajectory: on a flat tail, the argument in `column` may go only about half the way to zero.
#[inline(always)]
fn approach<V: Vector<N>, const N: usize>(
    h: &mut [f64; N],
    argument: Lanes<V, N>,
    rows: &[Lanes<V, N>],
    width: usize,
    column: usize,
) {
    let (distances, mut is_shortened) = (argument.abs().get(), true);
    while core::mem::take(&mut is_shortened) && distances.iter().any(|distance| *distance > 4.0) {
        let mut travel = Lanes::zero();
        for row in rows.rchunks_exact(width) {
            travel = (travel + row[column].abs()) * Lanes::of(*h);
        }
        for (lane, travel) in travel.get().into_iter().enumerate() {
            if distances[lane] > 4.0 && travel > 0.5 * distances[lane] + 4.0 {
                (h[lane], is_shortened) = (0.5 * h[lane], true);
            }
        }
    }
}
