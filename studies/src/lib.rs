//! Questions that take many solves: how accurate, costly and stable a method is, and how fast trajectories part.
//!
//! This crate is internal to odesmith, and its interface may change in any release.

mod eigenvalues;
mod lyapunov;
mod spectrum;
mod stability;
mod trials;

pub use lyapunov::lyapunov;
pub use spectrum::spectrum;
pub use stability::Amplification;
pub use trials::{Control, Trials};

use odesmith_engine::{Method, dynamic};
use odesmith_runtime::internal::Refusal;

/// Why a study has no answer.
pub enum Error<T = f64> {
    /// The question makes no sense, or is past a limit.
    Refused(String),
    /// A computation of the study's own has failed.
    Failed(String),
    /// The method has no such settings.
    Settings(Box<Method>, Refusal),
    /// A solve was refused, or has failed. The text, if any, says which solve.
    Solve(Option<String>, dynamic::Error<T>),
}

impl<T> From<dynamic::Error<T>> for Error<T> {
    fn from(error: dynamic::Error<T>) -> Self {
        Self::Solve(None, error)
    }
}

fn configured<T: odesmith_runtime::Real>(
    problem: dynamic::Problem<T>,
    method: &Method,
) -> Result<dynamic::Problem<T>, Error<T>> {
    problem.configured(method).map_err(|refusal| Error::Settings(Box::new(*method), refusal))
}
