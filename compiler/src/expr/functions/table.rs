//! One entry for each function. A new `Function` does not compile until it has one.

use std::ops::Bound::{Excluded, Included, Unbounded};

use odesmith_runtime::internal::Function;

use super::Domain::{BetweenPoles, Everywhere, Within};
use super::Facts;
use super::Name::{Called, Internal};
use super::Parity::{Even, Odd};
use super::Slope::{Over, Times};
use super::Tails::{Flat, Overflowing, Plain};
use crate::expr::{Graph, Node, NodeId};

/// Makes the list from the arms of the match, so that it is as complete as they must be.
macro_rules! table {
    ($($function:ident => $facts:expr,)*) => {
        pub(super) const ALL: &[Function] = &[$(Function::$function),*];

        pub(super) fn facts(function: Function) -> Facts {
            match function {
                $(Function::$function => $facts,)*
            }
        }
    };
}

table! {
    Sin => Facts {
        name: Called(&["sin"]), domain: Everywhere, parity: Some(Odd), tails: Plain,
        slope: |graph, u, _| Times(graph.apply(Function::Cos, u)),
    },
    Cos => Facts {
        name: Called(&["cos"]), domain: Everywhere, parity: Some(Even), tails: Plain,
        slope: |graph, u, _| {
            let sine = graph.apply(Function::Sin, u);
            Times(graph.negate(sine))
        },
    },
    Tan => Facts {
        name: Called(&["tan"]), domain: BetweenPoles, parity: Some(Odd), tails: Plain,
        slope: |graph, _, w| Times(quadratic(graph, 1, 1, w)),
    },
    Asin => Facts {
        name: Called(&["asin"]), domain: Within(Included(-1.0), Included(1.0)), parity: Some(Odd), tails: Plain,
        slope: |graph, u, _| Over(root(graph, 1, -1, u)),
    },
    Acos => Facts {
        name: Called(&["acos"]), domain: Within(Included(-1.0), Included(1.0)), parity: None, tails: Plain,
        slope: |graph, u, _| {
            let root = root(graph, 1, -1, u);
            Over(graph.negate(root))
        },
    },
    Atan => Facts {
        name: Called(&["atan"]), domain: Everywhere, parity: Some(Odd), tails: Plain,
        slope: |graph, u, _| Over(quadratic(graph, 1, 1, u)),
    },
    Sinh => Facts {
        name: Called(&["sinh"]), domain: Everywhere, parity: Some(Odd), tails: Overflowing,
        slope: |graph, u, _| Times(graph.apply(Function::Cosh, u)),
    },
    Cosh => Facts {
        name: Called(&["cosh"]), domain: Everywhere, parity: Some(Even), tails: Overflowing,
        slope: |graph, u, _| Times(graph.apply(Function::Sinh, u)),
    },
    Tanh => Facts {
        name: Called(&["tanh"]), domain: Everywhere, parity: Some(Odd), tails: Flat,
        slope: |graph, u, _| Times(graph.apply(Function::SechSquared, u)),
    },
    Asinh => Facts {
        name: Called(&["asinh"]), domain: Everywhere, parity: Some(Odd), tails: Plain,
        slope: |graph, u, _| Over(root(graph, 1, 1, u)),
    },
    Acosh => Facts {
        name: Called(&["acosh"]), domain: Within(Included(1.0), Unbounded), parity: None, tails: Plain,
        slope: |graph, u, _| Over(root(graph, -1, 1, u)),
    },
    Atanh => Facts {
        name: Called(&["atanh"]), domain: Within(Excluded(-1.0), Excluded(1.0)), parity: Some(Odd), tails: Plain,
        slope: |graph, u, _| Over(quadratic(graph, 1, -1, u)),
    },
    Exp => Facts {
        name: Called(&["exp"]), domain: Everywhere, parity: None, tails: Overflowing,
        slope: |_, _, w| Times(w),
    },
    Expm1 => Facts {
        name: Called(&["expm1"]), domain: Everywhere, parity: None, tails: Overflowing,
        slope: |graph, u, _| Times(graph.apply(Function::Exp, u)),
    },
    Ln => Facts {
        name: Called(&["ln", "log"]), domain: Within(Excluded(0.0), Unbounded), parity: None, tails: Plain,
        slope: |_, u, _| Over(u),
    },
    Log1p => Facts {
        name: Called(&["log1p"]), domain: Within(Excluded(-1.0), Unbounded), parity: None, tails: Plain,
        slope: |graph, u, _| Over(graph.add(NodeId::ONE, u)),
    },
    Log10 => Facts {
        name: Called(&["log10"]), domain: Within(Excluded(0.0), Unbounded), parity: None, tails: Plain,
        slope: |graph, u, _| {
            let ten = graph.integer(10);
            let factor = graph.apply(Function::Ln, ten);
            Over(graph.multiply(factor, u))
        },
    },
    Sqrt => Facts {
        name: Called(&["sqrt"]), domain: Within(Included(0.0), Unbounded), parity: None, tails: Plain,
        slope: |graph, _, w| Over(scaled(graph, 2, w)),
    },
    Cbrt => Facts {
        name: Called(&["cbrt"]), domain: Everywhere, parity: Some(Odd), tails: Plain,
        slope: |graph, _, w| Over(quadratic(graph, 0, 3, w)),
    },
    Erf => Facts {
        name: Called(&["erf"]), domain: Everywhere, parity: Some(Odd), tails: Flat,
        slope: |graph, u, _| {
            let (pi, exponent) = (graph.intern(Node::Pi), quadratic(graph, 0, -1, u));
            let (root_pi, bell) = (graph.apply(Function::Sqrt, pi), graph.apply(Function::Exp, exponent));
            let unit = graph.divide(bell, root_pi);
            Times(scaled(graph, 2, unit))
        },
    },
    // It only comes with a tanh, whose tails are watched already.
    SechSquared => Facts {
        name: Internal("sech²"), domain: Everywhere, parity: None, tails: Plain,
        slope: |graph, u, w| {
            let tanh = graph.apply(Function::Tanh, u);
            let product = graph.multiply(w, tanh);
            Times(scaled(graph, -2, product))
        },
    },
    Sign => Facts {
        name: Internal("sign"), domain: Everywhere, parity: None, tails: Plain,
        slope: |_, _, _| Times(NodeId::ZERO),
    },
    Side => Facts {
        name: Internal("sign"), domain: Everywhere, parity: None, tails: Plain,
        slope: |_, _, _| Times(NodeId::ZERO),
    },
    Floor => Facts {
        name: Internal("floor"), domain: Everywhere, parity: None, tails: Plain,
        slope: |_, _, _| Times(NodeId::ZERO),
    },
    // A step follows the branch on which it is its argument.
    Clamp => Facts {
        name: Internal(""), domain: Everywhere, parity: None, tails: Plain,
        slope: |_, _, _| Times(NodeId::ONE),
    },
    // Only its sign is read.
    Nearness => Facts {
        name: Internal("nearness"), domain: Everywhere, parity: None, tails: Plain,
        slope: |_, _, _| Times(NodeId::ZERO),
    },
}

fn scaled(graph: &mut Graph, factor: i64, value: NodeId) -> NodeId {
    let factor = graph.integer(factor);
    graph.multiply(factor, value)
}

/// a + b·value²
fn quadratic(graph: &mut Graph, a: i64, b: i64, value: NodeId) -> NodeId {
    let square = graph.square(value);
    let (constant, term) = (graph.integer(a), scaled(graph, b, square));
    graph.add(constant, term)
}

/// √(a + b·value²)
fn root(graph: &mut Graph, a: i64, b: i64, value: NodeId) -> NodeId {
    let radicand = quadratic(graph, a, b, value);
    graph.apply(Function::Sqrt, radicand)
}
