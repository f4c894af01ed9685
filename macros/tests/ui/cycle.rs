odesmith::ode! {
    model M;
    let a = b, b = a;
    dx/dt = a;
}

fn main() {}
