//! Fits a model's parameters to data by the Gauss-Newton method, with exact derivatives from sensitivities.

use nalgebra::{DMatrix, DVector};
use odesmith::prelude::*;

ode! {
    model Predation;
    param a = 1, b = 1, c = 1, d = 1;
    dx/dt = a*x - b*x*y;
    dy/dt = d*x*y - c*y;
    init x = 1, y = 0.5;
    span 0 .. 6;
}

fn problem(p: &DVector<f64>) -> odesmith::Problem<Predation> {
    Predation { a: p[0], b: p[1], c: p[2], d: p[3] }.problem().every(0.25)
}

fn column(solution: odesmith::Solution<Predation>) -> DVector<f64> {
    DVector::from_vec(solution.states().iter().flat_map(|state| [state.x, state.y]).collect())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The data are the model's own solution, rounded to two decimals.
    let truth = DVector::from_vec(vec![1.2, 0.9, 0.8, 1.1]);
    let data = column(problem(&truth).solve()?).map(|value| (100.0 * value).round() / 100.0);

    let mut p = DVector::from_element(4, 1.0);
    for _ in 0..8 {
        let residuals = &data - column(problem(&p).solve()?);
        println!("{:.4?}, residual {:.4}", p.as_slice(), residuals.norm());
        let slopes = ["a", "b", "c", "d"].into_iter().map(|name| problem(&p).sensitivity(name).map(column));
        let jacobian = DMatrix::from_columns(&slopes.collect::<Result<Vec<_>, _>>()?);
        p += jacobian.svd(true, true).solve(&residuals, 1e-12)?;
    }
    assert!((p - truth).amax() < 0.01);
    Ok(())
}
