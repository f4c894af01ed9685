//! Programs: how `f64` computes a kernel, in loops, vectors of one, two or four numbers, loads and stores.
//!
//! A program is a list of statements, and each value is named by the statement that makes it. It works on a few arrays
//! and one whole number. Every operation rounds as IEEE 754 says, so all who run a program agree to the bit, apart from
//! the payload of a NaN. A *mask* is a value whose lanes count as true where their sign bit is set.

mod build;
mod mirror;
mod print;
mod verify;

use std::collections::BTreeMap;

pub use build::Builder;
pub use mirror::Mirror;
pub use odesmith_runtime::internal::Library;
pub use verify::{MOST_CARRIED, MOST_INTEGERS, Verified};

/// The result of a statement, by its place in the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub u32);

/// A whole number that counts or addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Index(pub u32);

impl Index {
    /// The whole number that the program is called with.
    pub const ARGUMENT: Self = Self(0);
}

/// A constant plus multiples of indices.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub struct Affine {
    pub terms: Vec<(Index, i32)>,
    pub constant: i32,
}

impl Affine {
    /// `factor·index + constant`
    pub fn of(index: Index, factor: i32, constant: i32) -> Self {
        Self { terms: vec![(index, factor)], constant }
    }
}

impl From<i32> for Affine {
    fn from(constant: i32) -> Self {
        Self { terms: Vec::new(), constant }
    }
}

/// One of the arrays that a program is called with. No two that it is given overlap, unless both are only read.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Array {
    pub name: &'static str,
    /// The numbers that it must hold at least.
    pub length: usize,
    pub is_written: bool,
}

/// A stretch of an array. Regions never overlap, so a store to one leaves the others alone.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Region {
    pub name: &'static str,
    pub array: usize,
    pub start: usize,
    pub length: usize,
}

/// A number's place: `offset`, plus the index if there is one, within a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[allow(missing_docs)]
pub struct Address {
    pub region: u32,
    pub index: Option<Index>,
    pub offset: i32,
}

impl Address {
    /// So many numbers further on.
    #[must_use]
    pub fn plus(self, numbers: i32) -> Self {
        Self { offset: self.offset + numbers, ..self }
    }

    /// The same, counted from an index.
    #[must_use]
    pub fn indexed(self, index: Index) -> Self {
        Self { index: Some(index), ..self }
    }
}

/// An operation on one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// The square root.
    Sqrt,
    /// Moves each lane's bits up by 1 to 63 places.
    ShiftLeft(u8),
    /// Moves them down, and fills with zeros.
    ShiftRight(u8),
    /// One number in every lane.
    Splat,
    /// The first half of the lanes.
    Low,
    /// The second half.
    High,
}

/// An operation on two values of one width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The first if it is larger, and otherwise the second.
    Max,
    /// The first if it is smaller, and otherwise the second.
    Min,
    And,
    Or,
    Xor,
    /// Sets every bit of a lane where that holds, and clears them elsewhere.
    Less,
    /// Likewise.
    AtMost,
    /// The lanes of the first, then those of the second.
    Join,
}

/// An operation on three values of one width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ternary {
    /// c + a·b, rounded once.
    MultiplyAdd,
    /// c − a·b, rounded once.
    MultiplySubtract,
    /// b where the mask a is true, and c elsewhere.
    Select,
}

/// When to leave a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    /// The index is at most this.
    AtMost(Index, i32),
    /// Some lane of the mask is true.
    Any(Value),
    /// None is.
    None(Value),
}

/// An index that moves by `step` with each turn of its loop.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub struct Cursor {
    pub index: Index,
    pub start: Affine,
    pub step: i32,
}

/// The head of a loop.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Loop {
    /// The turns. There are none unless it is positive.
    pub count: Affine,
    /// The first must move.
    pub cursors: Vec<Cursor>,
    /// What the first turn is handed.
    pub initial: Vec<Value>,
}

