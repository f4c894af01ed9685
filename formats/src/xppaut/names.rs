//! What each name means, and how it is spelt in the new text: as where it is declared, unless that is taken.

use std::collections::{HashMap, HashSet};

use super::lines::Line;
use super::statements::Statement;
use odesmith_grammar::is_name_part;
use odesmith_grammar::{Diagnostic, excerpt, nearest};

/// The words that mean something else in our language, or that the new text uses.
const TAKEN: [&str; 9] = ["if", "sum", "dot", "ddot", "t", "pi", "floor", "heaviside", "_"];

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    State,
    Fixed,
    Parameter,
    Number,
    Function,
}

pub struct Entry {
    pub spelling: String,
    pub role: Role,
    /// The line that declares it.
    pub line: usize,
}

#[derive(Default)]
pub struct Names {
    /// In the order that `shift` counts in: states, fixed variables, and then the rest.
    pub entries: Vec<Entry>,
    places: HashMap<String, usize>,
    /// By line, the name of an auxiliary column.
    pub columns: HashMap<usize, String>,
    spellings: HashSet<String>,
}

impl Names {
    pub fn new(lines: &[Line], statements: &[Statement]) -> Result<Self, Vec<Diagnostic>> {
        let mut declared = Vec::new();
        for (line, statement) in statements.iter().enumerate() {
            match statement {
                Statement::Rate(name, _) => declared.push((*name, Role::State, line)),
                Statement::Fixed(name, _) => declared.push((name, Role::Fixed, line)),
                Statement::Function(name, ..) => declared.push((name, Role::Function, line)),
                Statement::Parameters(all) => {
                    declared.extend(all.iter().map(|(name, _)| (*name, Role::Parameter, line)))
                }
                Statement::Numbers(all) => declared.extend(all.iter().map(|(name, _)| (*name, Role::Number, line))),
                _ => {}
            }
        }
        declared.sort_by_key(|(_, role, _)| (*role != Role::State, *role != Role::Fixed));
        let mut names = Self { spellings: TAKEN.map(String::from).into(), ..Self::default() };
        // The names that a user sees or sets have the first claim.
        let is_seen = |role: Role| matches!(role, Role::State | Role::Parameter);
        let seen: Vec<_> = declared.iter().map(|(name, role, _)| is_seen(*role).then(|| names.claim(name))).collect();
        for (line, statement) in statements.iter().enumerate() {
            if let Statement::Auxiliary(label, _) = statement {
                let word = label.replace(|character| !is_name_part(character), "_");
                let start = if word.starts_with(pest::unicode::XID_START) { "" } else { "aux_" };
                let column = names.claim(&format!("{start}{}", word.trim_end_matches('_')));
                names.columns.insert(line, column);
            }
        }
        super::all(declared.into_iter().zip(seen).map(|((name, role, line), spelling)| {
            let (key, span) = (name.to_lowercase(), lines[line].place_of(name));
            if matches!(&*key, "t" | "pi") || names.places.contains_key(&key) {
                let error = Diagnostic::error(span, format!("`{}` is already defined", excerpt(name)));
                return Err(error.help("XPPAUT ignores letter case"));
            }
            let spelling = spelling.unwrap_or_else(|| names.claim(name));
            names.places.insert(key, names.entries.len());
            names.entries.push(Entry { spelling, role, line });
            Ok(())
        }))?;
        Ok(names)
    }

    fn claim(&mut self, name: &str) -> String {
        // Rate constants are often k', k'' or k".
        let (stem, primes) = name.split_at(name.find(['\'', '"']).unwrap_or(name.len()));
        let primes = primes.replace('"', "pp").replace('\'', "p");
        let mut spelling = if primes.is_empty() { stem.into() } else { format!("{stem}_{primes}") };
        if self.spellings.contains(&spelling) {
            spelling.push('_');
        }
        while !self.spellings.insert(spelling.clone()) {
            spelling += &self.spellings.len().to_string();
        }
        spelling
    }

    /// An argument may hide only the name that it hides in XPPAUT.
    pub fn argument(&self, name: &str) -> String {
        let (mut spelling, own) = (String::from(name), self.find(name).map(|(_, entry)| &entry.spelling));
        while spelling != "t" && self.spellings.contains(&spelling) && Some(&spelling) != own {
            spelling.push('_');
        }
        spelling
    }

    pub fn find(&self, name: &str) -> Option<(usize, &Entry)> {
        self.places.get(&name.to_lowercase()).map(|place| (*place, &self.entries[*place]))
    }

    pub fn unknown(&self, name: &str, line: &Line) -> Diagnostic {
        let error = Diagnostic::error(line.place_of(name), format!("unknown name `{}`", excerpt(name)));
        if self.columns.values().any(|column| column.eq_ignore_ascii_case(name)) {
            return error.help("formulas cannot read an `aux`");
        }
        error.suggest(nearest(name, self.entries.iter().map(|entry| &*entry.spelling)))
    }
}
