//! `odesmith lyapunov`

use std::path::Path;

use odesmith_compiler::{Direction, MethodName, tangent};
use odesmith_runtime::internal::lyapunov_exponents;

use crate::backend::{Backend, Choice};
use crate::failure::{Failure, advised, unless_pipe_closed};
use crate::flags::{SolveFlags, number};
use crate::input;
use crate::number::{Number, with_digits};
use crate::output::Destination;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: input::ModelFile,
    /// How many of the largest exponents [default: one for each state]
    #[arg(long, value_name = "N")]
    count: Option<usize>,
    /// The time at the start of the span to leave out of the average [default: a tenth of it]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    transient: Option<String>,
    #[command(flatten)]
    solve: SolveFlags,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let model = arguments.model.load()?;
    let name = arguments.solve.method.unwrap_or(MethodName::Auto);
    // A vector that belongs to an initial value has no share in any parameter.
    let extended = tangent(&model, &[Direction::State(0)], &[])
        .map_err(|obstacle| Failure::Usage(format!("differentiation does not fit this model: {obstacle}")))?;
    let backend = Choice::Auto.backend(extended.model, &[name], None);
    with_digits!(arguments.solve.problem.digits()?, T => solve::<T>(arguments, name, &backend))
}

fn solve<T: Number>(arguments: &Arguments, name: MethodName, backend: &Backend) -> Result<(), Failure> {
    let (system, mut options) = arguments.solve.apply::<T>(backend)?;
    options.initial.truncate(options.initial.len() / 2);
    let method = arguments.solve.scheme(name, &options)?;
    let tenth = options.span.clone().map_or_else(T::zero, |[start, end]| (end - start).abs() / T::from_i64(10));
    let transient = arguments.transient.as_ref().map_or(Ok(tenth), |text| number("--transient", text))?;
    let count = arguments.count.unwrap_or(options.initial.len());
    let fresh = || backend.system(system.parameters().into());
    let exponents =
        lyapunov_exponents(&fresh, &options, &*method, count, transient).map_err(|(cause, time)| match time {
            Some(time) => Failure::Run(format!("at {} = {time:?}, {}", system.labels.time, advised(&cause))),
            None => Failure::Usage(advised(&cause)),
        })?;
    let mut text = String::from("exponent\n");
    for exponent in exponents {
        exponent.print(&mut text);
        text.push('\n');
    }
    unless_pipe_closed(Destination::open(Path::new("-"))?.write_all(text.as_bytes()))
}
