//! From a method's name and flags to its settings in the runtime.

use odesmith_compiler::MethodName;
use odesmith_runtime::internal::Scheme;
use odesmith_runtime::{
    AdamsBashforth, AdamsMoulton, Auto, Bdf, Cd, Dop853, Esimm, EsimmFull, GammaPece, GammaSeries, Gauss, Radau, Real,
    TExplicit, TImplicit, TPece, TSeries, Taylor, Variational,
};

use crate::failure::Failure;
use crate::tuning::Tuning;

/// The basic step that ESIMM extrapolates.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Basic {
    /// The semi-implicit CD step
    Cd,
    /// The implicit midpoint rule
    Midpoint,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Method {
    pub name: MethodName,
    pub order: Option<usize>,
    pub functions: Option<usize>,
    pub basic: Option<Basic>,
    pub tuning: Tuning,
}

impl Method {
    pub fn named(name: MethodName) -> Self {
        Self { name, order: None, functions: None, basic: None, tuning: Tuning::default() }
    }

    pub fn is_extrapolated(&self) -> bool {
        matches!(self.name, MethodName::Esimm | MethodName::EsimmFull)
    }

    pub fn needs_fixed_step(&self) -> bool {
        matches!(self.name, MethodName::AdamsBashforth | MethodName::AdamsMoulton | MethodName::Bdf)
    }

    /// At least as many steps as another method takes to start it.
    pub fn starting_steps(&self) -> usize {
        use MethodName as M;
        let is_perturbed = matches!(self.name, M::TExplicit | M::TImplicit | M::TPece | M::GammaPece);
        let is_multistep = is_perturbed || self.is_extrapolated() || self.needs_fixed_step();
        if is_multistep { self.order.unwrap_or(6).saturating_sub(1) } else { 0 }
    }

    pub fn takes_order(&self) -> bool {
        use MethodName as M;
        !matches!(self.name, M::Auto | M::Dop853 | M::Cd | M::TrigRkn | M::TrigVerlet)
    }

    /// Whether a tolerance matters even at a fixed step.
    pub fn always_reads_tolerance<T: Real>(&self) -> bool {
        use MethodName as M;
        match self.name {
            M::Auto | M::Taylor | M::Radau | M::TSeries | M::GammaSeries => self.order.or(self.functions).is_none(),
            // Beyond `f64`, the tolerance is how a user accepts the 16 digits of its coefficients.
            M::Dop853 => !T::PRIMITIVE,
            _ => false,
        }
    }

    /// As in a legend.
    pub fn label(&self) -> String {
        let order = self.order.map(|order| format!(" {order}")).unwrap_or_default();
        format!("{}{order}{}", self.name.name(), if self.basic == Some(Basic::Midpoint) { " midpoint" } else { "" })
    }

    pub fn scheme<T: Real>(&self) -> Result<Box<dyn Scheme<T>>, Failure> {
        use MethodName as M;
        if self.functions.is_some() && !self.name.needs_perturbation() {
            return Err(Failure::usage("--functions needs --method t-series or gamma-series; others take --order"));
        }
        if self.basic.is_some() && !self.is_extrapolated() {
            return Err(Failure::usage("--basic needs --method esimm or esimm-full"));
        }
        self.tuning.check(self.name)?;
        macro_rules! ordered {
            ($method:ident) => {
                self.order.into_iter().fold($method::new(), $method::order)
            };
        }
        let is_midpoint = self.basic == Some(Basic::Midpoint);
        Ok(match (self.name, self.order) {
            (M::Auto, None) => Box::new(Auto::new()),
            (M::Auto, Some(_)) => return Err(Failure::usage("--order needs a method, such as --method taylor")),
            (M::Taylor, _) => Box::new(ordered!(Taylor)),
            (M::Radau, _) => Box::new(ordered!(Radau)),
            (M::TSeries, _) => Box::new(self.functions.into_iter().fold(ordered!(TSeries), TSeries::functions)),
            (M::TExplicit, _) => Box::new(ordered!(TExplicit)),
            (M::TImplicit, _) => Box::new(ordered!(TImplicit)),
            (M::TPece, _) => Box::new(ordered!(TPece)),
            (M::GammaSeries, _) => {
                Box::new(self.functions.into_iter().fold(ordered!(GammaSeries), GammaSeries::functions))
            }
            (M::GammaPece, _) => Box::new(ordered!(GammaPece)),
            (M::Dop853, None | Some(8)) => Box::new(Dop853::new()),
            (M::Dop853, Some(_)) => return Err(Failure::usage("the order must be 8 for dop853")),
            (M::Cd, None | Some(2)) => Box::new(Cd::new()),
            (M::Cd, Some(_)) => return Err(Failure::usage("the order must be 2 for cd")),
            (M::Esimm, _) if is_midpoint => Box::new(ordered!(Esimm).midpoint()),
            (M::Esimm, _) => Box::new(ordered!(Esimm)),
            (M::EsimmFull, _) if is_midpoint => Box::new(ordered!(EsimmFull).midpoint()),
            (M::EsimmFull, _) => Box::new(ordered!(EsimmFull)),
            (M::TrigRkn, None | Some(4)) => Box::new(self.tuning.rkn()),
            (M::TrigRkn, Some(_)) => return Err(Failure::usage("the order must be 4 for trig-rkn")),
            (M::TrigVerlet, None | Some(2)) => Box::new(self.tuning.verlet()),
            (M::TrigVerlet, Some(_)) => return Err(Failure::usage("the order must be 2 for trig-verlet")),
            (M::Variational, _) => Box::new(self.tuning.variational(ordered!(Variational))),
            (M::Gauss, _) => Box::new(ordered!(Gauss)),
            (M::AdamsBashforth, _) => Box::new(ordered!(AdamsBashforth)),
            (M::AdamsMoulton, _) => Box::new(ordered!(AdamsMoulton)),
            (M::Bdf, _) => Box::new(ordered!(Bdf)),
        })
    }
}
