//! The stiff problems as a user of `ivp` or `diffsol` would write them, with analytic Jacobians.

use diffsol::{FaerSparseLU, FaerSparseMat, NalgebraLU, NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason};
use ivp::prelude::{FirstOrderSystem, Ivp, JacobianSource, Matrix, Method};

use crate::Outcome;

pub trait Equations: Copy + 'static {
    const END: f64;

    fn start() -> Vec<f64>;
    fn derivative(y: &[f64], f: &mut [f64]);
    /// Gives each entry that is not zero, with its row and column.
    fn jacobian(y: &[f64], entry: impl FnMut(usize, usize, f64));
}

#[derive(Clone, Copy)]
pub struct Rober;

impl Equations for Rober {
    const END: f64 = 1e11;

    fn start() -> Vec<f64> {
        vec![1.0, 0.0, 0.0]
    }

    fn derivative(y: &[f64], f: &mut [f64]) {
        f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
        f[1] = 0.04 * y[0] - 3e7 * y[1] * y[1] - 1e4 * y[1] * y[2];
        f[2] = 3e7 * y[1] * y[1];
    }

    fn jacobian(y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        entry(0, 0, -0.04);
        entry(0, 1, 1e4 * y[2]);
        entry(0, 2, 1e4 * y[1]);
        entry(1, 0, 0.04);
        entry(1, 1, -6e7 * y[1] - 1e4 * y[2]);
        entry(1, 2, -1e4 * y[1]);
        entry(2, 1, 6e7 * y[1]);
    }
}

#[derive(Clone, Copy)]
pub struct Hires;

impl Equations for Hires {
    const END: f64 = 321.8122;

    fn start() -> Vec<f64> {
        vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057]
    }

    fn derivative(y: &[f64], f: &mut [f64]) {
        let bound = 280.0 * y[5] * y[7];
        f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
        f[1] = 1.71 * y[0] - 8.75 * y[1];
        f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
        f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
        f[4] = -1.745 * y[4] + 0.43 * (y[5] + y[6]);
        f[5] = -bound + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
        f[6] = bound - 1.81 * y[6];
        f[7] = -f[6];
    }

    #[rustfmt::skip]
    fn jacobian(y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let (by_sixth, by_eighth) = (280.0 * y[7], 280.0 * y[5]);
        entry(0, 0, -1.71); entry(0, 1, 0.43); entry(0, 2, 8.32);
        entry(1, 0, 1.71); entry(1, 1, -8.75);
        entry(2, 2, -10.03); entry(2, 3, 0.43); entry(2, 4, 0.035);
        entry(3, 1, 8.32); entry(3, 2, 1.71); entry(3, 3, -1.12);
        entry(4, 4, -1.745); entry(4, 5, 0.43); entry(4, 6, 0.43);
        entry(5, 3, 0.69); entry(5, 4, 1.71); entry(5, 5, -by_sixth - 0.43); entry(5, 6, 0.69); entry(5, 7, -by_eighth);
        entry(6, 5, by_sixth); entry(6, 6, -1.81); entry(6, 7, by_eighth);
        entry(7, 5, -by_sixth); entry(7, 6, 1.81); entry(7, 7, -by_eighth);
    }
}

#[derive(Clone, Copy)]
pub struct Vdpol;

impl Equations for Vdpol {
    const END: f64 = 2000.0;

    fn start() -> Vec<f64> {
        vec![2.0, 0.0]
    }

    fn derivative(y: &[f64], f: &mut [f64]) {
        f[0] = y[1];
        f[1] = 1000.0 * (1.0 - y[0] * y[0]) * y[1] - y[0];
    }

    fn jacobian(y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        entry(0, 1, 1.0);
        entry(1, 0, -2000.0 * y[0] * y[1] - 1.0);
        entry(1, 1, 1000.0 * (1.0 - y[0] * y[0]));
    }
}

#[derive(Clone, Copy)]
pub struct Brusselator;

impl Brusselator {
    const POINTS: usize = 500;
    const DIFFUSION: f64 = ((Self::POINTS + 1) * (Self::POINTS + 1)) as f64 / 50.0;
    const BOUNDARY: [f64; 2] = [1.0, 3.0];
}

impl Equations for Brusselator {
    const END: f64 = 10.0;

    fn start() -> Vec<f64> {
        let angle = |i: usize| std::f64::consts::TAU * i as f64 / (Self::POINTS + 1) as f64;
        (1..=Self::POINTS).flat_map(|i| [1.0 + angle(i).sin(), 3.0]).collect()
    }

