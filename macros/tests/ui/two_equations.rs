odesmith::ode! {
    model M;
    dx/dt = 1;
    dot(x) = 2;
}

fn main() {}
