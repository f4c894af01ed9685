//! One declaration, solved with two sets of parameters and sampled between its steps.

use odesmith::prelude::*;

ode! {
    model Duffing;
    param alpha = 1, eps = 1e-3;
    ddot(x) + alpha*x = eps*x^3;
    init x = 1, dot(x) = 0;
    span 0 .. 100;
    invariant energy = (alpha*x^2 + dot(x)^2)/2 - eps*x^4/4;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let solution = Duffing::new().problem().solve()?;
    println!("x(100) = {} after {} steps", solution.last().x, solution.statistics().steps);
    println!("the energy drifted by {:.1e}", solution.drift("energy").ok_or("no such invariant")?);

    let stronger = Duffing { eps: 0.01, ..Duffing::new() };
    let dense = stronger.problem().solve_dense()?;
    println!("with eps = {}, x(12.5) = {}", stronger.eps, dense.at(12.5).ok_or("outside the span")?.x);
    Ok(())
}
