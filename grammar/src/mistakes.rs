//! Says, in the modeller's terms, why the grammar stopped where it did.

use crate::split::{is_name_part, leading_word};
use crate::{Diagnostic, Span, excerpt, nearest};

const FORMS: [(&str, &str); 18] = [
    ("model", "model Name"),
    ("param", "param a = 1, b = 2"),
    ("const", "const N = 6"),
    ("let", "let r = sqrt(x^2 + y^2)"),
    ("fn", "fn hill(u, n) = u^n/(1 + u^n)"),
    ("init", "init x = 1, y = 0"),
    ("span", "span 0 .. 10"),
    ("time", "time s"),
    ("output", "output E = x^2/2"),
    ("invariant", "invariant H = x^2 + y^2"),
    ("lagrangian", "lagrangian x'^2/2 - x^2/2"),
    ("hamiltonian", "hamiltonian p^2/2 + q^2/2 for (q, p)"),
    ("frequency", "frequency 2"),
    ("stages", "stages y, z, x"),
    ("method", "method taylor"),
    ("when", "when x < 0 { stop }"),
    ("for", "for i in 0..N { … }"),
    ("pub", "pub model Name"),
];

const TITLE: &str = "an equation needs `=`; if this is a title or a remark, put `#` before it";

/// Explains a failure at byte `at` of the statement `text[span]`.
pub fn in_statement(text: &str, span: Span, at: usize) -> Diagnostic {
    let statement = &text[span.range()];
    let first = leading_word(statement);
    let first_span = Span::new(span.start, span.start + first.len());
    let after_first = statement[first.len()..].trim_start();
    let stops_at_second_word = at <= span.end - after_first.len();
    // Words alone, and more of them than a statement has.
    let is_prose = !statement.contains(['=', '{', '+', '*', '^']) && !statement.contains("..");
    if is_prose && statement.split_whitespace().count() > 2 && !matches!(first, "stages" | "pub" | "when" | "for") {
        return Diagnostic::error(span, "this line is not a statement").help(TITLE);
    }
    if let Some((_, form)) = FORMS.iter().find(|(keyword, _)| *keyword == first) {
        let error = if at == span.start || matches!(first, "for" | "when" | "model" | "pub") && stops_at_second_word {
            Diagnostic::error(span, format!("this `{first}` statement is not complete"))
        } else {
            in_expression(text, span, at)
        };
        return if error.help.is_some() { error } else { error.help(format!("the form is `{form}`")) };
    }
    if first.starts_with(char::is_alphabetic)
        && stops_at_second_word
        && !leading_word(after_first).is_empty()
        && let Some(keyword) = nearest(first, FORMS.map(|(keyword, _)| keyword)).or(foreign_keyword(first))
    {
        return Diagnostic::error(first_span, format!("unknown statement `{first}`")).suggest(Some(keyword));
    }
    if !statement.contains('=') || statement.contains("==") && at == span.end {
        let help = if statement.starts_with(['+', '-', '*', '/']) {
            "to continue a line, put the operator at the end of the line before"
        } else if statement.contains("==") {
            "an equation has a single `=`"
        } else {
            TITLE
        };
        return Diagnostic::error(span, "this line is not a statement").help(help);
    }
    in_expression(text, span, at)
}

/// Our word for one of XPPAUT's.
fn foreign_keyword(word: &str) -> Option<&'static str> {
    match word {
        "par" | "parameter" | "parameters" => Some("param"),
        "aux" => Some("output"),
        "number" => Some("const"),
        _ => None,
    }
}

/// The same error, whose help also says what to do about a title.
pub fn or_title(error: Diagnostic) -> Diagnostic {
    let advice = "if this is a title or a remark, put `#` before it";
    match error.help.clone() {
        Some(help) if help == TITLE => error,
        Some(help) if help.ends_with('?') => error.help(format!("{help} Or {advice}")),
        _ => error.help(advice),
    }
}

