//! `odesmith lyapunov`

use std::path::Path;

use odesmith_compiler::MethodName;
use odesmith_engine::Precision;
use odesmith_engine::dynamic::Model;
use odesmith_studies::lyapunov;

use crate::backend::Choice;
use crate::failure::{Failure, unless_pipe_closed};
use crate::flags::SolveFlags;
use crate::input;
use crate::number::{Number, in_precision, number};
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
    let model = Choice::Auto.prepare(arguments.model.load()?, Precision::Double);
    in_precision!(arguments.solve.problem.precision()?, T => solve::<T>(arguments, &model))
}

fn solve<T: Number>(arguments: &Arguments, model: &Model) -> Result<(), Failure> {
    let problem = arguments.solve.problem::<T>(model, MethodName::Auto)?;
    let transient = arguments.transient.as_ref().map(|text| number("--transient", text)).transpose()?;
    let exponents = lyapunov(problem, arguments.count, transient)?;
    let mut text = String::from("exponent\n");
    for exponent in exponents {
        exponent.print(&mut text);
        text.push('\n');
    }
    unless_pipe_closed(Destination::open(Path::new("-"))?.write_all(text.as_bytes()))
}
