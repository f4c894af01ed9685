//! `odesmith stability`

use std::path::PathBuf;

use odesmith_compiler::{MethodName, Model};
use odesmith_engine::{Method, Precision};
use odesmith_runtime::internal::ExtraKernels;
use odesmith_studies::Amplification;

use crate::backend::Choice;
use crate::failure::Failure;
use crate::flags::ProblemFlags;
use crate::input;
use crate::number::number;
use crate::output::{Cell, Table};
use crate::plot::{Axis, Panel, Point, Series, Style, region};
use crate::study::{MOST_CURVES, MethodList, ResultFlags, method_cells};

const USUAL_METHODS: [MethodName; 4] =
    [MethodName::Esimm, MethodName::AdamsBashforth, MethodName::AdamsMoulton, MethodName::Bdf];

#[derive(clap::Args)]
#[command(
    after_help = "The default methods are esimm, adams-bashforth, adams-moulton and bdf, at order 4 (esimm, radau: 5)."
)]
#[command(mut_arg("from", |flag| flag.requires("model")))]
#[command(mut_group("ProblemFlags", |group| group.requires("model")))]
pub struct Arguments {
    /// A model, whose eigenvalues times the step are marked along its solution
    #[arg(requires = "step")]
    model: Option<PathBuf>,
    #[command(flatten)]
    language: input::LanguageFlag,
    /// The step for those marks
    #[arg(long, value_name = "H", requires = "model", allow_hyphen_values = true)]
    step: Option<String>,
    #[command(flatten)]
    methods: MethodList,
    /// For the CD step, ratios k of the diagonal entries of the 2×2 test matrix [default: 1]
    #[arg(long, value_name = "RATIOS", value_delimiter = ',', allow_hyphen_values = true)]
    asymmetry: Vec<String>,
    /// Also give the spectral radius at this hλ; repeatable
    #[arg(long, value_name = "RE,IM", allow_hyphen_values = true)]
    at: Vec<String>,
    /// How far to the left the plot reaches [default: from the regions]
    #[arg(long, value_name = "R", requires = "plot", allow_hyphen_values = true)]
    reach: Option<String>,
    #[command(flatten)]
    results: ResultFlags,
    #[command(flatten)]
    problem: ProblemFlags,
}

/// One region.
struct Case {
    method: Method,
    asymmetry: Option<f64>,
    amplification: Amplification,
    real_limit: f64,
}

impl Case {
    fn label(&self, order: Option<usize>) -> String {
        let asymmetry = self.asymmetry.map(|k| format!(", k = {k}")).unwrap_or_default();
        self.method.at_order(order).label() + &asymmetry
    }
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let results = arguments.results.open(arguments.model.as_ref())?;
    let reach = arguments.reach.as_deref().map(|text| positive("--reach", text)).transpose()?;
    let points = arguments.at.iter().map(|text| point(text)).collect::<Result<Vec<_>, _>>()?;
    let cases = cases(arguments)?;
    let marks = match arguments.model.as_deref().zip(arguments.step.as_deref()) {
        Some((model, step)) => {
            Some(spectrum(arguments.language.load(model)?.0, &arguments.problem, positive("--step", step)?)?)
        }
        None => None,
    };

    let at = points.iter().map(|[re, im]| format!("radius at {re}{im:+}i"));
    let headings = ["method", "order", "asymmetry", "real limit"].map(String::from).into_iter().chain(at);
    let mut table = Table::new(headings.chain(marks.as_ref().map(|_| "largest radius of a decaying mode".into())));
    for case in &cases {
        let mut row = method_cells(&case.method);
        row.extend([case.asymmetry.map_or(Cell::Empty, |k| Cell::Decimal(k, 2)), Cell::Decimal(case.real_limit, 3)]);
        let radius = |point: &Point| case.amplification.radius(*point);
        row.extend(points.iter().map(|point| Cell::Decimal(radius(point), 6)));
        row.extend(marks.as_ref().map(|marks| {
            let largest = marks.points.iter().filter(|[re, _]| *re <= 0.0).map(radius).reduce(f64::max);
            largest.map_or(Cell::Empty, |largest| Cell::Decimal(largest, 6))
        }));
        table.push(row);
    }
    results.deliver(&table, || panels(&cases, marks.as_ref(), reach))
}

fn positive(flag: &str, text: &str) -> Result<f64, Failure> {
    Some(number(flag, text)?)
        .filter(|value| *value > 0.0)
        .ok_or_else(|| Failure::Usage(format!("{flag} must be positive")))
}

fn point(text: &str) -> Result<Point, Failure> {
    let (re, im) = text.split_once(',').unwrap_or((text, "0"));
    Ok([number("--at", re)?, number("--at", im)?])
}

