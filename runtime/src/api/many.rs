//! Solves one model for many sets of parameters or initial states, in parallel.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::solution::Recorder;
use super::{Error, Method, Model, Problem, Record, Solution};
use crate::driver::{Cause, Driver, Options, Sampling, Scheme, System};
use crate::ensemble::{solve_ensemble, Ensemble};
use crate::kernel::StepCode;

/// How one member of an ensemble differs from its problem.
#[derive(Clone, Debug)]
#[must_use]
pub struct Member<M: Model> {
    parameters: Option<M>,
    initial: Option<M::State>,
}

impl<M: Model> Default for Member<M> {
    fn default() -> Self {
        Self { parameters: None, initial: None }
    }
}

impl<M: Model> Member<M> {
    /// One that does not differ yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives it these parameters. The model's `init` and `span` follow them, unless the problem has set its own.
    pub fn parameters(self, parameters: M) -> Self {
        Self { parameters: Some(parameters), ..self }
    }

    /// Starts it from this state.
    pub fn initial(self, state: M::State) -> Self {
        Self { initial: Some(state), ..self }
    }
}

impl<M: Model, S: Method<M> + Clone> Problem<M, S> {
    /// Solves for every member, on rayon's current pool, and returns their results in order.
    ///
    /// A solution holds its last row and its events, or the rows that `times` or `every` asks for. Members do not
    /// affect each other, and results do not depend on the number of threads.
    pub fn solve_many(mut self, members: impl IntoIterator<Item = Member<M>>) -> Vec<Result<Solution<M>, Error<M>>> {
        if matches!(self.sampling, Sampling::Steps) {
            self.sampling = Sampling::Final;
        }
        let many = Many { problem: self, members: members.into_iter().collect() };
        solve_ensemble(&many, 0..many.members.len()).into_iter().map(|(_, outcome)| outcome).collect()
    }
}

struct Many<M: Model, S> {
    problem: Problem<M, S>,
    members: Vec<Member<M>>,
}

impl<M: Model, S: Method<M> + Clone> Ensemble for Many<M, S> {
    type Number = M::Scalar;
    type Sink<'a>
        = Recorder<M>
    where
        Self: 'a;
    type Outcome = Result<Solution<M>, Error<M>>;

    fn method(&self) -> &dyn Scheme<M::Scalar> {
        &self.problem.method
    }

    fn options(&self) -> &Options<M::Scalar> {
        &self.problem.options
    }

    fn sampling(&self) -> &Sampling<M::Scalar> {
        &self.problem.sampling
    }

    fn lanes(&self) -> Option<Box<dyn StepCode<M::Scalar>>> {
        M::lanes()
    }

    fn system(&self, member: usize, own: &mut Options<M::Scalar>) -> System<M::Scalar> {
        let (Problem { parameters, options, is_given, has_span, .. }, member) = (&self.problem, &self.members[member]);
        let parameters = member.parameters.as_ref().map_or_else(|| parameters.clone(), Record::to_vec);
        let mut system = System::new(M::equations(), M::labels(), parameters);
        S::equip(&mut system);
        match &member.initial {
            Some(state) => state.write(&mut own.initial),
            None => {
                own.initial = system.initial();
                (0..is_given.len()).filter(|i| is_given[*i]).for_each(|i| own.initial[i] = options.initial[i].clone());
            }
        }
        if !has_span {
            own.span = system.span();
        }
        system
    }

    fn sink(&self, _: usize, _: &Driver<M::Scalar>) -> Recorder<M> {
        Recorder(Solution::empty())
    }

    fn refuse(&self, _: usize, cause: Cause) -> Self::Outcome {
        Err(Error::before_start(cause))
    }

    fn conclude(&self, sink: Recorder<M>, driver: &mut Driver<M::Scalar>, ending: Result<(), Cause>) -> Self::Outcome {
        sink.0.conclude(driver, ending)
    }
}
