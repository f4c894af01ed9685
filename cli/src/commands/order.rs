//! `odesmith order`

use odesmith_compiler::MethodName;
use odesmith_engine::Method;
use odesmith_engine::dynamic::Problem;
use odesmith_runtime::Real;
use odesmith_studies::{Control, Trials};

use crate::backend::Choice;
use crate::failure::Failure;
use crate::flags::ProblemFlags;
use crate::input;
use crate::output::{Cell, Progress, Table};
use crate::plot::{Axis, Panel, Series, Style};
use crate::study::{MethodList, ResultFlags, Results, Study, conduct, method_cells, steps};

const USUAL_STEP_COUNTS: [i64; 4] = [500, 1000, 2000, 4000];

#[derive(clap::Args)]
#[command(after_help = "The default method is esimm.")]
pub struct Arguments {
    #[command(flatten)]
    model: input::ModelFile,
    #[command(flatten)]
    methods: MethodList,
    /// The steps h, each of which is also halved [default: the span over 500 to 4000]
    #[arg(long, value_name = "STEPS", value_delimiter = ',', allow_hyphen_values = true)]
    step: Vec<String>,
    #[command(flatten)]
    results: ResultFlags,
    #[command(flatten)]
    problem: ProblemFlags,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let methods = &arguments.methods.methods(&[MethodName::Esimm])?;
    let study =
        Halving { steps: &arguments.step, methods, results: arguments.results.open(Some(&arguments.model.path))? };
    conduct(study, &arguments.model, &arguments.problem, Choice::Auto)
}

struct Halving<'a> {
    steps: &'a [String],
    methods: &'a [Method],
    results: Results,
}

impl Study for Halving<'_> {
    fn conduct<T: Real, Finer: Real>(
        self,
        name: &str,
        mut trials: Trials<T>,
        finer: Problem<Finer>,
    ) -> Result<(), Failure> {
        let steps = steps(&trials, self.steps, &USUAL_STEP_COUNTS)?;
        let pair = |step: &T| [step.clone(), step.clone() / T::from_i64(2)].map(Control::Step);
        let controls = || steps.iter().flat_map(pair);
        trials
            .prepare(self.methods.iter().flat_map(|method| controls().map(move |control| (method, control))), finer)?;

        let mut table = Table::new(["method", "order", "h", "E(h)", "E(h/2)", "ratio", "observed order", "failure"]);
        let (mut progress, total) = (Progress::on_terminal(), self.methods.len() * steps.len());
        let (mut errors, mut orders) = (Vec::new(), Vec::new());
        for method in self.methods {
            let series = || Series { name: method.label(), style: Style::MarkedLine, points: Vec::new() };
            let (mut error_curve, mut order_curve) = (series(), series());
            for (index, step) in steps.iter().enumerate() {
                let measure =
                    |control| trials.error(method, &control).map_err(|error| Failure::from(error).into_text());
                let (outcomes, h) = (pair(step).map(measure), step.to_f64());
                let [whole, half] = outcomes.each_ref().map(|outcome| *outcome.as_ref().unwrap_or(&f64::NAN));
                let ratio = whole / half;
                let finite =
                    |value: f64, cell: fn(f64) -> Cell| if value.is_finite() { cell(value) } else { Cell::Empty };
                let mut row = method_cells(method);
                row.extend([h, whole, half].map(|value| finite(value, Cell::Magnitude)));
                row.extend([ratio, ratio.log2()].map(|value| finite(value, |value| Cell::Decimal(value, 2))));
                row.push(outcomes.into_iter().find_map(Result::err).map_or(Cell::Empty, Cell::Text));
                table.push(row);
                error_curve.points.push([h.log10(), whole.log10()]);
                order_curve.points.push([h.log10(), ratio.log2()]);
                let done = errors.len() * steps.len() + index + 1;
                progress.iter_mut().for_each(|progress| progress.show(|| done as f64 / total as f64));
            }
            errors.push(error_curve);
            orders.push(order_curve);
        }
        drop(progress);
        let panel = |y: Axis, series| Panel { title: name.into(), axes: [Axis::log("step h"), y], series };
        self.results.deliver(&table, || {
            vec![
                panel(Axis::log("largest error E(h)"), errors),
                panel(Axis::linear("order: log₂ of E(h)/E(h/2)"), orders),
            ]
        })
    }
}
