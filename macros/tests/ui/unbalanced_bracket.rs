odesmith::ode!(
    "model M
    x' = (1 + x"
);

fn main() {
    M::new();
}
