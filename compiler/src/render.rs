//! Shows a diagnostic within its source.

use annotate_snippets::{AnnotationKind, Level, Origin, Renderer, Snippet};
use odesmith_grammar::{Diagnostic, Severity, Span};

use crate::Checked;

/// A diagnostic with its line, column and snippet, as plain text. `path` says where `source` came from.
pub fn render(diagnostic: &Diagnostic, source: &str, path: &str) -> String {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let title = level.primary_title(&diagnostic.message);
    let help = diagnostic.help.as_deref();
    let group = if diagnostic.span == Span::default() {
        title.element(Origin::path(path)).elements(help.map(|help| Level::HELP.message(help)))
    } else {
        let related =
            diagnostic.related.map(|(span, what)| snippet(source, path, span, AnnotationKind::Context, Some(what)));
        title.element(snippet(source, path, diagnostic.span, AnnotationKind::Primary, help)).elements(related)
    };
    Renderer::plain().render(&[group])
}

/// An outcome with its warnings or its errors rendered.
pub fn shown<T>(outcome: Checked<T>, source: &str, path: &str) -> Result<(T, Vec<String>), Vec<String>> {
    let all = |diagnostics: Vec<Diagnostic>| diagnostics.iter().map(|it| render(it, source, path)).collect();
    outcome.map(|(value, warnings)| (value, all(warnings))).map_err(all)
}

/// The first line of `span`, so that the cost does not grow with the file.
fn snippet<'a>(
    source: &'a str,
    path: &'a str,
    span: Span,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    const LONGEST_MARK: usize = 400;
    let (before, after) = source.split_at(span.start);
    let start = before.rfind(['\n', '\r']).map_or(0, |at| at + 1);
    let line_end = span.start + after.find(['\n', '\r']).unwrap_or(after.len());
    let mark_end = source.floor_char_boundary(span.end.min(line_end).min(span.start + LONGEST_MARK));
    let end = source.floor_char_boundary(line_end.min(mark_end + LONGEST_MARK));
    let line = 1 + before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
    let mark = kind.span(span.start - start..mark_end - start).label(label);
    Snippet::source(&source[start..end]).path(path).line_start(line).annotation(mark)
}
