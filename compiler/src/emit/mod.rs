//! Kernels as Rust. The output is deterministic, and reaches the runtime only through the alias `rt`.

mod code;
mod fits;
mod model;
mod names;
mod program;
mod programs;
mod records;
mod stages;
mod table;

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use crate::Model;
use crate::lower::Lowered;
pub use model::{Features, ProgramModule, Standalone, model_items, standalone_items};
use names::Types;
use odesmith_runtime::internal::{Labels, MechanicsTables, Misfits, SplitTables};
pub use program::function as program_source;

/// A module whose `new::<T>()` returns the generic kernels.
fn kernels_module(name: &str, model: &Model, lowered: &Lowered, runtime: &TokenStream) -> TokenStream {
    let items = if lowered.is_tabled() { table::items(&lowered.listing) } else { code::items(model, lowered) };
    let (name, structure) = (format_ident!("{name}"), structure(&lowered.listing.structure));
    quote! {
        // The names, the numbers and the arithmetic are the model's.
        #[allow(non_snake_case, unused_variables, clippy::all)]
        pub mod #name {
            use #runtime as rt;
            #items
            #structure
        }
    }
}

/// Stands in for a model that does not compile. `error` is a `compile_error!` call. As an array's length it spoils the
/// type, about which rustc then says nothing further, so the user sees no cascade.
pub fn stub_items(name: &str, error: &TokenStream) -> TokenStream {
    let Types { model, state, outputs, scalar } = Types::of(name);
    quote! {
        pub type #model<#scalar = f64> = <[#scalar; #error] as ::core::ops::Deref>::Target;
        pub type #state<#scalar = f64> = #model<#scalar>;
        pub type #outputs<#scalar = f64> = #model<#scalar>;
    }
}

fn labels(labels: &Labels) -> TokenStream {
    let Labels {
        time,
        states,
        parameters,
        outputs,
        invariants,
        hazards,
        mass_hazard,
        surfaces,
        events,
        uninitialised,
        misfits,
        has_span,
    } = labels;
    let [states, parameters, outputs, invariants, hazards, surfaces, events] =
        [states, parameters, outputs, invariants, hazards, surfaces, events].map(|names| {
            let text = &*names.0;
            quote!(rt::Names(rt::Cow::Borrowed(#text)))
        });
    let Misfits { oscillators, linear_part, exact, newtonian, variational } = misfits;
    let [oscillators, linear_part, exact, newtonian, variational] =
        [oscillators, linear_part, exact, newtonian, variational].map(|text| &**text);
    let mass_hazard = mass_hazard.map(number).map_or(quote!(None), |place| quote!(Some(#place)));
    let (time, uninitialised) = (&**time, numbers(uninitialised));
    quote! {
        rt::Labels {
            time: rt::Cow::Borrowed(#time),
            states: #states,
            parameters: #parameters,
            outputs: #outputs,
            invariants: #invariants,
            hazards: #hazards,
            mass_hazard: ::core::option::Option::#mass_hazard,
            surfaces: #surfaces,
            events: #events,
            uninitialised: rt::Cow::Borrowed(&#uninitialised),
            misfits: rt::Misfits {
                oscillators: rt::Cow::Borrowed(#oscillators),
                linear_part: rt::Cow::Borrowed(#linear_part),
                exact: rt::Cow::Borrowed(#exact),
                newtonian: rt::Cow::Borrowed(#newtonian),
                variational: rt::Cow::Borrowed(#variational),
            },
            has_span: #has_span,
        }
    }
}

fn number(value: impl TryInto<i64>) -> Literal {
    Literal::i64_unsuffixed(value.try_into().unwrap_or(i64::MAX))
}

fn numbers(values: &[u32]) -> TokenStream {
    let values = values.iter().copied().map(number);
    quote!([#(#values),*])
}

/// A literal's roundings. A constant too large for a type is infinite there.
fn roundings(literal: &odesmith_runtime::internal::Literal) -> TokenStream {
    let (high, low, single) = literal.rounded;
    let infinite = if high < 0.0 { quote!(NEG_INFINITY) } else { quote!(INFINITY) };
    let text = |text: String| text.parse::<TokenStream>().unwrap_or_default();
    let high = if high.is_finite() { text(format!("{high:?}")) } else { quote!(f64::#infinite) };
    let single = if single.is_finite() { text(format!("{single:?}")) } else { quote!(f32::#infinite) };
    let low = text(format!("{low:?}"));
    quote!((#high, #low, #single))
}

fn shape(shape: odesmith_runtime::internal::Shape) -> TokenStream {
    let sizes = [
        shape.states,
        shape.parameters,
        shape.constants,
        shape.outputs,
        shape.surfaces,
        shape.watches,
        shape.pulses,
        shape.timed_pulses,
        shape.columns,
        shape.seeds,
    ];
    let [states, parameters, constants, outputs, surfaces, watches, pulses, timed_pulses, columns, seeds] =
        sizes.map(number);
    quote! {
        rt::Shape {
            states: #states,
            parameters: #parameters,
            constants: #constants,
            outputs: #outputs,
            surfaces: #surfaces,
            watches: #watches,
            pulses: #pulses,
            timed_pulses: #timed_pulses,
            columns: #columns,
            seeds: #seeds,
        }
    }
}

fn structure(structure: &odesmith_runtime::internal::Structure) -> TokenStream {
    let [rows, columns, targets] =
        [&structure.jacobian_rows, &structure.jacobian_columns, &structure.targets].map(|list| numbers(list));
    let (surfaces, actions) = (table::table(&structure.surfaces, "rt"), table::table(&structure.actions, "rt"));
    let SplitTables { entries, hidden, perturbed, oscillators, has_only_timed_switches } = &structure.split;
    let MechanicsTables { pairs, is_newtonian, has_frequency } = &structure.mechanics;
    let [entries, oscillators, pairs] =
        [entries, oscillators, pairs].map(|pairs| pairs.iter().map(|pair| numbers(pair)));
    let (hidden, perturbed) = (number(*hidden), numbers(perturbed));
    quote! {
        static STRUCTURE: rt::Structure = rt::Structure {
            jacobian_rows: rt::Cow::Borrowed(&#rows),
            jacobian_columns: rt::Cow::Borrowed(&#columns),
            surfaces: rt::Cow::Borrowed(#surfaces),
            actions: rt::Cow::Borrowed(#actions),
            targets: rt::Cow::Borrowed(&#targets),
            split: rt::SplitTables {
                entries: rt::Cow::Borrowed(&[#(#entries),*]),
                hidden: #hidden,
                perturbed: rt::Cow::Borrowed(&#perturbed),
                oscillators: rt::Cow::Borrowed(&[#(#oscillators),*]),
                has_only_timed_switches: #has_only_timed_switches,
            },
            mechanics: rt::MechanicsTables {
                pairs: rt::Cow::Borrowed(&[#(#pairs),*]),
                is_newtonian: #is_newtonian,
                has_frequency: #has_frequency,
            },
        };
    }
}
