//! Kernels as functions with one line per operation.

use odesmith_runtime::internal::{Instruction, Recurrence, Routine};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::names::{Namer, constant_word, flat};
use super::{number, numbers, roundings, shape};
use crate::Model;
use crate::lower::Lowered;

/// Names that a variable must not take: the arguments, and what would turn into a pattern.
const RESERVED: [&str; 12] =
    ["Kernels", "STRUCTURE", "Stages", "c", "t", "y", "out", "jet", "None", "Some", "Ok", "Err"];

pub fn items(model: &Model, lowered: &Lowered) -> TokenStream {
    let listing = &lowered.listing;
    let (used, empty): (Vec<_>, Vec<_>) =
        Routine::ALL.into_iter().partition(|routine| !listing.routines[*routine as usize].is_empty());
    let variants = used.iter().map(|routine| format_ident!("{routine:?}"));
    let names: Vec<_> = used.iter().map(|routine| format_ident!("{}", format!("{routine:?}").to_lowercase())).collect();
    let functions = used.iter().zip(&names).map(|(routine, name)| scalar_function(model, lowered, *routine, name));
    let others = (!empty.is_empty()).then(|| quote!(_ => {}));
    let (shape, saturating) = (shape(listing.shape), numbers(&listing.saturating));
    let states: Vec<_> = model.states.iter().map(|state| flat(&state.label)).collect();
    let recurrences = recurrences(&states, &listing.recurrences);
    let constants = lowered.constants.iter().enumerate().map(|(index, text)| format!(" - `c[{index}]` is `{text}`"));
    let columns = lowered.columns.iter().enumerate().map(|(index, text)| format!(" - column {index} holds `{text}`"));
    quote! {
        #(#[doc = #constants])*
        pub struct Kernels<T>(::core::marker::PhantomData<T>);

        pub fn new<T: rt::Real>() -> Kernels<T> {
            Kernels(::core::marker::PhantomData)
        }

        impl<T: rt::Real> rt::Kernels<T> for Kernels<T> {
            #[inline(always)]
            fn shape(&self) -> rt::Shape {
                #shape
            }

            #[inline(always)]
            fn structure(&self) -> &rt::Structure {
                &STRUCTURE
            }

            #[inline(always)]
            fn evaluate(&mut self, routine: rt::Routine, c: &[T], t: &T, y: &[T], out: &mut [T]) {
                match routine {
                    #(rt::Routine::#variants => #names(c, t, y, out),)*
                    #others
                }
            }

            #(#[doc = #columns])*
            #[inline(always)]
            fn recur<const FUSED: bool>(&mut self, c: &[T], jet: &mut rt::Jet<T, FUSED>) {
                #recurrences
            }

            #[inline(always)]
            fn saturating(&self) -> &[u32] {
                &#saturating
            }
        }

        #(#functions)*
    }
}

/// The variables of one function. Numbers need not be `Copy`, so each is moved on its last use and cloned before.
struct Variables {
    namer: Namer,
    names: Vec<Ident>,
    /// For a variable that holds a reference, `None`.
    uses_left: Vec<Option<usize>>,
}

impl Variables {
    /// `operands` lists every register that is read, once per reading.
    fn new(count: usize, operands: impl Iterator<Item = u32>) -> Self {
        let mut uses_left = vec![Some(0); count];
        operands.for_each(|register| uses_left[register as usize] = uses_left[register as usize].map(|uses| uses + 1));
        Self { namer: Namer::reserving(&RESERVED), names: Vec::new(), uses_left }
    }

