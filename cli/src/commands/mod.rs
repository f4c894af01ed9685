//! One file per command.

pub mod check;
pub mod compare;
pub mod completions;
pub mod explain;
pub mod generate;
pub mod import;
pub mod lyapunov;
pub mod order;
pub mod run;
pub mod stability;
pub mod sweep;
