//! The eigenvalues of a model's Jacobian along its solution.

use nalgebra::DMatrix;
use odesmith_engine::dynamic::{self, Problem};
use odesmith_runtime::Auto;
use odesmith_runtime::internal::Jacobian;

use crate::Error;
use crate::eigenvalues::eigenvalues;

/// The most points of a solution at which eigenvalues are taken, and the most states that it may have.
const SAMPLES: f64 = 200.0;
const MOST_STATES: usize = 100;

/// The real and imaginary parts of hλ, for a step of this length in the direction of the span.
pub fn spectrum(problem: Problem, step: f64) -> Result<Vec<[f64; 2]>, Error> {
    let problem = problem.method(Auto::new());
    let (system, options) = problem.parts();
    let (states, [start, end]) = (options.initial.len(), options.span.unwrap_or_default());
    let too_large = || Error::Refused(format!("stability takes a model of at most {MOST_STATES} states"));
    let mut jacobian = Jacobian::new(&system).filter(|_| states <= MOST_STATES).ok_or_else(too_large)?;
    let (mut driver, mut points, mut due, h) = (problem.driver()?, Vec::new(), 0.0, step.copysign(end - start));
    loop {
        let (t, y) = (*driver.time(), driver.state().to_vec());
        if (t - start).abs() >= due {
            due = (t - start).abs() + (end - start).abs() / SAMPLES;
            jacobian.update(&mut driver.system, &t, &y);
            let mut matrix = DMatrix::zeros(states, states);
            (0..states).for_each(|i| jacobian.row(i).for_each(|(j, value)| matrix[(i, j)] = *value));
            let values =
                eigenvalues(matrix).ok_or_else(|| Error::Failed(format!("the eigenvalues at {t} do not converge")))?;
            points.extend(values.iter().map(|value| [h * value.re, h * value.im]));
        }
        if !driver.advance().map_err(|cause| dynamic::Error::during(&driver, cause))? {
            return Ok(points);
        }
    }
}
