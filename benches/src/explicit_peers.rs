//! The small smooth models as a user of `ivp`, `diffsol` or `ode_solvers` would write them.

use diffsol::{NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason};
use ivp::prelude::{FirstOrderSystem, Ivp, Method};
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{Dop853, Dopri5, SVector, System};

use crate::Outcome;
use crate::models::Solver;

pub trait Field<const N: usize>: Default {
    fn derivative(t: f64, y: &[f64], f: &mut [f64]);
}

macro_rules! fields {
    ($($name:ident, $states:literal: |$t:pat_param, $y:pat_param| $slopes:expr;)*) => {$(
        #[derive(Default)]
        pub struct $name;

        impl Field<$states> for $name {
            #[inline(always)]
            fn derivative($t: f64, y: &[f64], f: &mut [f64]) {
                let $y = std::array::from_fn::<_, $states, _>(|i| y[i]);
                f.copy_from_slice(&$slopes);
            }
        }
    )*};
}

fields! {
    Lorenz, 3: |_, [x, y, z]| [10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z];
    HenonHeiles, 4: |_, [x, u, y, v]| [u, -x - 2.0 * x * y, v, -y - x * x + y * y];
    Kepler, 4: |_, [x, u, y, v]| {
        let square = x * x + y * y;
        let pull = -1.0 / (square * square.sqrt());
        [u, x * pull, v, y * pull]
    };
    Pendulum, 2: |t, [x, v]| [v, 0.5 * (2.0 / 3.0 * t).cos() - 0.1 * v - x.sin()];
}

struct Adapter<F, const N: usize>(F);

impl<F: Field<N>, const N: usize> FirstOrderSystem for Adapter<F, N> {
    fn derivative(&self, t: f64, y: &[f64], f: &mut [f64]) {
        F::derivative(t, y, f);
    }
}

impl<F: Field<N>, const N: usize> System<f64, SVector<f64, N>> for Adapter<F, N> {
    fn system(&self, t: f64, y: &SVector<f64, N>, f: &mut SVector<f64, N>) {
        F::derivative(t, y.as_slice(), f.as_mut_slice());
    }
}

/// Asking for the last row alone would cost it the stages of dense output, so it keeps every step.
fn with_ivp<F: Field<N>, const N: usize>(method: Method, start: &[f64], end: f64, tolerance: f64) -> Outcome<Vec<f64>> {
    let system = Adapter::<F, N>(F::default());
    let problem = Ivp::first_order(&system, 0.0, end, start).method(method).rtol(tolerance).atol(tolerance);
    let solution = problem.max_steps(1_000_000).solve().map_err(|error| format!("{error:?}"))?;
    Ok(solution.iter().last().ok_or("ivp gave no row")?.1.to_vec())
}

fn with_diffsol<F: Field<N>, const N: usize>(start: &[f64], end: f64, tolerance: f64) -> Outcome<Vec<f64>> {
    let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .rtol(tolerance)
        .atol([tolerance])
        .rhs(|y, _, t, f| F::derivative(t, y, f))
        .init(|_, _, y| y.copy_from_slice(start), N)
        .build()?;
    problem.ode_options.max_number_timesteps = 1_000_000;
    let mut solver = problem.tsit45()?;
    solver.set_stop_time(end)?;
    while !matches!(solver.step()?, OdeSolverStopReason::TstopReached) {}
    Ok((0..N).map(|i| solver.state().y[i]).collect())
}

/// With the crate's default control for the method, no test for stiffness and no dense output.
macro_rules! with_ode_solvers {
    ($method:ident, $beta:literal, $least:literal, $most:literal) => {
        |start, end, tol| {
            let (system, y) = (Adapter::<F, N>(F::default()), SVector::from_column_slice(start));
            let (limit, rows) = (1_000_000, OutputType::Sparse);
            let mut solver = $method::from_param(
                system, 0.0, end, end, y, tol, tol, 0.9, $beta, $least, $most, end, 0.0, limit, limit, rows,
            );
            solver.integrate()?;
            Ok(solver.y_out().last().ok_or("ode_solvers gave no row")?.as_slice().to_vec())
        }
    };
}

pub fn all<F: Field<N>, const N: usize>() -> [(&'static str, Solver); 6] {
    [
        ("ivp DOP853", |start, end, tolerance| with_ivp::<F, N>(Method::DOP853, start, end, tolerance)),
        ("ivp DOPRI5", |start, end, tolerance| with_ivp::<F, N>(Method::DOPRI5, start, end, tolerance)),
        ("ivp LSODA", |start, end, tolerance| with_ivp::<F, N>(Method::LSODA, start, end, tolerance)),
        ("diffsol Tsit45", with_diffsol::<F, N>),
        ("ode_solvers Dop853", with_ode_solvers!(Dop853, 0.0, 0.333, 6.0)),
        ("ode_solvers Dopri5", with_ode_solvers!(Dopri5, 0.04, 0.2, 10.0)),
    ]
}
