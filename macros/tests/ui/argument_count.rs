odesmith::ode! {
    model M;
    dx/dt = atan2(x);
}

fn main() {}
