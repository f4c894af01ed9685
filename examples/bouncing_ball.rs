//! Events that change the state, and one that ends the solve.

odesmith::ode!(file = "examples/models/bouncing-ball.ode");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let solution = BouncingBall::new().problem().solve()?;
    for bounce in solution.events().iter().filter(|event| event.index == 0) {
        println!("t = {:.6}: hits at {:.4} m/s, leaves at {:.4} m/s", bounce.time, -bounce.before.dh, bounce.after.dh);
    }
    Ok(())
}
