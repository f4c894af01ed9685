//! Eight `f64`s in an AVX-512 register, which stand in for the four of a program for lanes. So each place in memory
//! counts two numbers. Making one is `unsafe`, as the processor must then have AVX-512 F and DQ.

use core::arch::x86_64::*;
use core::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub struct V8(__m512d);

compute_here!(V8, zmm_reg, "avx512f");

operators! {
    V8: Add add = plus, Sub sub = minus, Mul mul = times, Div div = over, BitAnd bitand = and, BitOr bitor = or,
    BitXor bitxor = xor,
}

impl Neg for V8 {
    type Output = Self;

    // SAFETY: the value proves that the processor has the instructions.
    inlined! { fn neg(self) -> Self { self ^ unsafe { Self::splat(-0.0) } } }
}

macro_rules! binary {
    ($($visibility:vis $method:ident = $intrinsic:ident),*) => {
        inlined! { $($visibility fn $method(self, other: Self) -> Self { Self(unsafe { $intrinsic(self.0, other.0) }) })* }
    };
}

// SAFETY: as above, and the caller answers for the addresses.
impl V8 {
    binary! {
        plus = _mm512_add_pd, minus = _mm512_sub_pd, times = _mm512_mul_pd, over = _mm512_div_pd, and = _mm512_and_pd,
        or = _mm512_or_pd, xor = _mm512_xor_pd, pub max = _mm512_max_pd, pub min = _mm512_min_pd
    }

    inlined! {
        pub unsafe fn splat(number: f64) -> Self { Self(unsafe { _mm512_set1_pd(number) }) }
        pub unsafe fn load(region: *const f64, place: isize) -> Self {
            unsafe { region.offset(2 * place).cast::<Self>().read_unaligned() }
        }
        pub unsafe fn store(self, region: *mut f64, place: isize) {
            unsafe { region.offset(2 * place).cast::<Self>().write_unaligned(self) }
        }
        fn signs(self) -> __mmask8 { unsafe { _mm512_movepi64_mask(_mm512_castpd_si512(self.0)) } }
        fn compare<const PREDICATE: i32>(self, other: Self) -> Self {
            Self(unsafe { _mm512_castsi512_pd(_mm512_movm_epi64(_mm512_cmp_pd_mask::<PREDICATE>(self.0, other.0))) })
        }
        pub fn less(self, other: Self) -> Self { self.compare::<_CMP_LT_OQ>(other) }
        pub fn at_most(self, other: Self) -> Self { self.compare::<_CMP_LE_OQ>(other) }
        pub fn abs(self) -> Self { Self(unsafe { _mm512_abs_pd(self.0) }) }
        pub fn sqrt(self) -> Self { Self(unsafe { _mm512_sqrt_pd(self.0) }) }
        pub fn plus_product(self, a: Self, b: Self) -> Self { Self(unsafe { _mm512_fmadd_pd(a.0, b.0, self.0) }) }
        pub fn minus_product(self, a: Self, b: Self) -> Self { Self(unsafe { _mm512_fnmadd_pd(a.0, b.0, self.0) }) }
        pub fn select(self, yes: Self, no: Self) -> Self { Self(unsafe { _mm512_mask_blend_pd(self.signs(), no.0, yes.0) }) }
        pub fn any(self) -> bool { self.signs() != 0 }
        pub fn shift_left<const BITS: u32>(self) -> Self {
            Self(unsafe { _mm512_castsi512_pd(_mm512_slli_epi64::<BITS>(_mm512_castpd_si512(self.0))) })
        }
        pub fn shift_right<const BITS: u32>(self) -> Self {
            Self(unsafe { _mm512_castsi512_pd(_mm512_srli_epi64::<BITS>(_mm512_castpd_si512(self.0))) })
        }
    }
}
