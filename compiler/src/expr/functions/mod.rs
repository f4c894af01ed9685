//! What the compiler knows about each function of one argument.

mod table;
#[cfg(test)]
mod tests;

use std::ops::Bound;

use odesmith_runtime::internal::Function;

use super::{Graph, NodeId};
use table::{ALL, facts};

/// All that concerns one function. No field has a default, since a wrong guess would give wrong solutions.
struct Facts {
    name: Name,
    domain: Domain,
    /// It lets f(u) and f(−u) share a series.
    parity: Option<Parity>,
    tails: Tails,
    /// From u and w = f(u).
    slope: fn(&mut Graph, NodeId, NodeId) -> Slope,
}

enum Name {
    /// A smooth function, which models call by any of these names. The first is printed.
    Called(&'static [&'static str]),
    /// One that only the compiler applies, with how it is printed.
    Internal(&'static str),
}

/// The finite arguments at which a function is defined.
#[derive(PartialEq)]
enum Domain {
    Everywhere,
    Within(Bound<f64>, Bound<f64>),
    BetweenPoles,
}

/// What changing the sign of the argument does.
#[derive(Debug, PartialEq)]
pub enum Parity {
    Even,
    Odd,
}

/// What a function does far from zero.
#[derive(PartialEq)]
enum Tails {
    /// It changes no faster than a power does.
    Plain,
    /// It nears a limit exponentially, or faster.
    Flat,
    /// It grows exponentially, so that its reciprocal is flat.
    Overflowing,
}

/// The derivative of w = f(u), in the form whose series is cheapest.
#[derive(Clone, Copy)]
pub enum Slope {
    /// w' = g·u'
    Times(NodeId),
    /// w' = u'/g
    Over(NodeId),
}

/// The smooth functions by their names in models.
pub fn named() -> impl Iterator<Item = (&'static str, Function)> {
    ALL.iter().flat_map(|function| {
        let names = match facts(*function).name {
            Name::Called(names) => names,
            Name::Internal(_) => &[],
        };
        names.iter().map(|name| (*name, *function))
    })
}

pub fn by_name(name: &str) -> Option<Function> {
    named().find(|(known, _)| *known == name).map(|(_, function)| function)
}

pub fn name(function: Function) -> &'static str {
    match facts(function).name {
        Name::Called(names) => names[0],
        Name::Internal(name) => name,
    }
}

/// Whether it is defined for every finite argument.
pub fn is_total(function: Function) -> bool {
    facts(function).domain == Domain::Everywhere
}

/// Whether it overflows at moderate arguments.
pub fn overflows(function: Function) -> bool {
    facts(function).tails == Tails::Overflowing
}

/// Whether it, or its reciprocal, has a tail so flat that its Taylor coefficients there hide what comes next.
pub fn saturates(function: Function) -> bool {
    facts(function).tails != Tails::Plain
}

pub fn parity(function: Function) -> Option<Parity> {
    facts(function).parity
}

pub fn slope(graph: &mut Graph, function: Function, u: NodeId) -> Slope {
    let w = graph.apply(function, u);
    (facts(function).slope)(graph, u, w)
}
