odesmith::ode! {
    model M;
    sin(ddot(x)) = x;
}

fn main() {}
