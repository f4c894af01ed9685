//! The conditions of `cfg`, as far as they are settled when a solver is generated.

use std::ops::Range;

use proc_macro2::TokenStream;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Expr, ExprLit, Lit, Meta, MetaNameValue, Token};

use super::Selection;

/// A condition without parts, whose value the generator knows.
#[derive(Clone)]
pub enum Predicate {
    Test,
    Feature(String),
    /// `without = "module"`: that module is left out.
    Without(String),
}

impl Predicate {
    pub fn holds(&self, selection: &Selection) -> bool {
        match self {
            Self::Test => false,
            Self::Feature(name) => name == "std" && selection.has_std,
            Self::Without(module) => !selection.modules.contains(module),
        }
    }
}

pub enum Condition {
    Known(Predicate, Range<usize>),
    /// One that is left to rustc, such as `target_arch`.
    Open,
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Condition {
    /// The first of the arguments of `cfg` or `cfg_attr`.
    pub fn parse(arguments: TokenStream) -> Self {
        Self::list(arguments).into_iter().next().unwrap_or(Self::Open)
    }

    fn list(tokens: TokenStream) -> Vec<Self> {
        Punctuated::<Meta, Token![,]>::parse_terminated.parse2(tokens).iter().flatten().map(Self::of).collect()
    }

    fn of(meta: &Meta) -> Self {
        let known = |predicate| Self::Known(predicate, meta.span().byte_range());
        let name = meta.path().get_ident().map(ToString::to_string).unwrap_or_default();
        match (&*name, meta) {
            ("test", Meta::Path(_)) => known(Predicate::Test),
            ("not", Meta::List(list)) => Self::Not(Self::parse(list.tokens.clone()).into()),
            ("all", Meta::List(list)) => Self::All(Self::list(list.tokens.clone())),
            ("any", Meta::List(list)) => Self::Any(Self::list(list.tokens.clone())),
            (_, Meta::NameValue(MetaNameValue { value: Expr::Lit(ExprLit { lit: Lit::Str(value), .. }), .. })) => {
                match &*name {
                    "feature" => known(Predicate::Feature(value.value())),
                    "without" => known(Predicate::Without(value.value())),
                    _ => Self::Open,
                }
            }
            _ => Self::Open,
        }
    }

    /// Its value, unless that depends on the target.
    pub fn value(&self, selection: &Selection) -> Option<bool> {
        let (parts, decisive) = match self {
            Self::Known(predicate, _) => return Some(predicate.holds(selection)),
            Self::Open => return None,
            Self::Not(inner) => return inner.value(selection).map(|value| !value),
            Self::All(parts) => (parts, false),
            Self::Any(parts) => (parts, true),
        };
        let values = Vec::from_iter(parts.iter().map(|part| part.value(selection)));
        if values.contains(&Some(decisive)) { Some(decisive) } else { (!values.contains(&None)).then_some(!decisive) }
    }

    /// Its known predicates, with their places in the text.
    pub fn predicates(&self) -> Vec<(Range<usize>, Predicate)> {
        match self {
            Self::Known(predicate, range) => vec![(range.clone(), predicate.clone())],
            Self::Open => Vec::new(),
            Self::Not(inner) => inner.predicates(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::predicates).collect(),
        }
    }
}
