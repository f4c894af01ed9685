//! One file or folder per method, and the step control that several share.

mod auto;
pub(crate) mod classical;
mod control;
mod dop853;
pub(crate) mod esimm;
mod geometric;
mod hermite;
mod implicit;
mod multistep;
mod perturbed;
mod radau;
mod starter;
pub(crate) mod taylor;

pub use auto::Auto;
pub use classical::{AdamsBashforth, AdamsMoulton, Bdf};
pub use dop853::Dop853;
pub use esimm::{Cd, Esimm, EsimmFull};
pub use geometric::{Gauss, TrigRkn, TrigVerlet, Variational};
pub use perturbed::*;
pub use radau::Radau;
pub use taylor::Taylor;
