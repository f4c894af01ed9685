//! The functions of one argument.

use super::Real;

/// A function of one argument, named as in models.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    /// The slope of tanh, which `1 − tanh²` would round to zero.
    SechSquared,
    Asinh,
    Acosh,
    Atanh,
    Exp,
    Expm1,
    Ln,
    Log1p,
    Log10,
    Sqrt,
    Cbrt,
    Erf,
    /// −1, 0 or 1.
    Sign,
    /// The sign, where it picks between two branches that meet, as in `abs`.
    Side,
    Floor,
    /// The argument, raised to zero where a locked branch has carried it below.
    Clamp,
    /// Positive where u/(eᵘ − 1) is taken from its continued fraction.
    Nearness,
}

/// The fraction is good to the last digit up to |u| = 16·ε^(1/18). A step that starts within 6 of those 16 has room.
pub fn nearness<T: Real>(u: &T) -> T {
    T::from_i64(6) * T::rough_exp2(T::epsilon().rough_log2() / 18) - u.abs()
}
