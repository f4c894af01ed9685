//! Tells an XPPAUT file from a model of our own that has a mistake.

use super::lines::{Kind, Line, read};
use odesmith_grammar::leading_word;

const OUR_KEYWORDS: [&str; 15] = [
    "model",
    "pub",
    "span",
    "let",
    "fn",
    "const",
    "output",
    "invariant",
    "when",
    "for",
    "method",
    "time",
    "lagrangian",
    "hamiltonian",
    "frequency",
];
const THEIR_KEYWORDS: [&str; 20] = [
    "p",
    "par",
    "params",
    "parameter",
    "parameters",
    "i",
    "num",
    "number",
    "aux",
    "global",
    "wiener",
    "table",
    "markov",
    "volt",
    "volterra",
    "special",
    "solve",
    "bdry",
    "export",
    "mksol",
];

/// Whether a source that is not valid in our language is XPPAUT's.
///
/// `@` and `done` settle it. Its other forms could be slips, so they count only where nothing is ours alone.
pub fn is_recognised(source: &str) -> bool {
    let lines = read(source);
    let is_certain =
        |line: &Line| line.kind == Kind::Options && line.code.contains('=') || line.code.eq_ignore_ascii_case("done");
    lines.iter().any(is_certain) || lines.iter().any(is_theirs) && !source.lines().any(is_ours)
}

fn is_theirs(line: &Line) -> bool {
    let left = line.code.split_once('=').map(|(left, _)| left.trim_end());
    match line.kind {
        Kind::Done => line.keyword() == "d",
        // A function, `x(0)`, a map or an array.
        Kind::Definition => left.is_some_and(|left| {
            let (name, rest) = left.split_at(leading_word(left).len());
            let is_call =
                rest.starts_with('(') && rest.find(')') == Some(rest.len() - 1) && !matches!(name, "dot" | "ddot");
            !name.is_empty() && (is_call || rest.starts_with('[') && rest.contains(".."))
        }),
        _ => THEIR_KEYWORDS.contains(&&*line.keyword()),
    }
}

fn is_ours(line: &str) -> bool {
    let code = line.split('#').next().unwrap_or_default();
    let starts_statement = |statement: &str| {
        let (first, rest) = statement.trim().split_once(char::is_whitespace).unwrap_or_default();
        OUR_KEYWORDS.contains(&first) && !rest.trim_start().starts_with('=')
    };
    !code.trim_start().starts_with('"')
        && (code.contains("''") || code.contains("//") || code.split(';').any(starts_statement))
}
