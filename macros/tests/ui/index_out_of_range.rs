odesmith::ode! {
    model M;
    for i in 0..4 { dot(u[i]) = u[i + 1]; }
}

fn main() {}
