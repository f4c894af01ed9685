//! The number types that the command solves in, and how it reads and prints them.

use std::fmt::Write;

use odesmith_compiler::{constant, excerpt};
use odesmith_runtime::internal::ChosenBig;
use odesmith_runtime::{DoubleDouble, Real};

use crate::failure::Failure;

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

/// The finite value of a flag.
pub fn number<T: Real>(flag: &str, text: &str) -> Result<T, Failure> {
    let refusal =
        |reason: String| Failure::Usage(format!("{flag}: `{}` is not a finite number{reason}", excerpt(text)));
    match constant::<T>(text) {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(refusal(String::new())),
        Err(errors) => {
            let reasons = errors.iter().take(1).flat_map(|error| [Some(&error.message), error.help.as_ref()]).flatten();
            Err(refusal(reasons.map(|reason| format!("; {reason}")).collect()))
        }
    }
}

pub fn count(flag: &str, text: &str) -> Result<u64, Failure> {
    let value: f64 = number(flag, text)?;
    if value >= 1.0 && value.fract() == 0.0 {
        Ok(value as u64)
    } else {
        Err(Failure::Usage(format!("{flag} must be a positive whole number")))
    }
}

/// Evaluates `$work` with `$number` as the type of this precision.
macro_rules! in_precision {
    ($precision:expr, $number:ident => $work:expr) => {
        match $precision {
            odesmith_engine::Precision::Double => {
                type $number = f64;
                $work
            }
            odesmith_engine::Precision::DoubleDouble => {
                type $number = odesmith_runtime::DoubleDouble;
                $work
            }
            odesmith_engine::Precision::Big => {
                type $number = odesmith_runtime::internal::ChosenBig;
                $work
            }
        }
    };
}

pub(crate) use in_precision;
