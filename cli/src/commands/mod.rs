//! One file per command.

pub mod check;
pub mod compare;
pub mod explain;
pub mod order;
pub mod run;
pub mod stability;
