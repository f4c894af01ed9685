//! One declaration, solved with the T-function series in `f64`, in double-double and with 40 digits.

use odesmith::prelude::*;

ode! {
    model Duffing;
    param alpha = 1, eps = 1e-3;
    ddot(x) + alpha*x = eps*x^3;
    init x = 1, dot(x) = 0;
    span 0 .. 100;
    frequency 2;
    invariant energy = (alpha*x^2 + dot(x)^2)/2 - eps*x^4/4;
}

fn solve<T: Real>(name: &str) -> Result<(), Box<dyn std::error::Error>> {
    let solution = Duffing::<T>::default().problem().method(TSeries::new()).solve()?;
    let drift = solution.drift("energy").ok_or("no such invariant")?;
    println!("{name:>13}: x(100) = {:<42}, and the energy drifted by {drift:.1e}", solution.last().x);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    solve::<f64>("f64")?;
    solve::<DoubleDouble>("double-double")?;
    solve::<Big<40>>("40 digits")
}
