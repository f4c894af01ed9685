//! The flags that belong to the fitted methods for mechanics.

use odesmith_compiler::MethodName;
use odesmith_runtime::{TrigRkn, TrigVerlet, Variational};

use crate::failure::Failure;
use crate::flags::number;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum FrequencyRule {
    /// From the pull towards the origin
    Radial,
    /// From the curvature of the path
    Curvature,
}

#[derive(Clone, Copy, Default, PartialEq, clap::Args)]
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

macro_rules! steered {
    ($tuning:expr, $method:expr) => {{
        let method = match $tuning.frequency_rule {
            Some(FrequencyRule::Radial) => $method.radial_frequency(),
            Some(FrequencyRule::Curvature) => $method.curvature_frequency(),
            None => $method,
        };
        let method = $tuning.epsilon.into_iter().fold(method, |method, epsilon| method.epsilon(epsilon));
        if $tuning.curvature_control { method.curvature_control() } else { method }
    }};
}

impl Tuning {
    /// Refuses a flag that the method would not read.
    pub fn check(&self, name: MethodName) -> Result<(), Failure> {
        use MethodName::{TrigRkn, TrigVerlet, Variational};
        let flags: [(_, _, &[_]); 7] = [
            ("free-weight", self.free_weight.is_some(), &[TrigRkn]),
            ("fixed-phase", self.fixed_phase.is_some(), &[TrigRkn]),
            ("paper-form", self.paper_form, &[Variational]),
            ("uncorrected", self.uncorrected.is_some(), &[Variational]),
            ("frequency-rule", self.frequency_rule.is_some(), &[Variational, TrigVerlet]),
            ("epsilon", self.epsilon.is_some(), &[Variational, TrigVerlet]),
            ("curvature-control", self.curvature_control, &[Variational, TrigVerlet]),
        ];
        flags.into_iter().find(|(_, is_given, methods)| *is_given && !methods.contains(&name)).map_or(
            Ok(()),
            |(flag, _, methods)| {
                let names: Vec<_> = methods.iter().map(|method| method.name()).collect();
                Err(Failure::Usage(format!("--{flag} needs --method {}", names.join(" or "))))
            },
        )
    }

    pub fn rkn(&self) -> TrigRkn {
        let method = self.free_weight.into_iter().fold(TrigRkn::new(), TrigRkn::free_weight);
        self.fixed_phase.into_iter().fold(method, TrigRkn::fixed_phase)
    }

    pub fn verlet(&self) -> TrigVerlet {
        steered!(self, TrigVerlet::new())
    }

    pub fn variational(&self, method: Variational) -> Variational {
        let method = self.uncorrected.into_iter().fold(method, Variational::uncorrected);
        steered!(self, if self.paper_form { method.paper_form() } else { method })
    }
}
