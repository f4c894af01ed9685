//! The interiors of convolutions: each summed where it is used, or all packed into vector lanes beforehand.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::names::Namer;
use super::number;
use crate::lower::MOST_UNROLLED;

const LANES: usize = 4;

pub struct Interiors {
    packed: bool,
    lanes: Vec<(Ident, TokenStream)>,
}

fn variable(lane: usize) -> Ident {
    format_ident!("h{lane}")
}

impl Interiors {
    pub fn new(packed: bool) -> Self {
        Self { packed, lanes: Vec::new() }
    }

    /// Keeps a model's own names off the variables of the lanes.
    pub fn reserve(namer: &mut Namer) {
        for lane in 0..2 * MOST_UNROLLED {
            namer.claim(&variable(lane).to_string());
        }
    }

    fn sum<const N: usize>(&mut self, alone: TokenStream, lanes: [TokenStream; N]) -> TokenStream {
        if !self.packed {
            return alone;
        }
        let names: Vec<_> = (self.lanes.len()..).take(N).map(variable).collect();
        self.lanes.extend(names.iter().cloned().zip(lanes));
        quote!(#(#names)+*)
    }

    pub fn whole(&mut self, u: u32, v: u32) -> TokenStream {
        let (u, v) = (number(u), number(v));
        self.sum(quote!(jet.interior(#u, #v)), [quote!(Plain(#u, #v)), quote!(Plain(#v, #u))])
    }

    pub fn half(&mut self, u: u32) -> TokenStream {
        let u = number(u);
        self.sum(quote!(jet.half_interior(#u)), [quote!(Plain(#u, #u))])
    }

    pub fn power(&mut self, w: u32, u: u32, p: i32, q: i32) -> TokenStream {
        let (w, u, p, minus_q, q) = (number(w), number(u), number(p), number(-q), number(q));
        let lanes = [quote!(Weighted(#w, #u, #minus_q, #p)), quote!(Weighted(#u, #w, #p, #minus_q))];
        self.sum(quote!(jet.power_interior(#w, #u, #p, #q)), lanes)
    }

    /// The statements that compute every lane, in the order of use.
    pub fn declarations(self) -> TokenStream {
        let declaration = |group: &[(Ident, TokenStream)]| {
            let (names, lanes): (Vec<_>, Vec<_>) = group.iter().cloned().unzip();
            quote!(let [#(#names),*] = jet.halves([#(rt::Lane::#lanes),*]);)
        };
        self.lanes.chunks(LANES).map(declaration).collect()
    }
}
