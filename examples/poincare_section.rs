//! Prints a Poincaré section of the Hénon-Heiles system as CSV, in constant memory.

use odesmith::prelude::*;

ode! {
    model HenonHeiles;
    param energy = 1/8, y0 = 0;
    ddot(x) = -x - 2*x*y;
    ddot(y) = -y - x^2 + y^2;
    init x = 0, y = y0, dot(y) = 0, dot(x) = sqrt(2*energy - y0^2 + 2*y0^3/3);
    span 0 .. 2000;
    when x > 0 { }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("orbit,y,y'");
    for (orbit, y0) in [-0.3, -0.15, 0.0, 0.1, 0.2, 0.45].into_iter().enumerate() {
        let mut stepper = HenonHeiles { y0, ..HenonHeiles::new() }.problem().stepper()?;
        while stepper.advance()? {
            for crossing in stepper.events() {
                println!("{orbit},{},{}", crossing.after.y, crossing.after.dy);
            }
        }
    }
    Ok(())
}
