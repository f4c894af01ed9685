//! The odesmith compiler. It knows the equations and no stepping policy, prints nothing and opens no files.
//!
//! ```text
//! text → syntax tree → checked model → structure → kernels ─┬───────────→ Rust code, or a tape
//!          grammar      check, expr     analysis    lower   └→ programs ─→ Rust code, or the engine
//!                                                              schedule     emit
//! ```
//!
//! Each stage uses only earlier ones, in the order that `tests/stages.rs` gives.
//!
//! This crate is internal to odesmith, and its interface may change in any release.

mod analysis;
mod check;
mod emit;
mod explain;
mod expr;
mod lower;
mod method;
mod model;
pub mod program;
mod render;
pub mod schedule;
mod sorting;
mod source;

pub use analysis::{Direction, Tangent, tangent};
pub use check::type_name;
pub use emit::{Features, ProgramModule, Standalone, model_items, program_source, standalone_items, stub_items};
pub use explain::{Explanation, explain};
pub use lower::{Lowered, lower, lower_perturbation};
pub use method::method_named;
pub use model::Model;
pub use odesmith_formats::read_source;
pub use odesmith_grammar::{Diagnostic, Severity, Span, declared_name, excerpt, nearest, with_primes};
pub use odesmith_runtime::internal::MethodName;
pub use render::{render, shown};
pub use source::{Checked, Language, compile, compile_file, constant, import};
