//! The runtime's own text.

/// The path and text of every file, as the build script has listed them.
pub const SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));
