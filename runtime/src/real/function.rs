//! The functions of one argument.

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
}
