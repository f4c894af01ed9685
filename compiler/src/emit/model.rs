//! A model's public types, with all that implements them.

use odesmith_runtime::internal::ExtraKernels;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::names::Types;
use super::{fits, kernels_module, labels, number, programs, records, stages};
use crate::lower::{Lowered, lower, lower_perturbation};
use crate::schedule::Purpose;
use crate::{Direction, MethodName, Model, Tangent, tangent};

/// Larger models would pay too much build time for derivatives that they may never use.
const MOST_DIFFERENTIATED: usize = 1000;

/// The Cargo features that need kernels of their own.
#[derive(Clone, Copy, Default)]
pub struct Features {
    /// Ensembles.
    pub parallel: bool,
    /// Sensitivities and Lyapunov exponents.
    pub sensitivity: bool,
}

/// What `ode!` expands to. `root` is the path of the `odesmith` crate, whose features are given.
pub fn model_items(model: &Model, lowered: &Lowered, root: &TokenStream, features: Features) -> TokenStream {
    let (types, runtime) = (Types::of(&model.name), quote!(#root::internal));
    let fitting =
        MethodName::ALL.into_iter().filter(|method| method.descriptor().obstacle(&lowered.labels.misfits).is_none());
    let methods: Vec<_> = [model.method].into_iter().chain(fitting).collect();
    let lanes = features.parallel.then(|| programs::lanes_module(lowered)).flatten().map(|text| {
        let (scalar, module) = (&types.scalar, programs_module("__lanes", &text, &runtime));
        quote! {
            fn lanes() -> ::core::option::Option<rt::Box<dyn rt::StepCode<#scalar>>> {
                #module
                __lanes::new().code()
            }
        }
    });
    let tangent = features.sensitivity.then(|| tangent_function(model, &types.scalar, &runtime));
    let items =
        Items { model, lowered, types: &types, root, runtime: runtime.clone(), methods: &methods, has_programs: true };
    let Parts { structs, rest, programs, .. } = items.all(quote!(#lanes #tangent));
    let programs = programs.iter().map(|(name, text)| programs_module(name, text, &runtime));
    let (Types { model: name, state, outputs, scalar }, states) = (&types, number(model.states.len()));
    quote! {
        #structs

        const _: () = {
            use #root::internal as rt;
            #rest
            #(#programs)*
            #root::__nalgebra!(#name, #state, #scalar, #states);
            #root::__serde!(#name, #state, #outputs, #scalar);
        };
    }
}

fn programs_module(name: &str, text: &str, runtime: &TokenStream) -> TokenStream {
    let [lints, items] =
        [programs::LINTS, text].map(|text| text.parse::<TokenStream>().expect("generated code is Rust"));
    let name = format_ident!("{name}");
    quote!(#lints mod #name { use #runtime as rt; #items })
}

fn tangent_function(model: &Model, scalar: &Ident, runtime: &TokenStream) -> TokenStream {
    let derived = match model.states.len() {
        ..=MOST_DIFFERENTIATED => tangent(model, &[Direction::Picked], &[]),
        _ => Err(format!("it has more than {MOST_DIFFERENTIATED} states")),
    };
    let body = derived.map_or_else(
        |obstacle| quote!(::core::result::Result::Err(#obstacle)),
        |Tangent { model, refused }| {
            let lowered = lower(&model);
            let (module, labels) = (kernels_module("kernels", &model, &lowered, runtime), labels(&lowered.labels));
            let programs = programs_module("__programs", &programs::module(&model, &lowered, Some(Purpose::Steps)), runtime);
            quote! {
                #module
                #programs
                let (equations, labels) = (|| rt::with_programs(kernels::new, kernels::new, __programs::new), || #labels);
                ::core::result::Result::Ok(rt::Tangent { equations, labels, refused: &[#(#refused),*] })
            }
        },
    );
    quote!(fn tangent() -> ::core::result::Result<rt::Tangent<#scalar>, &'static ::core::primitive::str> { #body })
}

/// A model as part of a standalone file.
pub struct Standalone {
    /// The contents of a module whose parent has the runtime as a module `odesmith`.
    pub items: TokenStream,
    /// The modules that follow those items.
    pub programs: Vec<ProgramModule>,
    /// Whether any kernel is a table, which needs the runtime's tape.
    pub uses_tape: bool,
    /// The public types: the model, its state and its outputs.
    pub types: [Ident; 3],
}

/// A module of programs. It is text rather than tokens, to keep its comments.
pub struct ProgramModule {
    /// What comes before the braces: attributes, `mod` and the name.
    pub heading: String,
    /// What stands between them, not yet indented.
    pub contents: String,
}

/// The first of `methods` is the default, and `settings` are calls on it such as `.order(8)`. The types are given no
/// name in `reserved`. Programs need `std`, to ask what the processor has.
pub fn standalone_items(
    model: &Model,
    lowered: &Lowered,
    methods: &[MethodName],
    settings: TokenStream,
    reserved: &[&str],
    has_programs: bool,
) -> Standalone {
    let suffix = if reserved.contains(&&*model.name) { "_" } else { "" };
    let model =
        &Model { name: model.name.clone() + suffix, visibility: "pub".into(), docs: Vec::new(), ..model.clone() };
    let (types, root) = (Types::of(&model.name), &quote!(odesmith));
    let method = format_ident!("{}", format!("{:?}", methods[0]));
    let default_method = (!settings.is_empty())
        .then(|| quote!(fn default_method() -> #root::#method { #root::#method::new() #settings }));
    let items = Items {
        model,
        lowered,
        types: &types,
        root,
        runtime: quote!(super::odesmith::internal),
        methods,
        has_programs,
    };
    let Parts { structs, rest, programs, uses_tape } = items.all(default_method.unwrap_or_default());
    let module = |(name, text): (&str, String)| ProgramModule {
        heading: format!("{}\n#[allow(unsafe_code)]\nmod {name}", programs::LINTS),
        contents: format!("use super::odesmith::internal as rt;\n{text}"),
    };
    let items = quote! {
        use super::odesmith::{self, internal as rt};
        #structs
        #rest
    };
    Standalone {
        items,
        programs: programs.into_iter().map(module).collect(),
        uses_tape,
        types: [types.model, types.state, types.outputs],
    }
}

struct Items<'a> {
    model: &'a Model,
    lowered: &'a Lowered,
    types: &'a Types,
    /// The path of the public interface, and that of the internals from within a module.
    root: &'a TokenStream,
    runtime: TokenStream,
    /// Those that need kernels. The first is the default.
    methods: &'a [MethodName],
    has_programs: bool,
}

struct Parts {
    structs: TokenStream,
    /// It needs the alias `rt`.
    rest: TokenStream,
    /// The name and the text of each module of programs.
    programs: Vec<(&'static str, String)>,
    uses_tape: bool,
}

impl Items<'_> {
    /// `more` joins the implementation of `Model`.
    fn all(&self, more: TokenStream) -> Parts {
        let Self { model, lowered, types, root, runtime, methods, has_programs } = self;
        let Types { model: name, state, outputs, scalar } = types;
        let (structs, record_impls) = records::all(model, types, root);
        let (labels, fits) = (labels(&lowered.labels), fits::implementations(&lowered.labels.misfits, types));
        let method = format_ident!("{}", format!("{:?}", methods[0]));
        let (mut functions, mut modules, mut programs) = (vec![more], Vec::new(), Vec::new());
        let mut uses_tape = false;
        let mut equations =
            |[kernels, own_programs]: [&'static str; 2], lowered: &Lowered, purpose: Option<Purpose>| {
                uses_tape |= lowered.is_tabled();
                modules.push(kernels_module(kernels, model, lowered, runtime));
                programs.extend(has_programs.then(|| (own_programs, programs::module(model, lowered, purpose))));
                let [kernels, own_programs] = [kernels, own_programs].map(|name| format_ident!("{name}"));
                match has_programs {
                    true => quote!(rt::with_programs(#kernels::new, #kernels::new, #own_programs::new)),
                    false => quote!(rt::boxed(#kernels::new())),
                }
            };
        let needs = |kernels| methods.iter().any(|method| method.descriptor().kernels == Some(kernels));
        let takes_steps = methods.iter().any(|method| method.descriptor().takes_taylor_steps);
        let own_equations = equations(["kernels", "__programs"], lowered, takes_steps.then_some(Purpose::Steps));
        if needs(ExtraKernels::perturbation) {
            let perturbation =
                equations(["perturbation", "__perturbation"], &lower_perturbation(model), Some(Purpose::Series));
            functions.push(quote! {
                fn perturbation() -> ::core::option::Option<rt::Box<dyn rt::Equations<#scalar>>> {
                    ::core::option::Option::Some(#perturbation)
                }
            });
        }
        if needs(ExtraKernels::stages) {
            let written = lowered.written_stages();
            uses_tape |= written.is_none();
            modules.push(stages::module(model, lowered, written.as_deref(), runtime));
            let program = has_programs.then(|| programs::stages_module(model, lowered)).flatten();
            let stages = match program {
                Some(_) => quote!(rt::with_stage_program(stages::new()?, __stages::new)),
                None => quote!(stages::new()),
            };
            programs.extend(program.map(|text| ("__stages", text)));
            functions.push(quote! {
                fn stages() -> ::core::option::Option<rt::Box<dyn rt::Extrapolator<#scalar>>> {
                    #stages
                }
            });
        }
        let rest = quote! {
            #[allow(dead_code)]
            impl #name {
                /// The model in `f64`, with its default parameters.
                pub fn new() -> Self {
                    <Self as #root::Model>::with_defaults()
                }
            }

            #[allow(dead_code)]
            impl<#scalar: rt::Real> #name<#scalar> {
                /// The problem with these parameters, and the model's own initial state, span and method.
                pub fn problem(&self) -> #root::Problem<Self> {
                    #root::Model::problem(self)
                }
            }

            impl<#scalar: rt::Real> ::core::default::Default for #name<#scalar> {
                fn default() -> Self {
                    <Self as #root::Model>::with_defaults()
                }
            }

            impl<#scalar: rt::Real> #root::Model for #name<#scalar> {
                type Scalar = #scalar;
                type State = #state<#scalar>;
                type Outputs = #outputs<#scalar>;
                type DefaultMethod = #root::#method;

                fn equations() -> rt::Box<dyn rt::Equations<#scalar>> {
                    #own_equations
                }

                #(#functions)*

                fn labels() -> rt::Labels {
                    #labels
                }
            }

            #fits
            #record_impls
            #(#modules)*
        };
        Parts { structs, rest, programs, uses_tape }
    }
}
