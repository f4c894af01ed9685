//! ESIMM steps: one CD step from each of the last few points to the same end, and a weighted sum of the results.

use core::array::from_fn;

use super::{fused, Sweep, Sweeper};
use crate::real::Real;

/// The rows in the ring of past points. Each is a time and then the states.
pub const RING: usize = 8;
/// The places for one state in `results`: one per stage, and room for a program's idle lanes.
pub const STRIDE: usize = 10;

/// Steps to take, and on return those that are left.
pub struct Run<T> {
    /// The CD steps in each.
    pub stages: usize,
    /// The row of the ring that holds the newest point.
    pub newest: usize,
    /// The next step ends at `index·spacing + origin`.
    pub index: u64,
    /// The index to stop before. A step that fails stops the run sooner, and leaves the points as they were.
    pub stop: u64,
    /// The state whose stage failed, or `usize::MAX`.
    pub stuck: usize,
    /// See `index`.
    pub spacing: T,
    /// See `index`.
    pub origin: T,
}

/// A model's CD stages, as the methods see them.
pub trait Extrapolator<T>: Send {
    /// Takes the steps of `run` with these weights. `results` keeps what the last step's stages gave.
    fn extrapolate(&mut self, run: &mut Run<T>, c: &[T], weights: &[T], ring: &mut [T], results: &mut [T]);
}

/// Generated stages, for this many states.
pub struct Written<K, const STATES: usize>(pub K);

impl<T: Real, K: Sweeper<T> + Send, const STATES: usize> Extrapolator<T> for Written<K, STATES> {
    fn extrapolate(&mut self, run: &mut Run<T>, c: &[T], weights: &[T], ring: &mut [T], results: &mut [T]) {
        fused::<T, _>(
            #[inline(always)]
            || take_steps(&mut self.0, &mut from_fn::<T, STATES, _>(|_| T::zero()), run, c, weights, ring, results),
        );
    }
}

/// See [`Extrapolator::extrapolate`]. `y` is room for the states.
#[inline(always)]
pub fn take_steps<T: Real>(
    sweeper: &mut impl Sweeper<T>,
    y: &mut [T],
    run: &mut Run<T>,
    c: &[T],
    weights: &[T],
    ring: &mut [T],
    results: &mut [T],
) {
    let (states, stages) = (y.len(), run.stages.min(RING - 1));
    let (ring, results) = (&mut ring[..RING * (states + 1)], &mut results[..states * STRIDE]);
    let row = |slot: usize| slot % RING * (states + 1);
    while run.index < run.stop {
        let (end, mut stuck) = (T::from_i64(run.index as i64) * &run.spacing + &run.origin, None);
        // The newest point is the last to be ready.
        for stage in (0..stages).rev() {
            let start = &ring[row(run.newest + RING - stage)..][..=states];
            y.clone_from_slice(&start[1..]);
            let mut sweep = Sweep::new(&start[0], y, &end);
            sweeper.sweep(c, &mut sweep);
            stuck = sweep.stuck.or(stuck);
            y.iter().enumerate().for_each(|(i, value)| results[i * STRIDE + stage] = value.clone());
        }
        let (next, mut is_finite) = (&mut ring[row(run.newest + 1)..][..=states], true);
        for (value, results) in next[1..].iter_mut().zip(results.chunks_exact(STRIDE)) {
            *value = if stages > 1 { combine(results, weights, stages) } else { results[0].clone() };
            is_finite &= value.is_finite();
        }
        next[0] = end;
        if stuck.is_some() || !is_finite {
            run.stuck = stuck.unwrap_or(usize::MAX);
            break;
        }
        (run.newest, run.index) = ((run.newest + 1) % RING, run.index + 1);
    }
}

/// Σ weight·result over two or more stages. Differences keep the weights' sum at exactly one. They are taken from the
/// second result, so that the first is needed last.
#[inline(always)]
pub fn combine<T: Real>(results: &[T], weights: &[T], stages: usize) -> T {
    let add = |sum: T, stage: usize| sum.add_product(&(results[stage].clone() - &results[1]), &weights[stage]);
    add((2..stages).rev().fold(T::zero(), add), 0) + &results[1]
}
