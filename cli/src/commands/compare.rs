//! `odesmith compare`

use odesmith_compiler::MethodName;
use odesmith_engine::Method;
use odesmith_engine::dynamic::Problem;
use odesmith_runtime::Real;
use odesmith_studies::{Control, Trials};

use crate::backend::Choice;
use crate::failure::Failure;
use crate::flags::ProblemFlags;
use crate::input;
use crate::number::number;
use crate::output::{Cell, Progress, Table};
use crate::plot::{Axis, GAP, Panel, Series, Style};
use crate::study::{MethodList, ResultFlags, Results, Study, conduct, method_cells, steps};

const USUAL_METHODS: [MethodName; 4] = [MethodName::Taylor, MethodName::Dop853, MethodName::Radau, MethodName::Esimm];
const USUAL_STEP_COUNTS: [i64; 5] = [1000, 2000, 4000, 8000, 16000];
const USUAL_TOLERANCES: [f64; 5] = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12];

#[derive(clap::Args)]
#[command(after_help = "The default methods are taylor, dop853, radau and esimm.")]
pub struct Arguments {
    #[command(flatten)]
    model: input::ModelFile,
    #[command(flatten)]
    methods: MethodList,
    /// Fixed steps; beside --tol, only for the methods that need them [default: the span over 1000 to 16000]
    #[arg(long, value_name = "STEPS", value_delimiter = ',', allow_hyphen_values = true)]
    step: Vec<String>,
    /// Tolerances [default: 1e-4 to 1e-12, unless --step is given]
    #[arg(long, value_name = "TOLERANCES", value_delimiter = ',', allow_hyphen_values = true)]
    tol: Vec<String>,
    /// How to run the model's kernels
    #[arg(long, value_enum, default_value_t)]
    backend: Choice,
    #[command(flatten)]
    results: ResultFlags,
    #[command(flatten)]
    problem: ProblemFlags,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let methods = &arguments.methods.methods(&USUAL_METHODS)?;
    let study = Comparison { arguments, methods, results: arguments.results.open(Some(&arguments.model.path))? };
    conduct(study, &arguments.model, &arguments.problem, arguments.backend)
}

struct Comparison<'a> {
    arguments: &'a Arguments,
    methods: &'a [Method],
    results: Results,
}

impl Comparison<'_> {
    /// Each method with what sets its steps.
    fn plan<T: Real>(&self, trials: &Trials<T>) -> Result<Vec<Vec<Control<T>>>, Failure> {
        let Arguments { step, tol, .. } = self.arguments;
        let steps: Vec<_> = steps(trials, step, &USUAL_STEP_COUNTS)?.into_iter().map(Control::Step).collect();
        let tolerances: Vec<_> = match tol.is_empty() {
            true => USUAL_TOLERANCES.map(T::from_f64).map(Control::Tolerance).into(),
            false => tol.iter().map(|text| number("--tol", text).map(Control::Tolerance)).collect::<Result<_, _>>()?,
        };
        let is_fixed = |method: &Method| method.descriptor().needs_fixed_step || tol.is_empty() && !step.is_empty();
        if !step.is_empty() && !self.methods.iter().any(is_fixed) {
            return Err(Failure::usage("beside --tol, --step is only for methods that need a fixed step"));
        }
        if !tol.is_empty() && self.methods.iter().all(is_fixed) {
            return Err(Failure::usage("--tol has no effect, as these methods need a fixed step"));
        }
        Ok(self.methods.iter().map(|method| if is_fixed(method) { &steps } else { &tolerances }.clone()).collect())
    }
}

impl Study for Comparison<'_> {
    fn conduct<T: Real, Finer: Real>(
        self,
        name: &str,
        mut trials: Trials<T>,
        finer: Problem<Finer>,
    ) -> Result<(), Failure> {
        let plan = self.plan(&trials)?;
        let runs = || self.methods.iter().zip(&plan);
        trials.prepare(
            runs().flat_map(|(method, controls)| controls.iter().map(move |control| (method, control.clone()))),
            finer,
        )?;

        let mut table =
            Table::new(["method", "order", "step", "tolerance", "error", "seconds", "evaluations", "steps", "failure"]);
        let (mut progress, total, mut done) = (Progress::on_terminal(), plan.iter().flatten().count(), 0);
        let mut curves = [Vec::new(), Vec::new()];
        for (method, controls) in runs() {
            let mut points = Vec::new();
            for control in controls {
                let mut row = method_cells(method);
                row.extend(match control {
                    Control::Step(step) => [Cell::Magnitude(step.to_f64()), Cell::Empty],
                    Control::Tolerance(tolerance) => [Cell::Empty, Cell::Magnitude(tolerance.to_f64())],
                });
                match trials.error(method, control) {
                    Ok(error) => {
                        let (work, seconds) = trials.cost(method, control)?;
                        row.extend([error, seconds].map(Cell::Magnitude));
                        row.extend([Cell::Count(work.evaluations), Cell::Count(work.steps), Cell::Empty]);
                        points.push([seconds, work.evaluations as f64].map(|cost| [cost.log10(), error.log10()]));
                    }
                    Err(error) => {
                        let reason = Failure::from(error).into_text();
                        row.extend([Cell::Empty, Cell::Empty, Cell::Empty, Cell::Empty, Cell::Text(reason)]);
                        points.push([GAP; 2]);
                    }
                }
                table.push(row);
                done += 1;
                progress.iter_mut().for_each(|progress| progress.show(|| f64::from(done) / total as f64));
            }
            for (panel, curves) in curves.iter_mut().enumerate() {
                let points = points.iter().map(|pair| pair[panel]).collect();
                curves.push(Series { name: method.label(), style: Style::MarkedLine, points });
            }
        }
        drop(progress);
        let panel = |(series, cost): (Vec<Series>, &str)| Panel {
            title: name.into(),
            axes: [Axis::log(cost), Axis::log("largest error")],
            series,
        };
        self.results.deliver(&table, || curves.into_iter().zip(["seconds", "evaluations"]).map(panel).collect())
    }
}
