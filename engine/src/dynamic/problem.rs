//! The builder that says what to solve, and how.

use std::sync::Arc;

use odesmith_compiler::method_named;
use odesmith_runtime::Real;
use odesmith_runtime::internal::{Described, Driver, MethodName, Options, Refusal, Sampling, Scheme, Settings, System};

use super::names::Role;
use super::solution::Recorder;
use super::{Error, Integrator, Model, Solution};
use crate::Method;

/// A model with its parameters, initial state, span, method and options. Names and values are checked when it is solved.
///
/// The options mean what they do for a model declared with `ode!`.
#[derive(Clone)]
#[must_use = "a problem does nothing until it is solved"]
pub struct Problem<T: Real = f64> {
    pub(super) model: Model,
    parameters: Vec<T>,
    /// The initial values and the span that have been set, and so no longer follow the parameters.
    initial: Vec<(usize, T)>,
    span: Option<[T; 2]>,
    pub(super) options: Options<T>,
    pub(super) sampling: Sampling<T>,
    method: MethodName,
    pub(super) scheme: Arc<dyn Scheme<T>>,
    /// The places to differentiate by.
    directions: Vec<usize>,
    /// The first name that was wrong.
    mistake: Option<String>,
}

impl<T: Real> Problem<T> {
    pub(super) fn new(model: Model) -> Self {
        let method = model.backend().model().method();
        Self {
            parameters: model.backend().defaults(),
            model,
            initial: Vec::new(),
            span: None,
            options: Options::new(Vec::new(), None),
            sampling: Sampling::Steps,
            method,
            scheme: plain_scheme(method),
            directions: Vec::new(),
            mistake: None,
        }
    }

    fn noting<V>(&mut self, outcome: Result<V, String>) -> Option<V> {
        outcome.map_err(|mistake| _ = self.mistake.get_or_insert(mistake)).ok()
    }

    #[cfg(feature = "parallel")]
    pub(super) fn is_differentiated(&self) -> bool {
        !self.directions.is_empty()
    }

    fn assign_by_name(mut self, role: Role, name: &str, value: T) -> Self {
        match self.noting(self.model.place(role, name)) {
            Some(place) => self.assign(place, value),
            None => self,
        }
    }

    /// Sets a parameter. The model's `init` and `span` follow it, but the defaults of other parameters do not.
    pub fn set(self, parameter: &str, value: T) -> Self {
        self.assign_by_name(Role::Parameter, parameter, value)
    }

    /// Sets the initial value of a state.
    pub fn init(self, state: &str, value: T) -> Self {
        self.assign_by_name(Role::State, state, value)
    }

    /// Solves from `start` to `end`, which may be earlier or equal.
    pub fn span(self, start: T, end: T) -> Self {
        Self { span: Some([start, end]), ..self }
    }

    /// Solves with this method, such as `Taylor::new().order(20)`.
    pub fn method<S: Scheme<T> + Described + 'static>(self, method: S) -> Self {
        Self { method: S::NAME, scheme: Arc::new(method), ..self }
    }

    /// Solves with the method that has this name in models and on the command line, such as `"radau"`.
    pub fn method_named(mut self, name: &str) -> Self {
        match self.noting(method_named(name)) {
            Some(method) => Self { method, scheme: plain_scheme(method), ..self },
            None => self,
        }
    }

    /// Sets both tolerances.
    pub fn tol(self, tolerance: T) -> Self {
        self.rtol(tolerance.clone()).atol(tolerance)
    }

    /// Sets the relative tolerance.
    pub fn rtol(mut self, tolerance: T) -> Self {
        self.options.rtol = vec![tolerance];
        self
    }

    /// Sets the absolute tolerance. Lower it when states smaller than it matter.
    pub fn atol(mut self, tolerance: T) -> Self {
        self.options.atol = vec![tolerance];
        self
    }

    /// Takes steps of this positive length, with no error control.
    pub fn step(mut self, step: T) -> Self {
        self.options.step = Some(step);
        self
    }

    /// Bounds the length of adaptive steps.
    pub fn max_step(mut self, step: T) -> Self {
        self.options.max_step = Some(step);
        self
    }

    /// Bounds the number of steps. The default is 10⁸, or 10⁷ where every step is kept.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.options.max_steps = Some(steps);
        self
    }

    /// Sets the frequency of a fitted method, instead of the model's.
    pub fn frequency(mut self, frequency: T) -> Self {
        self.options.frequency = Some(frequency);
        self
    }

    /// Has the solution hold rows at these times only. They must lie in the span, and run in its direction.
    pub fn times(self, times: impl IntoIterator<Item = T>) -> Self {
        Self { sampling: Sampling::At(times.into_iter().collect()), ..self }
    }

    /// Has the solution hold rows on an even grid, which ends exactly at the end of the span.
    pub fn every(self, spacing: T) -> Self {
        Self { sampling: Sampling::Every(spacing), ..self }
    }

    /// Adds the derivative of each state by a parameter, in columns such as `dx/dk`, or by the initial value of a state,
    /// as in `dx/dy(0)`. Each solve then compiles the model anew.
    pub fn sensitivity(mut self, name: &str) -> Self {
        let place = self.noting(self.model.place(Role::Either, name)).filter(|place| !self.directions.contains(place));
        self.directions.extend(place);
        self
    }

    /// Solves, keeping a row at the start and after each step, or at the times asked for.
    pub fn solve(mut self) -> Result<Solution<T>, Error<T>> {
        if matches!(self.sampling, Sampling::Steps) {
            self.options.keep_every_step();
        }
        let problem = self.settled([])?;
        let (mut driver, mut recorder) = (problem.driver()?, Recorder::new(&problem.model));
        let outcome = driver.sample(&problem.sampling, &mut recorder);
        recorder.conclude(&mut driver, outcome)
    }

    /// Solves in constant memory, keeping only the row at the end of the span, or at a `stop`.
    pub fn solve_final(self) -> Result<Solution<T>, Error<T>> {
        Self { sampling: Sampling::Final, ..self }.solve()
    }

    /// A stepper to drive by hand, in constant memory.
    pub fn stepper(mut self) -> Result<Integrator<T>, Error<T>> {
        if !matches!(self.sampling, Sampling::Steps) {
            return Err(Error::refusal("`times` and `every` have no effect on a stepper; call `advance_to`".into()));
        }
        self.options.step_by_hand();
        let problem = self.settled([])?;
        Ok(Integrator::new(problem.driver()?, problem.model))
    }
}