/// Explains a failure at byte `at` by what stands on either side of it.
pub fn in_expression(text: &str, span: Span, at: usize) -> Diagnostic {
    let before = text[span.start..at].trim_end();
    let after = text[at..span.end].trim_start();
    let (before_end, after_start) = (span.start + before.len(), span.end - after.len());
    let previous = trailing_token(before);
    let previous_span = Span::new(before_end - previous.len(), before_end);
    if let Some(error) = decimal_comma(text, span, at) {
        return error;
    }
    let Some(character) = after.chars().next() else {
        return match previous {
            "" => Diagnostic::error(span, "a value is missing"),
            "}" => Diagnostic::error(previous_span, "`if` needs an `else`").help("add `else { … }`"),
            _ => Diagnostic::error(previous_span, format!("something is missing after `{}`", excerpt(previous))),
        };
    };
    if matches!(character, '×' | '·' | '⋅' | '∙') && crate::typography::has_lost_power(&after[character.len_utf8()..])
    {
        let span = Span::new(after_start, after_start + character.len_utf8());
        return Diagnostic::error(span, "this may be a power of ten that has lost its raised exponent")
            .help("write it as in `1.5e-3`, or use `*` for a plain product");
    }
    if matches!(character, '·' | '⋅' | '∙') {
        return Diagnostic::error(Span::new(after_start, after_start + character.len_utf8()), "this dot is ambiguous")
            .help("write `.` for a decimal point, or `*` for a product");
    }
    let next = match leading_word(after) {
        "" => &after[..character.len_utf8()],
        word => word,
    };
    let next_span = Span::new(after_start, after_start + next.len());
    let ends_value = previous.ends_with(|c| is_name_part(c) || matches!(c, ')' | ']' | '\'' | '.'));
    let is_keyword = FORMS.iter().any(|(keyword, _)| *keyword == previous) && previous_span.start == span.start;
    let (previous, next) = (excerpt(previous), excerpt(next));
    if ends_value && !is_keyword && (is_name_part(character) || character == '(') {
        let error = Diagnostic::error(previous_span.to(next_span), format!("missing operator after `{previous}`"));
        return if matches!(next.as_str(), "and" | "or") {
            error.help("conditions are joined by `&&` and `||`")
        } else if before.trim_end_matches(|c: char| c.is_ascii_digit()).ends_with('^') && character == '(' {
            error.help(format!("write `{previous}*(` for a product, or `sin(x)^{previous}` for a power of a function"))
        } else if FORMS.iter().any(|(keyword, _)| *keyword == next) {
            error.help(format!("if `{next}` starts a new statement, put `;` before it"))
        } else {
            error.help(format!("write `{previous}*{next}` for a product"))
        };
    }
    match character {
        _ if previous == "}" => Diagnostic::error(previous_span, "`if` needs an `else`").help("add `else { … }`"),
        '\'' => Diagnostic::error(next_span, "only the name of a state can be differentiated"),
        '=' if ends_value && !is_keyword => Diagnostic::error(next_span, "unexpected `=`")
            .help("a comparison is `==`, and statements on one line are separated by `;`"),
        _ if character.is_ascii_graphic() || character.is_alphabetic() => {
            Diagnostic::error(next_span, format!("unexpected `{next}`"))
        }
        _ => Diagnostic::error(next_span, format!("unexpected character {character:?} (U+{:04X})", character as u32)),
    }
}

/// The name, number or single character that `text` ends with.
fn trailing_token(text: &str) -> &str {
    let word = text.trim_end_matches(|character| is_name_part(character) || character == '.').len();
    let character = text.char_indices().next_back().map_or(0, |(position, _)| position);
    &text[word.min(character)..]
}

/// A comma between digits, at `at` or in the number that ends there.
fn decimal_comma(text: &str, span: Span, at: usize) -> Option<Diagnostic> {
    let is_digit = |character: char| character.is_ascii_digit();
    let from_comma = text[span.start..at].trim_end().trim_end_matches(is_digit).strip_suffix(',');
    let comma = if text[at..span.end].starts_with(',') { at } else { span.start + from_comma?.len() };
    let whole = trailing_token(&text[span.start..comma]);
    let fraction = leading_word(&text[comma + 1..span.end]);
    (!whole.is_empty() && whole.chars().all(is_digit) && fraction.starts_with(is_digit)).then(|| {
        Diagnostic::error(Span::new(comma - whole.len(), comma + 1 + fraction.len()), "a decimal comma").help(format!(
            "write `{}.{}`",
            excerpt(whole),
            excerpt(fraction)
        ))
    })
}
