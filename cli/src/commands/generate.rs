//! `odesmith gen`

use std::path::{Path, PathBuf};

use odesmith_build::internal::{File, Program, Request};
use odesmith_compiler::{MethodName, Model, method_named};
use odesmith_engine::{Method, Precision};
use odesmith_runtime::internal::{Driver, Settings};
use odesmith_runtime::{Cause, DoubleDouble};

use crate::backend::Choice;
use crate::failure::{Failure, unless_pipe_closed};
use crate::input;
use crate::output::{Destination, by_extension, check_distinct};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: input::ModelFile,
    /// The .rs file, or - for standard output; with --python, the package's folder
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The methods to include, the first as the default [default: the model's, or auto]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = method_named)]
    method: Vec<MethodName>,
    /// The order of the default method
    #[arg(long, value_name = "N")]
    order: Option<u16>,
    /// The number of functions of t-series or gamma-series, instead of the order
    #[arg(long, value_name = "M")]
    functions: Option<u16>,
    /// Add a program that prints CSV as `run` does
    #[arg(long, conflicts_with = "no_std")]
    main: bool,
    /// The program's significant digits: up to 15 for f64, and up to 31 for double-double
    #[arg(long, value_name = "N", requires = "main", value_parser = clap::value_parser!(u8).range(1..=31))]
    digits: Option<u8>,
    /// Need neither std nor an allocator, but the crate libm
    #[arg(long)]
    no_std: bool,
    /// The size of the static array that such a solver works in [default: ample for one solve]
    #[arg(long, value_name = "BYTES", requires = "no_std")]
    memory: Option<usize>,
    /// Add a C interface, and write its header beside the file
    #[arg(long)]
    c: bool,
    /// Write a Python package that pip can install
    #[arg(long, conflicts_with_all = ["main", "no_std", "c"])]
    python: bool,
    /// Write nothing, and fail if a file is missing or stale
    #[arg(long)]
    check: bool,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { output, python, c, check, .. } = arguments;
    let is_printed = output == Path::new("-");
    if is_printed && (*c || *python || *check) {
        return Err(Failure::usage("--c, --python and --check need a path after -o"));
    }
    if *python && arguments.method.len() > 1 {
        return Err(Failure::usage("a Python package has one method"));
    }
    if !python {
        by_extension(output, &[("rs", ())])?;
    }
    let (model, source) = arguments.model.language.load(&arguments.model.path)?;
    let [order, functions] = [arguments.order, arguments.functions].map(|value| value.map(usize::from));
    let name = *arguments.method.first().unwrap_or(&model.method());
    let method = Method { name, settings: Settings { order, functions, ..Settings::default() } };
    check_settings(&model, &method)?;
    let is_long = Precision::with_digits(arguments.digits.unwrap_or(0).into()) != Precision::Double;
    let always_reads_tolerance =
        if is_long { method.always_reads_tolerance::<DoubleDouble>() } else { method.always_reads_tolerance::<f64>() };
    let request = Request {
        methods: arguments.method.clone(),
        setting: order
            .filter(|_| method.takes_order())
            .map(|it| ("order", it))
            .or(functions.map(|it| ("functions", it))),
        program: arguments.main.then_some(Program { is_long, always_reads_tolerance }),
        is_xppaut: arguments.model.language.from == Some(input::Source::Xppaut),
        c: *c,
        python: *python,
        no_std: arguments.no_std,
        memory: arguments.memory,
        ..Request::new(&model, &source, &arguments.model.path, output)
    };
    let files = request.files().map_err(Failure::Usage)?;
    if is_printed {
        let mut destination = Destination::open(output)?;
        return unless_pipe_closed(destination.write_all(files[0].text.as_bytes()).and_then(|()| destination.commit()));
    }
    files.iter().try_for_each(|file| check_distinct(&[Some(&arguments.model.path), Some(&file.path)]))?;
    if *check { check_current(&files) } else { write(&files, output) }
}

/// Starts the method once, so that a bad order shows now and not when the solver runs.
fn check_settings(model: &Model, method: &Method) -> Result<(), Failure> {
    method.descriptor().check(&method.settings).map_err(|refusal| Failure::of_settings(method, refusal))?;
    if method.settings == Settings::default() {
        return Ok(());
    }
    let problem = Choice::Interpret.prepare(model.clone(), Precision::Double).problem().span(0.0, 1.0).step(1.0);
    let problem = problem.configured(method).map_err(|refusal| Failure::of_settings(method, refusal))?;
    let (system, mut options) = problem.parts();
    options.initial.fill(0.0);
    match Driver::new(system, &options, problem.scheme()) {
        Err(cause @ (Cause::InvalidOption { .. } | Cause::Misfit { .. })) => Err(Failure::usage(cause)),
        _ => Ok(()),
    }
}

fn check_current(files: &[File]) -> Result<(), Failure> {
    match files.iter().find(|file| !file.is_current()) {
        Some(file) => {
            let fault = if file.path.exists() { "stale" } else { "missing" };
            Err(Failure::Run(format!("{} is {fault}; run this command without --check", file.path.display())))
        }
        None => Ok(()),
    }
}

fn write(files: &[File], named: &Path) -> Result<(), Failure> {
    if let Some(file) = files.iter().find(|file| file.path != named && file.would_destroy()) {
        return Err(Failure::Usage(format!("{} was not generated, and would be overwritten", file.path.display())));
    }
    files.iter().try_for_each(File::update).map_err(Failure::Usage)
}
