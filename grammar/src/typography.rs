//! Plain spellings for what word processors and PDFs put in a formula.

use unicode_normalization::UnicodeNormalization;

use crate::split::{comment_start, is_name_part};
use crate::{Rewritten, Span};

const SUPERSCRIPTS: [(char, char); 12] = [
    ('⁰', '0'),
    ('¹', '1'),
    ('²', '2'),
    ('³', '3'),
    ('⁴', '4'),
    ('⁵', '5'),
    ('⁶', '6'),
    ('⁷', '7'),
    ('⁸', '8'),
    ('⁹', '9'),
    ('⁺', '+'),
    ('⁻', '-'),
];

const OTHER_LINE_ENDS: [char; 3] = ['\u{2028}', '\u{2029}', '\u{85}'];

/// The source with plain operators, primes, powers and letters. Comments stay, and so does whatever is ambiguous.
pub fn plain(source: &str) -> Rewritten {
    let (mut plain, mut position) = (Rewritten::default(), 0);
    for line in source.split_inclusive(|c| matches!(c, '\n' | '\r') || OTHER_LINE_ENDS.contains(&c)) {
        let (line, ending) = line.split_at(line.trim_end_matches(OTHER_LINE_ENDS).len());
        let (mut rest, comment) = line.split_at(comment_start(line));
        while let Some(character) = rest.chars().next() {
            let length = match respelt(character, &plain.text, rest) {
                Some((text, length)) => {
                    plain.push(&text, Span::new(position, position + length));
                    length
                }
                None => {
                    plain.copy(&rest[..character.len_utf8()], position);
                    character.len_utf8()
                }
            };
            (rest, position) = (&rest[length..], position + length);
        }
        plain.copy(comment, position);
        position += comment.len();
        if !ending.is_empty() {
            plain.push("\n", Span::new(position, position + ending.len()));
            position += ending.len();
        }
    }
    plain
}

/// The text for the start of `rest`, and how many bytes that replaces.
fn respelt(character: char, before: &str, rest: &str) -> Option<(String, usize)> {
    let text = match character {
        '\0'..='\x7f' => return None,
        '−' | '–' | '‐' | '‑' | '‒' => "-".into(),
        '×' | '·' | '⋅' | '∙' if has_lost_power(&rest[character.len_utf8()..]) => return None,
        '·' | '⋅' | '∙' if could_be_decimal(before, &rest[character.len_utf8()..]) => return None,
        '×' | '·' | '⋅' | '∙' | '∗' | '\u{2062}' => "*".into(),
        '÷' | '∕' | '⁄' => "/".into(),
        '≤' => "<=".into(),
        '≥' => ">=".into(),
        '≠' => "!=".into(),
        '′' | '’' | '‘' | '´' | 'ʹ' | 'ʼ' => "'".into(),
        '″' | '”' => "''".into(),
        '‴' => "'''".into(),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{2061}' | '\u{feff}' => String::new(),
        // Micro, ohm, kelvin, subscript digits, ligatures, full-width and mathematical letters.
        'µ'
        | '\u{2126}'
        | '\u{212a}'
        | 'ℎ'
        | '₀'..='₉'
        | 'ﬀ'..='ﬆ'
        | '\u{ff04}'..='\u{ff0e}'
        | '\u{ff10}'..='\u{ff5e}' => character.nfkc().collect(),
        '\u{1d400}'..='\u{1d7ff}' => character.nfkc().collect(),
        _ => return power(before, rest),
    };
    Some((text, character.len_utf8()))
}

/// Whether a factor reads 10−3, which is what copying from a PDF makes of 10⁻³.
pub fn has_lost_power(factor: &str) -> bool {
    let exponent = factor.trim_start().strip_prefix("10").and_then(|rest| rest.strip_prefix(['−', '–', '-']));
    exponent.is_some_and(|exponent| exponent.starts_with(|c: char| c.is_ascii_digit()))
}

/// Whether a raised dot stands between a whole number and digits other than a power of ten, as in 2·5.
fn could_be_decimal(before: &str, after: &str) -> bool {
    let stem = before.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_power = after.strip_prefix("10").is_some_and(|rest| rest.starts_with('^') || superscript(rest).is_some());
    stem.len() < before.len()
        && !stem.ends_with(|c| is_name_part(c) || c == '.')
        && after.starts_with(|c: char| c.is_ascii_digit())
        && !is_power
}

fn superscript(text: &str) -> Option<char> {
    SUPERSCRIPTS.iter().find(|(raised, _)| text.starts_with(*raised)).map(|(_, plain)| *plain)
}

fn power(before: &str, rest: &str) -> Option<(String, usize)> {
    const LONGEST: usize = 20;
    let exponent: String = rest.char_indices().map_while(|(at, _)| superscript(&rest[at..])).take(LONGEST).collect();
    let length = rest.chars().take(exponent.len()).map(char::len_utf8).sum();
    let after = &rest[length..];
    // x²^3 could be either of two towers.
    let is_doubtful = after.trim_start().starts_with('^') || after.trim_start().starts_with("**");
    if exponent.is_empty() || exponent.len() == LONGEST || is_doubtful {
        return None;
    }
    let word =
        |text: &str| text.chars().rev().take(100).take_while(|c| is_name_part(*c)).map(char::len_utf8).sum::<usize>();
    let (stem, last) = before.split_at(before.len() - word(before));
    let above = stem.trim_end_matches(' ').strip_suffix('/').map(|above| above.trim_end_matches(' '));
    let is_below = last.starts_with('d')
        && above.is_some_and(|above| above[above.len() - word(above)..].starts_with(&format!("d{exponent}")));
    let text = if is_below || last == "d" && after.starts_with(char::is_alphabetic) {
        // d²x/dt²
        exponent
    } else if exponent[1..].contains(['+', '-']) {
        format!("^({exponent})")
    } else {
        // The space keeps a digit that follows out of the exponent.
        format!("^{exponent} ")
    };
    Some((text, length))
}

/// A state's name with `dot(x)` or `dx/dt` as `x'`, since shells and spreadsheets make primes awkward.
pub fn with_primes(name: &str, time: &str) -> String {
    let name = plain(name).text;
    let forms = [
        ("dot(", ")".into(), "'"),
        ("ddot(", ")".into(), "''"),
        ("d", format!("/d{time}"), "'"),
        ("d2", format!("/d{time}2"), "''"),
    ];
    let rewrite = |(before, after, primes): &(&str, String, &str)| {
        Some(format!("{}{primes}", name.strip_prefix(before)?.strip_suffix(after)?))
    };
    forms.iter().find_map(rewrite).unwrap_or(name)
}
