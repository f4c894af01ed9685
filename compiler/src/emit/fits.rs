//! Which methods fit a model, as traits. One that does not fit fails with a message that names the term in the way.

use odesmith_runtime::internal::{Fit, Misfits};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::names::Types;

pub fn implementations(misfits: &Misfits, Types { model, scalar, .. }: &Types) -> TokenStream {
    let implementation = |fit: Fit| {
        let marker = format_ident!("{fit:?}");
        let Some(obstacle) = fit.obstacle(misfits) else {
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
    Fit::ALL.into_iter().map(implementation).collect()
}
