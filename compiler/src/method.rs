//! The methods, by the names that models and the command line use.

use std::str::FromStr;

use odesmith_grammar::{excerpt, nearest};
use odesmith_runtime::internal::Misfits;

macro_rules! methods {
    ($($variant:ident $name:literal,)*) => {
        /// A method that can be asked for by name. Each variant is called as its type in the runtime is.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum MethodName {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl MethodName {
            /// Every method.
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// The name in models and on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

methods! {
    Auto "auto",
    Taylor "taylor",
    Dop853 "dop853",
    Radau "radau",
    TSeries "t-series",
    TExplicit "t-explicit",
    TImplicit "t-implicit",
    TPece "t-pece",
    GammaSeries "gamma-series",
    GammaPece "gamma-pece",
    Cd "cd",
    Esimm "esimm",
    EsimmFull "esimm-full",
    TrigRkn "trig-rkn",
    Variational "variational",
    TrigVerlet "trig-verlet",
    Gauss "gauss",
    AdamsBashforth "adams-bashforth",
    AdamsMoulton "adams-moulton",
    Bdf "bdf",
}

#[allow(clippy::derivable_impls)]
impl Default for MethodName {
    fn default() -> Self {
        Self::Auto
    }
}

impl MethodName {
    /// Whether it runs the recurrences of [`lower_perturbation`](crate::lower_perturbation).
    pub fn needs_perturbation(self) -> bool {
        matches!(self, Self::TSeries | Self::GammaSeries)
    }

    /// Whether it takes Taylor steps, as a multistep method does to start.
    pub(crate) fn takes_taylor_steps(self) -> bool {
        use MethodName::*;
        !matches!(self, Dop853 | Radau | TSeries | GammaSeries | TrigRkn | TrigVerlet | Variational | Gauss)
    }

    /// Whether it runs the CD stages.
    pub fn needs_stages(self) -> bool {
        matches!(self, Self::Cd | Self::Esimm | Self::EsimmFull)
    }

    pub(crate) fn fits_every_model(self) -> bool {
        let any = std::borrow::Cow::from("anything");
        let everything = Misfits {
            oscillators: any.clone(),
            linear_part: any.clone(),
            exact: any.clone(),
            newtonian: any.clone(),
            variational: any,
        };
        self.obstacle(&everything).is_none()
    }

    /// What keeps it from solving a model, if anything does.
    pub fn obstacle(self, misfits: &Misfits) -> Option<String> {
        match self {
            Self::TSeries | Self::TExplicit | Self::TImplicit | Self::TPece => misfits.of_t_functions(),
            Self::GammaSeries | Self::GammaPece => misfits.of_gamma_functions(),
            Self::TrigRkn | Self::TrigVerlet => misfits.of_nystrom_methods(),
            Self::Variational => misfits.of_variational_methods(),
            _ => None,
        }
    }
}

impl FromStr for MethodName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|method| method.name() == name).ok_or_else(|| {
            let names = Self::ALL.map(Self::name);
            match nearest(name, names) {
                Some(near) => format!("unknown method `{}`; did you mean `{near}`?", excerpt(name)),
                None => format!("unknown method `{}`; the methods are {}", excerpt(name), names.join(", ")),
            }
        })
    }
}
