//! The odesmith model language as text: a grammar and a syntax tree with byte spans. No meaning is given here.
//!
//! This crate is internal to odesmith, and its interface may change in any release.

mod diagnostic;
mod expression;
mod mistakes;
mod parser;
mod rewritten;
mod split;
pub mod syntax;
mod typography;

pub use diagnostic::{Diagnostic, Severity, Span, excerpt, nearest};
pub use mistakes::or_title;
pub use parser::{check_text, declared_name, parse, parse_expression};
pub use rewritten::Rewritten;
pub use split::{check_brackets, is_name_part, leading_word};
pub use typography::{plain, with_primes};

/// A comment that starts so gives the default spacing of printed rows, as an XPPAUT file does.
pub const GRID_COMMENT: &str = "#@ every";

/// The longest source accepted, in bytes.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;
/// The deepest nesting accepted. Parsing recurses this deep, so callers provide a stack to match.
pub const MAX_NESTING: usize = 500;
/// The most operations a model may hold, as written or after expansion.
pub const MAX_NODES: usize = 5_000_000;
/// Reporting stops after this many errors.
pub const MAX_ERRORS: usize = 50;
