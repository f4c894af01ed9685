odesmith::ode! {
    model M;
    param a = 1,5;
    dx/dt = a;
}

fn main() {}
