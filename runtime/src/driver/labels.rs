//! What a model calls things, for columns and messages.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;

/// A list of names, one per line. One string compiles far faster than a hundred thousand.
#[derive(Clone, Debug, Default)]
pub struct Names(pub Cow<'static, str>);

impl Names {
    /// The names in order.
    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.lines()
    }

    /// The name at `index`.
    pub fn get(&self, index: usize) -> String {
        self.iter().nth(index).unwrap_or_default().into()
    }
}

/// What stands in the way of the methods that need a structure. Each text is empty if nothing does.
#[derive(Clone, Debug, Default)]
pub struct Misfits {
    /// Of taking the model as a system of oscillators.
    pub oscillators: Cow<'static, str>,
    /// Of exponentiating its linear part.
    pub linear_part: Cow<'static, str>,
    /// Of that linear part being all there is.
    pub exact: Cow<'static, str>,
    /// Of taking it as y'' = f(t, y).
    pub newtonian: Cow<'static, str>,
    /// Of giving it a discrete Lagrangian.
    pub variational: Cow<'static, str>,
}

impl Misfits {
    /// Why `trig-rkn` and `trig-verlet` do not fit, if they do not.
    pub fn of_nystrom_methods(&self) -> Option<String> {
        (!self.newtonian.is_empty()).then(|| format!("{}; the method is for y'' = f(t, y)", self.newtonian))
    }

    /// Why `variational` does not fit, if it does not.
    pub fn of_variational_methods(&self) -> Option<String> {
        let advice = "the method needs y'' = f(t, y) or a `lagrangian`, while `gauss` fits any model";
        (!self.variational.is_empty()).then(|| format!("{}; {advice}", self.variational))
    }

    /// Why the T-function methods do not fit, if they do not.
    pub fn of_t_functions(&self) -> Option<String> {
        let reason = Some(&self.oscillators).filter(|reason| !reason.is_empty())?;
        Some(format!("{reason}; the T-function methods are for systems of second-order equations"))
    }

    /// Why the Γ-function methods do not fit, if they do not.
    pub fn of_gamma_functions(&self) -> Option<String> {
        Some(String::from(&*self.linear_part)).filter(|reason| !reason.is_empty())
    }
}

/// The names in a model, and what it leaves to be given at solve time.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    /// The independent variable.
    pub time: Cow<'static, str>,
    /// The states, as in `x[3]'`.
    pub states: Names,
    /// The parameters.
    pub parameters: Names,
    /// The outputs that are not invariants.
    pub outputs: Names,
    /// The invariants.
    pub invariants: Names,
    /// The source text of each value of the `Hazards` program.
    pub hazards: Names,
    /// Which of them is the inverse of a Lagrangian's mass matrix.
    pub mass_hazard: Option<usize>,
    /// The function of each switching surface, as text.
    pub surfaces: Names,
    /// The condition of each event, as text.
    pub events: Names,
    /// The states without an `init`.
    pub uninitialised: Cow<'static, [u32]>,
    /// Why some methods do not fit.
    pub misfits: Misfits,
    /// Whether there is a `span`.
    pub has_span: bool,
}
