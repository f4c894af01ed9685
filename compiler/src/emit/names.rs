//! Rust identifiers for a model's names.

use std::collections::HashSet;

use proc_macro2::{Ident, Span};

use crate::lower::Lowered;
use crate::model::Label;

/// A constant's text where that is a word, and otherwise its number.
pub fn constant_word(lowered: &Lowered, index: usize) -> String {
    let text = &lowered.constants[index];
    let is_word = text.starts_with(char::is_alphabetic) && text.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_word { text.clone() } else { format!("c{index}") }
}

/// The identifiers of a model's public types.
pub struct Types {
    pub model: Ident,
    pub state: Ident,
    pub outputs: Ident,
    /// The type parameter, which must not hide the model.
    pub scalar: Ident,
}

impl Types {
    pub fn of(name: &str) -> Self {
        const RESERVED: [&str; 12] = [
            "rt",
            "kernels",
            "perturbation",
            "stages",
            "__programs",
            "__perturbation",
            "__lanes",
            "__stages",
            "f64",
            "usize",
            "__S",
            "__Fits",
        ];
        let mut namer = Namer::reserving(&RESERVED);
        let [model, state, outputs, scalar] =
            [name, &format!("{name}State"), &format!("{name}Outputs"), "T"].map(|name| namer.claim(name));
        Self { model, state, outputs, scalar }
    }
}

/// The name of a label without its index: `x`, `dx`, `d2x`, …
pub fn stem(label: &Label) -> String {
    match label.order {
        0 => label.name.clone(),
        1 => format!("d{}", label.name),
        order => format!("d{order}{}", label.name),
    }
}

/// The name of a label with its index: `dx_3`.
pub fn flat(label: &Label) -> String {
    label.index.map_or_else(|| stem(label), |index| format!("{}_{index}", stem(label)))
}

/// Hands out identifiers that differ from each other.
pub struct Namer {
    taken: HashSet<String>,
}

impl Namer {
    pub fn reserving(names: &[&str]) -> Self {
        const NEVER_RAW: [&str; 5] = ["_", "self", "Self", "super", "crate"];
        Self { taken: names.iter().chain(&NEVER_RAW).map(|name| name.to_string()).collect() }
    }

    /// `name`, raw if it is a keyword, and with underscores after it while it is taken.
    pub fn claim(&mut self, name: &str) -> Ident {
        let is_valid = name.starts_with(|c| unicode_ident::is_xid_start(c) || c == '_');
        let mut name =
            if is_valid { name.replace(|c| !unicode_ident::is_xid_continue(c), "_") } else { "unnamed".into() };
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        let could_be_keyword = name.len() > 1 && name.bytes().all(|byte| byte.is_ascii_lowercase());
        if could_be_keyword && (name == "gen" || syn::parse_str::<Ident>(&name).is_err()) {
            Ident::new_raw(&name, Span::call_site())
        } else {
            Ident::new(&name, Span::call_site())
        }
    }
}
