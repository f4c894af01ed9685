//! The interiors of convolutions: packed into vector lanes in unrolled code, and otherwise taken from their groups.

use odesmith_runtime::internal::MOST_UNROLLED;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::names::Namer;
use super::number;

const LANES: usize = 4;
const KINDS: [&str; 3] = ["halves", "wholes", "powers"];

pub struct Interiors {
    /// The expression for the sums of the groups.
    source: Option<TokenStream>,
    /// How many of each of the `KINDS` have been taken.
    taken: [usize; 3],
    lanes: Vec<(usize, Ident, TokenStream)>,
}

fn variable(lane: usize) -> Ident {
    format_ident!("h{lane}")
}

impl Interiors {
    pub fn packed() -> Self {
        Self { source: None, taken: [0; 3], lanes: Vec::new() }
    }

    pub fn taken_from(source: TokenStream) -> Self {
        Self { source: Some(source), ..Self::packed() }
    }

    /// Keeps a model's own names off the variables of the lanes.
    pub fn reserve(namer: &mut Namer) {
        KINDS.iter().for_each(|kind| _ = namer.claim(kind));
        for lane in 0..2 * MOST_UNROLLED {
            namer.claim(&variable(lane).to_string());
        }
    }

    fn sum<const N: usize>(&mut self, kind: usize, lanes: [TokenStream; N]) -> TokenStream {
        if self.source.is_some() {
            let (sums, place) = (format_ident!("{}", KINDS[kind]), number(self.taken[kind]));
            self.taken[kind] += 1;
            return quote!(#sums[#place].clone());
        }
        let names: Vec<_> = (self.lanes.len()..).take(N).map(variable).collect();
        self.lanes.extend(names.iter().zip(lanes).map(|(name, lane)| (kind, name.clone(), lane)));
        quote!(#(#names)+*)
    }

    pub fn whole(&mut self, u: u32, v: u32) -> TokenStream {
        let (u, v) = (number(u), number(v));
        self.sum(1, [quote!(Plain(#u, #v)), quote!(Plain(#v, #u))])
    }

    pub fn half(&mut self, u: u32) -> TokenStream {
        let u = number(u);
        self.sum(0, [quote!(Plain(#u, #u))])
    }

    pub fn power(&mut self, w: u32, u: u32, p: i32, q: i32) -> TokenStream {
        let (w, u, p, minus_q) = (number(w), number(u), number(p), number(-q));
        let lanes = [quote!(Weighted(#w, #u, #minus_q, #p)), quote!(Weighted(#u, #w, #p, #minus_q))];
        self.sum(2, lanes)
    }

    /// The statements that compute every lane.
    pub fn declarations(mut self) -> TokenStream {
        if let Some(source) = self.source {
            let [halves, wholes, powers] = self.taken.map(number);
            return quote! {
                let [halves, wholes, powers] = #source;
                let (halves, wholes, powers) = (&halves[..#halves], &wholes[..#wholes], &powers[..#powers]);
            };
        }
        // Powers come first and together, as their weights cost a product for the whole vector.
        self.lanes.sort_by_key(|(kind, ..)| (kind + 1) % KINDS.len());
        let declaration = |(index, group): (usize, &[(usize, Ident, TokenStream)])| {
            let (index, names, lanes) = (number(index), group.iter().map(|it| &it.1), group.iter().map(|it| &it.2));
            quote!(let [#(#names),*] = jet.halves(#index, [#(rt::Lane::#lanes),*]);)
        };
        self.lanes.chunks(LANES).enumerate().map(declaration).collect()
    }
}
