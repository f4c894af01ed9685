//! Errors and warnings as data.

use std::cmp::Reverse;
use std::ops::Range;

/// A range of bytes in the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// The first byte.
    pub start: usize,
    /// One past the last byte.
    pub end: usize,
}

impl Span {
    /// The bytes `start..end`.
    pub fn new(start: usize, end: usize) -> Self {
        Self { start, end }
    }

    /// From the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self::new(self.start, last.end)
    }

    /// The span as a slice index.
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

/// Whether a diagnostic stops compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The model cannot be used.
    Error,
    /// The model can be used, but may not say what was meant.
    Warning,
}

/// One finding about a model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Error or warning.
    pub severity: Severity,
    /// The cause, in the modeller's terms.
    pub message: String,
    /// The place.
    pub span: Span,
    /// The fix, where one is known.
    pub help: Option<String>,
    /// A second place that is involved, and what stands there.
    pub related: Option<(Span, &'static str)>,
}

impl Diagnostic {
    /// An error at `span`.
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), span, help: None, related: None }
    }

    /// A warning at `span`.
    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message) }
    }

    /// Adds the fix.
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds "did you mean", if there is a candidate.
    pub fn suggest(self, candidate: Option<&str>) -> Self {
        match candidate {
            Some(candidate) => self.help(format!("did you mean `{candidate}`?")),
            None => self,
        }
    }

    /// Adds a second place.
    pub fn related(self, span: Span, what: &'static str) -> Self {
        Self { related: Some((span, what)), ..self }
    }

    /// The refusal of a model that nests too deeply.
    pub fn too_deep(span: Span) -> Self {
        Self::error(span, format!("nesting is deeper than the limit of {}", crate::MAX_NESTING))
            .help("name the inner parts with `let`")
    }

    /// The refusal of a model that holds too many operations.
    pub fn too_large(span: Span) -> Self {
        Self::error(span, "the model expands past the limit of 5 million graph nodes")
    }
}

/// The candidate most like `name`, if any is close enough to be a slip of the finger.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 100;
    let length = name.chars().count();
    if length > LONGEST_COMPARED {
        return None;
    }
    let allowed = (length + 1) / 3;
    let lowercase = name.to_lowercase();
    let shared_prefix = |candidate: &str| name.chars().zip(candidate.chars()).take_while(|(a, b)| a == b).count();
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name && candidate.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| (strsim::osa_distance(&lowercase, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|&(distance, candidate)| (distance, Reverse(shared_prefix(candidate)), candidate))
        .map(|(_, candidate)| candidate)
}

/// Source text on one line, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let words = text.split_whitespace().flat_map(|word| std::iter::once(' ').chain(word.chars()));
    let mut characters = words.skip(1).filter(|character| !character.is_control());
    let mut quoted: String = characters.by_ref().take(LONGEST).collect();
    if characters.next().is_some() {
        quoted.push('…');
    }
    quoted
}
