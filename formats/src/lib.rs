//! Other people's files. A model becomes text in our language, with the place that each part came from.
//!
//! This crate is internal to odesmith, and its interface may change in any release.

mod encoding;
#[cfg(feature = "spreadsheet")]
pub mod spreadsheet;
pub mod xppaut;

pub use encoding::read_source;
