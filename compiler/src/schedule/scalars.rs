//! Arithmetic on single numbers, as a graph that has not yet been given an order, vectors or places in memory.

use foldhash::HashMap;
use odesmith_runtime::internal::{Function, Instruction, Literal};

use super::elementary::Elementary;
use crate::program::{Address, Binary, Library, Ternary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Scalar(pub u32);

/// How often a number changes, and so when it is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Phase {
    /// With the parameters, the modes or the unit of time.
    Binding,
    /// With the states.
    Point,
    /// With each order of a step.
    Order,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Literal(u64),
    Input(Address),
    Negate,
    Sqrt,
    Binary(Binary),
    Ternary(Ternary),
    /// (a + b)·c, where b is what rounding has taken from a.
    LongProduct,
    Call(Library),
    Elementary(Elementary),
    /// The second result of such a function.
    Second,
}

impl Kind {
    /// For a function that leaves its results in memory, how many numbers each lane takes there.
    pub fn extent(self) -> Option<u8> {
        match self {
            Self::Call(function) => Some(function.extent(1)),
            Self::Elementary(function) => Some(function.results().len() as u8),
            _ => None,
        }
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Literal(_) | Self::Input(_) => 0,
            Self::Binary(_) | Self::Call(Library::Raise | Library::Angle) => 2,
            Self::Ternary(_) | Self::LongProduct => 3,
            _ => 1,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    kind: Kind,
    operands: [Scalar; 3],
    phase: Phase,
}

/// Equal nodes are one, and operands are older than their users.
#[derive(Default)]
pub struct Scalars {
    nodes: Vec<Node>,
    known: HashMap<Node, Scalar>,
    /// The model's own words for some of them.
    pub names: HashMap<Scalar, String>,
}

/// Where a routine finds what it reads.
pub trait Sources {
    /// Whether sines, cosines, exponentials and logarithms take their vector forms, which round differently.
    const HAS_VECTOR_FORMS: bool;

    fn constant(&self, scalars: &mut Scalars, index: u32) -> Scalar;
    fn time(&self, scalars: &mut Scalars) -> Scalar;
    fn state(&self, scalars: &mut Scalars, index: u32) -> Scalar;

    /// What rounding has taken from a state, if the difference of two states is to have that back.
    fn remainder(&self, _index: u32) -> Option<Scalar> {
        None
    }
}

impl Scalars {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn kind(&self, scalar: Scalar) -> Kind {
        self.nodes[scalar.0 as usize].kind
    }

    pub fn phase(&self, scalar: Scalar) -> Phase {
        self.nodes[scalar.0 as usize].phase
    }

    pub fn operands(&self, scalar: Scalar) -> &[Scalar] {
        let node = &self.nodes[scalar.0 as usize];
        &node.operands[..node.kind.arity()]
    }

    fn node(&self, kind: Kind, operands: &[Scalar]) -> Node {
        let phase = operands.iter().map(|operand| self.phase(*operand)).max().unwrap_or(Phase::Binding);
        Node { kind, operands: std::array::from_fn(|i| operands.get(i).copied().unwrap_or(Scalar(0))), phase }
    }

