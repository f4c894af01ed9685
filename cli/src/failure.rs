//! How a command ends badly, and how it speaks to the user.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use odesmith_engine::Method;
use odesmith_engine::dynamic::Error;
use odesmith_runtime::internal::{MethodName, OptionFault, Refusal, Setting};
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

    /// For a message about the value of a flag.
    pub fn in_flag(flag: &str) -> impl Fn(String) -> Self {
        move |message| Self::Usage(format!("{flag}: {message}"))
    }

    /// Names the flag that a method does not take.
    pub fn of_settings(method: &Method, refusal: Refusal) -> Self {
        let setting = match refusal {
            Refusal::OnlyOrder(order) => {
                return Self::Usage(format!("the order must be {order} for {}", method.name.name()));
            }
            Refusal::Unread(Setting::order) => return Self::usage("--order needs a method, such as --method taylor"),
            Refusal::Unread(setting) => setting,
        };
        let (flag, remark) = match setting {
            Setting::functions => ("functions".into(), "; others take --order"),
            Setting::midpoint => ("basic".into(), ""),
            Setting::radial_frequency | Setting::curvature_frequency => ("frequency-rule".into(), ""),
            _ => (format!("{setting:?}").replace('_', "-"), ""),
        };
        let readers = MethodName::ALL.into_iter().filter(|method| method.descriptor().reads(setting));
        Self::Usage(format!(
            "--{flag} needs --method {}{remark}",
            Vec::from_iter(readers.map(MethodName::name)).join(" or ")
        ))
    }

    /// Its message.
    pub fn into_text(self) -> String {
        match self {
            Self::Run(message) | Self::Usage(message) | Self::Interrupted(message) => message,
            Self::Diagnosed => String::new(),
        }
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

/// The error, with the flag that would help.
pub fn advised<T: Real>(error: &Error<T>) -> String {
    let advice = match error.cause() {
        Some(Cause::MissingInitial { .. }) => ", or pass --init",
        Some(Cause::MissingSpan) => ", or pass --span",
        Some(Cause::InvalidOption { fault: OptionFault::MissingStep, .. }) => "; pass --step",
        Some(Cause::StepLimit { stiff: false, .. }) => "; --max-steps sets it",
        _ => "",
    };
    format!("{error}{advice}")
}

impl<T: Real> From<Error<T>> for Failure {
    fn from(error: Error<T>) -> Self {
        odesmith_studies::Error::from(error).into()
    }
}

impl<T: Real> From<odesmith_studies::Error<T>> for Failure {
    fn from(error: odesmith_studies::Error<T>) -> Self {
        use odesmith_studies::Error::*;
        match error {
            Refused(message) => Self::Usage(message),
            Failed(message) => Self::Run(message),
            Settings(method, refusal) => Self::of_settings(&method, refusal),
            Solve(which, error) => {
                let message = which.map(|which| which + ": ").unwrap_or_default() + &advised(&error);
                if error.time().is_some() { Self::Run(message) } else { Self::Usage(message) }
            }
        }
    }
}
