odesmith::ode! {
    model M;
    const N = 2;
    dx/dt = x/(N - 2);
}

fn main() {}
