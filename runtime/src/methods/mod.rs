//! One file or folder per method, and the step control that several share.

mod auto;
mod control;
mod dop853;
mod perturbed;
mod radau;
mod starter;
mod taylor;

pub use auto::Auto;
pub use dop853::Dop853;
pub use perturbed::{GammaPece, GammaSeries, TExplicit, TImplicit, TPece, TSeries};
pub use radau::Radau;
pub use taylor::Taylor;
