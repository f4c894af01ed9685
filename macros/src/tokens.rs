//! Rust tokens as model text, with a map back to their spans.

use proc_macro2::{Delimiter, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::quote;

/// The span of each token, by the byte at which its text starts.
#[derive(Default)]
pub struct SpanMap(Vec<(usize, Span)>);

impl SpanMap {
    /// An error that underlines the tokens within `bytes`.
    pub fn error(&self, bytes: odesmith_compiler::Span, message: String) -> syn::Error {
        let token = |byte: usize| {
            let before = self.0.partition_point(|(start, _)| *start <= byte);
            let span = before.checked_sub(1).map_or_else(Span::call_site, |index| self.0[index].1);
            Ident::new("place", span)
        };
        let (first, last) = (token(bytes.start), token(bytes.end.saturating_sub(1).max(bytes.start)));
        syn::Error::new_spanned(quote!(#first #last), message)
    }
}

/// The text, the map, and an error for each token that no model can hold.
pub fn to_text(input: TokenStream) -> (String, SpanMap, Vec<syn::Error>) {
    let (mut text, mut spans, mut errors) = (String::new(), SpanMap::default(), Vec::new());
    let mut write = |piece: &str, span: Span, spaced: bool| {
        if piece == "," {
            // Keeps a decimal comma recognisable.
            text.truncate(text.trim_end().len());
        }
        spans.0.push((text.len(), span));
        text.push_str(piece);
        text.extend((spaced && piece != ",").then_some(' '));
    };
    let mut open = vec![(input.into_iter(), None)];
    while let Some((trees, closer)) = open.last_mut() {
        match trees.next() {
            None => {
                if let Some((bracket, span)) = *closer {
                    write(bracket, span, true);
                }
                open.pop();
            }
            Some(TokenTree::Group(group)) => {
                let (opener, closer) = match group.delimiter() {
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::Brace => ("{", "}"),
                    // An expression handed on by another macro stays one operand.
                    Delimiter::None if group.stream().into_iter().count() == 1 => ("", ""),
                    Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
                };
                write(opener, group.span_open(), true);
                open.push((group.stream().into_iter(), Some((closer, group.span_close()))));
            }
            Some(TokenTree::Punct(mark)) if mark.as_char() == '#' => match trees.next().and_then(doc_text) {
                Some(doc) => {
                    doc.split(['\n', '\r']).for_each(|line| write(&format!("///{line}\n"), mark.span(), false))
                }
                None => errors.push(syn::Error::new(mark.span(), "in this form of `ode!`, a comment starts with `//`")),
            },
            Some(TokenTree::Punct(mark)) => write(&mark.to_string(), mark.span(), mark.spacing() == Spacing::Alone),
            Some(TokenTree::Ident(name)) => write(name.to_string().trim_start_matches("r#"), name.span(), true),
            Some(TokenTree::Literal(literal)) => match literal.to_string() {
                number if number.starts_with(|c: char| c.is_ascii_digit() || c == '-') => {
                    write(&number.replace('_', ""), literal.span(), true);
                }
                _ => errors.push(syn::Error::new(
                    literal.span(),
                    "expected a number or a name; a derivative is `dot(x)` or `dx/dt` here",
                )),
            },
        }
    }
    (text, spans, errors)
}

/// The text of `[doc = "…"]`, which is how a doc comment arrives.
fn doc_text(tree: TokenTree) -> Option<String> {
    let TokenTree::Group(group) = tree else { return None };
    let mut trees = group.stream().into_iter();
    trees.next().filter(|key| key.to_string() == "doc")?;
    syn::parse2::<syn::LitStr>(trees.skip(1).collect()).ok().map(|text| text.value())
}
