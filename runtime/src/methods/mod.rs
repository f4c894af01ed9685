//! One file or folder per method, and the step control that several share.

mod auto;
mod classical;
mod control;
mod dop853;
mod esimm;
mod geometric;
mod hermite;
mod multistep;
mod perturbed;
mod radau;
mod starter;
mod taylor;

pub use auto::Auto;
pub use classical::{AdamsBashforth, AdamsMoulton, Bdf, Family};
pub use dop853::Dop853;
pub use esimm::{esimm_weights, Cd, Esimm, EsimmFull};
pub use geometric::{Gauss, TrigRkn, TrigVerlet, Variational};
pub use perturbed::{GammaPece, GammaSeries, TExplicit, TImplicit, TPece, TSeries};
pub use radau::Radau;
pub use taylor::Taylor;
