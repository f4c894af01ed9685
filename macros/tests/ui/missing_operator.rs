odesmith::ode! {
    model M;
    dx/dt = 2x;
}

fn main() {}
