//! What `compare`, `order` and `stability` share: a choice of methods, and a table with a plot.

mod contour;
mod radius;
mod trials;

use std::path::{Path, PathBuf};

use odesmith_compiler::{MethodName, excerpt};

pub use contour::region;
pub use radius::{Amplification, eigenvalues};
pub use trials::{Control, Study, Trials, conduct};

use crate::failure::{Failure, unless_pipe_closed};
use crate::method::{Basic, Method};
use crate::output::{Cell, Destination, Table, by_extension, check_distinct};
use crate::plot::{Panel, PlotFile};

/// More could not be told apart in a plot.
pub const MOST_CURVES: usize = 28;

#[derive(clap::Args)]
pub struct MethodFlags {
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
    Ok(Method { order: order.transpose()?, ..Method::named(name.trim().parse()?) })
}

impl MethodFlags {
    /// Every combination that the flags ask for, of the `usual` methods if they name none.
    pub fn methods(&self, usual: &[MethodName]) -> Result<Vec<Method>, Failure> {
        let usual: Vec<_> = usual.iter().copied().map(Method::named).collect();
        let named = if self.method.is_empty() { &usual } else { &self.method };
        let wants_order = |method: &Method| method.takes_order() && method.order.is_none();
        if !self.order.is_empty() && !named.iter().any(wants_order) {
            return Err(Failure::usage("--order has no effect on these methods"));
        }
        if !self.basic.is_empty() && !named.iter().any(Method::is_extrapolated) {
            return Err(Failure::usage("--basic needs --method esimm or esimm-full"));
        }
        let mut methods = Vec::new();
        for method in named {
            for basic in options(&self.basic, method.is_extrapolated()) {
                for order in options(&self.order, wants_order(method)) {
                    let method = Method { order: order.or(method.order), basic, ..*method };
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
    let order = method.order.map_or(Cell::Empty, |order| Cell::Count(order as u64));
    vec![Cell::Text(Method { order: None, ..*method }.label()), order]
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
