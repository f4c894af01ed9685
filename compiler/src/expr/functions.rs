//! What the compiler knows about each function of one argument.

use odesmith_runtime::internal::Function;

use super::{Graph, Node, NodeId};

/// The smooth functions by their names in models.
pub const NAMES: [(&str, Function); 21] = [
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("tan", Function::Tan),
    ("asin", Function::Asin),
    ("acos", Function::Acos),
    ("atan", Function::Atan),
    ("sinh", Function::Sinh),
    ("cosh", Function::Cosh),
    ("tanh", Function::Tanh),
    ("asinh", Function::Asinh),
    ("acosh", Function::Acosh),
    ("atanh", Function::Atanh),
    ("exp", Function::Exp),
    ("expm1", Function::Expm1),
    ("ln", Function::Ln),
    ("log", Function::Ln),
    ("log1p", Function::Log1p),
    ("log10", Function::Log10),
    ("sqrt", Function::Sqrt),
    ("cbrt", Function::Cbrt),
    ("erf", Function::Erf),
];

pub fn by_name(name: &str) -> Option<Function> {
    NAMES.iter().find(|(known, _)| *known == name).map(|(_, function)| *function)
}

pub fn name(function: Function) -> &'static str {
    match function {
        Function::Sign | Function::Side => "sign",
        Function::Floor => "floor",
        Function::Clamp => "",
        Function::Nearness => "nearness",
        _ => NAMES.iter().find(|(_, known)| *known == function).map_or("sech²", |(name, _)| name),
    }
}

/// Whether it overflows at moderate arguments.
pub fn overflows(function: Function) -> bool {
    matches!(function, Function::Exp | Function::Expm1 | Function::Sinh | Function::Cosh)
}

/// Whether it is defined for every finite argument.
pub fn is_total(function: Function) -> bool {
    use Function::*;
    !matches!(function, Tan | Asin | Acos | Acosh | Atanh | Ln | Log1p | Log10 | Sqrt)
}

/// Whether it, or its reciprocal, has a tail so flat that its Taylor coefficients there hide what comes next.
pub fn saturates(function: Function) -> bool {
    use Function::*;
    matches!(function, Exp | Expm1 | Sinh | Cosh | Tanh | Erf)
}

/// The derivative of w = f(u), in the form whose series is cheapest.
#[derive(Clone, Copy)]
pub enum Slope {
    /// w' = g·u'
    Times(NodeId),
    /// w' = u'/g
    Over(NodeId),
}

pub fn slope(graph: &mut Graph, function: Function, u: NodeId) -> Slope {
    use Slope::{Over, Times};
    let w = graph.apply(function, u);
    let one = NodeId::ONE;
    let scaled = |graph: &mut Graph, factor: i64, value: NodeId| {
        let factor = graph.integer(factor);
        graph.multiply(factor, value)
    };
    // a + b·value²
    let quadratic = |graph: &mut Graph, a: i64, b: i64, value: NodeId| {
        let square = graph.square(value);
        let (constant, term) = (graph.integer(a), scaled(graph, b, square));
        graph.add(constant, term)
    };
    let root = |graph: &mut Graph, a: i64, b: i64| {
        let radicand = quadratic(graph, a, b, u);
        graph.apply(Function::Sqrt, radicand)
    };
    match function {
        Function::Sin => Times(graph.apply(Function::Cos, u)),
        Function::Cos => {
            let sine = graph.apply(Function::Sin, u);
            Times(graph.negate(sine))
        }
        Function::Tan => Times(quadratic(graph, 1, 1, w)),
        Function::Asin => Over(root(graph, 1, -1)),
        Function::Acos => {
            let root = root(graph, 1, -1);
            Over(graph.negate(root))
        }
        Function::Atan => Over(quadratic(graph, 1, 1, u)),
        Function::Sinh => Times(graph.apply(Function::Cosh, u)),
        Function::Cosh => Times(graph.apply(Function::Sinh, u)),
        Function::Tanh => Times(graph.apply(Function::SechSquared, u)),
        Function::SechSquared => {
            let tanh = graph.apply(Function::Tanh, u);
            let product = graph.multiply(w, tanh);
            Times(scaled(graph, -2, product))
        }
        Function::Asinh => Over(root(graph, 1, 1)),
        Function::Acosh => Over(root(graph, -1, 1)),
        Function::Atanh => Over(quadratic(graph, 1, -1, u)),
        Function::Exp | Function::Expm1 => Times(graph.apply(Function::Exp, u)),
        Function::Ln => Over(u),
        Function::Log1p => Over(graph.add(one, u)),
        Function::Log10 => {
            let ten = graph.integer(10);
            let factor = graph.apply(Function::Ln, ten);
            Over(graph.multiply(factor, u))
        }
        Function::Sqrt => Over(scaled(graph, 2, w)),
        Function::Cbrt => Over(quadratic(graph, 0, 3, w)),
        Function::Sign | Function::Side | Function::Floor | Function::Nearness => Times(NodeId::ZERO),
        Function::Clamp => Times(one),
        Function::Erf => {
            let (pi, exponent) = (graph.intern(Node::Pi), quadratic(graph, 0, -1, u));
            let (root_pi, bell) = (graph.apply(Function::Sqrt, pi), graph.apply(Function::Exp, exponent));
            let unit = graph.divide(bell, root_pi);
            Times(scaled(graph, 2, unit))
        }
    }
}

/// What changing the sign of the argument does.
pub enum Parity {
    Even,
    Odd,
}

pub fn parity(function: Function) -> Option<Parity> {
    use Function::*;
    match function {
        Cos | Cosh => Some(Parity::Even),
        Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh | Cbrt | Erf => Some(Parity::Odd),
        _ => None,
    }
}
