//! Recurrences packed into vectors, against the same ones taken singly.

use odesmith_compiler::{compile, lower};
use odesmith_runtime::Taylor;
use odesmith_runtime::internal::{Driver, Labels, Listing, Options, System, Tape, boxed};

/// Each step's time and state.
fn steps(listing: Listing, labels: Labels, method: Taylor) -> Vec<(f64, Vec<f64>)> {
    let mut equations = boxed(Tape::new(listing));
    let parameters = System::defaults(&mut *equations);
    let mut system = System::new(equations, labels, parameters);
    let options = Options::new(system.initial(), system.span());
    let mut driver = Driver::new(system, &options, &method).unwrap();
    std::iter::from_fn(|| driver.advance().unwrap().then(|| (*driver.time(), driver.state().to_vec()))).collect()
}

#[test]
fn no_bit_changes() {
    let rates = [
        "(R - x[(i - 2) % N])*L - X + 8",
        "sin(L - X) + exp(-X^2)*cos(i*t) - tanh(9*R) + t*L",
        "L/(2 + X^2) - sqrt(1 + R^2) + (1 + L^2)^(-3/2) + ln(2 + X^2) + atan2(R, 2)",
        "abs(L) - max(X, R)^3 + (if i % 3 == 0 { X*L } else { 1 })",
        "sum(j in 0..N if j != i, a*j*(x[j] - X)/(1 + (x[j] - X)^2))",
    ];
    for (rate, count) in rates.iter().flat_map(|rate| [(rate, 32), (rate, 45)]) {
        let rate = rate.replace('L', "x[(i - 1) % N]").replace('X', "x[i]").replace('R', "x[(i + 1) % N]");
        let source = format!(
            "const N = {count}; param a = 0.01; for i in 0..N {{ x[i]' = {rate}; init x[i] = sin(1 + i^2) }}; span 0 .. 1"
        );
        let lowered = lower(&compile(&source, Some("ring")).unwrap().0);
        assert!(!lowered.listing.grouped.is_empty(), "{source}");
        let single = Listing { grouped: Default::default(), grouping: Default::default(), ..lowered.listing.clone() };
        for method in [Taylor::new(), Taylor::new().order(26)] {
            let [grouped, single] =
                [&lowered.listing, &single].map(|it| steps(it.clone(), lowered.labels.clone(), method));
            assert!(grouped.len() > 1 && grouped == single, "{source}");
        }
    }
}
