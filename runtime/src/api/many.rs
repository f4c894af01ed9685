//! Ensembles.

use alloc::vec::Vec;

use super::{Error, Method, Model, Problem, Record, Solution};
use crate::driver::{Row, Sampling, Statistics, System};
use crate::ensemble::{solve_ensemble, Carrier, Ensemble};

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
    pub fn solve_many(self, members: impl IntoIterator<Item = Member<M>>) -> Vec<Result<Solution<M>, Error<M>>> {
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
    type Outcome = Result<Solution<M>, Error<M>>;

    fn solve(&self, member: usize) -> Option<Self::Outcome> {
        let mut problem = self.problem.clone();
        self.parameters(member, &mut problem.parameters);
        let mut system = System::new(M::equations(), M::labels(), problem.parameters.clone());
        (problem.options.initial, problem.options.span) = (system.initial(), system.span());
        self.start(member, &mut problem.options.initial, &mut problem.options.span);
        if matches!(problem.sampling, Sampling::Steps) {
            problem.sampling = Sampling::Final;
        }
        Some(problem.solve().map(Solution::without_drift))
    }

    fn lanes(&self) -> Option<Carrier> {
        let Problem { parameters, options, sampling, method, .. } = &self.problem;
        let form = method.lane_form().filter(|_| matches!(sampling, Sampling::Steps));
        Carrier::new(System::new(M::equations(), M::labels(), parameters.clone()), options, form, M::lanes)
    }

    fn parameters(&self, member: usize, parameters: &mut [M::Scalar]) {
        match &self.members[member].parameters {
            Some(own) => own.write(parameters),
            None => parameters.clone_from_slice(&self.problem.parameters),
        }
    }

    fn start(&self, member: usize, initial: &mut [M::Scalar], span: &mut Option<[M::Scalar; 2]>) {
        let Problem { options, is_given, has_span, .. } = &self.problem;
        match &self.members[member].initial {
            Some(own) => own.write(initial),
            None => (0..initial.len()).filter(|i| is_given[*i]).for_each(|i| initial[i] = options.initial[i].clone()),
        }
        if *has_span {
            span.clone_from(&options.span);
        }
    }

    fn arrive(&self, _: usize, row: Row<M::Scalar>, statistics: Statistics) -> Self::Outcome {
        Ok(Solution::of_lane(row, statistics))
    }
}
