//! The number types that the command solves in.

use std::fmt::Write;

use odesmith_runtime::internal::ChosenBig;
use odesmith_runtime::{DoubleDouble, Real};

pub trait Number: Real {
    /// Appends every significant digit, in a form that both CSV and JSON readers take if the value is finite.
    fn print(&self, text: &mut String) {
        let _ = write!(text, "{self}");
    }

    /// The value in JSON, which has only `null` for one that is not finite.
    fn json(&self) -> String {
        let mut text = String::new();
        if self.is_finite() {
            self.print(&mut text)
        } else {
            text.push_str("null")
        }
        text
    }
}

impl Number for f64 {
    #[inline]
    fn print(&self, text: &mut String) {
        text.push_str(zmij::Buffer::new().format(*self));
    }
}

impl Number for DoubleDouble {}

impl Number for ChosenBig {}

/// Evaluates `$work` with `$number` as the cheapest type that has `$digits` digits, which may be `None`.
macro_rules! with_digits {
    ($digits:expr, $number:ident => $work:expr) => {
        match $digits {
            None | Some(..=15) => {
                type $number = f64;
                $work
            }
            Some(16..=31) => {
                type $number = odesmith_runtime::DoubleDouble;
                $work
            }
            Some(digits) => {
                odesmith_runtime::internal::choose_digits(digits);
                type $number = odesmith_runtime::internal::ChosenBig;
                $work
            }
        }
    };
}

pub(crate) use with_digits;
