//! The smooth models, and how to solve any of them from and to plain arrays.

use odesmith::Model;
use odesmith::internal::Record;
use odesmith::prelude::*;

use crate::Outcome;

ode!(file = "models/lorenz.ode");
ode!(file = "models/henon-heiles.ode");
ode!(file = "models/kepler.ode");
ode!(file = "models/pendulum.ode");
ode!(file = "models/rigid-body.ode");
ode!(file = "models/trojan.ode");
ode!(file = "models/van-der-pol.ode");
ode!(file = "models/toda.ode");
ode!(file = "models/outer-planets.ode");
ode!(file = "models/pleiades.ode");
ode!(file = "models/lorenz-96.ode");
ode!(file = "models/lorenz-96-1000.ode");
ode!(file = "models/fput.ode");
ode!(file = "models/kuramoto.ode");

#[derive(Clone, Copy)]
pub struct Tolerances {
    pub relative: f64,
    pub absolute: f64,
}

/// From a start, an end and a tolerance to the final state.
pub type Solver = fn(&[f64], f64, f64) -> Outcome<Vec<f64>>;

pub fn solve<M: Model<Scalar = f64> + Default>(start: &[f64], end: f64, tolerance: f64) -> Outcome<Vec<f64>> {
    solve_within::<M>(start, end, Tolerances { relative: tolerance, absolute: tolerance })
}

pub fn solve_within<M: Model<Scalar = f64> + Default>(
    start: &[f64],
    end: f64,
    tolerances: Tolerances,
) -> Outcome<Vec<f64>> {
    let problem = M::default().problem().initial(M::State::read(start)).span(0.0, end);
    Ok(problem.rtol(tolerances.relative).atol(tolerances.absolute).solve_final()?.to_vec())
}

pub fn start<M: Model<Scalar = f64> + Default>() -> Outcome<Vec<f64>> {
    Ok(M::default().problem().span(0.0, 0.0).solve_final()?.to_vec())
}
