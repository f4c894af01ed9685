//! `odesmith run`

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use odesmith_engine::Role;
use odesmith_engine::dynamic::{Error, Model};
use odesmith_runtime::internal::{Driver, Firing, Row, Sampling, Sink};

use crate::backend::Choice;
use crate::failure::{Failure, advised, say, unless_pipe_closed};
use crate::flags::SolveFlags;
use crate::input;
use crate::number::{Number, in_precision, number};
use crate::output::{Destination, Progress, RowWriter, check_distinct, write_report};
use crate::plot::{PlotFlags, Trajectory};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: input::ModelFile,
    /// Print only the last row
    #[arg(long = "final", conflicts_with = "every")]
    final_only: bool,
    /// Print rows on an even grid that ends at the end, instead of one per step
    #[arg(long, value_name = "DT", allow_hyphen_values = true)]
    every: Option<String>,
    /// Write the rows to a .csv, .json or .npy file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the methods, the work done, the events and the drift of invariants as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Add columns for the derivatives by these parameters, or by the initial values of these states
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    sensitivity: Vec<String>,
    /// How to run the model's kernels
    #[arg(long, value_enum, default_value_t)]
    backend: Choice,
    #[command(flatten)]
    solve: SolveFlags,
    #[command(flatten)]
    plot: PlotFlags,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    check_distinct(&[
        Some(&arguments.model.path),
        arguments.output.as_ref(),
        arguments.report.as_ref(),
        arguments.plot.plot.as_ref(),
    ])?;
    let (model, precision) = (arguments.model.load()?, arguments.solve.problem.precision()?);
    let model = arguments.backend.prepare(model, precision);
    in_precision!(precision, T => start::<T>(arguments, &model))
}

fn start<T: Number>(arguments: &Arguments, model: &Model) -> Result<(), Failure> {
    let mut problem = arguments.solve.problem::<T>(model, model.backend().model().method())?;
    for name in &arguments.sensitivity {
        model.place(Role::Either, name).map_err(Failure::in_flag("--sensitivity"))?;
        problem = problem.sensitivity(name);
    }
    let problem = problem.settled([])?;
    let (system, options) = problem.parts();
    let driver = Driver::new(system, &options, problem.scheme()).map_err(Error::<T>::before_start)?;
    solve(arguments, driver, problem.model(), options.span.map_or([0.0; 2], |ends| ends.map(|time| time.to_f64())))
}

/// Rows go out as they come. Events wait for the report, if there is to be one.
struct Results<T> {
    rows: RowWriter<T>,
    events: Option<Vec<(usize, T)>>,
    plot: Option<Trajectory<T>>,
    plotting: Duration,
    progress: Option<Progress>,
    span: [f64; 2],
}

impl<T: Number> Sink<T> for Results<T> {
    fn row(&mut self, row: Row<T>) -> ControlFlow<()> {
        let flow = self.rows.push(&row);
        // A plot shows the whole run, even if the reader of the rows has seen enough.
        if self.plot.is_some() { ControlFlow::Continue(()) } else { flow }
    }

    fn event(&mut self, firing: Firing<T>) {
        self.events.iter_mut().for_each(|events| events.push((firing.index, firing.time.clone())));
    }

    fn wants_every_step(&self) -> bool {
        self.plot.is_some()
    }

    fn stepped(&mut self, driver: &mut Driver<T>) {
        if let Some(plot) = &mut self.plot {
            let started = Instant::now();
            plot.extend(driver);
            self.plotting += started.elapsed();
        }
        if let Some(progress) = &mut self.progress {
            progress.show(|| (driver.time().to_f64() - self.span[0]) / (self.span[1] - self.span[0]));
        }
    }
}

fn solve<T: Number>(
    arguments: &Arguments,
    mut driver: Driver<T>,
    model: &Model,
    span: [f64; 2],
) -> Result<(), Failure> {
    let backend = model.backend();
    let sampling = match arguments.every.as_deref().or(backend.model().grid().filter(|_| !arguments.final_only)) {
        Some(spacing) => Sampling::Every(number("--every", spacing)?),
        None if arguments.final_only => Sampling::Final,
        None => Sampling::Steps,
    };
    driver.check_sampling(&sampling).map_err(Failure::usage)?;
    let rows = RowWriter::open(arguments.output.as_deref(), model.columns())?;
    let plot = Trajectory::open(&arguments.plot, model.columns(), &mut driver, (span[1] - span[0]).abs())?;
    let report = arguments.report.as_deref().map(Destination::open).transpose()?;

    let (started, compiled_before) = (Instant::now(), backend.compiling());
    // Rows that scroll past on the same terminal would tear the bar, and show the progress anyway.
    let rows_scroll = arguments.output.is_none() && !arguments.final_only && std::io::stdout().is_terminal();
    let (events, progress) = (report.is_some().then(Vec::new), Progress::on_terminal().filter(|_| !rows_scroll));
    let mut results = Results { rows, events, plot, plotting: Duration::ZERO, progress, span };
    let outcome = driver.sample(&sampling, &mut results);
    let Results { rows, events, plot, plotting, progress, .. } = results;
    drop(progress);
    let elsewhere = rows.writing + plotting + backend.compiling() - compiled_before;
    let seconds = started.elapsed().saturating_sub(elsewhere).as_secs_f64();

    let error = outcome.err().map(|cause| advised(&Error::during(&driver, cause)));
    let written = rows.finish();
    if written.is_ok() {
        driver
            .drift()
            .for_each(|(name, drift)| say(format_args!("the invariant `{name}` drifted by at most {drift:.2e}")));
    }
    let reported = report.map_or(Ok(()), |destination| {
        let backend = if backend.is_native() { "native" } else { "interpret" };
        write_report(destination, &driver, backend, seconds, &events.unwrap_or_default(), error.as_deref())
    });
    let drawn = plot.map_or(Ok(()), |plot| plot.finish(backend.model().name()));
    [written, reported, drawn].into_iter().try_for_each(unless_pipe_closed)?;
    error.map_or(Ok(()), |message| Err(Failure::Run(message)))
}
