//! What `compare`, `order` and `stability` share: a choice of methods, and a table with a plot.

use std::path::{Path, PathBuf};

use odesmith_compiler::{MethodName, excerpt, method_named};
use odesmith_engine::dynamic::Problem;
use odesmith_engine::{Method, Precision};
use odesmith_runtime::internal::{ChosenBig, Refusal, Setting, Settings, choose_digits};
use odesmith_runtime::{DoubleDouble, Real};
use odesmith_studies::Trials;

use crate::backend::Choice;
use crate::failure::{Failure, unless_pipe_closed};
use crate::flags::ProblemFlags;
use crate::input;
use crate::method::Basic;
use crate::number::number;
use crate::output::{Cell, Destination, Table, by_extension, check_distinct};
use crate::plot::{Panel, PlotFile};

/// More could not be told apart in a plot.
pub const MOST_CURVES: usize = 28;
/// Those of the reference for a study in double-double.
const REFERENCE_DIGITS: usize = 48;

/// A command that measures runs in whichever number type `--digits` picks, against a reference in a finer one.
pub trait Study {
    fn conduct<T: Real, Finer: Real>(self, name: &str, trials: Trials<T>, finer: Problem<Finer>)
    -> Result<(), Failure>;
}

pub fn conduct(
    study: impl Study,
    model: &input::ModelFile,
    flags: &ProblemFlags,
    choice: Choice,
) -> Result<(), Failure> {
    let (model, precision) = (model.load()?, flags.precision()?);
    let (name, model) = (&model.name().to_owned(), &choice.prepare(model, precision));
    match precision {
        Precision::Double => {
            study.conduct::<f64, DoubleDouble>(name, Trials::new(flags.problem(model)?)?, flags.problem(model)?)
        }
        Precision::DoubleDouble => {
            choose_digits(REFERENCE_DIGITS);
            study.conduct::<DoubleDouble, ChosenBig>(name, Trials::new(flags.problem(model)?)?, flags.problem(model)?)
        }
        Precision::Big => Err(Failure::usage("a study takes at most 31 digits")),
    }
}

/// The steps in a flag, or the span over each of `usual`.
pub fn steps<T: Real>(trials: &Trials<T>, given: &[String], usual: &[i64]) -> Result<Vec<T>, Failure> {
    match given {
        [] => Ok(usual.iter().map(|count| trials.span() / T::from_i64(*count)).collect()),
        _ => given.iter().map(|text| number("--step", text)).collect(),
    }
}

#[derive(clap::Args)]
pub struct MethodList {
    /// The methods, each as NAME or NAME:ORDER
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = named)]
    method: Vec<Method>,
    /// The orders for each method that takes one and has none of its own
    #[arg(long, value_name = "ORDERS", value_delimiter = ',')]
    order: Vec<usize>,
    /// The basic steps for esimm and esimm-full [default: cd]
    #[arg(long, value_name = "STEPS", value_delimiter = ',', value_enum)]
    basic: Vec<Basic>,
}

fn named(text: &str) -> Result<Method, String> {
    let (name, order) = text.split_once(':').map_or((text, None), |(name, order)| (name, Some(order)));
    let order = order.map(|order| order.trim().parse().map_err(|_| format!("`{}` is not an order", excerpt(order))));
    Ok(Method::named(method_named(name.trim())?).at_order(order.transpose()?))
}

impl MethodList {
    /// Every combination that the flags ask for, of the `usual` methods if they name none.
    pub fn methods(&self, usual: &[MethodName]) -> Result<Vec<Method>, Failure> {
        let usual: Vec<_> = usual.iter().copied().map(Method::named).collect();
        let named = if self.method.is_empty() { &usual } else { &self.method };
        let wants_order = |method: &Method| method.takes_order() && method.settings.order.is_none();
        let is_extrapolated = |method: &Method| method.descriptor().reads(Setting::midpoint);
        if !self.order.is_empty() && !named.iter().any(wants_order) {
            return Err(Failure::usage("--order has no effect on these methods"));
        }
        if !self.basic.is_empty() && !named.iter().any(is_extrapolated) {
            return Err(Failure::of_settings(&named[0], Refusal::Unread(Setting::midpoint)));
        }
        let mut methods = Vec::new();
        for method in named {
            for basic in options(&self.basic, is_extrapolated(method)) {
                for order in options(&self.order, wants_order(method)) {
                    let (order, midpoint) = (order.or(method.settings.order), basic.map(|it| it == Basic::Midpoint));
                    let method = Method { settings: Settings { order, midpoint, ..method.settings }, ..*method };
                    methods.extend((!methods.contains(&method)).then_some(method));
                    if methods.len() > MOST_CURVES {
                        return Err(Failure::Usage(format!("a study takes at most {MOST_CURVES} methods and orders")));
                    }
                }
            }
        }
        Ok(methods)
    }
}

fn options<T: Copy>(given: &[T], applies: bool) -> Vec<Option<T>> {
    if applies && !given.is_empty() { given.iter().copied().map(Some).collect() } else { vec![None] }
}

/// The first two cells of a row.
pub fn method_cells(method: &Method) -> Vec<Cell> {
    let order = method.settings.order.map_or(Cell::Empty, |order| Cell::Count(order as u64));
    vec![Cell::Text(method.at_order(None).label()), order]
}

#[derive(clap::Args)]
pub struct ResultFlags {
    /// Also write the table to a .csv file; with -, print CSV instead of the table
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the results as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

/// Where a study's results will go.
pub struct Results {
    table: Option<Destination>,
    csv: Option<Destination>,
    plot: Option<PlotFile>,
}

impl ResultFlags {
    pub fn open(&self, model: Option<&PathBuf>) -> Result<Results, Failure> {
        check_distinct(&[model, self.output.as_ref(), self.plot.as_ref()])?;
        let (output, standard) = (self.output.as_deref(), Path::new("-"));
        Ok(Results {
            table: (output != Some(standard)).then(|| Destination::open(standard)).transpose()?,
            csv: output
                .map(|path| by_extension(path, &[("csv", ())]).and_then(|()| Destination::open(path)))
                .transpose()?,
            plot: self.plot.as_deref().map(PlotFile::open).transpose()?,
        })
    }
}

impl Results {
    pub fn deliver(self, table: &Table, panels: impl FnOnce() -> Vec<Panel>) -> Result<(), Failure> {
        let write = |destination: Option<Destination>, text: String| {
            let Some(mut destination) = destination else { return Ok(()) };
            unless_pipe_closed(destination.write_all(text.as_bytes()).and_then(|()| destination.commit()))
        };
        let written = write(self.table, table.aligned()).and(write(self.csv, table.csv()));
        written.and(unless_pipe_closed(self.plot.map_or(Ok(()), |plot| plot.draw(&panels()))))
    }
}
