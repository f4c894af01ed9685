//! The procedural macro behind `odesmith::ode!`: tokens to text, a call to the compiler, and errors mapped back.
//!
//! This crate is internal to odesmith, and its interface may change in any release.

mod source;
mod tokens;

use proc_macro2::TokenStream;
use quote::quote;

use odesmith_compiler::{Features, Language, compile_file, declared_name, lower, model_items, stub_items, type_name};
use source::Source;

const FEATURES: Features =
    Features { parallel: cfg!(feature = "parallel"), sensitivity: cfg!(feature = "sensitivity") };

/// Expands a model. The first token is the path of the `odesmith` crate.
#[proc_macro]
pub fn expand(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut input = TokenStream::from(input).into_iter();
    let root = input.next().into_iter().collect();
    let source = Source::read(input.collect());
    let items = checked(&source)
        .map_or_else(|errors| stub(&source, &errors), |model| model_items(&model, &lower(&model), &root, FEATURES));
    // Naming the file makes Cargo rebuild when it changes.
    let dependency = source.file.iter();
    quote!(#items #(const _: &[u8] = ::core::include_bytes!(#dependency);)*).into()
}

fn checked(source: &Source) -> Result<odesmith_compiler::Model, Vec<syn::Error>> {
    if !source.errors.is_empty() {
        return Err(source.errors.clone());
    }
    let language = source.stem.is_none().then_some(Language::Odesmith);
    match compile_file(&source.text, source.stem.as_deref(), language) {
        Ok((model, _)) => Ok(model),
        Err(errors) => Err(errors.iter().map(|error| source.locate(error)).collect()),
    }
}

fn stub(source: &Source, errors: &[syn::Error]) -> TokenStream {
    let name = declared_name(&source.text).map(str::to_owned).or(source.stem.as_deref().map(type_name));
    let mut errors = errors.iter().map(syn::Error::to_compile_error);
    let stub = name.and_then(|name| Some(stub_items(&name, &errors.next()?)));
    quote!(#stub #(#errors)*)
}