/// What the command and the studies need.
#[doc(hidden)]
#[allow(missing_docs)]
impl<T: Real> Problem<T> {
    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn options(&self) -> &Options<T> {
        &self.options
    }

    pub fn scheme(&self) -> &dyn Scheme<T> {
        &*self.scheme
    }

    /// Sets a parameter or an initial value by its place.
    pub fn assign(mut self, place: usize, value: T) -> Self {
        match self.parameters.get_mut(place) {
            Some(parameter) => *parameter = value,
            None => self.initial.push((place, value)),
        }
        self
    }

    pub fn configured(self, Method { name, settings }: &Method) -> Result<Self, Refusal> {
        Ok(Self { method: *name, scheme: name.scheme(settings)?.into(), ..self })
    }

    /// The same problem for a model that has more states after this one's.
    pub fn extended(self, model: Model) -> Self {
        Self { model, ..self }
    }

    /// Refuses a wrong name, and adds the sensitivities to the model. Members will set what is at the places `varied`.
    pub fn settled(mut self, varied: impl IntoIterator<Item = usize>) -> Result<Self, Error<T>> {
        if let Some(mistake) = self.mistake {
            return Err(Error::refusal(mistake));
        }
        if !self.directions.is_empty() {
            let given = std::collections::BTreeSet::from_iter(self.initial.iter().map(|it| it.0).chain(varied));
            let directions = std::mem::take(&mut self.directions);
            self.model = self.model.differentiated(&directions, &Vec::from_iter(given)).map_err(Error::refusal)?;
        }
        Ok(self)
    }

    /// The system of a settled problem, with these values at these places. It sets the start in `options`.
    pub fn bind(&self, member: &[(usize, T)], options: &mut Options<T>) -> System<T> {
        let (mut parameters, first_state) = (self.parameters.clone(), self.parameters.len());
        member.iter().filter(|(place, _)| *place < first_state).for_each(|(place, it)| parameters[*place] = it.clone());
        let mut system = self.model.backend().system(parameters, self.method);
        (options.initial, options.span) = (system.initial(), self.span.clone().or_else(|| system.span()));
        for (place, value) in self.initial.iter().chain(member).filter(|(place, _)| *place >= first_state) {
            options.initial[place - first_state] = value.clone();
        }
        system
    }

    /// The system and the options of a settled problem.
    pub fn parts(&self) -> (System<T>, Options<T>) {
        let mut options = self.options.clone();
        (self.bind(&[], &mut options), options)
    }

    /// The driver of a settled problem, at its start.
    pub fn driver(&self) -> Result<Driver<T>, Error<T>> {
        let (system, options) = self.parts();
        let driver = Driver::new(system, &options, &*self.scheme).map_err(Error::before_start)?;
        driver.check_sampling(&self.sampling).map_err(Error::before_start)?;
        Ok(driver)
    }
}

fn plain_scheme<T: Real>(method: MethodName) -> Arc<dyn Scheme<T>> {
    method.scheme(&Settings::default()).expect("no method needs a setting").into()
}
