//! One file per method.

mod auto;
mod taylor;

pub use auto::Auto;
pub use taylor::Taylor;
