//! A large model's kernels as static tables, which compile in time proportional to their length.

use odesmith_runtime::internal::{Convolutions, Grouping, Listing};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{number, numbers, roundings, shape};

pub fn items(listing: &Listing) -> TokenStream {
    let literals = listing.literals.iter().map(|literal| {
        let (exact, rounded) = (&*literal.exact, roundings(literal));
        quote!(rt::Literal { exact: rt::Cow::Borrowed(#exact), rounded: #rounded })
    });
    let literal_count = number(listing.literals.len());
    let names: Vec<_> = (0..listing.programs.len()).map(|index| format_ident!("PROGRAM_{index}")).collect();
    let programs = listing.programs.iter().map(|program| table(program, "I"));
    let (recurrences, saturating) = (table(&listing.recurrences, "R"), numbers(&listing.saturating));
    let (shape, grouped) = (shape(listing.shape), table(&listing.grouped, "R"));
    let grouping = grouping(&listing.grouping, listing.grouped.len());
    quote! {
        #[allow(unused_imports)]
        use rt::{Function::*, Instruction as I, Recurrence as R};

        pub type Kernels<T> = rt::Tape<T>;

        pub fn new<T: rt::Real>() -> Kernels<T> {
            rt::Tape::new(rt::Listing {
                shape: #shape,
                structure: STRUCTURE.clone(),
                literals: rt::Cow::Borrowed(&LITERALS),
                programs: [#(rt::Cow::Borrowed(#names)),*],
                recurrences: rt::Cow::Borrowed(RECURRENCES),
                grouped: rt::Cow::Borrowed(GROUPED),
                grouping: #grouping,
                saturating: rt::Cow::Borrowed(&#saturating),
            })
        }

        static LITERALS: [rt::Literal; #literal_count] = [#(#literals),*];
        #(static #names: &[I] = #programs;)*
        static RECURRENCES: &[R] = #recurrences;
        static GROUPED: &[R] = #grouped;
    }
}

/// The `Debug` form of an entry is the expression that builds it.
pub fn table(entries: &[impl std::fmt::Debug], prefix: &str) -> TokenStream {
    let text: String = entries.iter().map(|entry| format!("{prefix}::{entry:?},")).collect();
    format!("&[{text}]").parse().unwrap_or_default()
}

fn list(entries: &[impl std::fmt::Debug]) -> TokenStream {
    let entries: TokenStream = format!("{entries:?}").parse().unwrap_or_default();
    quote!(rt::Cow::Borrowed(&#entries))
}

pub fn convolutions(all: &Convolutions) -> TokenStream {
    let (halves, wholes, powers) = (list(&all.halves), list(&all.wholes), list(&all.powers));
    quote!(rt::Convolutions { halves: #halves, wholes: #wholes, powers: #powers })
}

pub fn grouping(grouping: &Grouping, registers: usize) -> TokenStream {
    let [states, width, registers] = [grouping.states, grouping.width, registers].map(number);
    let (constants, seeds, exports) = (list(&grouping.constants), list(&grouping.seeds), list(&grouping.exports));
    let (looks_back, convolutions) = (grouping.looks_back, convolutions(&grouping.convolutions));
    quote! {
        rt::Grouping {
            states: #states,
            width: #width,
            registers: #registers,
            looks_back: #looks_back,
            convolutions: #convolutions,
            constants: #constants,
            seeds: #seeds,
            exports: #exports,
        }
    }
}
