//! Picks the build of a kernel that suits the processor.
//!
//! Users compile without `target-cpu=native`, and there a fused multiply-add is a slow library call. So such code is
//! built once with the instruction and once without.

#![allow(unsafe_code)]

use super::{Jet, Kernels};
use crate::real::Real;

/// See [`Equations::expand`](super::Equations::expand).
#[inline]
pub fn expand<T: Real>(kernels: &mut impl Kernels<T>, order: usize, scale: &T, c: &[T], seeds: &[T], rows: &mut [T]) {
    #[cfg(target_arch = "x86_64")]
    if const { !T::ALLOCATES } && has_fma() {
        // SAFETY: both features were just detected on this processor.
        return unsafe {
            with_fma(
                #[inline(always)]
                || orders::<T, true>(kernels, order, scale, c, seeds, rows),
            )
        };
    }
    orders::<T, { cfg!(target_arch = "aarch64") }>(kernels, order, scale, c, seeds, rows);
}

#[inline(always)]
fn orders<T: Real, const FUSED: bool>(
    kernels: &mut impl Kernels<T>,
    order: usize,
    scale: &T,
    c: &[T],
    seeds: &[T],
    rows: &mut [T],
) {
    let shape = kernels.shape();
    let (c, seeds, width) = (&c[..shape.constants], &seeds[..shape.seeds], shape.columns);
    for i in 0..shape.states {
        rows[i] = seeds[width + i].clone() * scale;
    }
    for k in 1..order {
        kernels.recur(c, &mut Jet::<T, FUSED>::new(seeds, rows, width, scale, k));
    }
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
        // SAFETY: both features were just detected on this processor.
        return unsafe { with_fma(work) };
    }
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn with_fma<R>(work: impl FnOnce() -> R) -> R {
    work()
}
