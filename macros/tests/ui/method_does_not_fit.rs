use odesmith::prelude::*;

ode! {
    model Heated;
    ddot(x) + x = T;
    dT/dt = x^2 - T;
    init x = 1, dot(x) = 0, T = 0;
    span 0 .. 1;
}

fn main() {
    let _ = Heated::new().problem().method(TSeries::new());
}
