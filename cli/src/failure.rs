//! How a command ends badly, and how it speaks to the user.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use odesmith_runtime::internal::Driver;
use odesmith_runtime::{Cause, Real};

pub enum Failure {
    /// The solve failed, or its results could not be written.
    Run(String),
    /// A bad model or usage.
    Usage(String),
    /// A bad model, whose diagnostics are already shown.
    Diagnosed,
    /// By a signal, with what was kept.
    Interrupted(String),
}

impl Failure {
    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub fn report(self) -> ExitCode {
        if let Self::Run(message) | Self::Usage(message) | Self::Interrupted(message) = &self {
            say(format_args!("error: {message}"));
        }
        ExitCode::from(match self {
            Self::Run(_) => 1,
            Self::Usage(_) | Self::Diagnosed => 2,
            Self::Interrupted(_) => 130,
        })
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn say(message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

/// A reader that has seen enough is no failure.
pub fn unless_pipe_closed(outcome: std::io::Result<()>) -> Result<(), Failure> {
    match outcome {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::Run(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// The cause, with the flag that would help.
pub fn advised(cause: &Cause) -> String {
    let advice = match cause {
        Cause::MissingInitial { .. } => ", or pass --init",
        Cause::MissingSpan => ", or pass --span",
        Cause::InvalidOption { option: "the step", requirement, .. } if requirement.starts_with("given") => {
            "; pass --step"
        }
        Cause::StepLimit { stiff: false, .. } => "; --max-steps sets it",
        _ => "",
    };
    format!("{cause}{advice}")
}

/// Where and why a solve has failed.
pub fn stopped<T: Real>(driver: &Driver<T>, cause: &Cause) -> String {
    format!("at {} = {:?}, {}", driver.system.labels.time, driver.time(), advised(cause))
}
