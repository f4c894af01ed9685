odesmith::ode! {
    model M;
    param dt = 1;
    dx/dt = 1;
}

fn main() {}
