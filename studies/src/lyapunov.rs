//! Lyapunov exponents of a model that is read at run time.

use odesmith_engine::dynamic::{Error, Problem};
use odesmith_runtime::Real;
use odesmith_runtime::internal::lyapunov_exponents;

/// The `count` largest exponents, or all. The average leaves out `transient`, or a tenth of the span.
pub fn lyapunov<T: Real>(problem: Problem<T>, count: Option<usize>, transient: Option<T>) -> Result<Vec<T>, Error<T>> {
    let (model, states) = (problem.model().linearised().map_err(Error::refusal)?, problem.model().states().len());
    let problem = problem.extended(model);
    let (_, mut options) = problem.parts();
    options.initial.truncate(states);
    let tenth = || options.span.clone().map_or_else(T::zero, |[start, end]| (end - start).abs() / T::from_i64(10));
    let (count, transient) = (count.unwrap_or(states), transient.unwrap_or_else(tenth));
    lyapunov_exponents(&|| problem.parts().0, &options, problem.scheme(), count, transient).map_err(|(cause, time)| {
        match time {
            Some(time) => Error::at(&problem.model().columns()[0], time, cause),
            None => Error::before_start(cause),
        }
    })
}
