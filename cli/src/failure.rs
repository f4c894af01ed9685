//! How a command ends badly, and how it speaks to the user.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

pub enum Failure {
    /// The solve failed, or its results could not be written.
    Run(String),
    /// A bad model or usage.
    Usage(String),
    /// A bad model, whose diagnostics are already shown.
    Diagnosed,
}

impl Failure {
    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub fn report(self) -> ExitCode {
        if let Self::Run(message) | Self::Usage(message) = &self {
            say(format_args!("error: {message}"));
        }
        ExitCode::from(if matches!(self, Self::Run(_)) { 1 } else { 2 })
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
