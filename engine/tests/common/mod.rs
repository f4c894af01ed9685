//! What the tests of programs share.

#![allow(dead_code)]

pub mod random;
pub mod random_model;
pub mod random_program;

use odesmith_compiler::program::Verified;
use odesmith_engine::Arrays;

/// Whether a refusal to make machine code is a fault here.
pub fn expects_machine_code() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    cfg!(all(target_arch = "aarch64", any(all(target_os = "linux", target_env = "gnu"), target_os = "macos")))
}

/// The memory as a run leaves it.
pub fn after(program: &Verified, mut memory: Vec<Vec<f64>>, run: impl FnOnce(Arrays)) -> Vec<Vec<f64>> {
    let (read, written) = memory.split_at_mut(program.arrays.iter().filter(|array| !array.is_written).count());
    let read: Vec<_> = read.iter().map(Vec::as_slice).collect();
    run(Arrays { read: &read, written: &mut Vec::from_iter(written.iter_mut().map(Vec::as_mut_slice)) });
    memory
}

/// Where the bits differ. All NaNs count as one, as processors differ in those that they make.
pub fn first_difference(found: &[f64], expected: &[f64]) -> Option<usize> {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).position(|(a, b)| a.to_bits() != b.to_bits() && !(a.is_nan() && b.is_nan()))
}
