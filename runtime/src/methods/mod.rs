//! One file or folder per method, and the step control that several share.

mod auto;
mod control;
mod dop853;
mod radau;
mod taylor;

pub use auto::Auto;
pub use dop853::Dop853;
pub use radau::Radau;
pub use taylor::Taylor;