    fn intern(&mut self, node: Node) -> Scalar {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Scalar(self.nodes.len() as u32 - 1)
        })
    }

    pub fn make(&mut self, kind: Kind, operands: &[Scalar]) -> Scalar {
        self.intern(self.node(kind, operands))
    }

    /// The same as a node of its own. One that two clusters shared would give them other shapes than the rest have.
    pub fn unshared(&mut self, kind: Kind, operands: &[Scalar]) -> Scalar {
        self.nodes.push(self.node(kind, operands));
        Scalar(self.nodes.len() as u32 - 1)
    }

    pub fn input(&mut self, address: Address, phase: Phase) -> Scalar {
        self.intern(Node { phase, ..self.node(Kind::Input(address), &[]) })
    }

    pub fn literal(&mut self, number: f64) -> Scalar {
        self.make(Kind::Literal(number.to_bits()), &[])
    }

    pub fn binary(&mut self, operation: Binary, a: Scalar, b: Scalar) -> Scalar {
        self.make(Kind::Binary(operation), &[a, b])
    }

    pub fn multiply(&mut self, a: Scalar, b: Scalar) -> Scalar {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn select(&mut self, mask: Scalar, yes: Scalar, no: Scalar) -> Scalar {
        self.make(Kind::Ternary(Ternary::Select), &[mask, yes, no])
    }

    /// The mask of a > 0.
    pub fn is_positive(&mut self, a: Scalar) -> Scalar {
        let zero = self.literal(0.0);
        self.binary(Binary::Less, zero, a)
    }

    pub fn apply(&mut self, function: Function, a: Scalar, has_vector_forms: bool) -> Scalar {
        let kind = match function {
            Function::Sqrt => Kind::Sqrt,
            Function::Sin | Function::Cos if has_vector_forms => return self.wave(function, a),
            Function::Exp if has_vector_forms => Kind::Elementary(Elementary::Exponential),
            Function::Ln if has_vector_forms => Kind::Elementary(Elementary::Logarithm),
            _ => Kind::Call(Library::Apply(function)),
        };
        self.make(kind, &[a])
    }

    /// A sine or a cosine. Those of b − a are taken from those of a − b.
    fn wave(&mut self, function: Function, argument: Scalar) -> Scalar {
        let kind = Kind::Elementary(Elementary::SineAndCosine);
        let opposite = match (self.kind(argument), self.operands(argument)) {
            (Kind::Binary(Binary::Subtract), &[a, b]) => self.known.get(&self.node(self.kind(argument), &[b, a])),
            _ => None,
        };
        let opposite = opposite.and_then(|opposite| self.known.get(&self.node(kind, &[*opposite]))).copied();
        let sine = opposite.unwrap_or_else(|| self.make(kind, &[argument]));
        match function {
            Function::Cos => self.make(Kind::Second, &[sine]),
            _ if opposite.is_some() => self.make(Kind::Negate, &[sine]),
            _ => sine,
        }
    }

    /// What a routine writes, each with its place.
    pub fn import<S: Sources>(&mut self, code: &[Instruction], literals: &[Literal], from: &S) -> Vec<(u32, Scalar)> {
        let (mut registers, mut written) = (Vec::with_capacity(code.len()), Vec::new());
        for instruction in code {
            let r = |register: u32| registers[register as usize];
            let scalar = match *instruction {
                Instruction::Literal(index) => self.literal(literals[index as usize].rounded.0),
                Instruction::Pi => self.literal(std::f64::consts::PI),
                Instruction::Constant(index) => from.constant(self, index),
                Instruction::Time => from.time(self),
                Instruction::State(index) => from.state(self, index),
                Instruction::Negate(a) => self.make(Kind::Negate, &[r(a)]),
                Instruction::Add(a, b) => self.binary(Binary::Add, r(a), r(b)),
                Instruction::Subtract(a, b) => {
                    let difference = self.binary(Binary::Subtract, r(a), r(b));
                    let remainder = |register: u32| match code[register as usize] {
                        Instruction::State(index) => from.remainder(index),
                        _ => None,
                    };
                    remainder(a).zip(remainder(b)).map_or(difference, |(a, b)| {
                        let rest = self.binary(Binary::Subtract, a, b);
                        self.binary(Binary::Add, difference, rest)
                    })
                }
                Instruction::Multiply(a, b) => self.multiply(r(a), r(b)),
                Instruction::Divide(a, b) => self.binary(Binary::Divide, r(a), r(b)),
                Instruction::Raise(a, b) => self.make(Kind::Call(Library::Raise), &[r(a), r(b)]),
                Instruction::Angle(a, b) => self.make(Kind::Call(Library::Angle), &[r(a), r(b)]),
                Instruction::Apply(function, a) => self.apply(function, r(a), S::HAS_VECTOR_FORMS),
                Instruction::Select(condition, yes, no) => {
                    // A condition that is NaN is the result.
                    let (condition, zero) = (r(condition), self.literal(0.0));
                    let (holds, fails) = (self.is_positive(condition), self.binary(Binary::AtMost, condition, zero));
                    let otherwise = self.select(fails, r(no), condition);
                    self.select(holds, r(yes), otherwise)
                }
                Instruction::Write(place, a) => {
                    written.push((place, r(a)));
                    r(a)
                }
            };
            registers.push(scalar);
        }
        written
    }
}

/// A product, kept in three parts so that what changes least is multiplied first.
#[derive(Clone, Copy, PartialEq)]
pub struct Factor {
    pub number: f64,
    steady: Option<Scalar>,
    varying: Option<Scalar>,
}

impl From<f64> for Factor {
    fn from(number: f64) -> Self {
        Self { number, steady: None, varying: None }
    }
}

impl Factor {
    pub fn is_number(self) -> bool {
        self.steady.is_none() && self.varying.is_none()
    }

    #[must_use]
    pub fn scaled(self, number: f64) -> Self {
        Self { number: self.number * number, ..self }
    }
}

impl Scalars {
    pub fn factor(&self, scalar: Scalar) -> Factor {
        if self.kind(scalar) == Kind::Negate {
            return self.factor(self.operands(scalar)[0]).scaled(-1.0);
        }
        let is_steady = self.phase(scalar) == Phase::Binding;
        Factor { number: 1.0, steady: is_steady.then_some(scalar), varying: (!is_steady).then_some(scalar) }
    }

    fn both(&mut self, a: Option<Scalar>, b: Option<Scalar>) -> Option<Scalar> {
        a.into_iter().chain(b).reduce(|a, b| self.multiply(a, b))
    }

    pub fn times(&mut self, a: Factor, b: Factor) -> Factor {
        let (steady, varying) = (self.both(a.steady, b.steady), self.both(a.varying, b.varying));
        Factor { number: a.number * b.number, steady, varying }
    }

    pub fn plus(&mut self, a: Factor, b: Factor) -> Factor {
        if (a.steady, a.varying) == (b.steady, b.varying) {
            return Factor { number: a.number + b.number, ..a };
        }
        let (a, b) = (self.product(a), self.product(b));
        let sum = self.binary(Binary::Add, a, b);
        self.factor(sum)
    }

    /// A factor multiplied out.
    pub fn product(&mut self, factor: Factor) -> Scalar {
        let number = self.literal(factor.number);
        let steady = self.both((factor.number != 1.0).then_some(number), factor.steady);
        self.both(steady, factor.varying).unwrap_or(number)
    }
}
