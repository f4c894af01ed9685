//! The methods that `std` gives floats and `core` does not, from `libm`.

use libm::Libm;

macro_rules! float {
    ($($method:ident($($argument:ident),*) = $function:ident,)*) => {
        pub trait Float: Copy {
            $(fn $method(self $(, $argument: Self)*) -> Self;)*
            fn powi(self, exponent: i32) -> Self;
            fn sin_cos(self) -> (Self, Self);
            fn fract(self) -> Self;
            fn rem_euclid(self, modulus: Self) -> Self;
        }

        float!(f32: $($method($($argument),*) = $function,)*);
        float!(f64: $($method($($argument),*) = $function,)*);
    };
    ($float:ident: $($method:ident($($argument:ident),*) = $function:ident,)*) => {
        impl Float for $float {
            $(#[inline]
            fn $method(self $(, $argument: Self)*) -> Self {
                Libm::<Self>::$function(self $(, $argument)*)
            })*

            fn powi(self, exponent: i32) -> Self {
                Libm::<Self>::pow(self, exponent as Self)
            }

            fn sin_cos(self) -> (Self, Self) {
                Libm::<Self>::sincos(self)
            }

            fn fract(self) -> Self {
                self - Libm::<Self>::trunc(self)
            }

            fn rem_euclid(self, modulus: Self) -> Self {
                let rest = self % modulus;
                if rest < 0.0 { rest + modulus.abs() } else { rest }
            }
        }
    };
}

float! {
    sin() = sin, cos() = cos, tan() = tan, asin() = asin, acos() = acos, atan() = atan, atan2(x) = atan2,
    sinh() = sinh, cosh() = cosh, tanh() = tanh, asinh() = asinh, acosh() = acosh, atanh() = atanh,
    exp() = exp, exp2() = exp2, exp_m1() = expm1, ln() = log, ln_1p() = log1p, log2() = log2, log10() = log10,
    sqrt() = sqrt, cbrt() = cbrt, hypot(other) = hypot, powf(exponent) = pow, mul_add(a, b) = fma,
    floor() = floor, ceil() = ceil, round() = round, round_ties_even() = rint, trunc() = trunc,
}
