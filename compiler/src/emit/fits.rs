//! Which methods fit a model, as traits. One that does not fit fails with a message that names the term in the way.

use odesmith_runtime::internal::Misfits;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::names::Types;
use crate::MethodName;

/// Each marker trait, with a method that asks for it.
const MARKERS: [(&str, MethodName); 4] = [
    ("Oscillators", MethodName::TSeries),
    ("LinearPart", MethodName::GammaSeries),
    ("Newtonian", MethodName::TrigRkn),
    ("Mechanical", MethodName::Variational),
];

pub fn implementations(misfits: &Misfits, Types { model, scalar, .. }: &Types) -> TokenStream {
    let implementation = |(marker, method): (&str, MethodName)| {
        let marker = format_ident!("{marker}");
        let Some(obstacle) = method.obstacle(misfits) else {
            return quote!(impl<#scalar: rt::Real, __S> rt::#marker<__S> for #model<#scalar> {});
        };
        // The message is a format string, and the model's text must stay text. rustc shows it only if the unmet bound
        // is on the model; for one on the method it shows the message of `Method`.
        let message =
            format!("`{{__S}}` does not fit the model `{model}`: {}", obstacle.replace('{', "{{").replace('}', "}}"));
        quote! {
            const _: () = {
                #[diagnostic::on_unimplemented(message = #message, label = "this cannot solve the model")]
                pub trait __Fits<__S> {}
                impl<#scalar: rt::Real, __S> rt::#marker<__S> for #model<#scalar> where Self: __Fits<__S> {}
            };
        }
    };
    MARKERS.into_iter().map(implementation).collect()
}
