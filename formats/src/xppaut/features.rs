//! Refuses, by name, what makes a file something other than an ordinary differential equation.

use super::lines::{Kind, Line, options};
use odesmith_grammar::{Diagnostic, Span};
use odesmith_grammar::{is_name_part, leading_word};

/// By their first letters.
const STATEMENTS: [(&str, &str); 11] = [
    ("w", "noise (`wiener`)"),
    ("mksol", "pHtools solutions (`mksol`)"),
    ("m", "Markov processes (`markov`)"),
    ("t", "tables"),
    ("v", "integral equations (`volterra`)"),
    ("so", "algebraic equations (`solve`)"),
    ("spec", "networks of `special` functions"),
    ("e", "external libraries (`export`)"),
    ("op", "files of options (`options`)"),
    ("inc", "included files (`include`)"),
    ("#include", "included files (`include`)"),
];

const FUNCTIONS: [(&[&str], &str); 4] = [
    (&["delay", "del_shft"], "delays"),
    (&["ran", "normal", "poisson"], "noise (random numbers)"),
    (&["besselj", "bessely", "besseli"], "Bessel functions"),
    (&["lgamma"], "the function `lgamma`"),
];

/// Reports the first use of each.
pub fn check(lines: &[Line]) -> Result<(), Vec<Diagnostic>> {
    let defined =
        lines.iter().filter(|line| line.kind == Kind::Definition).map(|line| leading_word(&line.code).to_lowercase());
    let hidden: Vec<_> =
        defined.filter(|name| FUNCTIONS.iter().any(|(names, _)| names.contains(&&**name))).take(16).collect();
    let mut errors: Vec<Diagnostic> = Vec::new();
    for (span, feature) in lines.iter().flat_map(|line| features(line, &hidden)) {
        let message = format!("odesmith does not support {feature}");
        if errors.iter().all(|error| error.message != message) {
            errors
                .push(Diagnostic::error(span, message).help("it reads XPPAUT's ordinary differential equations only"));
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

fn features(line: &Line, hidden: &[String]) -> Vec<(Span, &'static str)> {
    let mut found = Vec::new();
    match line.kind {
        Kind::Unknown => {
            let statement = STATEMENTS.iter().find(|(start, _)| line.keyword().starts_with(start));
            // A sentence is more likely a title that lacks its `#`.
            let is_known = |(_, feature): &&(&str, &str)| {
                let keyword = line.keyword();
                keyword.len() < 3 || feature.contains(keyword.trim_start_matches('#')) || keyword == "tabular"
            };
            found.extend(statement.filter(is_known).map(|(_, feature)| (line.place(0, line.body), *feature)));
        }
        Kind::Options => {
            let is_map = |(name, value): &(String, &str)| name.starts_with("meth") && value.starts_with(['d', 'D']);
            found.extend(
                options(line).filter(is_map).map(|(_, value)| (line.place_of(value), "maps (`meth=discrete`)")),
            );
        }
        Kind::Definition | Kind::Auxiliary | Kind::Event => {
            let left: String = line.code.split('=').next().unwrap_or_default().split_whitespace().collect();
            found.extend((left == "0").then_some((line.span, "algebraic equations (`0=`)")));
            found.extend(left.to_lowercase().ends_with("(t+1)").then_some((line.span, "maps (`x(t+1)=`)")));
            for piece in line.code.split_inclusive(|character| !is_name_part(character)) {
                let word = leading_word(piece);
                let (name, next) = (word.to_lowercase(), &piece[word.len()..]);
                let function = FUNCTIONS.iter().find(|(names, _)| next == "(" && names.contains(&&*name));
                let feature = function.filter(|_| !hidden.contains(&name)).map(|(_, feature)| *feature);
                let integral = (name == "int" && matches!(next, "{" | "[")).then_some("integral equations (`int`)");
                found.extend(feature.or(integral).map(|feature| (line.place_of(word), feature)));
            }
        }
        _ => {}
    }
    found
}
