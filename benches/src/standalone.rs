//! Standalone source beside `ode!`, for every method.

use crate::{Outcome, ROUNDS, best_times};

mod generated {
    include!(concat!(env!("OUT_DIR"), "/standalone.rs"));
}

odesmith::ode!(file = "../examples/models/henon-heiles.ode");

mod expanded {
    pub(super) use super::HenonHeiles;
    pub use odesmith::*;
}

macro_rules! run {
    ($side:ident, $method:ident, $($setting:tt)*) => {
        || {
            let problem = $side::HenonHeiles::new().problem().method($side::$method::new()).span(0.0, 1000.0);
            problem.$($setting)*.solve_final().map_or(f64::NAN, |last| last.x)
        }
    };
}

macro_rules! rows {
    ($($method:ident)*; $setting:ident($value:literal)) => {$(
        let (expanded, generated) = (run!(expanded, $method, $setting($value)), run!(generated, $method, $setting($value)));
        if expanded().to_bits() != generated().to_bits() || expanded().is_nan() {
            return Err(concat!("the two versions of ", stringify!($method), " disagree").into());
        }
        let [expanded, generated] = best_times([&expanded, &generated]).map(|seconds| 1e6 * seconds);
        println!("| `{}` | {expanded:.0} | {generated:.0} | {:.2} |", stringify!($method), generated / expanded);
    )*};
}

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    if wanted("standalone") {
        println!("\nHénon-Heiles over [0, 1000], with equal results. Times in µs, best of {ROUNDS}.\n");
        println!("| Method | `ode!` | standalone | standalone over `ode!` |\n|---|---|---|---|");
        rows!(Auto Taylor Dop853 Radau TSeries TExplicit TImplicit TPece GammaSeries GammaPece Esimm EsimmFull; tol(1e-10));
        rows!(Cd TrigRkn Variational TrigVerlet Gauss AdamsBashforth AdamsMoulton Bdf; step(0.1));
    }
    Ok(())
}
