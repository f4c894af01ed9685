//! The three forms of the macro's input, as text.

use std::path::PathBuf;

use odesmith_compiler::{Diagnostic, read_source, render};
use proc_macro2::{Span, TokenStream, TokenTree};
use syn::LitStr;

use crate::tokens::{self, SpanMap};

enum Origin {
    Tokens(SpanMap),
    /// The string that holds the model or its path, and what to call it in a snippet.
    Literal(Span, String),
}

pub struct Source {
    pub text: String,
    origin: Origin,
    /// What went wrong before the compiler saw anything.
    pub errors: Vec<syn::Error>,
    /// The full path of the file that was read.
    pub file: Option<String>,
    /// The stem of the file that was named.
    pub stem: Option<String>,
}

impl Source {
    pub fn read(input: TokenStream) -> Self {
        let trees: Vec<_> = input.clone().into_iter().collect();
        let string = |tree: &TokenTree| syn::parse2::<LitStr>(tree.clone().into()).ok();
        match trees.as_slice() {
            [only] if let Some(text) = string(only) => {
                Self::new(text.value(), Origin::Literal(text.span(), "model".into()))
            }
            [TokenTree::Ident(key), TokenTree::Punct(sign), path]
                if key == "file"
                    && sign.as_char() == '='
                    && let Some(path) = string(path) =>
            {
                Self::from_file(&path)
            }
            _ => {
                let (text, spans, errors) = tokens::to_text(input);
                Self { errors, ..Self::new(text, Origin::Tokens(spans)) }
            }
        }
    }

    fn new(text: String, origin: Origin) -> Self {
        Self { text, origin, errors: Vec::new(), file: None, stem: None }
    }

    fn from_file(literal: &LitStr) -> Self {
        let written = literal.value();
        let path = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(&written);
        let mut source = Self::new(String::new(), Origin::Literal(literal.span(), written.clone()));
        source.stem = path.file_stem().map(|stem| stem.to_string_lossy().into_owned());
        let file = std::fs::File::open(&path).map_err(|error| format!("{error}; the path is relative to Cargo.toml"));
        source.file = path.to_str().filter(|_| file.is_ok() && path.is_file()).map(str::to_owned);
        let text = file.and_then(read_source);
        match text {
            Ok(text) => source.text = text,
            Err(reason) => {
                source.errors.push(syn::Error::new(literal.span(), format!("cannot read `{written}`: {reason}")))
            }
        }
        source
    }

    /// The error on the user's own tokens, or on the string with a snippet of the model.
    pub fn locate(&self, diagnostic: &Diagnostic) -> syn::Error {
        match &self.origin {
            Origin::Tokens(spans) => {
                let help = diagnostic.help.as_ref().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
                spans.error(diagnostic.span, format!("{}{help}", diagnostic.message))
            }
            Origin::Literal(span, name) => {
                let text = render(diagnostic, &self.text, name);
                syn::Error::new(*span, text.strip_prefix("error: ").unwrap_or(&text))
            }
        }
    }
}
