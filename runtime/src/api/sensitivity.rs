//! Derivatives of a solution, from the equations that the compiler has derived for them.

use alloc::boxed::Box;
use alloc::format;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::ControlFlow;

use super::{Error, Method, Model, Problem, Record, Solution};
use crate::driver::{Cause, Driver, Firing, Labels, Row, Sink, System};
use crate::kernel::Equations;
use crate::lyapunov::lyapunov_exponents;
use crate::real::Real;

/// A model with one tangent vector after its states. It has a second set of parameters, of which the one that is 1
/// picks the parameter to differentiate by.
pub struct Tangent<T> {
    /// Its kernels.
    pub equations: fn() -> Box<dyn Equations<T>>,
    /// Its names.
    pub labels: fn() -> Labels,
    /// The parameters that move a jump, or the start of the span.
    pub refused: &'static [u32],
}

impl<M: Model, S: Method<M>> Problem<M, S> {
    fn tangent(&self) -> Result<Tangent<M::Scalar>, Error<M>> {
        let refusal = |obstacle: &str| {
            Error::before_start(Cause::Misfit { method: "differentiation", obstacle: obstacle.into() })
        };
        let mut system = System::new(M::equations(), M::labels(), self.parameters.clone());
        S::equip(&mut system);
        if system.has_stages() || system.perturbation().is_some() {
            return Err(refusal("its derivatives have no kernels for this method; take `Auto`"));
        }
        M::tangent().map_err(refusal)
    }

    fn tangent_system(&self, tangent: &Tangent<M::Scalar>, parameter: Option<usize>) -> System<M::Scalar> {
        let picks = (0..M::LENGTH).map(|place| M::Scalar::from_i64((Some(place) == parameter).into()));
        System::new((tangent.equations)(), (tangent.labels)(), self.parameters.iter().cloned().chain(picks).collect())
    }

    /// The derivatives of the states and outputs by a parameter, or by the initial value of a state, at fixed times.
    ///
    /// `name` is as in the model, such as `k`, `m[2]` or `x'`. The model's `init` counts as depending on a parameter,
    /// except where the problem has set its own. Use `times` or `every` for rows that match those of [`Self::solve`].
    pub fn sensitivity(self, name: &str) -> Result<Solution<M>, Error<M>> {
        let (tangent, labels, n) = (self.tangent()?, M::labels(), M::State::LENGTH);
        let [parameter, state] =
            [&labels.parameters, &labels.states].map(|names| names.iter().position(|it| it == name));
        if parameter.or(state).is_none() {
            return Err(Error::before_start(Cause::invalid(
                "the name",
                format!("that of a parameter or a state, not {name:?}"),
            )));
        }
        if parameter.is_some_and(|parameter| tangent.refused.contains(&(parameter as u32))) {
            let obstacle = format!("`{name}` moves a jump, or the start of the span");
            return Err(Error::before_start(Cause::Misfit { method: "differentiation", obstacle }));
        }
        let (mut system, mut options) = (self.tangent_system(&tangent, parameter), self.options.doubled());
        let own = system.initial();
        let slope = |i: usize| match state {
            None if !self.is_given[i] && own[i].is_finite() => own[n + i].clone(),
            _ => M::Scalar::from_i64((state == Some(i)).into()),
        };
        options.initial.extend((0..n).map(slope));
        options.keep_every_step();
        let mut driver = Driver::new(system, &options, &self.method).map_err(Error::before_start)?;
        driver.check_sampling(&self.sampling).map_err(Error::before_start)?;
        driver.ignore_drift();
        let mut slopes = Slopes { solution: Solution::empty(), first_output: labels.outputs.iter().count() };
        let outcome = driver.sample(&self.sampling, &mut slopes);
        if slopes.solution.times().is_empty() {
            let _ = slopes.row(driver.row());
        }
        slopes.solution.conclude(&mut driver, outcome)
    }

    /// The `count` largest Lyapunov exponents, in order, averaged over the span after its first `transient`.
    pub fn lyapunov_exponents(self, count: usize, transient: M::Scalar) -> Result<Vec<M::Scalar>, Error<M>> {
        let tangent = self.tangent()?;
        let exponents =
            lyapunov_exponents(&|| self.tangent_system(&tangent, None), &self.options, &self.method, count, transient);
        exponents.map_err(|(cause, time)| {
            let Some(time) = time else { return Error::before_start(cause) };
            let (mut solution, outputs) = (Solution::empty(), vec![M::Scalar::from_f64(f64::NAN); M::Outputs::LENGTH]);
            let start = self.options.span.as_ref().map_or(&time, |span| &span[0]);
            solution.push(Row { time: start, state: &self.options.initial, outputs: &outputs });
            Error::during(cause, time, solution)
        })
    }
}

/// Keeps the tangent's part of each row.
struct Slopes<M: Model> {
    solution: Solution<M>,
    first_output: usize,
}

impl<M: Model> Sink<M::Scalar> for Slopes<M> {
    fn row(&mut self, Row { time, state, outputs }: Row<M::Scalar>) -> ControlFlow<()> {
        self.solution.push(Row { time, state: &state[M::State::LENGTH..], outputs: &outputs[self.first_output..] });
        ControlFlow::Continue(())
    }

    fn event(&mut self, _: Firing<M::Scalar>) {}
}
