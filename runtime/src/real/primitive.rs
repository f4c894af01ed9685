//! `f32` and `f64` as [`Real`]s.

use super::{erf::erf, DoubleDouble, Function, Literals, Real, Sealed, LOG_UNIT};

macro_rules! primitive {
    ($float:ident, $bits:ident, $wide:ty, $tolerance:literal, $rounded:expr) => {
        impl Sealed for $float {}

        impl Real for $float {
            type Wide = $wide;
            const PRIMITIVE: bool = true;
            const MAX_EXPONENT: i64 = $float::MAX_EXP as i64 - 1;

            #[inline(always)]
            fn from_i64(value: i64) -> Self {
                value as $float
            }
            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as $float
            }
            #[inline(always)]
            fn to_f64(&self) -> f64 {
                *self as f64
            }
            #[inline(always)]
            fn pi() -> Self {
                core::$float::consts::PI
            }
            #[inline(always)]
            fn epsilon() -> Self {
                $float::EPSILON
            }
            #[inline(always)]
            fn abs(&self) -> Self {
                $float::abs(*self)
            }
            #[inline(always)]
            fn is_finite(&self) -> bool {
                $float::is_finite(*self)
            }
            #[inline(always)]
            fn literal(_exact: &str, (double, _, single): Literals) -> Self {
                $rounded(double, single)
            }
            #[inline(always)]
            fn default_tolerance() -> Self {
                $tolerance
            }
            #[inline(always)]
            fn add_product(self, a: &Self, b: &Self) -> Self {
                a.mul_add(*b, self)
            }
            #[inline(always)]
            fn apply(&self, function: Function) -> Self {
                let x = *self;
                match function {
                    Function::Sin => x.sin(),
                    Function::Cos => x.cos(),
                    Function::Tan => x.tan(),
                    Function::Asin => x.asin(),
                    Function::Acos => x.acos(),
                    Function::Atan => x.atan(),
                    Function::Sinh => x.sinh(),
                    Function::Cosh => x.cosh(),
                    Function::Tanh => x.tanh(),
                    Function::SechSquared => x.cosh().recip().powi(2),
                    Function::Asinh => x.asinh(),
                    Function::Acosh => x.acosh(),
                    Function::Atanh => x.atanh(),
                    Function::Exp => x.exp(),
                    Function::Expm1 => x.exp_m1(),
                    Function::Ln => x.ln(),
                    Function::Log1p => x.ln_1p(),
                    Function::Log10 => x.log10(),
                    Function::Sqrt => x.sqrt(),
                    Function::Cbrt => x.cbrt(),
                    Function::Erf => erf(&x),
                    Function::Sign | Function::Side if x == 0.0 => 0.0,
                    Function::Sign | Function::Side => x.signum(),
                    Function::Floor => x.floor(),
                    Function::Nearness => super::function::nearness(&x),
                    Function::Clamp => x.larger(0.0),
                }
            }
            #[inline(always)]
            fn raise(&self, exponent: &Self) -> Self {
                self.powf(*exponent)
            }
            #[inline(always)]
            fn angle(&self, x: &Self) -> Self {
                self.atan2(*x)
            }
            #[inline(always)]
            fn rough_log2(&self) -> i64 {
                // The bits of a float, read as an integer, are a piecewise linear logarithm.
                const SHIFT: u32 = $float::MANTISSA_DIGITS - 1 - LOG_UNIT.ilog2();
                (self.to_bits() >> SHIFT) as i64 - Self::MAX_EXPONENT * LOG_UNIT
            }
            #[inline(always)]
            fn rough_exp2(power: i64) -> Self {
                const SHIFT: u32 = $float::MANTISSA_DIGITS - 1 - LOG_UNIT.ilog2();
                let biased = (power + Self::MAX_EXPONENT * LOG_UNIT).clamp(LOG_UNIT, 2 * Self::MAX_EXPONENT * LOG_UNIT);
                // 2^f ≈ 1 + f − f(1 − f)·11/32 on [0, 1]
                let fraction = biased & (LOG_UNIT - 1);
                let bend = (11 * fraction * (LOG_UNIT - fraction)) >> (LOG_UNIT.ilog2() + 5);
                $float::from_bits(((biased - bend) as $bits) << SHIFT)
            }
        }
    };
}

primitive!(f64, u64, DoubleDouble, 1e-12, |double: f64, _: f32| double);
primitive!(f32, u32, f64, 1e-5, |_: f64, single: f32| single);
