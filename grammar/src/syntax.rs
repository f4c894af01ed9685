//! The syntax tree.

use crate::Span;

/// A name as written.
#[derive(Clone, Debug)]
pub struct Name {
    /// Its letters.
    pub text: String,
    /// Its place.
    pub span: Span,
}

/// One statement.
#[derive(Debug)]
pub struct Statement {
    /// What it says.
    pub kind: StatementKind,
    /// Its place; for a block, that of the header.
    pub span: Span,
}

/// The statements of the language.
#[derive(Debug)]
pub enum StatementKind {
    /// `pub model Name`, with the `///` comments before it.
    Model {
        /// The type's name.
        name: Name,
        /// `pub`, `pub(crate)`, `pub(super)` or nothing.
        visibility: String,
        /// One entry per comment line.
        docs: Vec<String>,
    },
    /// `param a = 1, b = 2` and its like.
    Definitions(Role, Vec<Equation>),
    /// `fn name(arguments) = body`.
    Function(Function),
    /// `left = right`; inside `when`, an assignment.
    Equation(Equation),
    /// `span start .. end`.
    Span(Expr, Expr),
    /// `time name`.
    Time(Name),
    /// `frequency value`.
    Frequency(Expr),
    /// `method name`.
    Method(Name),
    /// `stages y, z, x`.
    Stages(Vec<Expr>),
    /// `lagrangian L`.
    Lagrangian(Expr),
    /// `hamiltonian H for (q, p), …`.
    Hamiltonian(Expr, Vec<[Expr; 2]>),
    /// `for i in range { body }`.
    For(Range, Vec<Statement>),
    /// `when condition { body }`.
    When(Expr, Vec<Statement>),
    /// `stop`.
    Stop,
}

/// The keyword before a list of definitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// `param`
    Param,
    /// `const`
    Const,
    /// `let`
    Let,
    /// `init`
    Init,
    /// `output`
    Output,
    /// `invariant`
    Invariant,
}

/// `left = right`.
#[derive(Debug)]
pub struct Equation {
    /// Before the sign.
    pub left: Expr,
    /// After the sign.
    pub right: Expr,
}

/// `fn name(arguments) = body`.
#[derive(Debug)]
pub struct Function {
    /// The function's name.
    pub name: Name,
    /// The formal arguments.
    pub arguments: Vec<Name>,
    /// The value.
    pub body: Expr,
}

/// `counter in start..end`.
#[derive(Debug)]
pub struct Range {
    /// The name that counts.
    pub counter: Name,
    /// The first value.
    pub start: Expr,
    /// The last value, or one past it.
    pub end: Expr,
    /// Whether it was written `..=`.
    pub inclusive: bool,
}

/// An expression.
#[derive(Debug)]
pub struct Expr {
    /// What it says.
    pub kind: ExprKind,
    /// Its place.
    pub span: Span,
}

/// The forms of an expression.
#[derive(Debug)]
pub enum ExprKind {
    /// A decimal number, as written.
    Number(String),
    /// A name, perhaps indexed or differentiated.
    Reference(Box<Reference>),
    /// `name(arguments)`.
    Call(Box<Name>, Vec<Expr>),
    /// `-operand`.
    Negate(Box<Expr>),
    /// `!operand`.
    Not(Box<Expr>),
    /// Operators of one precedence, from the left. A long sum is one flat chain.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// `base^exponent`.
    Power(Box<Expr>, Box<Expr>),
    /// Conditions with their values, and the value after the last `else`.
    If(Vec<(Expr, Expr)>, Box<Expr>),
    /// `sum(range if filter, term)`.
    Sum(Box<Sum>),
    /// `[a, b, …]`.
    List(Vec<Expr>),
}

/// `x`, `x[i]''`, `dot(x)` or `dx/dt`.
#[derive(Debug)]
pub struct Reference {
    /// The name, without the `d` of a quotient.
    pub name: Name,
    /// The index, if any.
    pub index: Option<Expr>,
    /// How often it is differentiated.
    pub order: usize,
    /// For `dx/dt`, the names `dx` and `dt`, which the model must not declare.
    pub quotient: Option<[String; 2]>,
}

/// `sum(range if filter, term)`.
#[derive(Debug)]
pub struct Sum {
    /// What the counter runs over.
    pub range: Range,
    /// Which values of the counter take part.
    pub filter: Option<Expr>,
    /// What is added.
    pub term: Expr,
}

/// The operators that chain from the left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `||`
    Or,
    /// `&&`
    And,
    /// `<` and its like.
    Compare(Comparison),
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`
    Divide,
    /// `%`
    Remainder,
}

/// The relations between two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
    /// `==`
    Equal,
    /// `!=`
    NotEqual,
}
