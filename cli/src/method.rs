//! The flags that choose a method and its settings.

use odesmith_compiler::{MethodName, method_named};
use odesmith_engine::Method;
use odesmith_runtime::internal::Settings;

use crate::number::number;

/// The basic step that ESIMM extrapolates.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Basic {
    /// The semi-implicit CD step
    Cd,
    /// The implicit midpoint rule
    Midpoint,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum FrequencyRule {
    /// From the pull towards the origin
    Radial,
    /// From the curvature of the path
    Curvature,
}

#[derive(clap::Args)]
pub struct MethodFlags {
    /// One of those that `explain` lists, such as taylor, radau or t-series [default: the model's, or auto]
    #[arg(long, value_name = "NAME", value_parser = method_named)]
    method: Option<MethodName>,
    /// The method's global order [default: from the tolerance]
    #[arg(long, value_name = "N")]
    order: Option<usize>,
    /// The number of functions in t-series or gamma-series, instead of the order
    #[arg(long, value_name = "M", conflicts_with = "order")]
    functions: Option<usize>,
    /// The basic step of esimm or esimm-full [default: cd]
    #[arg(long, value_name = "STEP", value_enum)]
    basic: Option<Basic>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Fitted methods for mechanics")]
pub struct Tuning {
    /// trig-rkn: the weight α of the last stage in the position [default: 0]
    #[arg(long, value_name = "A", allow_hyphen_values = true, value_parser = value)]
    free_weight: Option<f64>,
    /// trig-rkn: fix the coefficients at this ωh, whatever the step
    #[arg(long, value_name = "NU", allow_hyphen_values = true, value_parser = value)]
    fixed_phase: Option<f64>,
    /// variational: apply quadrature to the whole Lagrangian, as the paper does
    #[arg(long)]
    paper_form: bool,
    /// variational: the basic scheme of order 2 on this many nodes, without corrections
    #[arg(long, value_name = "NODES")]
    uncorrected: Option<usize>,
    /// variational, trig-verlet: estimate the frequency of each step [default: radial, if none is declared]
    #[arg(long, value_name = "RULE", value_enum, conflicts_with = "frequency")]
    frequency_rule: Option<FrequencyRule>,
    /// variational, trig-verlet: make each step this share of the local time scale, with no error control
    #[arg(long, value_name = "E", allow_hyphen_values = true, value_parser = value, conflicts_with_all = ["tol", "rtol", "atol"])]
    epsilon: Option<f64>,
    /// variational, trig-verlet: control the step by the curvature, as the paper does; the energy drifts
    #[arg(long, conflicts_with = "rtol")]
    curvature_control: bool,
}

fn value(text: &str) -> Result<f64, String> {
    number("", text).map_err(|_| "it is not a finite number".into())
}

impl MethodFlags {
    /// The method that they name, or else the `usual` one.
    pub fn method(&self, usual: MethodName, tuning: &Tuning) -> Method {
        let follows = |rule| (tuning.frequency_rule == Some(rule)).then_some(true);
        let settings = Settings {
            order: self.order,
            functions: self.functions,
            midpoint: self.basic.map(|basic| basic == Basic::Midpoint),
            free_weight: tuning.free_weight,
            fixed_phase: tuning.fixed_phase,
            paper_form: tuning.paper_form.then_some(true),
            uncorrected: tuning.uncorrected,
            radial_frequency: follows(FrequencyRule::Radial),
            curvature_frequency: follows(FrequencyRule::Curvature),
            epsilon: tuning.epsilon,
            curvature_control: tuning.curvature_control.then_some(true),
        };
        Method { name: self.method.unwrap_or(usual), settings }
    }
}
