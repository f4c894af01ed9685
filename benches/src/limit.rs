//! How near each small kernel comes to the processor's rate of multiply-adds.

use std::hint::black_box;

use odesmith::internal::convolutions;
use odesmith::{Model, Taylor};
use odesmith_compiler::{compile, lower};

use crate::models::*;
use crate::{Outcome, best_times};

const ORDER: usize = 20;

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    if !wanted("limit") {
        return Ok(());
    }
    const TURNS: usize = 100_000;
    let [seconds] = best_times([&|| saturate(TURNS)]);
    let rate = (TURNS * CHAINS) as f64 / seconds;
    println!("\nTaylor steps of order {ORDER}, beside {:.1} multiply-adds per ns in full vectors.\n", 1e-9 * rate);
    println!("| Model | multiply-adds | ns per step | share of the limit |");
    println!("|---|---|---|---|");
    row::<Lorenz>("lorenz", rate)?;
    row::<HenonHeiles>("henon-heiles", rate)?;
    row::<Kepler>("kepler", rate)?;
    row::<Pendulum>("pendulum", rate)?;
    row::<RigidBody>("rigid-body", rate)?;
    row::<Trojan>("trojan", rate)?;
    row::<VanDerPol>("van-der-pol", rate)?;
    row::<Toda>("toda", rate)
}

/// Counts the terms of the convolutions, and of the polynomials and their slopes.
fn row<M: Model<Scalar = f64> + Default>(name: &str, rate: f64) -> Outcome<()> {
    let source = std::fs::read_to_string(format!("models/{name}.ode"))?;
    let listing = lower(&compile(&source, None).map_err(|_| "the model has errors")?.0).listing;
    let all = convolutions(&listing.recurrences);
    let halves = all.halves.len() + 2 * (all.wholes.len() + all.powers.len());
    let terms = halves * (2..=ORDER).sum::<usize>() / 2 + 2 * ORDER * listing.shape.states;
    let problem = || M::default().problem().method(Taylor::new().order(ORDER)).tol(1e-15).span(0.0, 2000.0);
    let steps = problem().solve()?.statistics().steps as f64;
    let [seconds] = best_times([&|| problem().solve_final().map_or(0.0, |_| 1.0)]);
    println!(
        "| {name} | {terms} | {:.0} | {:.0}% |",
        1e9 * seconds / steps,
        100.0 * terms as f64 * steps / seconds / rate
    );
    Ok(())
}

/// Enough independent sums to fill twelve AVX2 registers.
const CHAINS: usize = 48;

fn saturate(turns: usize) -> f64 {
    #[inline(always)]
    fn work(turns: usize) -> f64 {
        let (mut sums, factor) = black_box(([1.0; CHAINS], 0.5));
        for _ in 0..turns {
            for sum in &mut sums {
                *sum = f64::mul_add(*sum, factor, factor);
            }
        }
        black_box(sums)[0]
    }
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        #[target_feature(enable = "avx2,fma")]
        fn fused(turns: usize) -> f64 {
            work(turns)
        }
        // SAFETY: both features were just detected.
        return unsafe { fused(turns) };
    }
    work(turns)
}
