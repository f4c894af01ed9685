//! The CD stages as generic Rust: one function per rate for a small model, and a table for a large one.

use odesmith_runtime::internal::{Instruction, Stage, StageCode, StageListing};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::code::{Operands, lines};
use super::names::flat;
use super::number;
use super::table::table;
use crate::Model;
use crate::lower::Lowered;

/// Up to this many operations, the whole step is inlined.
const MOST_INLINED: usize = 400;

/// A module `stages`, whose `new::<T>()` returns the stages unless they are too large. Without their `code`
/// they are a table.
pub fn module(model: &Model, lowered: &Lowered, code: Option<&[StageCode]>, runtime: &TokenStream) -> TokenStream {
    let (value, items) = match code {
        Some(stages) => written(model, lowered, stages),
        None => tabled(&lowered.stages),
    };
    quote! {
        // The names and the arithmetic are the model's.
        #[allow(non_snake_case, unused_variables, clippy::all)]
        pub mod stages {
            use #runtime as rt;

            pub fn new<T: rt::Real>() -> Option<rt::Box<dyn rt::Extrapolator<T>>> {
                Some(rt::boxed_stages(#value))
            }

            #items
        }
    }
}

fn tabled(listing: &StageListing) -> (TokenStream, TokenStream) {
    let (stages, routine) = (table(&listing.stages, "S"), table(&listing.routine, "I"));
    let items = quote! {
        #[allow(unused_imports)]
        use rt::{Function::*, Instruction as I, Stage as S};

        static LISTING: rt::StageListing =
            rt::StageListing { stages: rt::Cow::Borrowed(#stages), routine: rt::Cow::Borrowed(#routine) };
    };
    (quote!(rt::StageTape::new(&LISTING)?), items)
}

fn written(model: &Model, lowered: &Lowered, stages: &[StageCode]) -> (TokenStream, TokenStream) {
    let operations: usize = stages.iter().map(|code| code.rate.len() + code.linearised.len()).sum();
    let inline = (operations <= MOST_INLINED).then(|| quote!(#[inline(always)]));
    let (mut out, mut back, mut functions) = (Vec::new(), Vec::new(), Vec::new());
    for StageCode { stage, rate, linearised } in stages {
        let (state, label) = (number(stage.state()), flat(&model.states[stage.state()].label));
        let mut function = |prefix: &str, code: &[Instruction], results: usize| {
            let (name, results) = (format_ident!("{prefix}_{}", stage.state()), number(results));
            let (lines, doc) = (lines(model, lowered, code, Operands::Stage), format!(" For `{label}`."));
            functions.push(quote! {
                #[doc = #doc]
                #inline
                fn #name<T: rt::Real>(c: &[T], t: &T, y: &[T]) -> [T; #results] {
                    #lines
                }
            });
            name
        };
        let rate = function("rate", rate, 1);
        let explicit = quote!(sweep.explicit(#state, #rate(c, sweep.t, sweep.y)););
        match stage {
            Stage::Merged(_) => {
                out.push(quote!(sweep.merged(#state, #rate(c, sweep.t, sweep.y));));
                continue;
            }
            Stage::Explicit(_) => back.push(explicit.clone()),
            Stage::Affine(_) => {
                let linearised = function("linearised", linearised, 2);
                back.push(quote!(sweep.affine(#state, #linearised(c, sweep.t, sweep.y));));
            }
            Stage::Newton(_) => {
                let linearised = function("linearised", linearised, 2);
                back.push(quote!(sweep.newton(#state, |t, y| #linearised(c, t, y));));
            }
        }
        out.push(explicit);
    }
    back.reverse();
    let items = quote! {
        struct Stages;

        impl<T: rt::Real> rt::Sweeper<T> for Stages {
            #inline
            fn sweep(&mut self, c: &[T], sweep: &mut rt::Sweep<T>) {
                #(#out)*
                sweep.turn();
                #(#back)*
            }
        }

        #(#functions)*
    };
    let states = number(stages.len());
    (quote!(rt::Written::<_, #states>(Stages)), items)
}