    fn derivative(y: &[f64], f: &mut [f64]) {
        let points = y.as_chunks().0;
        for (i, (f, [u, v])) in f.as_chunks_mut().0.iter_mut().zip(points).enumerate() {
            let [left, right] = [i.wrapping_sub(1), i + 1].map(|i| points.get(i).unwrap_or(&Self::BOUNDARY));
            *f = [
                1.0 + u * u * v - 4.0 * u + Self::DIFFUSION * (left[0] - 2.0 * u + right[0]),
                3.0 * u - u * u * v + Self::DIFFUSION * (left[1] - 2.0 * v + right[1]),
            ];
        }
    }

    fn jacobian(y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        for i in (0..y.len()).step_by(2) {
            let (by_u, by_v) = (2.0 * y[i] * y[i + 1], y[i] * y[i]);
            entry(i, i, by_u - 4.0 - 2.0 * Self::DIFFUSION);
            entry(i, i + 1, by_v);
            entry(i + 1, i, 3.0 - by_u);
            entry(i + 1, i + 1, -by_v - 2.0 * Self::DIFFUSION);
        }
        for i in 2..y.len() {
            entry(i, i - 2, Self::DIFFUSION);
            entry(i - 2, i, Self::DIFFUSION);
        }
    }
}

struct ForIvp<E>(std::marker::PhantomData<E>);

impl<E: Equations> FirstOrderSystem for ForIvp<E> {
    fn derivative(&self, _: f64, y: &[f64], f: &mut [f64]) {
        E::derivative(y, f);
    }

    fn jac(&self, _: f64, y: &[f64], jacobian: &mut Matrix) {
        (0..y.len()).for_each(|i| (0..y.len()).for_each(|j| jacobian[(i, j)] = 0.0));
        E::jacobian(y, |i, j, value| jacobian[(i, j)] = value);
    }
}

fn with_ivp<E: Equations>(method: Method, rtol: f64, atol: f64) -> Outcome<Vec<f64>> {
    let (system, start) = (ForIvp::<E>(std::marker::PhantomData), E::start());
    let problem = Ivp::first_order(&system, 0.0, E::END, &start).method(method).rtol(rtol).atol(atol);
    let problem = problem.jacobian_source(JacobianSource::UserProvided).max_steps(200_000).t_eval(vec![E::END]);
    let solution = problem.solve().map_err(|error| format!("{error:?}"))?;
    Ok(solution.iter().last().filter(|(t, _)| *t == E::END).ok_or("ivp stopped early")?.1.to_vec())
}

macro_rules! with_diffsol {
    ($equations:ty, $method:ident) => {
        with_diffsol!($equations, $method, NalgebraMat, NalgebraLU)
    };
    ($equations:ty, $method:ident, $matrix:ident, $solver:ident) => {
        |rtol, atol| {
            let start = <$equations>::start();
            let product = |y: &[f64], _: &[f64], _, v: &[f64], out: &mut [f64]| {
                out.fill(0.0);
                <$equations>::jacobian(y, |i, j, value| out[i] += value * v[j]);
            };
            let mut problem = OdeBuilder::<$matrix<f64>>::new()
                .rtol(rtol)
                .atol([atol])
                .rhs_implicit(|y, _, _, f| <$equations>::derivative(y, f), product)
                .init(|_, _, y| y.copy_from_slice(&start), start.len())
                .build()?;
            // Its default limits would end the longer runs.
            problem.ode_options.max_nonlinear_solver_failures = 100_000;
            let mut solver = problem.$method::<$solver<f64>>()?;
            solver.set_stop_time(<$equations>::END)?;
            for _ in 0..200_000 {
                if matches!(solver.step()?, OdeSolverStopReason::TstopReached) {
                    return Ok((0..start.len()).map(|i| solver.state().y[i]).collect());
                }
            }
            Err("diffsol took too many steps".into())
        }
    };
}

/// From the relative and the absolute tolerance to the final state.
pub type Solver = fn(f64, f64) -> Outcome<Vec<f64>>;

/// Every stiff method of the two crates.
pub fn all<E: Equations>() -> [(&'static str, Solver); 6] {
    [
        ("ivp Radau", |rtol, atol| with_ivp::<E>(Method::RADAU, rtol, atol)),
        ("ivp BDF", |rtol, atol| with_ivp::<E>(Method::BDF, rtol, atol)),
        ("ivp LSODA", |rtol, atol| with_ivp::<E>(Method::LSODA, rtol, atol)),
        ("diffsol BDF", with_diffsol!(E, bdf)),
        ("diffsol ESDIRK34", with_diffsol!(E, esdirk34)),
        ("diffsol TR-BDF2", with_diffsol!(E, tr_bdf2)),
    ]
}

/// `ivp` has only a dense factorisation.
pub fn sparse<E: Equations>() -> [(&'static str, Solver); 2] {
    [
        ("diffsol BDF, sparse", with_diffsol!(E, bdf, FaerSparseMat, FaerSparseLU)),
        ("diffsol ESDIRK34, sparse", with_diffsol!(E, esdirk34, FaerSparseMat, FaerSparseLU)),
    ]
}
