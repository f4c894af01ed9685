//! The values of programs that are written as Rust: one, two or four `f64`s, with the operations of the compiler's
//! program form.
//!
//! On x86-64 they are AVX registers. Making one is `unsafe`, as the processor must then have AVX2 and FMA, and so a
//! value proves that its operations can run. Elsewhere they are arrays, which the optimiser turns into the target's
//! vectors.

#![allow(unsafe_code, missing_docs, clippy::missing_safety_doc)]

#[cfg(target_arch = "x86_64")]
use core::arch::x86_64::*;
use core::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub struct V1([f64; 1]);

#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub struct V2(__m128d);

#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub struct V4(__m256d);

#[cfg(not(target_arch = "x86_64"))]
#[derive(Clone, Copy)]
pub struct V2([f64; 2]);

#[cfg(not(target_arch = "x86_64"))]
#[derive(Clone, Copy)]
pub struct V4([f64; 4]);

/// Aligns the frame of the function that it is inlined into. rustc would otherwise spill vectors across cache lines.
#[inline(always)]
pub fn align_stack() {
    #[repr(align(64))]
    struct CacheLine(#[allow(dead_code)] u8);
    core::hint::black_box(&CacheLine(core::hint::black_box(0)));
}

/// Keeps the optimiser from putting off the work for a value until it is read.
macro_rules! compute_here {
    ($vector:ident, $class:ident, $feature:literal) => {
        impl $vector {
            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = $feature)]
            #[inline]
            pub unsafe fn compute_here(self) {
                // SAFETY: it is no instruction.
                unsafe { core::arch::asm!("/* {} */", in($class) self.0, options(nomem, nostack, preserves_flags)) }
            }

            #[cfg(not(target_arch = "x86_64"))]
            pub unsafe fn compute_here(self) {}
        }
    };
}

compute_here!(V2, xmm_reg, "avx");
compute_here!(V4, ymm_reg, "avx");

/// Without optimisation, inlining would only give a program a stack frame of megabytes.
macro_rules! inlined {
    ($($function:item)*) => {$(
        #[cfg_attr(debug_assertions, inline)]
        #[cfg_attr(not(debug_assertions), inline(always))]
        $function
    )*};
}

macro_rules! operators {
    ($vector:ident: $($operator:ident $method:ident = $own:ident,)*) => {$(
        impl $operator for $vector {
            type Output = Self;

            inlined! { fn $method(self, other: Self) -> Self { self.$own(other) } }
        }
    )*};
}

#[cfg(feature = "parallel")]
#[cfg(target_arch = "x86_64")]
pub mod paired;

macro_rules! common {
    ($vector:ident, $lanes:literal) => {
        operators! {
            $vector: Add add = plus, Sub sub = minus, Mul mul = times, Div div = over, BitAnd bitand = and,
            BitOr bitor = or, BitXor bitxor = xor,
        }

        impl Neg for $vector {
            type Output = Self;

            inlined! { fn neg(self) -> Self { self ^ Self::from_lanes([-0.0; $lanes]) } }
        }

        // SAFETY: each of these types is its lanes in order, and the caller answers for the addresses.
        impl $vector {
            inlined! {
                fn from_lanes(lanes: [f64; $lanes]) -> Self { unsafe { core::mem::transmute(lanes) } }
                #[allow(dead_code)]
                fn lanes(self) -> [f64; $lanes] { unsafe { core::mem::transmute(self) } }
                pub unsafe fn new(lanes: [f64; $lanes]) -> Self { Self::from_lanes(lanes) }
                pub unsafe fn splat(number: f64) -> Self { Self::from_lanes([number; $lanes]) }
                pub unsafe fn load(region: *const f64, place: isize) -> Self {
                    unsafe { region.offset(place).cast::<Self>().read_unaligned() }
                }
                pub unsafe fn broadcast(region: *const f64, place: isize) -> Self {
                    Self::from_lanes([unsafe { *region.offset(place) }; $lanes])
                }
                pub unsafe fn store(self, region: *mut f64, place: isize) {
                    unsafe { region.offset(place).cast::<Self>().write_unaligned(self) }
                }
                pub fn abs(self) -> Self { self & Self::from_lanes([f64::from_bits(u64::MAX >> 1); $lanes]) }
            }
        }
    };
}

common!(V1, 1);
common!(V2, 2);
common!(V4, 4);

/// Defines methods that work lane by lane.
macro_rules! lanewise {
    ($($visibility:vis $method:ident($first:ident $(, $other:ident)*) = $value:expr,)*) => {
        inlined! {$(
            $visibility fn $method(self $(, $other: Self)*) -> Self {
                let mut lanes = self.0;
                for lane in 0..lanes.len() {
                    let ($first, $($other,)*) = (lanes[lane], $($other.0[lane],)*);
                    lanes[lane] = $value;
                }
                Self(lanes)
            }
        )*}
    };
}

