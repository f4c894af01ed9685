//! A bad model or problem, or a failed solve with nothing lost.

use std::fmt;

use odesmith_runtime::internal::Driver;
use odesmith_runtime::{Cause, Real};

use super::Solution;

/// Why a model was refused, or why and when a solve failed.
#[derive(Clone)]
pub struct Error<T = f64>(Box<Failure<T>>);

#[derive(Clone)]
struct Failure<T> {
    message: String,
    cause: Option<Cause>,
    time: Option<T>,
    solution: Option<Solution<T>>,
}

impl<T: Real> Error<T> {
    /// A fault in a model's text, or in a name.
    #[doc(hidden)]
    pub fn refusal(message: String) -> Self {
        Self(Box::new(Failure { message, cause: None, time: None, solution: None }))
    }

    #[doc(hidden)]
    pub fn before_start(cause: Cause) -> Self {
        Self(Box::new(Failure { message: cause.to_string(), cause: Some(cause), time: None, solution: None }))
    }

    /// At this value of the independent variable, which is called `name`.
    #[doc(hidden)]
    pub fn at(name: &str, time: T, cause: Cause) -> Self {
        let message = format!("at {name} = {time:?}, {cause}");
        Self(Box::new(Failure { message, cause: Some(cause), time: Some(time), solution: None }))
    }

    #[doc(hidden)]
    pub fn during(driver: &Driver<T>, cause: Cause) -> Self {
        Self::at(&driver.system.labels.time, driver.time().clone(), cause)
    }

    pub(super) fn keeping(mut self, solution: Solution<T>) -> Self {
        self.0.solution = Some(solution);
        self
    }

    /// What went wrong in the solve or its options. `None` if the fault lies in the model's text, or in a name.
    pub fn cause(&self) -> Option<&Cause> {
        self.0.cause.as_ref()
    }

    /// The last good time, or `None` if the solve never started.
    pub fn time(&self) -> Option<T> {
        self.0.time.clone()
    }

    /// The rows so far, or the last good point where none were kept. `None` if the solve never started.
    pub fn solution(&self) -> Option<&Solution<T>> {
        self.0.solution.as_ref()
    }
}

impl<T> fmt::Display for Error<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

/// The same as `Display`, because `main` and `unwrap` print this form, and the rows could run to millions.
impl<T> fmt::Debug for Error<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<T> std::error::Error for Error<T> {}
