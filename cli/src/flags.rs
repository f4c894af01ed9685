//! The flags that say what to solve, and how.

use odesmith_compiler::{MethodName, constant, excerpt, nearest, plain};
use odesmith_runtime::Real;
use odesmith_runtime::internal::{Labels, MOST_DIGITS, Names, Options, Scheme, System};

use crate::backend::Backend;
use crate::failure::Failure;
use crate::method::{Basic, Method};
use crate::number::Number;
use crate::tuning::Tuning;

/// Numbers are kept as text until the number type is known. Each is a constant expression, such as `pi/20`.
#[derive(clap::Args)]
#[command(next_help_heading = "Solving")]
pub struct SolveFlags {
    /// One of those that `explain` lists, such as taylor, radau or t-series [default: the model's, or auto]
    #[arg(long, value_name = "NAME")]
    pub method: Option<MethodName>,
    /// The method's global order [default: from the tolerance]
    #[arg(long, value_name = "N")]
    order: Option<usize>,
    /// The number of functions in t-series or gamma-series, instead of the order
    #[arg(long, value_name = "M", conflicts_with = "order")]
    functions: Option<usize>,
    /// The basic step of esimm or esimm-full [default: cd]
    #[arg(long, value_name = "STEP", value_enum)]
    basic: Option<Basic>,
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

/// What `--init` and `--span` put in place of the model's own.
pub struct Overrides<T> {
    pub initial: Vec<(usize, T)>,
    span: Option<[T; 2]>,
}

impl<T: Real> Overrides<T> {
    pub fn apply(&self, initial: &mut [T], span: &mut Option<[T; 2]>) {
        self.initial.iter().for_each(|(place, value)| initial[*place] = value.clone());
        *span = self.span.clone().or(span.take());
    }
}

impl ProblemFlags {
    pub fn digits(&self) -> Result<Option<usize>, Failure> {
        match self.digits.as_deref().map(|text| count("--digits", text)).transpose()? {
            Some(digits) if digits > MOST_DIGITS as u64 => {
                Err(Failure::Usage(format!("--digits must be at most {MOST_DIGITS}")))
            }
            digits => Ok(digits.map(|digits| digits as usize)),
        }
    }

    pub fn overrides<T: Real>(&self, labels: &Labels) -> Result<Overrides<T>, Failure> {
        let span = self.span.as_ref().map(|span| {
            let (start, end) =
                span.split_once("..").ok_or(Failure::usage("--span takes the form A..B, as in 0..10"))?;
            Ok([number("--span", start)?, number("--span", end)?])
        });
        Ok(Overrides {
            initial: assignments("--init", "state", &self.init, &labels.states, &labels.time)?,
            span: span.transpose()?,
        })
    }

    /// What `--set` and `--init` name, by place among the parameters and then the states.
    pub fn places<T: Real>(&self, labels: &Labels) -> Result<Vec<usize>, Failure> {
        let set = assignments::<T>("--set", "parameter", &self.set, &labels.parameters, &labels.time)?;
        let (initial, first) = (self.overrides::<T>(labels)?.initial, labels.parameters.iter().count());
        Ok(set.iter().map(|(place, _)| *place).chain(initial.iter().map(|(place, _)| first + place)).collect())
    }

    /// The model bound to its parameters, and the options for the driver.
    pub fn apply<T: Number>(&self, backend: &Backend) -> Result<(System<T>, Options<T>), Failure> {
        let (mut parameters, labels) = (backend.defaults(), backend.labels());
        let set = assignments("--set", "parameter", &self.set, &labels.parameters, &labels.time)?;
        set.into_iter().for_each(|(place, value)| parameters[place] = value);
        let mut system = backend.system(parameters);
        let mut options = Options::new(system.initial(), system.span());
        self.overrides(&system.labels)?.apply(&mut options.initial, &mut options.span);
        options.max_steps = self.max_steps.as_deref().map(|text| count("--max-steps", text)).transpose()?;
        Ok((system, options))
    }
}

impl SolveFlags {
    /// The problem, with the options for the method.
    pub fn apply<T: Number>(&self, backend: &Backend) -> Result<(System<T>, Options<T>), Failure> {
        let (system, mut options) = self.problem.apply(backend)?;
        let optional =
            |flag: &str, text: &Option<String>| text.as_ref().map(|text| number::<T>(flag, text)).transpose();
        let both = optional("--tol", &self.tol)?;
        if both.is_some() && self.rtol.is_some() && self.atol.is_some() {
            return Err(Failure::usage("--tol has no effect beside both --rtol and --atol"));
        }
        options.rtol.extend(optional("--rtol", &self.rtol)?.or(both.clone()));
        options.atol.extend(optional("--atol", &self.atol)?.or(both));
        options.step = optional("--step", &self.step)?;
        options.frequency = optional("--frequency", &self.frequency)?;
        options.max_step = optional("--max-step", &self.max_step)?;
        Ok((system, options))
    }

    /// The named method with its settings.
    pub fn scheme<T: Real>(&self, name: MethodName, options: &Options<T>) -> Result<Box<dyn Scheme<T>>, Failure> {
        let method =
            Method { name, order: self.order, functions: self.functions, basic: self.basic, tuning: self.tuning };
        if options.step.is_some() && !options.rtol.is_empty() && !method.always_reads_tolerance::<T>() {
            return Err(Failure::usage("a tolerance has no effect when both the step and the order are fixed"));
        }
        method.scheme()
    }
}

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

/// Each `name=value`, with the name as its place among `names`.
fn assignments<T: Real>(
    flag: &str,
    kind: &str,
    settings: &[String],
    names: &Names,
    time: &str,
) -> Result<Vec<(usize, T)>, Failure> {
    let assignment = |setting: &String| {
        let (name, value) =
            setting.split_once('=').ok_or_else(|| Failure::Usage(format!("{flag} takes the form NAME=VALUE")))?;
        Ok((find_name(flag, kind, name, names.iter(), time)?, number(flag, value)?))
    };
    settings.iter().map(assignment).collect()
}

/// The place among `names` of one that a flag gives.
pub fn find_name<'a>(
    flag: &str,
    kind: &str,
    name: &str,
    names: impl Iterator<Item = &'a str>,
    time: &str,
) -> Result<usize, Failure> {
    let (name, names) = (with_primes(&name.split_whitespace().collect::<String>(), time), Vec::from_iter(names));
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let entry = names.iter().find(|known| known.strip_prefix(&name).is_some_and(|rest| rest.starts_with('[')));
        let near =
            entry.copied().or(nearest(&name, names.iter().copied())).map(|near| format!("; did you mean `{near}`?"));
        Failure::Usage(format!("{flag}: the model has no {kind} `{}`{}", excerpt(&name), near.unwrap_or_default()))
    })
}

/// `dot(x)` and `dx/dt` as `x'`, since a shell makes primes awkward.
pub fn with_primes(name: &str, time: &str) -> String {
    let name = plain(name).text;
    let forms = [
        ("dot(", ")".into(), "'"),
        ("ddot(", ")".into(), "''"),
        ("d", format!("/d{time}"), "'"),
        ("d2", format!("/d{time}2"), "''"),
    ];
    let rewrite = |(before, after, primes): &(&str, String, &str)| {
        Some(format!("{}{primes}", name.strip_prefix(before)?.strip_suffix(after)?))
    };
    forms.iter().find_map(rewrite).unwrap_or(name)
}
