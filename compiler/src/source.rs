//! From a source in either language to a checked model. Diagnostics point into the source as it was given.

use odesmith_formats::xppaut;
use odesmith_grammar::syntax::{Statement, StatementKind};
use odesmith_grammar::{GRID_COMMENT, Rewritten, parse, parse_expression, plain};
use odesmith_runtime::internal::{Kernels, Real, Routine, Tape};

use crate::{Diagnostic, Model, Span, analysis, check, lower};

/// A value with its warnings, or all errors.
pub type Checked<T> = Result<(T, Vec<Diagnostic>), Vec<Diagnostic>>;

/// What a file is written in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    /// Our own.
    Odesmith,
    /// That of the program XPPAUT.
    Xppaut,
}

/// Parses and checks a model in our language. `fallback_name` names it if it has no `model` statement.
pub fn compile(source: &str, fallback_name: Option<&str>) -> Checked<Model> {
    compile_file(source, fallback_name, Some(Language::Odesmith))
}

/// The same in the language given, or else in the one that the content shows.
pub fn compile_file(source: &str, fallback_name: Option<&str>, language: Option<Language>) -> Checked<Model> {
    in_plain_text(source, |text| {
        let foreign = || imported(text, fallback_name).map(|((model, _), warnings)| (model, warnings));
        match language {
            Some(Language::Xppaut) => foreign(),
            _ => own(text, fallback_name).or_else(|errors| {
                if language.is_none() && xppaut::is_recognised(text) { foreign() } else { Err(errors) }
            }),
        }
    })
}

/// An XPPAUT model in our language, once it has passed every check.
pub fn import(source: &str) -> Checked<String> {
    in_plain_text(source, |text| imported(text, Some("model")).map(|((_, text), warnings)| (text, warnings)))
}

/// The value of a constant expression such as `2*pi/3`, computed in `T`.
pub fn constant<T: Real>(source: &str) -> Result<T, Vec<Diagnostic>> {
    let checked =
        |text: &str| Ok((check::constant(&parse_expression(text).map_err(|error| vec![error])?)?, Vec::new()));
    let ((graph, node), _) = in_plain_text(source, checked)?;
    let mut value = [T::zero()];
    Tape::new(lower::constant(&graph, node)).evaluate(Routine::Defaults, &[], &T::zero(), &[], &mut value);
    let [value] = value;
    Ok(value)
}

fn own(text: &str, fallback_name: Option<&str>) -> Checked<Model> {
    let statements = parse(text)?;
    let (model, warnings) = check::model(&statements, fallback_name)?;
    check_method(&statements, &model)?;
    Ok((Model { grid: grid(text).map_err(|error| vec![error])?, ..model }, warnings))
}

/// Whether the declared method fits is known only from the analysis of a checked model.
fn check_method(statements: &[Statement], model: &Model) -> Result<(), Vec<Diagnostic>> {
    let Some(obstacle) = analysis::obstacle(model) else { return Ok(()) };
    let span = statements.iter().find_map(|statement| match &statement.kind {
        StatementKind::Method(name) => Some(name.span),
        _ => None,
    });
    let message = format!("{} does not fit this model: {obstacle}", model.method.name());
    Err(vec![Diagnostic::error(span.unwrap_or_default(), message)])
}

fn imported(text: &str, fallback_name: Option<&str>) -> Checked<(Model, String)> {
    let (translation, mut warnings) = xppaut::translate(text)?;
    let (model, more) = traced(&translation, own(&translation.text, fallback_name))?;
    warnings.extend(more);
    Ok(((model, translation.text), warnings))
}

fn grid(text: &str) -> Result<Option<String>, Diagnostic> {
    let spacing = text
        .split(['\n', '\r'])
        .filter_map(|line| line.trim().strip_prefix(GRID_COMMENT)?.strip_prefix(' '))
        .next_back();
    let Some(spacing) = spacing.map(str::trim) else { return Ok(None) };
    if spacing.parse().is_ok_and(|value: f64| value > 0.0 && value.is_finite()) {
        return Ok(Some(spacing.into()));
    }
    let start = spacing.as_ptr().addr() - text.as_ptr().addr();
    Err(Diagnostic::error(Span::new(start, start + spacing.len()), format!("`{GRID_COMMENT}` takes a positive number")))
}

fn traced<T>(text: &Rewritten, outcome: Checked<T>) -> Checked<T> {
    outcome.map(|(value, warnings)| (value, text.trace(warnings))).map_err(|errors| text.trace(errors))
}

/// Parsing and checking recurse as deep as the nesting limit allows, which the caller's stack may not hold.
fn in_plain_text<T: Send>(source: &str, read: impl FnOnce(&str) -> Checked<T> + Send) -> Checked<T> {
    const STACK_BYTES: usize = 128 << 20;
    let text = plain(source);
    let work = || traced(&text, read(&text.text));
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(error) => Err(vec![Diagnostic::error(Span::default(), format!("cannot start the compiler: {error}"))]),
    })
}
