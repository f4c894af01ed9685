//! ESIMM steps: one CD step from each of the last few points to the same end, and a weighted sum of the results.

use core::array::from_fn;

use super::{fused, Pack, Sweep, Sweeper};
use crate::real::Real;

/// The rows in the ring of past points. Each is a time and then the states.
pub const RING: usize = 8;
/// The places for one state in `results`: one per stage, and room for idle lanes.
pub const STRIDE: usize = 9;

/// Steps to take, and on return those that are left. It has the C layout so that it can cross into a compiled kernel.
#[repr(C)]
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

/// Generated stages, for this many states and lanes.
pub struct Written<K, const STATES: usize, const LANES: usize>(pub K);

impl<T: Real, K, const STATES: usize, const LANES: usize> Extrapolator<T> for Written<K, STATES, LANES>
where
    K: Sweeper<T, 1> + Sweeper<T, LANES> + Send,
{
    fn extrapolate(&mut self, run: &mut Run<T>, c: &[T], weights: &[T], ring: &mut [T], results: &mut [T]) {
        #[inline(always)]
        fn zeros<T: Real, const N: usize, const STATES: usize>() -> [Pack<T, N>; STATES] {
            from_fn(|_| Pack::splat(&T::zero()))
        }
        fused::<T, _>(
            #[inline(always)]
            || {
                let first = &mut zeros::<T, 1, STATES>();
                if const { T::PRIMITIVE } {
                    take_steps(&mut self.0, (first, &mut zeros::<T, LANES, STATES>()), run, c, weights, ring, results);
                } else {
                    take_steps(&mut self.0, (first, &mut zeros::<T, 1, STATES>()), run, c, weights, ring, results);
                }
            },
        );
    }
}

/// Each step waits for the first stage of the one before, so that stage runs alone, in `first`. The older points have
/// been ready for longer, and their stages share the lanes of `others`.
#[inline(always)]
pub fn take_steps<T: Real, K: Sweeper<T, 1> + Sweeper<T, N>, const N: usize>(
    sweeper: &mut K,
    (first, others): (&mut [Pack<T, 1>], &mut [Pack<T, N>]),
    run: &mut Run<T>,
    c: &[T],
    weights: &[T],
    ring: &mut [T],
    results: &mut [T],
) {
    let (states, stages) = (first.len(), run.stages.min(RING - 1));
    let (ring, results) = (&mut ring[..RING * (states + 1)], &mut results[..states * STRIDE]);
    let (weights, row) = (&weights[..RING], |slot: usize| slot % RING * (states + 1));
    let (mut newest, mut index) = (run.newest, run.index);
    for i in 0..states {
        first[i].0[0] = ring[row(newest) + 1 + i].clone();
    }
    while index < run.stop {
        let end = T::from_i64(index as i64) * &run.spacing + &run.origin;
        let (mut stage, mut stuck) = (1, None);
        while stage < stages {
            let rows: [usize; N] = from_fn(|lane| row(newest + RING - (stage + lane).min(stages - 1)));
            for (i, pack) in others.iter_mut().enumerate() {
                *pack = Pack(from_fn(|lane| ring[rows[lane] + 1 + i].clone()));
            }
            let mut sweep = Sweep::new(Pack(from_fn(|lane| ring[rows[lane]].clone())), others, &end);
            sweeper.sweep(c, &mut sweep);
            stuck = stuck.or(sweep.stuck);
            for (i, pack) in others.iter().enumerate() {
                results[i * STRIDE..][stage..stage + N].clone_from_slice(&pack.0);
            }
            stage += N;
        }

        let mut sweep = Sweep::new(Pack::splat(&ring[row(newest)]), first, &end);
        sweeper.sweep(c, &mut sweep);
        stuck = sweep.stuck.or(stuck);

        let (next, mut is_finite) = (row(newest + 1), true);
        for i in 0..states {
            let (value, results) = (&mut first[i].0[0], &mut results[i * STRIDE..][..STRIDE]);
            results[0] = value.clone();
            if stages > 1 {
                *value = combine(results, weights, stages);
            }
            is_finite &= value.is_finite();
            ring[next + 1 + i] = value.clone();
        }
        ring[next] = end;
        if stuck.is_some() || !is_finite {
            run.stuck = stuck.unwrap_or(usize::MAX);
            break;
        }
        (newest, index) = ((newest + 1) % RING, index + 1);
    }
    (run.newest, run.index) = (newest, index);
}

/// Σ weight·result over two or more stages. Differences keep the weights' sum at exactly one. They are taken from the
/// second result, so that the first is needed last.
#[inline(always)]
pub fn combine<T: Real>(results: &[T], weights: &[T], stages: usize) -> T {
    let difference = |stage: usize| results[stage].clone() - &results[1];
    let add = |sum: T, stage: usize| sum.add_product(&difference(stage), &weights[stage]);
    // Sums of a fixed length are faster than a loop. Stages beyond the last have no weight.
    let older = match stages {
        ..=3 => difference(2) * &weights[2],
        4 | 5 => add(add(difference(4) * &weights[4], 3), 2),
        _ => add(add(add(add(difference(6) * &weights[6], 5), 4), 3), 2),
    };
    add(older, 0) + &results[1]
}
