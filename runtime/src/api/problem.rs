//! The builder that says what to solve, and how.

use alloc::vec;
use alloc::vec::Vec;

use super::solution::Recorder;
use super::{DenseSolution, Error, Integrator, Method, Model, Record, Solution};
use crate::driver::{Driver, Options, Sampling, System};

/// A model with its initial state, span, method and options. Values are checked when it is solved.
#[derive(Clone)]
#[must_use = "a problem does nothing until it is solved"]
pub struct Problem<M: Model, S = <M as Model>::DefaultMethod> {
    pub(super) parameters: Vec<M::Scalar>,
    pub(super) options: Options<M::Scalar>,
    /// Which initial values, and whether the span, have been set, and so no longer follow the parameters.
    pub(super) is_given: Vec<bool>,
    pub(super) has_span: bool,
    pub(super) sampling: Sampling<M::Scalar>,
    pub(super) method: S,
}

impl<M: Model> Problem<M> {
    pub(super) fn new(parameters: Vec<M::Scalar>) -> Self {
        let mut system = System::new(M::equations(), M::labels(), parameters.clone());
        let options = Options::new(system.initial(), system.span());
        Self {
            parameters,
            options,
            is_given: vec![false; M::State::LENGTH],
            has_span: false,
            sampling: Sampling::Steps,
            method: M::default_method(),
        }
    }
}

impl<M: Model, S: Method<M>> Problem<M, S> {
    /// Solves with another method.
    pub fn method<Other: Method<M>>(self, method: Other) -> Problem<M, Other> {
        let Self { parameters, options, is_given, has_span, sampling, .. } = self;
        Problem { parameters, options, is_given, has_span, sampling, method }
    }

    /// Starts from this state.
    pub fn initial(mut self, state: M::State) -> Self {
        state.write(&mut self.options.initial);
        self.is_given.fill(true);
        self
    }

    /// Changes part of the initial state. A state that has no value yet holds NaN.
    pub fn adjust_initial(mut self, adjust: impl FnOnce(&mut M::State)) -> Self {
        let mut state = M::State::read(&self.options.initial);
        adjust(&mut state);
        let earlier = core::mem::replace(&mut self.options.initial, state.to_vec());
        (0..earlier.len()).for_each(|i| self.is_given[i] |= earlier[i] != self.options.initial[i]);
        self
    }

    /// Solves from `start` to `end`, which may be earlier or equal.
    pub fn span(mut self, start: M::Scalar, end: M::Scalar) -> Self {
        (self.options.span, self.has_span) = (Some([start, end]), true);
        self
    }

    /// Sets both tolerances. Each step keeps its error in a state y near `atol + rtol·|y|` or below.
    /// The default is 1e-12 in `f64`, 1e-5 in `f32`, and about four digits short of any higher precision.
    pub fn tol(self, tolerance: M::Scalar) -> Self {
        self.rtol(tolerance.clone()).atol(tolerance)
    }

    /// Sets the relative tolerance.
    pub fn rtol(mut self, tolerance: M::Scalar) -> Self {
        self.options.rtol = vec![tolerance];
        self
    }

    /// Sets the absolute tolerance. Lower it when states smaller than it matter.
    pub fn atol(mut self, tolerance: M::Scalar) -> Self {
        self.options.atol = vec![tolerance];
        self
    }

    /// Sets a relative tolerance for each state.
    pub fn rtol_each(mut self, tolerances: M::State) -> Self {
        self.options.rtol = tolerances.to_vec();
        self
    }

    /// Sets an absolute tolerance for each state, for states of very different sizes.
    pub fn atol_each(mut self, tolerances: M::State) -> Self {
        self.options.atol = tolerances.to_vec();
        self
    }

    /// Takes steps of this positive length, with no error control. The last one is cut to land on the end.
    pub fn step(mut self, step: M::Scalar) -> Self {
        self.options.step = Some(step);
        self
    }

    /// Bounds the length of adaptive steps.
    pub fn max_step(mut self, step: M::Scalar) -> Self {
        self.options.max_step = Some(step);
        self
    }

    /// Bounds the number of steps. The default is 10⁸, or 10⁷ where every step is kept. The default
    /// is counted afresh in each [`Integrator::advance_to`], while a limit given here holds for all steps together.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.options.max_steps = Some(steps);
        self
    }

    /// Sets the frequency of a fitted method, instead of the model's. Any other method refuses it.
    pub fn frequency(mut self, frequency: M::Scalar) -> Self {
        self.options.frequency = Some(frequency);
        self
    }

    /// Has the solution hold rows at these times only. They must lie in the span, and run in its direction.
    #[cfg(feature = "std")]
    pub fn times(mut self, times: impl IntoIterator<Item = M::Scalar>) -> Self {
        self.sampling = Sampling::At(times.into_iter().collect());
        self
    }

    /// Has the solution hold rows on an even grid, which ends exactly at the end of the span.
    #[cfg(feature = "std")]
    pub fn every(mut self, spacing: M::Scalar) -> Self {
        self.sampling = Sampling::Every(spacing);
        self
    }

    fn driver(self) -> Result<Driver<M::Scalar>, Error<M>> {
        let mut system = System::new(M::equations(), M::labels(), self.parameters);
        S::equip(&mut system);
        let driver = Driver::new(system, &self.options, &self.method).map_err(Error::before_start)?;
        driver.check_sampling(&self.sampling).map_err(Error::before_start)?;
        Ok(driver)
    }

    /// Solves, keeping a row at the start and after each step, or at the times asked for.
    #[cfg(feature = "std")]
    pub fn solve(mut self) -> Result<Solution<M>, Error<M>> {
        if matches!(self.sampling, Sampling::Steps) {
            self.options.keep_every_step();
        }
        let sampling = self.sampling.clone();
        let mut driver = self.driver()?;
        let mut recorder = Recorder(Solution::empty());
        let outcome = driver.sample(&sampling, &mut recorder);
        recorder.0.conclude(&mut driver, outcome)
    }

    /// Solves in constant memory, and returns the state at the end of the span, or at a `stop`.
    pub fn solve_final(self) -> Result<M::State, Error<M>> {
        let mut driver = self.driver()?;
        driver.ignore_drift();
        while driver.advance_towards(None).map_err(|cause| Error::at_last_point(&mut driver, cause))? {}
        Ok(M::State::read(driver.state()))
    }

    /// Solves, keeping each step's interpolant, so that the result can be asked for the state at any time.
    #[cfg(feature = "std")]
    pub fn solve_dense(mut self) -> Result<DenseSolution<M>, Error<M>> {
        self.options.keep_every_step();
        DenseSolution::record(self.driver()?)
    }

    /// A stepper to drive by hand, in constant memory.
    pub fn stepper(mut self) -> Result<Integrator<M>, Error<M>> {
        self.options.step_by_hand();
        Ok(Integrator::new(self.driver()?))
    }
}
