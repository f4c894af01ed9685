//! The number type for a count of digits.

use odesmith_runtime::internal::choose_digits;

/// The number types that a program can choose between at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// `f64`
    Double,
    /// `DoubleDouble`
    DoubleDouble,
    /// `ChosenBig`
    Big,
}

impl Precision {
    /// The cheapest that has so many digits. The first call that needs big numbers sets their digits for the process.
    pub fn with_digits(digits: usize) -> Self {
        match digits {
            ..=15 => Self::Double,
            16..=31 => Self::DoubleDouble,
            _ => {
                choose_digits(digits);
                Self::Big
            }
        }
    }
}
