//! Text that was made from a source, and can say where each part of it came from.

use crate::{Diagnostic, Span};

/// Such a text.
#[derive(Default)]
pub struct Rewritten {
    /// The new text.
    pub text: String,
    /// Where each part starts in it, that part's origin, and whether it is a plain copy.
    parts: Vec<(usize, Span, bool)>,
}

impl Rewritten {
    /// Adds text that stands for `origin` as a whole.
    pub fn push(&mut self, text: &str, origin: Span) {
        self.parts.push((self.text.len(), origin, false));
        self.text.push_str(text);
    }

    /// Adds text that is the same in the source, from byte `start`.
    pub fn copy(&mut self, text: &str, start: usize) {
        match self.parts.last_mut() {
            Some((_, origin, true)) if origin.end == start => origin.end += text.len(),
            _ => self.parts.push((self.text.len(), Span::new(start, start + text.len()), true)),
        }
        self.text.push_str(text);
    }

    /// The place in the source. No place stays none.
    pub fn origin(&self, span: Span) -> Span {
        let part = |byte: usize| self.parts[..self.parts.partition_point(|part| part.0 <= byte)].last().copied();
        let (Some(first), Some(last)) = (part(span.start), part(span.end.saturating_sub(1).max(span.start))) else {
            return Span::default();
        };
        let within = |(start, origin, is_copy): (usize, Span, bool), byte: usize| {
            is_copy.then(|| (origin.start + byte - start).min(origin.end))
        };
        let (start, end) =
            (within(first, span.start).unwrap_or(first.1.start), within(last, span.end).unwrap_or(last.1.end));
        if span == Span::default() { span } else { Span::new(start, end.max(start)) }
    }

    /// Findings about the new text, with their places in the source.
    pub fn trace(&self, mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
        for diagnostic in &mut diagnostics {
            diagnostic.span = self.origin(diagnostic.span);
            diagnostic.related = diagnostic.related.map(|(span, what)| (self.origin(span), what));
        }
        diagnostics
    }
}
