//! What the rest of odesmith knows of a method. The flags, `explain`, the generator, the studies and the conformance
//! test all read the one table of these in the parent module.

use alloc::string::String;

use super::classical::Family;
use crate::driver::Misfits;

/// One method.
#[derive(Clone, Copy)]
pub struct Descriptor {
    /// The name in models and on the command line.
    pub name: &'static str,
    /// The module that defines it, as in `methods::radau`.
    pub module: &'static str,
    /// The structure that it needs in a model.
    pub fit: Option<Fit>,
    /// The kernels that it needs besides the model's usual ones.
    pub kernels: Option<ExtraKernels>,
    /// The settings that it has.
    pub reads: &'static [Setting],
    /// Its order, if that is not a setting.
    pub only_order: Option<usize>,
    /// The order at which a study takes it, if that is a setting.
    pub usual_order: usize,
    /// When it reads the tolerance even at a fixed step.
    pub tolerance: ToleranceUse,
    /// Whether it has no step control.
    pub needs_fixed_step: bool,
    /// Whether another method takes its first steps.
    pub is_multistep: bool,
    /// Whether it takes Taylor steps, if only to start.
    pub takes_taylor_steps: bool,
    /// How to find its region of stability.
    pub stability: Stability,
    /// What `explain` says of it for a model that has its `fit`.
    pub verdict: fn(&Findings) -> &'static str,
}

/// What a descriptor leaves unsaid: an adaptive one-step method that needs only values of the right-hand side.
pub(super) const ONE_STEP: Descriptor = Descriptor {
    name: "",
    module: "",
    fit: None,
    kernels: None,
    reads: &[],
    only_order: None,
    usual_order: 4,
    tolerance: ToleranceUse::Never,
    needs_fixed_step: false,
    is_multistep: false,
    takes_taylor_steps: false,
    stability: Stability::OneStep,
    verdict: |_| "fits: it needs only values of the right-hand side",
};

const MULTISTEP: Descriptor = Descriptor { is_multistep: true, takes_taylor_steps: true, ..ONE_STEP };
const EXACT_WHEN_LINEAR: Stability =
    Stability::Undefined("is exact on linear problems, so it has no stability limit there");

pub(super) const EXACT: &str = "fits, and is exact at any step, as g = 0";
pub(super) const NO_STAGES: &str = "does not fit: taken one by one, the equations come to more than 8000000 operations";
const _: () = assert!(crate::tape::LARGEST_SWEEP == 8_000_000);

// What the members of a family have in common.
pub(super) const SERIES: Descriptor =
    Descriptor { tolerance: ToleranceUse::ForOrder, stability: EXACT_WHEN_LINEAR, ..ONE_STEP };
pub(super) const PERTURBED_MULTISTEP: Descriptor = Descriptor {
    stability: EXACT_WHEN_LINEAR,
    verdict: |_| "fits: it absorbs the forcing, and needs only values of the rest of the perturbation",
    ..MULTISTEP
};
pub(super) const EXTRAPOLATED: Descriptor = Descriptor {
    usual_order: 5,
    stability: Stability::Extrapolated,
    verdict: |model| match model.has_stages {
        true => "fits: it extrapolates the CD step; for mildly stiff problems",
        false => NO_STAGES,
    },
    ..MULTISTEP
};
pub(super) const FITTED: Descriptor = Descriptor {
    stability: Stability::Undefined("takes no damping, so it has no region in the plane of hλ"),
    verdict: |_| "fits: no force depends on a velocity; exact at its frequency",
    ..ONE_STEP
};

pub(super) const fn baseline(family: Family) -> Descriptor {
    let verdict = |_: &Findings| "fits, at a fixed step; a baseline";
    Descriptor { needs_fixed_step: true, stability: Stability::Linear(family), verdict, ..MULTISTEP }
}

/// A structure that some methods need. Each is called as its marker trait is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// Equations that are all of second order.
    Oscillators,
    /// A linear part that can be exponentiated.
    LinearPart,
    /// The form y'' = f(t, y).
    Newtonian,
    /// That form, or a Lagrangian.
    Mechanical,
}

impl Fit {
    /// Every one.
    pub const ALL: [Self; 4] = [Self::Oscillators, Self::LinearPart, Self::Newtonian, Self::Mechanical];

    /// Why a model lacks it, if it does.
    pub fn obstacle(self, misfits: &Misfits) -> Option<String> {
        match self {
            Self::Oscillators => misfits.of_t_functions(),
            Self::LinearPart => misfits.of_gamma_functions(),
            Self::Newtonian => misfits.of_nystrom_methods(),
            Self::Mechanical => misfits.of_variational_methods(),
        }
    }
}

/// Kernels that are compiled only for the methods that run them. Each is called as its field in `System` is.
#[allow(non_camel_case_types)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExtraKernels {
    /// The recurrences of g in y' = Ay + g.
    perturbation,
    /// The stages of the CD step.
    stages,
}

/// When a method reads the tolerance at a fixed step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ToleranceUse {
    /// It does not.
    Never,
    /// To choose its order, unless that is given.
    ForOrder,
    /// Beyond `f64`, where a tolerance is how a user accepts that its coefficients have only 16 digits.
    BeyondF64,
}

