odesmith::ode! {
    model M;
    dx/dt = 1;
    method tailor;
}

fn main() {}
