//! The odesmith compiler. It knows the equations and no stepping policy, prints nothing and opens no files.
//!
//! ```text
//! text → syntax tree → checked model → structure → kernels → Rust code, or a tape
//!          grammar      check, expr     analysis    lower       emit
//! ```
//!
//! This crate is internal to odesmith, and its interface may change in any release.

mod analysis;
mod check;
mod emit;
mod expr;
mod lower;
mod method;
mod model;
mod render;

pub use analysis::{Direction, Explanation, Tangent, explain, tangent};
pub use check::type_name;
pub use emit::{Features, Standalone, kernels_source, model_items, stages_source, standalone_items, stub_items};
pub use lower::{Lowered, lower, lower_perturbation};
pub use method::MethodName;
pub use model::Model;
pub use odesmith_grammar::{Diagnostic, Severity, Span, declared_name, excerpt, nearest};
pub use render::{decode, read_bounded, render};

use odesmith_runtime::internal::{Kernels, Program, Real, Tape};

/// Parses and checks a model. `fallback_name` names it if it has no `model` statement.
///
/// Returns the model with its warnings, or all errors.
pub fn compile(source: &str, fallback_name: Option<&str>) -> Result<(Model, Vec<Diagnostic>), Vec<Diagnostic>> {
    on_deep_stack(|| check::model(&odesmith_grammar::parse(source)?, fallback_name))
}

/// The value of a constant expression such as `2*pi/3`, computed in `T`.
pub fn constant<T: Real>(source: &str) -> Result<T, Vec<Diagnostic>> {
    let (graph, node) =
        on_deep_stack(|| check::constant(&odesmith_grammar::parse_expression(source).map_err(|error| vec![error])?))?;
    let mut value = [T::zero()];
    Tape::new(lower::constant(&graph, node)).evaluate(Program::Defaults, &[], &T::zero(), &[], &mut value);
    let [value] = value;
    Ok(value)
}

/// Parsing and checking recurse as deep as the nesting limit allows, which the caller's stack may not hold.
fn on_deep_stack<R: Send>(work: impl FnOnce() -> Result<R, Vec<Diagnostic>> + Send) -> Result<R, Vec<Diagnostic>> {
    const STACK_BYTES: usize = 128 << 20;
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(error) => Err(vec![Diagnostic::error(Span::default(), format!("cannot start the compiler: {error}"))]),
    })
}