/// What a statement does. Values and indices are known until the end of the loop or block that they are made in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Operation {
    /// The bits of each lane.
    Constant([u64; 4]),
    Load(Address),
    /// Loads one number into every lane.
    Broadcast(Address),
    Unary(Unary, Value),
    Binary(Binary, Value, Value),
    Ternary(Ternary, Value, Value, Value),
    Store(Address, Value),
    /// Applies a function in place. See [`Library`].
    Call(Library, Address),
    /// Defines an index as half of this, rounded down.
    Half(Index, Affine),
    Loop(Box<Loop>),
    /// One of the values that a loop hands on. They stand in order straight after its head, and again after its end.
    Carried(u32),
    Block,
    /// Jumps to the end of the innermost block.
    Exit(Condition),
    /// Closes a block, or a loop with what it hands to the next turn.
    End(Vec<Value>),
    /// A comment.
    Note(String),
}

impl Operation {
    /// Visits each value that it reads.
    pub fn operands_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        match self {
            Self::Unary(_, a) | Self::Store(_, a) | Self::Exit(Condition::Any(a) | Condition::None(a)) => visit(a),
            Self::Binary(_, a, b) => [a, b].into_iter().for_each(visit),
            Self::Ternary(_, a, b, c) => [a, b, c].into_iter().for_each(visit),
            Self::Loop(head) => head.initial.iter_mut().for_each(visit),
            Self::End(next) => next.iter_mut().for_each(visit),
            _ => {}
        }
    }

    /// The values that it reads, once per reading.
    pub fn operands(&self) -> impl Iterator<Item = Value> + '_ {
        let (few, many): ([Option<Value>; 3], &[Value]) = match *self {
            Self::Unary(_, a) | Self::Store(_, a) | Self::Exit(Condition::Any(a) | Condition::None(a)) => {
                ([Some(a), None, None], &[])
            }
            Self::Binary(_, a, b) => ([Some(a), Some(b), None], &[]),
            Self::Ternary(_, a, b, c) => ([a, b, c].map(Some), &[]),
            Self::Loop(ref head) => ([None; 3], &head.initial),
            Self::End(ref next) => ([None; 3], next),
            _ => ([None; 3], &[]),
        };
        few.into_iter().flatten().chain(many.iter().copied())
    }

    /// Whether it makes a value, and does nothing else.
    pub fn is_pure(&self) -> bool {
        use Operation::*;
        matches!(self, Constant(_) | Load(_) | Broadcast(_) | Unary(..) | Binary(..) | Ternary(..))
    }
}

/// An operation, with the lanes of what it makes, stores, calls on or tests.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub struct Statement {
    pub operation: Operation,
    pub width: u8,
}

/// A whole program. Only a [`Verified`] one can be run.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Program {
    pub arrays: Vec<Array>,
    pub regions: Vec<Region>,
    /// The least and the most that [`Index::ARGUMENT`] may be.
    pub argument: [i32; 2],
    /// How many indices there are.
    pub indices: u32,
    pub statements: Vec<Statement>,
    /// The model's terms that some values stand for.
    pub names: BTreeMap<Value, String>,
}

impl Program {
    /// The lanes of a value.
    pub fn width(&self, value: Value) -> u8 {
        self.statements[value.0 as usize].width
    }

    /// Whether it can run *paired*: on vectors of eight and arrays twice as long, with every address doubled. That is
    /// so if it has only vectors of four, and treats their lanes alike. An exit then tests all eight.
    pub fn can_pair(&self) -> bool {
        self.statements.iter().all(|Statement { operation, width }| match operation {
            Operation::Constant(bits) => *width == 4 && *bits == [bits[0]; 4],
            Operation::Broadcast(_) => false,
            _ => matches!(width, 0 | 4),
        })
    }

    /// For each `Loop` and `Block` the place of its `End`, and the reverse. For an `Exit`, the `End` that it jumps to.
    pub fn partners(&self) -> Vec<u32> {
        let (mut partners, mut open) = (vec![0; self.statements.len()], Vec::new());
        for (statement, place) in self.statements.iter().zip(0..self.statements.len() as u32).rev() {
            match statement.operation {
                Operation::End(_) => open.push(place),
                Operation::Loop(_) | Operation::Block => {
                    let end = open.pop().unwrap_or(0);
                    (partners[place as usize], partners[end as usize]) = (end, place);
                }
                _ => {}
            }
        }
        let mut blocks = Vec::new();
        for (place, statement) in self.statements.iter().enumerate() {
            match statement.operation {
                Operation::Block => blocks.push(partners[place]),
                Operation::Exit(_) => partners[place] = blocks.last().copied().unwrap_or(0),
                _ => _ = blocks.pop_if(|end| *end as usize == place),
            }
        }
        partners
    }
}
