//! `odesmith run`

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use odesmith_compiler::MethodName;
use odesmith_runtime::Cause;
use odesmith_runtime::internal::{Driver, Firing, Row, Sampling, Sink};

use crate::backend::{Backend, Choice};
use crate::failure::{Failure, say, unless_pipe_closed};
use crate::flags::{SolveFlags, number};
use crate::input;
use crate::number::{Number, with_digits};
use crate::output::{CsvWriter, Destination, check_distinct, write_report};

#[derive(clap::Args)]
pub struct Arguments {
    /// A model file, or - for standard input
    model: PathBuf,
    /// Print only the last row
    #[arg(long = "final", conflicts_with = "every")]
    final_only: bool,
    /// Print rows on an even grid that ends at the end, instead of one per step
    #[arg(long, value_name = "DT", allow_hyphen_values = true)]
    every: Option<String>,
    /// Write the rows to a .csv file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the methods, the work done, the events and the drift of invariants as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// How to run the model's kernels
    #[arg(long, value_enum, default_value_t)]
    backend: Choice,
    #[command(flatten)]
    solve: SolveFlags,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    check_distinct(&[Some(&arguments.model), arguments.output.as_ref(), arguments.report.as_ref()])?;
    let model = input::load(&arguments.model)?;
    let name = arguments.solve.method.unwrap_or(model.method());
    let backend = Backend::new(model, &[name]);
    with_digits!(arguments.solve.digits()?, T => start::<T>(arguments, name, &backend))
}

fn start<T: Number>(arguments: &Arguments, name: MethodName, backend: &Arc<Backend>) -> Result<(), Failure> {
    let (system, options) = arguments.solve.apply::<T>(backend, arguments.backend == Choice::Auto)?;
    let method = arguments.solve.scheme(name, &options)?;
    let driver = Driver::new(system, &options, &*method).map_err(|cause| Failure::Usage(advised(&cause)))?;
    solve(arguments, driver, backend)
}

/// Rows go out as they come. Events wait for the report, if there is to be one.
struct Results<T> {
    rows: CsvWriter<T>,
    events: Option<Vec<(usize, T)>>,
}

impl<T: Number> Sink<T> for Results<T> {
    fn row(&mut self, row: Row<T>) -> ControlFlow<()> {
        self.rows.push(&row)
    }

    fn event(&mut self, firing: Firing<T>) {
        self.events.iter_mut().for_each(|events| events.push((firing.index, firing.time.clone())));
    }
}

fn solve<T: Number>(arguments: &Arguments, mut driver: Driver<T>, backend: &Arc<Backend>) -> Result<(), Failure> {
    let sampling = match &arguments.every {
        Some(spacing) => Sampling::Every(number("--every", spacing)?),
        None if arguments.final_only => Sampling::Final,
        None => Sampling::Steps,
    };
    driver.check_sampling(&sampling).map_err(Failure::usage)?;
    let rows = CsvWriter::new(Destination::for_rows(arguments.output.as_deref())?, &driver.system.labels);
    let report = arguments.report.as_deref().map(Destination::open).transpose()?;
    if arguments.backend == Choice::Native {
        backend
            .make_native(&mut driver.system)
            .map_err(|reason| Failure::Usage(format!("--backend native: {reason}")))?;
    }

    let (started, compiled_before) = (Instant::now(), backend.compiling());
    let mut results = Results { rows, events: report.is_some().then(Vec::new) };
    let outcome = driver.sample(&sampling, &mut results);
    let Results { rows, events } = results;
    let elsewhere = rows.writing + backend.compiling() - compiled_before;
    let seconds = started.elapsed().saturating_sub(elsewhere).as_secs_f64();

    let error = outcome
        .err()
        .map(|cause| format!("at {} = {:?}, {}", driver.system.labels.time, driver.time(), advised(&cause)));
    let written = rows.finish();
    if written.is_ok() {
        driver
            .drift()
            .for_each(|(name, drift)| say(format_args!("the invariant `{name}` drifted by at most {drift:.2e}")));
    }
    let reported = report.map_or(Ok(()), |destination| {
        write_report(destination, &driver, backend.name(), seconds, &events.unwrap_or_default(), error.as_deref())
    });
    unless_pipe_closed(written).and(unless_pipe_closed(reported))?;
    error.map_or(Ok(()), |message| Err(Failure::Run(message)))
}

/// The cause, with the flag that would help.
fn advised(cause: &Cause) -> String {
    let advice = match cause {
        Cause::MissingInitial { .. } => ", or pass --init",
        Cause::MissingSpan => ", or pass --span",
        Cause::StepLimit { stiff: false, .. } => "; --max-steps sets it",
        _ => "",
    };
    format!("{cause}{advice}")
}
