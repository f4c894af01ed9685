//! One ESIMM step: the basic steps, their combination and its error.

use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use super::weights::{self, Weights};
use crate::driver::{first_not_finite, Cause, Grid, System};
use crate::kernel::{combine, Run, RING, STRIDE};
use crate::methods::implicit::Implicit;
use crate::methods::multistep::{Formula, Past, Ratio};
use crate::real::Real;

/// How the result follows from the stages.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// It is the first stage.
    Basic,
    Short,
    Cascade,
}

pub struct Extrapolation<T> {
    form: Form,
    stages: usize,
    /// Present if the basic step is the implicit midpoint rule.
    midpoint: Option<Implicit<T>>,
    weights: Weights<T>,
    /// By how much they exceed those of one order less, if the error is wanted.
    excess: Option<Weights<T>>,
    cascade: [Weights<T>; RING],
    /// Whether the weights are those of even steps.
    is_even: bool,
    results: Vec<T>,
}

impl<T: Real> Extrapolation<T> {
    pub fn new(form: Form, stages: usize, midpoint: bool, system: &System<T>, fixed: bool) -> Self {
        let zeros = || from_fn(|_| T::zero());
        Self {
            form,
            stages,
            midpoint: midpoint.then(|| Implicit::new(system)),
            weights: zeros(),
            excess: (!fixed).then(zeros),
            cascade: from_fn(|_| zeros()),
            is_even: false,
            results: vec![T::zero(); system.states() * STRIDE],
        }
    }

    fn weigh_evenly(&mut self) {
        if !core::mem::replace(&mut self.is_even, true) {
            let lengths = &weights::even_lengths::<Ratio>()[..self.stages];
            self.weights = weights::short(lengths).map(Ratio::rounded);
            if self.form == Form::Cascade {
                self.cascade = weights::cascade(lengths).map(|level| level.map(Ratio::rounded));
            }
        }
    }

    fn weigh(&mut self, past: &Past<T>, end: &T) {
        let lengths: Weights<T> = from_fn(|age| end.clone() - past.time(age));
        let lengths = &lengths[..self.stages];
        weights::write_short(lengths, &mut self.weights);
        self.is_even = false;
        if let Some(excess) = &mut self.excess {
            weights::write_excess(lengths, &self.weights, excess);
        }
        if self.form == Form::Cascade {
            weights::write_cascade(lengths, &mut self.cascade);
        }
    }

    /// Runs the model's own stages, and returns the steps that succeeded.
    fn run_stages(&mut self, system: &mut System<T>, past: &mut Past<T>, run: &mut Run<T>) -> u64 {
        let first = run.index;
        system.extrapolate(run, &self.weights, &mut past.ring, &mut self.results);
        // Each sweep visits every equation.
        system.count_evaluations(2 * self.stages as u64 * (run.stop.min(run.index + 1) - first));
        run.index - first
    }

    fn plan(&self, past: &Past<T>, (index, stop): (u64, u64), spacing: T, origin: T) -> Run<T> {
        Run { stages: self.stages, newest: past.newest, index, stop, stuck: usize::MAX, spacing, origin }
    }

    fn result(&self, results: &[T]) -> T {
        match self.form {
            Form::Basic => results[0].clone(),
            Form::Short => combine(results, &self.weights, self.stages),
            Form::Cascade => {
                // The cascade magnifies rounding errors, so it works on the small differences from the first stage.
                let mut u: Weights<T> = from_fn(|stage| results[stage].clone() - &results[0]);
                for level in 0..self.stages {
                    for j in level + 1..self.stages {
                        u[j] = (u[j].clone() - &u[level]) * &self.cascade[level][j] + &u[level];
                    }
                }
                u[self.stages - 1].clone() + &results[0]
            }
        }
    }
}

impl<T: Real> Formula<T> for Extrapolation<T> {
    fn attempt(&mut self, system: &mut System<T>, past: &mut Past<T>, end: &T, is_even: bool) -> Result<(), Cause> {
        if is_even {
            self.weigh_evenly();
        } else {
            self.weigh(past, end);
        }
        if let Some(implicit) = &mut self.midpoint {
            for age in 0..self.stages {
                let (start, half) = (past.state(age), (end.clone() - past.time(age)) * T::from_f64(0.5));
                implicit.base.clone_from_slice(start);
                implicit.z.clone_from_slice(past.state(age / 2));
                implicit.solve(system, &(half.clone() + past.time(age)), &half, start)?;
                for (i, (middle, start)) in implicit.z.iter().zip(start).enumerate() {
                    self.results[i * STRIDE + age] = middle.clone() - start + middle;
                }
            }
        } else {
            let mut run = self.plan(past, (0, 1), T::zero(), end.clone());
            self.run_stages(system, past, &mut run);
            if run.stuck != usize::MAX {
                return Err(Cause::StageFailed { state: system.name_of_state(run.stuck) });
            }
            if self.form == Form::Short {
                return Ok(());
            }
        }
        for (value, results) in past.propose(end).iter_mut().zip(self.results.chunks_exact(STRIDE)) {
            *value = self.result(results);
        }
        Ok(())
    }

    fn error(&self, state: usize) -> T {
        let results = &self.results[state * STRIDE..][..self.stages];
        let Some(excess) = &self.excess else { return T::zero() };
        (1..results.len()).fold(T::zero(), |sum, stage| sum + (results[stage].clone() - &results[0]) * &excess[stage])
    }

    fn take_fixed_steps(
        &mut self,
        system: &mut System<T>,
        past: &mut Past<T>,
        grid: &Grid<T>,
        first: u64,
        stop: u64,
    ) -> u64 {
        if self.midpoint.is_some() || self.form == Form::Cascade {
            let succeeds = |index: &u64| {
                let outcome = self.attempt(system, past, &grid.time(*index), true);
                let is_good = outcome.is_ok() && first_not_finite(past.proposal()).is_none();
                past.skip(is_good.into());
                is_good
            };
            return (first..stop).take_while(succeeds).count() as u64;
        }
        self.weigh_evenly();
        let mut run = self.plan(past, (first, stop), grid.spacing.clone(), grid.start.clone());
        let steps = self.run_stages(system, past, &mut run);
        past.skip(steps);
        steps
    }
}
