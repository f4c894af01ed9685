//! The flags that say what to solve, and how.

use odesmith_compiler::MethodName;
use odesmith_engine::dynamic::{Model, Problem};
use odesmith_engine::{Precision, Role};
use odesmith_runtime::Real;
use odesmith_runtime::internal::MOST_DIGITS;

use crate::failure::Failure;
use crate::method::{MethodFlags, Tuning};
use crate::number::{count, number};

/// Numbers are kept as text until the number type is known. Each is a constant expression, such as `pi/20`.
#[derive(clap::Args)]
#[command(next_help_heading = "Solving")]
pub struct SolveFlags {
    #[command(flatten)]
    method: MethodFlags,
    /// The frequency of a fitted method, instead of the model's
    #[arg(long, value_name = "W", allow_hyphen_values = true)]
    frequency: Option<String>,
    /// A fixed step, with no error control
    #[arg(long, value_name = "H", allow_hyphen_values = true, conflicts_with_all = ["max_step", "atol"])]
    step: Option<String>,
    /// Both tolerances [default: 1e-12, or about four digits short of a higher precision]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    tol: Option<String>,
    /// The relative tolerance
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    rtol: Option<String>,
    /// The absolute tolerance; lower it when states smaller than it matter
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    atol: Option<String>,
    /// The longest adaptive step
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    max_step: Option<String>,
    #[command(flatten)]
    pub problem: ProblemFlags,
    #[command(flatten)]
    tuning: Tuning,
}

/// The flags that do not depend on the method.
#[derive(clap::Args)]
#[command(next_help_heading = "The problem")]
pub struct ProblemFlags {
    /// Solve with at least this many significant digits, up to 10000 [default: 15]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    digits: Option<String>,
    /// The most steps to take [default: 1e8]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    max_steps: Option<String>,
    /// Change a parameter; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// Change an initial value; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    init: Vec<String>,
    /// Change the span
    #[arg(long, value_name = "A..B", allow_hyphen_values = true)]
    span: Option<String>,
}

impl ProblemFlags {
    pub fn precision(&self) -> Result<Precision, Failure> {
        match self.digits.as_deref().map(|text| count("--digits", text)).transpose()? {
            Some(digits) if digits > MOST_DIGITS as u64 => {
                Err(Failure::Usage(format!("--digits must be at most {MOST_DIGITS}")))
            }
            digits => Ok(Precision::with_digits(digits.unwrap_or(0) as usize)),
        }
    }

    /// What `--set` and `--init` give, by place among the parameters and then the states.
    pub fn assignments<T: Real>(&self, model: &Model) -> Result<Vec<(usize, T)>, Failure> {
        let set = self.set.iter().map(|text| ("--set", Role::Parameter, text));
        let assignment = |(flag, role, text): (&str, Role, &String)| {
            let (name, value) =
                text.split_once('=').ok_or_else(|| Failure::Usage(format!("{flag} takes the form NAME=VALUE")))?;
            Ok((model.place(role, name).map_err(Failure::in_flag(flag))?, number(flag, value)?))
        };
        set.chain(self.init.iter().map(|text| ("--init", Role::State, text))).map(assignment).collect()
    }

    pub fn problem<T: Real>(&self, model: &Model) -> Result<Problem<T>, Failure> {
        let assign = |problem: Problem<T>, (place, value)| problem.assign(place, value);
        let mut problem = self.assignments(model)?.into_iter().fold(model.problem_in(), assign);
        if let Some(span) = &self.span {
            let (start, end) =
                span.split_once("..").ok_or(Failure::usage("--span takes the form A..B, as in 0..10"))?;
            problem = problem.span(number("--span", start)?, number("--span", end)?);
        }
        let max_steps = self.max_steps.as_deref().map(|text| count("--max-steps", text)).transpose()?;
        Ok(max_steps.into_iter().fold(problem, Problem::max_steps))
    }
}

impl SolveFlags {
    /// The problem with its options, and with the `usual` method unless the flags name one.
    pub fn problem<T: Real>(&self, model: &Model, usual: MethodName) -> Result<Problem<T>, Failure> {
        let mut problem = self.problem.problem(model)?;
        let options: [(_, _, fn(_, _) -> _); 6] = [
            ("--tol", &self.tol, Problem::tol),
            ("--rtol", &self.rtol, Problem::rtol),
            ("--atol", &self.atol, Problem::atol),
            ("--step", &self.step, Problem::step),
            ("--frequency", &self.frequency, Problem::frequency),
            ("--max-step", &self.max_step, Problem::max_step),
        ];
        for (flag, text, set) in options {
            problem = text.as_ref().map(|text| number(flag, text)).transpose()?.into_iter().fold(problem, set);
        }
        if self.tol.is_some() && self.rtol.is_some() && self.atol.is_some() {
            return Err(Failure::usage("--tol has no effect beside both --rtol and --atol"));
        }
        let method = self.method.method(usual, &self.tuning);
        if self.step.is_some() && (self.tol.is_some() || self.rtol.is_some()) && !method.always_reads_tolerance::<T>() {
            return Err(Failure::usage("a tolerance has no effect when both the step and the order are fixed"));
        }
        problem.configured(&method).map_err(|refusal| Failure::of_settings(&method, refusal))
    }
}
