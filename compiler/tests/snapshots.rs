//! Generated code, as a person would read it. Review changes with `cargo insta review`.

use odesmith_compiler::{compile, lower, model_items};
use quote::quote;

fn generated(source: &str) -> String {
    let (model, _) = compile(source, None).unwrap();
    prettyplease::unparse(
        &syn::parse2(model_items(&model, &lower(&model), &quote!(odesmith), Default::default())).unwrap(),
    )
}

#[test]
fn pendulum() {
    insta::assert_snapshot!(generated(
        "/// A forced pendulum.
        pub model Pendulum
        param gamma = 0.1, omega = 2/3
        theta'' + gamma*theta' + sin(theta) = cos(omega*t)
        init theta = 1, theta' = 0
        span 0 .. 10"
    ));
}

#[test]
fn kepler() {
    insta::assert_snapshot!(generated(
        "model Kepler
        let r = sqrt(q[0]^2 + q[1]^2)
        for i in 0..2 { q[i]'' = -q[i]/r^3 }
        invariant energy = (q[0]'^2 + q[1]'^2)/2 - 1/r"
    ));
}
