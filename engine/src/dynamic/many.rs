//! Ensembles.

use odesmith_runtime::internal::{Driver, Ensemble, Options, Sampling, Scheme, StepCode, System, solve_ensemble};
use odesmith_runtime::{Cause, Real};

use super::names::Role;
use super::solution::Recorder;
use super::{Error, Problem, Solution};

/// How one member of an ensemble differs from its problem.
#[derive(Clone, Debug)]
#[must_use]
pub struct Member<T = f64>(Vec<(Role, String, T)>);

impl<T> Default for Member<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Member<T> {
    /// One that does not differ yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a parameter. The model's `init` and `span` follow it, unless the problem has set its own.
    pub fn set(mut self, parameter: &str, value: T) -> Self {
        self.0.push((Role::Parameter, parameter.into(), value));
        self
    }

    /// Sets the initial value of a state.
    pub fn init(mut self, state: &str, value: T) -> Self {
        self.0.push((Role::State, state.into(), value));
        self
    }
}

impl<T: Real> Problem<T> {
    /// Solves for every member, on rayon's current pool, and returns their results in order. A wrong name is an error
    /// of the whole ensemble.
    ///
    /// A solution holds its last row and its events, or the rows that `times` or `every` asks for. Members do not
    /// affect each other, and results do not depend on the number of threads.
    #[allow(clippy::type_complexity)]
    pub fn solve_many(
        mut self,
        members: impl IntoIterator<Item = Member<T>>,
    ) -> Result<Vec<Result<Solution<T>, Error<T>>>, Error<T>> {
        let placed = |(role, name, value): (Role, String, T)| Ok((self.model.place(role, &name)?, value));
        let resolved = |(index, member): (usize, Member<T>)| {
            let values: Result<Vec<_>, String> = member.0.into_iter().map(placed).collect();
            values.map_err(|mistake| Error::refusal(format!("the member at index {index}: {mistake}")))
        };
        let members = members.into_iter().enumerate().map(resolved).collect::<Result<Vec<_>, _>>()?;
        if matches!(self.sampling, Sampling::Steps) {
            self.sampling = Sampling::Final;
        }
        let started = |member: &Vec<(usize, T)>| {
            let places = member.iter().map(|(place, _)| *place).filter(|place| *place >= self.model.first_state());
            std::collections::BTreeSet::from_iter(places)
        };
        let varied = members.first().map(started).unwrap_or_default();
        if self.is_differentiated() && members.iter().any(|member| started(member) != varied) {
            return Err(Error::refusal("with sensitivities, every member must set the same initial values".into()));
        }
        let many = Many { problem: self.settled(varied)?, members };
        Ok(solve_ensemble(&many, 0..many.members.len()).into_iter().map(|(_, outcome)| outcome).collect())
    }
}

struct Many<T: Real> {
    problem: Problem<T>,
    members: Vec<Vec<(usize, T)>>,
}

impl<T: Real> Ensemble for Many<T> {
    type Number = T;
    type Sink<'a> = Recorder<T>;
    type Outcome = Result<Solution<T>, Error<T>>;

    fn method(&self) -> &dyn Scheme<T> {
        &*self.problem.scheme
    }

    fn options(&self) -> &Options<T> {
        &self.problem.options
    }

    fn sampling(&self) -> &Sampling<T> {
        &self.problem.sampling
    }

    fn lanes(&self) -> Option<Box<dyn StepCode<T>>> {
        self.problem.model.backend().lanes()
    }

    fn system(&self, member: usize, options: &mut Options<T>) -> System<T> {
        self.problem.bind(&self.members[member], options)
    }

    fn sink(&self, _: usize, _: &Driver<T>) -> Recorder<T> {
        Recorder::new(&self.problem.model)
    }

    fn refuse(&self, _: usize, cause: Cause) -> Self::Outcome {
        Err(Error::before_start(cause))
    }

    fn conclude(&self, sink: Recorder<T>, driver: &mut Driver<T>, ending: Result<(), Cause>) -> Self::Outcome {
        sink.conclude(driver, ending)
    }
}
