odesmith::ode! { dx/dt = 1; }

fn main() {}
