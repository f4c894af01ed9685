//! The structs that users see: parameters, states and outputs as named fields.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::names::{Namer, Types, flat, stem};
use super::{number, numbers};
use crate::Model;
use crate::model::Label;
use crate::sorting::Sorting;

/// One field, and the places of its entries in the flat array.
struct Field<'a> {
    label: &'a Label,
    /// The first index, if the field is an array.
    first: Option<usize>,
    places: Vec<u32>,
}

/// The three structs, and the implementations that belong beside the alias `rt`.
pub fn all(model: &Model, types: &Types, root: &TokenStream) -> (TokenStream, TokenStream) {
    let visibility: TokenStream = model.visibility.parse().unwrap_or_default();
    let own_docs =
        if model.docs.is_empty() { vec![" A model, and its parameters.".to_owned()] } else { model.docs.clone() };
    let about = |what: &str| vec![format!(" The {what} of the model `{}`.", model.name)];
    let records: [(_, _, Vec<_>); 3] = [
        (&types.model, own_docs, model.parameters.iter().map(|parameter| &parameter.label).collect()),
        (&types.state, about("state"), model.states.iter().map(|state| &state.label).collect()),
        (
            &types.outputs,
            about("outputs and invariants"),
            model.outputs.iter().chain(&model.invariants).map(|o| &o.label).collect(),
        ),
    ];
    let record = |(name, docs, labels): &(&Ident, Vec<String>, Vec<&Label>)| {
        let (fields, implementation) = record(name, labels, &types.scalar, root);
        let scalar = &types.scalar;
        let definition = quote! {
            #(#[doc = #docs])*
            #[derive(Clone, Copy, Debug, PartialEq)]
            #[allow(non_snake_case, non_camel_case_types, clippy::upper_case_acronyms)]
            #visibility struct #name<#scalar = f64> { #fields }
        };
        (definition, implementation)
    };
    records.iter().map(record).unzip()
}

fn record(name: &Ident, labels: &[&Label], scalar: &Ident, root: &TokenStream) -> (TokenStream, TokenStream) {
    let (mut definitions, mut reads, mut writes) = (Vec::new(), Vec::new(), Vec::new());
    for (ident, Field { label, first, places }) in fields(labels) {
        let (place, count, all) = (number(places[0]), number(places.len()), numbers(&places));
        let (kind, read, write) = match first.map(|first| (first, number(first))) {
            None => (quote!(#scalar), quote!(values[#place].clone()), quote!(values[#place] = self.#ident.clone())),
            Some((0, _)) => (
                quote!([#scalar; #count]),
                quote!(rt::gather(values, &#all)),
                quote!(rt::scatter(&self.#ident, &#all, values)),
            ),
            Some((_, first)) => (
                quote!(#root::Indexed<#scalar, #first, #count>),
                quote!(#root::Indexed(rt::gather(values, &#all))),
                quote!(rt::scatter(&self.#ident.0, &#all, values)),
            ),
        };
        let doc =
            format!(" `{}` in the model.", Label { index: label.index.filter(|_| first.is_none()), ..label.clone() });
        definitions.push(quote!(#[doc = #doc] pub #ident: #kind));
        reads.push(quote!(#ident: #read));
        writes.push(write);
    }
    let values = if labels.is_empty() {
        definitions.push(quote!(#[doc(hidden)] pub _scalar: ::core::marker::PhantomData<#scalar>));
        reads.push(quote!(_scalar: ::core::marker::PhantomData));
        quote!(_)
    } else {
        quote!(values)
    };
    let length = number(labels.len());
    let implementation = quote! {
        impl<#scalar: rt::Real> rt::Record<#scalar> for #name<#scalar> {
            const LENGTH: usize = #length;

            fn read(#values: &[#scalar]) -> Self {
                Self { #(#reads),* }
            }

            fn write(&self, #values: &mut [#scalar]) {
                #(#writes;)*
            }
        }
    };
    (quote!(#(#definitions),*), implementation)
}

/// A name whose indices have no gap is one array. Otherwise each entry is a field.
fn fields<'a>(labels: &[&'a Label]) -> Vec<(Ident, Field<'a>)> {
    let mut families: Vec<Vec<(&Label, u32)>> = Vec::new();
    let mut positions = HashMap::new();
    for (label, place) in labels.iter().zip(0..) {
        let position = *positions.entry((&label.name, label.order)).or_insert(families.len());
        families.resize_with(families.len().max(position + 1), Vec::new);
        families[position].push((label, place));
    }
    let mut fields = Vec::new();
    for mut family in families {
        family.order_by(|(label, _)| label.index);
        let (label, last) = (family[0].0, family[family.len() - 1].0);
        if label.index.zip(last.index).is_some_and(|(first, last)| last - first + 1 == family.len()) {
            fields.push(Field { label, first: label.index, places: family.iter().map(|(_, place)| *place).collect() });
        } else {
            fields.extend(family.into_iter().map(|(label, place)| Field { label, first: None, places: vec![place] }));
        }
    }
    // A name that the model wrote itself has first claim, before one made up from primes or an index.
    let name = |field: &Field| if field.first.is_some() { stem(field.label) } else { flat(field.label) };
    let mut claims: Vec<_> = fields.into_iter().enumerate().collect();
    claims.order_by(|(_, field)| name(field) != field.label.name);
    let mut namer = Namer::reserving(&[]);
    let mut named: Vec<_> =
        claims.into_iter().map(|(position, field)| (position, namer.claim(&name(&field)), field)).collect();
    named.order_by(|(position, ..)| *position);
    named.into_iter().map(|(_, ident, field)| (ident, field)).collect()
}