macro_rules! portable {
    ($vector:ident) => {
        impl $vector {
            lanewise! {
                plus(a, b) = a + b,
                minus(a, b) = a - b,
                times(a, b) = a * b,
                over(a, b) = a / b,
                and(a, b) = f64::from_bits(a.to_bits() & b.to_bits()),
                or(a, b) = f64::from_bits(a.to_bits() | b.to_bits()),
                xor(a, b) = f64::from_bits(a.to_bits() ^ b.to_bits()),
                pub sqrt(a) = a.sqrt(),
                pub max(a, b) = if a > b { a } else { b },
                pub min(a, b) = if a < b { a } else { b },
                pub less(a, b) = f64::from_bits(u64::from(a < b).wrapping_neg()),
                pub at_most(a, b) = f64::from_bits(u64::from(a <= b).wrapping_neg()),
                pub plus_product(c, a, b) = a.mul_add(b, c),
                pub minus_product(c, a, b) = (-a).mul_add(b, c),
                pub select(mask, yes, no) = if mask.is_sign_negative() { yes } else { no },
            }

            inlined! {
                pub fn shift_left<const BITS: i32>(self) -> Self { Self(self.0.map(|a| f64::from_bits(a.to_bits() << BITS))) }
                pub fn shift_right<const BITS: i32>(self) -> Self { Self(self.0.map(|a| f64::from_bits(a.to_bits() >> BITS))) }
                pub fn any(self) -> bool { self.0.iter().any(|lane| lane.is_sign_negative()) }
            }
        }
    };
}

portable!(V1);
#[cfg(not(target_arch = "x86_64"))]
portable!(V2);
#[cfg(not(target_arch = "x86_64"))]
portable!(V4);

#[cfg(target_arch = "x86_64")]
macro_rules! avx {
    ($vector:ident: $($visibility:vis $method:ident = $binary:expr),*; $sqrt:ident, $fmadd:ident, $fnmadd:ident, $blend:ident,
     $signs:ident, $left:ident, $right:ident, $to_bits:ident, $from_bits:ident) => {
        // SAFETY: the value proves that the processor has these instructions.
        impl $vector {
            inlined! {
                $($visibility fn $method(self, other: Self) -> Self { Self(unsafe { $binary(self.0, other.0) }) })*
                pub fn sqrt(self) -> Self { Self(unsafe { $sqrt(self.0) }) }
                pub fn plus_product(self, a: Self, b: Self) -> Self { Self(unsafe { $fmadd(a.0, b.0, self.0) }) }
                pub fn minus_product(self, a: Self, b: Self) -> Self { Self(unsafe { $fnmadd(a.0, b.0, self.0) }) }
                pub fn select(self, yes: Self, no: Self) -> Self { Self(unsafe { $blend(no.0, yes.0, self.0) }) }
                pub fn any(self) -> bool { unsafe { $signs(self.0) != 0 } }
                pub fn shift_left<const BITS: i32>(self) -> Self { Self(unsafe { $from_bits($left::<BITS>($to_bits(self.0))) }) }
                pub fn shift_right<const BITS: i32>(self) -> Self { Self(unsafe { $from_bits($right::<BITS>($to_bits(self.0))) }) }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
avx! {
    V2: plus = _mm_add_pd, minus = _mm_sub_pd, times = _mm_mul_pd, over = _mm_div_pd, and = _mm_and_pd, or = _mm_or_pd,
    xor = _mm_xor_pd, pub max = _mm_max_pd, pub min = _mm_min_pd, pub less = _mm_cmplt_pd, pub at_most = _mm_cmple_pd;
    _mm_sqrt_pd, _mm_fmadd_pd, _mm_fnmadd_pd, _mm_blendv_pd, _mm_movemask_pd, _mm_slli_epi64, _mm_srli_epi64,
    _mm_castpd_si128, _mm_castsi128_pd
}

#[cfg(target_arch = "x86_64")]
avx! {
    V4: plus = _mm256_add_pd, minus = _mm256_sub_pd, times = _mm256_mul_pd, over = _mm256_div_pd, and = _mm256_and_pd,
    or = _mm256_or_pd, xor = _mm256_xor_pd, pub max = _mm256_max_pd, pub min = _mm256_min_pd,
    pub less = _mm256_cmp_pd::<_CMP_LT_OQ>, pub at_most = _mm256_cmp_pd::<_CMP_LE_OQ>;
    _mm256_sqrt_pd, _mm256_fmadd_pd, _mm256_fnmadd_pd, _mm256_blendv_pd, _mm256_movemask_pd, _mm256_slli_epi64,
    _mm256_srli_epi64, _mm256_castpd_si256, _mm256_castsi256_pd
}

impl V1 {
    inlined! {
        pub fn join(self, other: Self) -> V2 { V2::from_lanes([self.lanes()[0], other.lanes()[0]]) }
        pub fn splat2(self) -> V2 { V2::from_lanes([self.lanes()[0]; 2]) }
        pub fn splat4(self) -> V4 { V4::from_lanes([self.lanes()[0]; 4]) }
    }
}

impl V2 {
    inlined! {
        pub fn low(self) -> V1 { V1([self.lanes()[0]]) }
        pub fn high(self) -> V1 { V1([self.lanes()[1]]) }
    }
}

// SAFETY: as above.
#[cfg(target_arch = "x86_64")]
impl V2 {
    inlined! { pub fn join(self, other: Self) -> V4 { V4(unsafe { _mm256_set_m128d(other.0, self.0) }) } }
}

#[cfg(target_arch = "x86_64")]
impl V4 {
    inlined! {
        pub fn low(self) -> V2 { V2(unsafe { _mm256_castpd256_pd128(self.0) }) }
        pub fn high(self) -> V2 { V2(unsafe { _mm256_extractf128_pd::<1>(self.0) }) }
    }
}

#[cfg(not(target_arch = "x86_64"))]
impl V2 {
    inlined! { pub fn join(self, other: Self) -> V4 { V4([self.0[0], self.0[1], other.0[0], other.0[1]]) } }
}

#[cfg(not(target_arch = "x86_64"))]
impl V4 {
    inlined! {
        pub fn low(self) -> V2 { V2([self.lanes()[0], self.lanes()[1]]) }
        pub fn high(self) -> V2 { V2([self.lanes()[2], self.lanes()[3]]) }
    }
}
