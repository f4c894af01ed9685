odesmith::ode! {
    model M;
    param a = 1;
    let a = 2;
    dx/dt = a;
}

fn main() {}
