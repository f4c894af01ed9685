//! The header of the C interface.

use std::collections::HashSet;

use odesmith_runtime::internal::{Labels, Names};

use crate::text::{SIGNATURE, ascii_word, distinct};

/// What the C names begin with: `VanDerPol` gives `van_der_pol`.
pub fn prefix(model: &str) -> String {
    let mut was_small = false;
    let word = ascii_word(model).chars().fold(String::new(), |mut word, c| {
        if std::mem::replace(&mut was_small, c.is_ascii_lowercase()) && c.is_ascii_uppercase() {
            word.push('_');
        }
        word.push(c.to_ascii_lowercase());
        word
    });
    if word.starts_with(|c: char| c.is_ascii_alphabetic()) { word } else { format!("model{word}") }
}

/// None of the model's text stands in it, other than as identifiers.
pub fn header(prefix: &str, labels: &Labels) -> String {
    let (capitals, mut places) = (prefix.to_uppercase(), String::new());
    let kinds: [(&str, &[&Names]); 3] = [
        ("STATE", &[&labels.states]),
        ("PARAMETER", &[&labels.parameters]),
        ("OUTPUT", &[&labels.outputs, &labels.invariants]),
    ];
    for (kind, lists) in kinds {
        let mut taken = HashSet::new();
        let names = lists.iter().flat_map(|names| names.iter()).map(|name| distinct(ascii_word(name), &mut taken));
        let entries: String = names.map(|name| format!("    {capitals}_{kind}_{name},\n")).collect();
        places += &format!("enum {{\n{entries}    {capitals}_{kind}S\n}};\n");
    }
    let template = include_str!("templates/header.h").replace("PREFIX_", &format!("{capitals}_"));
    let text = template.replace("prefix_", &format!("{prefix}_")).replace("/* places */\n", &places);
    format!("/* {SIGNATURE} {}. */\n{text}", env!("CARGO_PKG_VERSION"))
}
