//! Each stage of the compiler uses only earlier ones.

use std::fs;
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};

const STAGES: [&str; 13] = [
    "sorting", "expr", "model", "method", "check", "analysis", "lower", "program", "schedule", "emit", "explain",
    "source", "render",
];

/// The names that paths take from the crate's root, in code that lies `depth` modules below it.
fn names_from_root(code: TokenStream, depth: usize) -> Vec<String> {
    let (tokens, mut names, mut level) = (Vec::from_iter(code), Vec::new(), depth);
    for (place, token) in tokens.iter().enumerate() {
        match token {
            TokenTree::Ident(name) if name == "crate" => level = 0,
            TokenTree::Ident(name) if name == "super" => level = level.saturating_sub(1),
            TokenTree::Punct(colon) if colon.as_char() == ':' => {}
            TokenTree::Ident(name) if level == 0 => {
                names.push(name.to_string());
                level = depth;
            }
            TokenTree::Group(list) if level == 0 => {
                let first_word = |path: &str| path.split_whitespace().next().map(String::from);
                names.extend(list.stream().to_string().split(',').filter_map(first_word));
                level = depth;
            }
            TokenTree::Group(group) => {
                let is_module = matches!(&tokens[..place], [.., TokenTree::Ident(keyword), _] if keyword == "mod");
                names.extend(names_from_root(group.stream(), depth + usize::from(is_module)));
                level = depth;
            }
            _ => level = depth,
        }
    }
    names
}

/// The place of the stage that has this name, or from which the root re-exports it.
fn stage_of(name: &str) -> Option<usize> {
    let words = |item: &'static str| item.split(|c: char| !c.is_alphanumeric() && c != '_');
    let mut exports = include_str!("../src/lib.rs").split("pub use ").skip(1).map(words);
    let origin = exports.find(|export| export.clone().any(|word| word == name)).and_then(|mut export| export.next());
    let place = |name: &str| STAGES.iter().position(|stage| *stage == name);
    place(name).or_else(|| place(origin?))
}

fn check(path: &Path, stage: usize, depth: usize) {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().for_each(|entry| check(&entry.unwrap().path(), stage, depth + 1));
    }
    let depth = depth - usize::from(path.ends_with("mod.rs"));
    for name in names_from_root(fs::read_to_string(path).unwrap().parse().unwrap(), depth) {
        assert!(stage_of(&name) <= Some(stage), "{} uses `{name}`, of a later stage", path.display());
    }
}

#[test]
fn no_stage_uses_a_later_one() {
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_string_lossy();
        if name != "lib" {
            check(&path, stage_of(&name).unwrap_or_else(|| panic!("`{name}` has no place among the stages")), 1);
        }
    }
}
