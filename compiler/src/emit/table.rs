//! A large model's kernels as static tables, which compile in time proportional to their length.

use odesmith_runtime::internal::Listing;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{number, numbers, roundings, shape};

pub fn items(listing: &Listing) -> TokenStream {
    let literals = listing.literals.iter().map(|literal| {
        let (exact, rounded) = (&*literal.exact, roundings(literal));
        quote!(rt::Literal { exact: rt::Cow::Borrowed(#exact), rounded: #rounded })
    });
    let literal_count = number(listing.literals.len());
    let names: Vec<_> = (0..listing.routines.len()).map(|index| format_ident!("ROUTINE_{index}")).collect();
    let routines = listing.routines.iter().map(|routine| table(routine, "I"));
    let (recurrences, saturating) = (table(&listing.recurrences, "R"), numbers(&listing.saturating));
    let shape = shape(listing.shape);
    quote! {
        #[allow(unused_imports)]
        use rt::{Function::*, Instruction as I, Recurrence as R};

        pub type Kernels<T> = rt::Tape<T>;

        pub fn new<T: rt::Real>() -> Kernels<T> {
            rt::Tape::new(rt::Listing {
                shape: #shape,
                structure: STRUCTURE.clone(),
                literals: rt::Cow::Borrowed(&LITERALS),
                routines: [#(rt::Cow::Borrowed(#names)),*],
                recurrences: rt::Cow::Borrowed(RECURRENCES),
                saturating: rt::Cow::Borrowed(&#saturating),
            })
        }

        static LITERALS: [rt::Literal; #literal_count] = [#(#literals),*];
        #(static #names: &[I] = #routines;)*
        static RECURRENCES: &[R] = #recurrences;
    }
}

/// The `Debug` form of an entry is the expression that builds it.
pub fn table(entries: &[impl std::fmt::Debug], prefix: &str) -> TokenStream {
    let text: String = entries.iter().map(|entry| format!("{prefix}::{entry:?},")).collect();
    format!("&[{text}]").parse().unwrap_or_default()
}
