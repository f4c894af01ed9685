//! The error of a failed solve: its cause, its time and the solution up to then.

use alloc::boxed::Box;
use core::fmt;

use super::{Model, Solution};
use crate::driver::{Cause, Driver};

/// Why a solve failed, when, and the solution up to then.
#[derive(Clone)]
pub struct Error<M: Model>(Box<Failure<M>>);

#[derive(Clone)]
struct Failure<M: Model> {
    cause: Cause,
    progress: Option<(M::Scalar, Solution<M>)>,
}

impl<M: Model> Error<M> {
    pub(super) fn before_start(cause: Cause) -> Self {
        Self(Box::new(Failure { cause, progress: None }))
    }

    pub(super) fn during(cause: Cause, time: M::Scalar, solution: Solution<M>) -> Self {
        Self(Box::new(Failure { cause, progress: Some((time, solution)) }))
    }

    #[cold]
    pub(super) fn at_last_point(driver: &mut Driver<M::Scalar>, cause: Cause) -> Self {
        let mut solution = Solution::empty();
        solution.complete(driver);
        Self::during(cause, driver.time().clone(), solution)
    }

    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.0.cause
    }

    /// The last good time, or `None` if the problem was refused before it started.
    pub fn time(&self) -> Option<M::Scalar> {
        self.0.progress.as_ref().map(|(time, _)| time.clone())
    }

    /// The rows so far, or the last good point where none were kept. `None` if the problem never started.
    pub fn solution(&self) -> Option<&Solution<M>> {
        self.0.progress.as_ref().map(|(_, solution)| solution)
    }
}

impl<M: Model> fmt::Display for Error<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(time) = self.time() {
            write!(f, "at {} = {time:?}, ", M::labels().time)?;
        }
        self.cause().fmt(f)
    }
}

/// The same as `Display`, because `main` and `unwrap` print this form, and the rows could run to millions.
impl<M: Model> fmt::Debug for Error<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<M: Model> core::error::Error for Error<M> {}
