odesmith::ode! {
    model M;
    dx/dt = -x;
    method t-pece;
}

fn main() {}