/// How to find by how much a step magnifies a linear mode.
#[derive(Clone, Copy)]
pub enum Stability {
    /// By taking a step.
    OneStep,
    /// From the matrix of the CD step.
    Cd,
    /// From the weights that extrapolate a basic step.
    Extrapolated,
    /// From the coefficients of a linear multistep formula.
    Linear(Family),
    /// It has no region, for this reason, which follows its name in a sentence.
    Undefined(&'static str),
}

/// What the compiler has found in a model, as far as the methods' verdicts depend on it.
pub struct Findings {
    /// Whether g = 0 in y' = Ay + g.
    pub is_linear: bool,
    /// Whether `auto` may then take exact steps.
    pub has_exact_steps: bool,
    /// Whether the Jacobian is derived.
    pub has_jacobian: bool,
    /// Whether a dense one would fit in memory.
    pub has_room_for_jacobian: bool,
    /// Whether the CD stages are within their limit.
    pub has_stages: bool,
    /// Whether it has the form y'' = f(t, y).
    pub is_newtonian: bool,
}

macro_rules! settings {
    ($($setting:ident: $value:ty,)*) => {
        /// Any method's settings. Each is called as the function that sets it on a method's type.
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        #[allow(missing_docs)]
        pub struct Settings {
            $(pub $setting: Option<$value>,)*
        }

        /// One of the [`Settings`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(missing_docs, non_camel_case_types)]
        pub enum Setting {
            $($setting,)*
        }

        impl Settings {
            fn given(&self) -> impl Iterator<Item = Setting> {
                [$(self.$setting.map(|_| Setting::$setting)),*].into_iter().flatten()
            }
        }
    };
}

settings! {
    functions: usize,
    midpoint: bool,
    free_weight: f64,
    fixed_phase: f64,
    paper_form: bool,
    uncorrected: usize,
    radial_frequency: bool,
    curvature_frequency: bool,
    epsilon: f64,
    curvature_control: bool,
    order: usize,
}

/// Why a method does not take some settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It has no such setting.
    Unread(Setting),
    /// It has only this order.
    OnlyOrder(usize),
}

impl Descriptor {
    /// What keeps it from solving a model, if anything does.
    pub fn obstacle(&self, misfits: &Misfits) -> Option<String> {
        self.fit?.obstacle(misfits)
    }

    /// Whether it has this setting.
    pub fn reads(&self, setting: Setting) -> bool {
        self.reads.contains(&setting)
    }

    /// Refuses a setting that would have no effect.
    pub fn check(&self, settings: &Settings) -> Result<(), Refusal> {
        match (settings.given().find(|setting| !self.reads(*setting)), self.only_order) {
            (Some(Setting::order), Some(only)) if settings.order == Some(only) => Ok(()),
            (Some(Setting::order), Some(only)) => Err(Refusal::OnlyOrder(only)),
            (unread, _) => unread.map_or(Ok(()), |setting| Err(Refusal::Unread(setting))),
        }
    }
}

/// The value of a setting, which a function of the kind `Setter` puts into a method.
pub(super) trait Applied<Method, Setter> {
    fn applied(self, method: Method, setter: Setter) -> Method;
}

impl<Method, Setter: FnOnce(Method) -> Method> Applied<Method, Setter> for bool {
    fn applied(self, method: Method, setter: Setter) -> Method {
        if self {
            setter(method)
        } else {
            method
        }
    }
}

impl<Method, Setter: FnOnce(Method, usize) -> Method> Applied<Method, Setter> for usize {
    fn applied(self, method: Method, setter: Setter) -> Method {
        setter(method, self)
    }
}

impl<Method, Setter: FnOnce(Method, f64) -> Method> Applied<Method, Setter> for f64 {
    fn applied(self, method: Method, setter: Setter) -> Method {
        setter(method, self)
    }
}

/// A method's type.
pub trait Described {
    /// Which method it is.
    const NAME: super::table::MethodName;
}

/// Each entry is `Type "name" in module if Fit with kernels reads [settings] => the rest of its descriptor;`.
macro_rules! descriptors {
    ($(
        $method:ident $name:literal in $module:ident $(::$inner:ident)? $(if $fit:ident)? $(with $kernels:ident)?
        $(reads [$($setting:ident),*])? => $rest:expr;
    )*) => {
        $(fitting!($method $(if $fit)? $(with $kernels)?);)*

        pub(crate) mod table {
            use alloc::boxed::Box;

            use super::classical::Family;
            use super::descriptor::*;
            use crate::driver::Scheme;
            use crate::real::Real;

            /// A method that can be asked for by name. Each is called as its type is.
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            pub enum MethodName {
                $(#[doc = concat!("`", $name, "`")] $method,)*
            }

            $(impl Described for super::$method {
                const NAME: MethodName = MethodName::$method;
            })*

            static DESCRIPTORS: [Descriptor; MethodName::ALL.len()] = [$(Descriptor {
                name: $name,
                module: concat!("methods::", stringify!($module) $(, "::", stringify!($inner))?),
                $(fit: Some(Fit::$fit),)?
                $(kernels: Some(ExtraKernels::$kernels),)?
                $(reads: &[$(Setting::$setting),*],)?
                ..$rest
            }),*];

            #[allow(clippy::derivable_impls)]
            impl Default for MethodName {
                fn default() -> Self {
                    Self::Auto
                }
            }

            impl MethodName {
                /// Every method.
                pub const ALL: [Self; [$($name),*].len()] = [$(Self::$method),*];

                /// What there is to know of it.
                pub fn descriptor(self) -> &'static Descriptor {
                    &DESCRIPTORS[self as usize]
                }

                /// The name in models and on the command line.
                pub fn name(self) -> &'static str {
                    self.descriptor().name
                }

                /// The method with these settings.
                pub fn scheme<T: Real>(self, settings: &Settings) -> Result<Box<dyn Scheme<T>>, Refusal> {
                    self.descriptor().check(settings)?;
                    Ok(match self {$(
                        Self::$method => {
                            let method = super::$method::new();
                            $($(let method =
                                settings.$setting.map_or(method, |it| it.applied(method, super::$method::$setting));)*)?
                            Box::new(method)
                        }
                    )*})
                }
            }
        }
    };
}