fn cases(arguments: &Arguments) -> Result<Vec<Case>, Failure> {
    let given = arguments.asymmetry.iter().map(|text| number("--asymmetry", text)).collect::<Result<Vec<f64>, _>>()?;
    if given.contains(&-1.0) {
        return Err(Failure::usage("--asymmetry cannot be -1, as the eigenvalues would then have no real part"));
    }
    let mut cases = Vec::new();
    for mut method in arguments.methods.methods(&USUAL_METHODS)? {
        method =
            method.at_order(method.settings.order.or(method.takes_order().then_some(method.descriptor().usual_order)));
        let takes_cd_steps =
            method.descriptor().kernels == Some(ExtraKernels::stages) && method.settings.midpoint != Some(true);
        let asymmetries = match (takes_cd_steps, &given[..]) {
            (false, _) => vec![None],
            (true, []) => vec![Some(1.0)],
            (true, _) => given.iter().copied().map(Some).collect(),
        };
        for asymmetry in asymmetries {
            if cases.len() == MOST_CURVES {
                return Err(Failure::Usage(format!("a study takes at most {MOST_CURVES} regions")));
            }
            let amplification = Amplification::of(&method, asymmetry.unwrap_or(1.0))?;
            cases.push(Case { method, asymmetry, real_limit: amplification.real_limit(), amplification });
        }
    }
    if !given.is_empty() && cases.iter().all(|case| case.asymmetry.is_none()) {
        return Err(Failure::usage("--asymmetry has no effect, as none of these methods takes the CD step"));
    }
    Ok(cases)
}

/// The eigenvalues of the model's Jacobian along its solution, times the step.
fn spectrum(model: Model, flags: &ProblemFlags, step: f64) -> Result<Series, Failure> {
    if flags.precision()? != Precision::Double {
        return Err(Failure::usage("stability works with 15 digits"));
    }
    let name = format!("hλ of {}", model.name());
    let problem = flags.problem(&Choice::Auto.prepare(model, Precision::Double))?;
    Ok(Series { name, style: Style::Dots, points: odesmith_studies::spectrum(problem, step)? })
}

/// One panel, or one per method if some method stands at several orders.
fn panels(cases: &[Case], marks: Option<&Series>, reach: Option<f64>) -> Vec<Panel> {
    let families: Vec<_> = cases.iter().map(|case| case.label(None)).collect();
    let is_first = |(index, family): &(usize, &String)| !families[..*index].contains(family);
    let titles: Vec<_> = families.iter().enumerate().filter(is_first).map(|(_, family)| family.clone()).collect();
    if titles.len() == cases.len() {
        let named = cases.iter().map(|case| (case.label(case.method.settings.order), case));
        return vec![panel("Stable regions".into(), named.collect(), marks, reach)];
    }
    let name =
        |case: &Case| case.method.settings.order.map_or_else(|| case.label(None), |order| format!("order {order}"));
    let of_family = |title: String| {
        let members = cases.iter().filter(|case| case.label(None) == title).map(|case| (name(case), case)).collect();
        panel(title, members, marks, reach)
    };
    titles.into_iter().map(of_family).collect()
}

fn panel(title: String, cases: Vec<(String, &Case)>, marks: Option<&Series>, reach: Option<f64>) -> Panel {
    let (range, top) = match reach {
        Some(reach) => ([-reach, reach / 2.0], reach),
        None => {
            let marked = marks.iter().flat_map(|marks| &marks.points).copied();
            let shown = cases.iter().flat_map(|(_, case)| landmarks(case)).chain(marked);
            let [left, right, top] = shown
                .fold([0.0f64; 3], |[left, right, top], [re, im]| [left.min(re), right.max(re), top.max(im.abs())]);
            let margin = 0.1 * (right - left);
            ([left - margin, right + 2.0 * margin], 1.15 * top)
        }
    };
    let regions =
        cases.into_iter().map(|(name, case)| region(name, range, top, |point| case.amplification.excess(point)));
    let axis = |label, range| Axis { range: Some(range), ..Axis::linear(label) };
    Panel {
        title,
        axes: [axis("Re hλ", range), axis("Im hλ", [-top, top])],
        series: regions.chain(marks.cloned()).collect(),
    }
}

/// Points that a plot of the region should hold: a coarse outline, or a stretch of the left half plane if it is unbounded.
fn landmarks(case: &Case) -> Vec<Point> {
    let limit = case.real_limit;
    if limit.is_infinite() {
        return vec![[-4.0, 4.0]];
    }
    let coarse =
        (0..=40).flat_map(|re| (0..=80).map(move |im| [-f64::from(re), f64::from(im)].map(|part| part * limit / 40.0)));
    coarse
        .filter(|point| case.amplification.excess(*point) <= 0.0)
        .chain([[-limit, 0.0], [0.0, (limit / 8.0).max(0.01)]])
        .collect()
}
