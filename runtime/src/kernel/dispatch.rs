//! Picks the build of the Taylor step that suits the processor.
//!
//! Users compile without `target-cpu=native`, and there a fused multiply-add is a slow library call. So the step is
//! built once with the instruction and once with separate products and sums.

#![allow(unsafe_code)]

use super::trial::{attempt, Trial};
use super::Kernels;
use crate::real::Real;

/// Attempts one Taylor step from the seeds `start`, filling `rows` with coefficients and `end` with the next seeds.
#[inline]
pub fn try_step<T: Real, K: Kernels<T>>(
    kernels: &mut K,
    trial: &mut Trial<T>,
    c: &[T],
    tolerances: &[T],
    start: &[T],
    rows: &mut [T],
    end: &mut [T],
) {
    #[cfg(target_arch = "x86_64")]
    if const { !T::ALLOCATES } && has_fma() {
        // SAFETY: both features were just detected on this processor.
        return unsafe { with_fma(kernels, trial, c, tolerances, start, rows, end) };
    }
    portable(kernels, trial, c, tolerances, start, rows, end);
}

#[cfg(feature = "std")]
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn has_fma() -> bool {
    std::is_x86_feature_detected!("avx2") && std::is_x86_feature_detected!("fma")
}

#[cfg(not(feature = "std"))]
#[cfg(target_arch = "x86_64")]
pub fn has_fma() -> bool {
    cfg!(all(target_feature = "avx2", target_feature = "fma"))
}

/// Runs `work`, which must be inlined, in a build where a fused multiply-add is one instruction if it can be.
#[inline(always)]
pub fn fused<T: Real, R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if const { !T::ALLOCATES } && has_fma() {
        #[target_feature(enable = "avx2,fma")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: both features were just detected on this processor.
        return unsafe { run(work) };
    }
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn with_fma<T: Real, K: Kernels<T>>(
    kernels: &mut K,
    trial: &mut Trial<T>,
    c: &[T],
    tolerances: &[T],
    start: &[T],
    rows: &mut [T],
    end: &mut [T],
) {
    // Aligns the stack frame, or else half the vectors spilled there may straddle cache lines.
    #[repr(align(32))]
    struct Aligned(#[allow(dead_code)] u8);
    core::hint::black_box(&mut Aligned(0));
    attempt::<T, K, true>(kernels, trial, c, tolerances, start, rows, end);
}

#[inline(never)]
fn portable<T: Real, K: Kernels<T>>(
    kernels: &mut K,
    trial: &mut Trial<T>,
    c: &[T],
    tolerances: &[T],
    start: &[T],
    rows: &mut [T],
    end: &mut [T],
) {
    attempt::<T, K, { cfg!(target_arch = "aarch64") }>(kernels, trial, c, tolerances, start, rows, end);
}
