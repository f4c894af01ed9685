odesmith::ode! {
    model M;
    dx/dt = y;
    init x = 0, y = 1;
}

fn main() {}