    /// Declares the next register.
    fn declare(&mut self, name: Option<String>, value: TokenStream) -> TokenStream {
        let name = self.namer.claim(&name.unwrap_or_else(|| format!("v{}", self.names.len())));
        self.names.push(name.clone());
        quote!(let #name = #value;)
    }

    fn declare_reference(&mut self, name: Option<String>, value: TokenStream) -> TokenStream {
        self.uses_left[self.names.len()] = None;
        self.declare(name, value)
    }

    /// A statement, which fills no register.
    fn statement(&mut self, statement: TokenStream) -> TokenStream {
        self.names.push(format_ident!("unused"));
        quote!(#statement;)
    }

    fn plain(&mut self, register: u32) -> (Ident, Option<usize>) {
        let left = &mut self.uses_left[register as usize];
        *left = left.map(|uses| uses - 1);
        (self.names[register as usize].clone(), *left)
    }

    fn owned(&mut self, register: u32) -> TokenStream {
        match self.plain(register) {
            (name, Some(0)) => quote!(#name),
            (name, _) => quote!(#name.clone()),
        }
    }

    fn borrowed(&mut self, register: u32) -> TokenStream {
        match self.plain(register) {
            (name, None) => quote!(#name),
            (name, _) => quote!(&#name),
        }
    }

    /// The operators take their right side either way.
    fn binary(&mut self, a: u32, operator: TokenStream, b: u32) -> TokenStream {
        let a = self.owned(a);
        let b = if self.uses_left[b as usize] == Some(1) { self.owned(b) } else { self.borrowed(b) };
        quote!(#a #operator #b)
    }
}

fn scalar_function(model: &Model, lowered: &Lowered, routine: Routine, name: &Ident) -> TokenStream {
    let operands = match routine {
        Routine::Constants | Routine::Linear => Operands::Parameters,
        _ => Operands::Constants,
    };
    let lines = lines(model, lowered, &lowered.listing.routines[routine as usize], operands);
    quote! {
        fn #name<T: rt::Real>(c: &[T], t: &T, y: &[T], out: &mut [T]) {
            #lines
        }
    }
}

/// What a function works on.
#[derive(Clone, Copy, PartialEq)]
pub enum Operands {
    /// Numbers, with the parameters and modes in `c`.
    Parameters,
    /// Numbers, with the constants in `c`.
    Constants,
    /// The same, but the function returns its results as an array.
    Stage,
}

/// The body of a function that runs `code`.
pub fn lines(model: &Model, lowered: &Lowered, code: &[Instruction], operands: Operands) -> TokenStream {
    let mut variables = Variables::new(code.len(), code.iter().flat_map(|instruction| instruction.operands()));
    let mut results = Vec::new();
    let constant_name = |index: u32| match operands {
        Operands::Parameters => model
            .parameters
            .get(index as usize)
            .map_or_else(|| format!("mode{index}"), |parameter| flat(&parameter.label)),
        _ => constant_word(lowered, index as usize),
    };
    let lines = code.iter().map(|instruction| {
        let v = &mut variables;
        let value = match *instruction {
            Instruction::Literal(index) => {
                let literal = &lowered.listing.literals[index as usize];
                let (exact, rounded) = (&*literal.exact, roundings(literal));
                quote!(T::literal(#exact, #rounded))
            }
            Instruction::Pi => quote!(T::pi()),
            Instruction::Constant(index) => {
                let place = number(index);
                return v.declare_reference(Some(constant_name(index)), quote!(&c[#place]));
            }
            Instruction::Time => return v.declare_reference(Some("time".into()), quote!(t)),
            Instruction::State(index) => {
                let place = number(index);
                return v.declare_reference(Some(flat(&model.states[index as usize].label)), quote!(&y[#place]));
            }
            Instruction::Negate(a) => [quote!(-), v.owned(a)].into_iter().collect(),
            Instruction::Add(a, b) => v.binary(a, quote!(+), b),
            Instruction::Subtract(a, b) => v.binary(a, quote!(-), b),
            Instruction::Multiply(a, b) => v.binary(a, quote!(*), b),
            Instruction::Divide(a, b) => v.binary(a, quote!(/), b),
            Instruction::Raise(a, b) => call(v.plain(a).0, "raise", [v.borrowed(b)]),
            Instruction::Angle(a, b) => call(v.plain(a).0, "angle", [v.borrowed(b)]),
            Instruction::Apply(function, a) => {
                let function = format_ident!("{function:?}");
                call(v.plain(a).0, "apply", [quote!(rt::Function::#function)])
            }
            Instruction::Select(condition, a, b) => {
                call(v.plain(condition).0, "select", [v.borrowed(a), v.borrowed(b)])
            }
            Instruction::Write(_, a) if operands == Operands::Stage => {
                results.push(v.owned(a));
                return TokenStream::new();
            }
            Instruction::Write(place, a) => {
                let (place, value) = (number(place), v.owned(a));
                return v.statement(quote!(out[#place] = #value));
            }
        };
        v.declare(None, value)
    });
    let lines: TokenStream = lines.collect();
    if operands == Operands::Stage { quote!(#lines [#(#results),*]) } else { lines }
}

fn call<const N: usize>(receiver: Ident, method: &str, arguments: [TokenStream; N]) -> TokenStream {
    let method = format_ident!("{method}");
    quote!(#receiver.#method(#(#arguments),*))
}

/// The registers that a recurrence reads.
fn registers(recurrence: Recurrence) -> Vec<u32> {
    use Recurrence::*;
    match recurrence {
        Negate(u) | Scale(_, u) | Rate(u) | Quotient(_, u, ..) | SquareRoot(_, u, _) => vec![u],
        Chain(u, ..) | InverseChain(u, ..) | Store(_, u) | Integrate(_, u) => vec![u],
        Add(u, v) | Subtract(u, v) | AddScaled(u, _, v) | Select(_, u, v) | Choose(_, u, v) => vec![u, v],
        Zero | Coefficient(_) | Product(..) | Square(_) | Power(..) | GeneralPower(..) => Vec::new(),
        Ramp(_) | RampProduct(..) | RampChain(..) => Vec::new(),
    }
}

fn recurrences(states: &[String], code: &[Recurrence]) -> TokenStream {
    let mut variables = Variables::new(code.len(), code.iter().copied().flat_map(registers));
    let jet = || format_ident!("jet");
    let n = |value: u32| quote::ToTokens::into_token_stream(number(value));
    let c = |index: u32| {
        let index = number(index);
        quote!(&c[#index])
    };
    let lines = code.iter().map(|recurrence| {
        let v = &mut variables;
        let value = match *recurrence {
            Recurrence::Zero => call(jet(), "zero", []),
            Recurrence::Coefficient(u) => {
                return v.declare(states.get(u as usize).cloned(), call(jet(), "coefficient", [n(u)]));
            }
            Recurrence::Negate(u) => [quote!(-), v.owned(u)].into_iter().collect(),
            Recurrence::Add(a, b) => v.binary(a, quote!(+), b),
            Recurrence::Subtract(a, b) => v.binary(a, quote!(-), b),
            Recurrence::Scale(factor, u) => [v.owned(u), quote!(*), c(factor)].into_iter().collect(),
            Recurrence::AddScaled(sum, factor, u) => {
                call(jet(), "add_scaled", [v.owned(sum), c(factor), v.borrowed(u)])
            }
            Recurrence::Select(condition, a, b) => {
                let (condition, a, b) = (number(condition), v.borrowed(a), v.borrowed(b));
                quote!(c[#condition].select(#a, #b))
            }
            Recurrence::Choose(seed, a, b) => call(jet(), "choose", [n(seed), v.borrowed(a), v.borrowed(b)]),
            Recurrence::Rate(u) => call(jet(), "rate", [v.borrowed(u)]),
            Recurrence::Product(a, b) => call(jet(), "product", [n(a), n(b)]),
            Recurrence::Square(u) => call(jet(), "square", [n(u)]),
            Recurrence::Quotient(w, u, divisor, inverse) => {
                call(jet(), "quotient", [n(w), v.borrowed(u), n(divisor), n(inverse)])
            }
            Recurrence::SquareRoot(w, u, inverse) => call(jet(), "square_root", [n(w), v.borrowed(u), n(inverse)]),
            Recurrence::Power(w, u, p, q, inverse) => {
                let (p, q) = (number(p), number(q));
                call(jet(), "power", [n(w), n(u), quote!(#p), quote!(#q), n(inverse)])
            }
            Recurrence::GeneralPower(w, u, a, inverse, scratch) => {
                call(jet(), "general_power", [n(w), n(u), c(a), n(inverse), n(scratch)])
            }
            Recurrence::Chain(u, rates, g) => call(jet(), "chain", [v.borrowed(u), n(rates), n(g)]),
            Recurrence::InverseChain(u, rates, g, inverse) => {
                call(jet(), "inverse_chain", [v.borrowed(u), n(rates), n(g), n(inverse)])
            }
            Recurrence::Ramp(a) => call(jet(), "ramp", [c(a)]),
            Recurrence::RampProduct(a, value, u) => call(jet(), "ramp_product", [c(a), n(value), n(u)]),
            Recurrence::RampChain(a, g) => call(jet(), "ramp_chain", [c(a), n(g)]),
            Recurrence::Store(column, value) | Recurrence::Integrate(column, value) => {
                let method = if matches!(recurrence, Recurrence::Store(..)) { "store" } else { "integrate" };
                let statement = call(jet(), method, [n(column), v.owned(value)]);
                return v.statement(statement);
            }
        };
        v.declare(None, value)
    });
    lines.collect()
}
