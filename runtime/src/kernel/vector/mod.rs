//! Several `f64`s at a time, in the processor's vector registers. Every kind rounds alike, if it fuses.

#![allow(unsafe_code)]

mod elementary;
mod number;

use core::array::from_fn;

pub use number::Lanes;

/// The numbers in a vector of a model's like operations. Wider ones would be emptier, and dearer to fill.
pub const QUAD: usize = 4;

/// That vector, for a fused jet. On x86 such a jet shows that the processor has AVX2 and FMA.
#[cfg(target_arch = "x86_64")]
pub type Quad = Lanes<x86::Ymm, QUAD>;
#[cfg(not(target_arch = "x86_64"))]
pub type Quad = Lanes<Block<QUAD>, QUAD>;

/// A vector in memory. It is also the portable kind, which the optimiser turns into NEON or SSE.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Block<const N: usize>(pub [f64; N]);

/// One kind of vector. Code may use a kind only once it has found that kind's instructions on the processor.
pub trait Vector<const N: usize>: Copy + Send + Sync + 'static {
    /// Whether `mul_add` rounds once.
    const FUSED: bool;

    /// The same numbers.
    fn load(block: Block<N>) -> Self;
    /// The same numbers.
    fn block(self) -> Block<N>;
    /// `self + other`
    fn plus(self, other: Self) -> Self;
    /// `self − other`
    fn minus(self, other: Self) -> Self;
    /// `self·other`
    fn times(self, other: Self) -> Self;
    /// `self/other`
    fn over(self, other: Self) -> Self;
    /// `self` where it is the greater, and otherwise `other`.
    fn max(self, other: Self) -> Self;
    /// `self·factor + term`
    fn mul_add(self, factor: Self, term: Self) -> Self;

    /// The same vector, which the optimiser then keeps whole.
    #[inline(always)]
    fn in_register(self) -> Self {
        self
    }

    /// `value` in every lane.
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::load(Block([value; N]))
    }

    /// `function` of each lane.
    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let mut block = self.block();
        for value in &mut block.0 {
            *value = function(*value);
        }
        Self::load(block)
    }
}

macro_rules! portable {
    ($($method:ident: |$a:ident, $b:ident| $value:expr,)*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(from_fn(|lane| {
                let ($a, $b) = (self.0[lane], other.0[lane]);
                $value
            }))
        }
    )*};
}

impl<const N: usize> Vector<N> for Block<N> {
    const FUSED: bool = cfg!(target_arch = "aarch64");

    #[inline(always)]
    fn load(block: Block<N>) -> Self {
        block
    }

    #[inline(always)]
    fn block(self) -> Block<N> {
        self
    }

    portable! {
        plus: |a, b| a + b, minus: |a, b| a - b, times: |a, b| a * b, over: |a, b| a / b,
        max: |a, b| if a > b { a } else { b },
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        if Self::FUSED {
            Self(from_fn(|lane| self.0[lane].mul_add(factor.0[lane], term.0[lane])))
        } else {
            self.times(factor).plus(term)
        }
    }
}

#[cfg(target_arch = "x86_64")]
pub mod x86 {
    use core::arch::x86_64::*;
    use core::mem::transmute;

    use super::{Block, Vector};

    /// Whether `Zmm` may be used.
    #[cfg(feature = "parallel")]
    pub fn has_avx512() -> bool {
        std::is_x86_feature_detected!("avx512f") && std::is_x86_feature_detected!("avx512dq")
    }

    // SAFETY: a block and the registers are the same `f64`s in order, and the trait's rule covers the instructions.
    macro_rules! kind {
        ($name:ident, $lanes:literal: $register:ty, $fma:ident, $($method:ident $instruction:ident)* $(; $own:item)?) => {
            /// A kind of vector.
            #[derive(Clone, Copy)]
            pub struct $name($register);

            impl Vector<$lanes> for $name {
                const FUSED: bool = true;

                #[inline(always)]
                fn load(block: Block<$lanes>) -> Self {
                    unsafe { transmute::<Block<$lanes>, Self>(block) }
                }

                #[inline(always)]
                fn block(self) -> Block<$lanes> {
                    unsafe { transmute::<Self, Block<$lanes>>(self) }
                }

                #[inline(always)]
                fn mul_add(self, factor: Self, term: Self) -> Self {
                    Self(unsafe { $fma(self.0, factor.0, term.0) })
                }

                $(#[inline(always)]
                fn $method(self, other: Self) -> Self {
                    Self(unsafe { $instruction(self.0, other.0) })
                })*

                $($own)?
            }
        };
    }

    kind! {
        Ymm, 4: __m256d, _mm256_fmadd_pd,
        plus _mm256_add_pd minus _mm256_sub_pd times _mm256_mul_pd over _mm256_div_pd max _mm256_max_pd;
        #[inline(always)]
        fn in_register(self) -> Self {
            Self(unsafe { crate::kernel::convolution::avx::in_register(self.0) })
        }
    }
    #[cfg(feature = "parallel")]
    kind! {
        Zmm, 8: __m512d, _mm512_fmadd_pd,
        plus _mm512_add_pd minus _mm512_sub_pd times _mm512_mul_pd over _mm512_div_pd max _mm512_max_pd
    }
}
