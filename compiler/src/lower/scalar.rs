//! Routines on plain numbers. They keep the model's arithmetic as written, so that exact cancellations stay exact.

use foldhash::HashMap;
use std::mem::discriminant;

use odesmith_runtime::internal::{Function, Instruction, Literal};

use crate::expr::{Binary, Graph, Node, NodeId, number};
use crate::sorting::Sorting;

/// Higher powers go to the library, which is more accurate than a long chain of products.
const LARGEST_MULTIPLIED_OUT: u32 = 64;

/// What a routine finds in `c`.
#[derive(Clone, Copy)]
pub enum Inputs<'a> {
    /// Every value that depends on parameters alone.
    Constants,
    Parameters,
    /// Nothing: a parameter stands for its default.
    Defaults(&'a [NodeId]),
}

/// What the routines of one model share.
#[derive(Default)]
pub struct Pool {
    pub constants: Vec<NodeId>,
    constant_numbers: HashMap<NodeId, u32>,
    pub literals: Vec<Literal>,
    literal_numbers: HashMap<NodeId, u32>,
}

impl Pool {
    /// The entry of `c` that holds a node which does not vary.
    pub fn constant(&mut self, id: NodeId) -> u32 {
        *self.constant_numbers.entry(id).or_insert_with(|| {
            self.constants.push(id);
            self.constants.len() as u32 - 1
        })
    }

    fn literal(&mut self, graph: &Graph, id: NodeId) -> u32 {
        *self.literal_numbers.entry(id).or_insert_with(|| {
            self.literals.extend(
                graph
                    .rational(id)
                    .map(|value| Literal { exact: value.to_string().into(), rounded: number::roundings(value) }),
            );
            self.literals.len() as u32 - 1
        })
    }

    /// A routine that writes each root to its place in `out`, and leaves the other places alone.
    pub fn routine(&mut self, graph: &Graph, inputs: Inputs, roots: &[Option<NodeId>]) -> Vec<Instruction> {
        let mut builder = Builder {
            pool: self,
            graph,
            inputs,
            code: Vec::new(),
            registers: HashMap::default(),
            products: HashMap::default(),
        };
        for (root, place) in roots.iter().zip(0..) {
            if let Some(root) = root {
                let register = builder.compute(*root);
                builder.push(Instruction::Write(place, register));
            }
        }
        builder.code
    }
}

/// The same routine with like instructions side by side, which the tape runs faster. Each goes by its depth, so it still
/// follows its operands.
pub fn in_runs(code: &[Instruction]) -> Vec<Instruction> {
    let (mut depths, mut kinds) = (Vec::with_capacity(code.len()), HashMap::default());
    for instruction in code {
        let depth = instruction.operands().map(|operand| depths[operand as usize] + 1).max().unwrap_or(0);
        depths.push(depth);
        let next = kinds.len();
        kinds.entry(discriminant(instruction)).or_insert(next);
    }
    let mut order: Vec<_> = (0..code.len()).collect();
    order.order_by(|old| (depths[*old], kinds[&discriminant(&code[*old])]));
    let mut registers = vec![0; code.len()];
    order.iter().zip(0..).for_each(|(old, new)| registers[*old] = new);
    order.into_iter().map(|old| code[old].renumbered(|operand| registers[operand as usize])).collect()
}

struct Builder<'a> {
    pool: &'a mut Pool,
    graph: &'a Graph,
    inputs: Inputs<'a>,
    code: Vec<Instruction>,
    registers: HashMap<NodeId, u32>,
    /// So that x² serves x³ as well.
    products: HashMap<(u32, u32), u32>,
}

impl Builder<'_> {
    fn push(&mut self, instruction: Instruction) -> u32 {
        self.code.push(instruction);
        self.code.len() as u32 - 1
    }

    fn compute(&mut self, root: NodeId) -> u32 {
        let mut stack = vec![root];
        while let Some(&id) = stack.last() {
            if let Some(operand) = self.needs(id).into_iter().find(|operand| !self.registers.contains_key(operand)) {
                stack.push(operand);
                continue;
            }
            if !self.registers.contains_key(&id) {
                let register = self.emit(id);
                self.registers.insert(id, register);
            }
            stack.pop();
        }
        self.registers[&root]
    }

    fn is_hoisted(&self, id: NodeId) -> bool {
        matches!(self.inputs, Inputs::Constants) && !self.graph.varies(id)
    }

    /// An exponent n or n/2 that takes only products, a root and a reciprocal.
    fn simple_exponent(&self, exponent: NodeId) -> Option<(i32, i32)> {
        let (p, q) = number::small_fraction(self.graph.rational(exponent)?)?;
        (p != 0 && q <= 2 && p.unsigned_abs() <= LARGEST_MULTIPLIED_OUT).then_some((p, q))
    }

    fn needs(&self, id: NodeId) -> Vec<NodeId> {
        match (self.graph.node(id), self.inputs) {
            _ if self.is_hoisted(id) => Vec::new(),
            (Node::Parameter(index), Inputs::Defaults(defaults)) => vec![defaults[index as usize]],
            (Node::Binary(Binary::Power, base, exponent), _) if let Some((p, _)) = self.simple_exponent(exponent) => {
                if p < 0 {
                    vec![base, NodeId::ONE]
                } else {
                    vec![base]
                }
            }
            (node, _) => node.operands().collect(),
        }
    }

    fn emit(&mut self, id: NodeId) -> u32 {
        let r = |operand: NodeId| self.registers[&operand];
        let instruction = match self.graph.node(id) {
            _ if self.is_hoisted(id) => Instruction::Constant(self.pool.constant(id)),
            Node::Number(_) => Instruction::Literal(self.pool.literal(self.graph, id)),
            Node::Pi => Instruction::Pi,
            Node::Time => Instruction::Time,
            Node::Parameter(index) => match self.inputs {
                Inputs::Defaults(defaults) => return r(defaults[index as usize]),
                _ => Instruction::Constant(index),
            },
            Node::State(index) => Instruction::State(index),
            Node::Negate(a) => Instruction::Negate(r(a)),
            Node::Apply(function, a) => Instruction::Apply(function, r(a)),
            Node::Select(condition, yes, no) => Instruction::Select(r(condition), r(yes), r(no)),
            Node::Binary(Binary::Add, a, b) => Instruction::Add(r(a), r(b)),
            Node::Binary(Binary::Subtract, a, b) => Instruction::Subtract(r(a), r(b)),
            Node::Binary(Binary::Multiply, a, b) => return self.product(r(a), r(b)),
            Node::Binary(Binary::Divide, a, b) => Instruction::Divide(r(a), r(b)),
            Node::Binary(Binary::Angle, a, b) => Instruction::Angle(r(a), r(b)),
            Node::Binary(Binary::Power, base, exponent) => match self.simple_exponent(exponent) {
                Some((p, q)) => return self.simple_power(r(base), p, q),
                None => Instruction::Raise(r(base), r(exponent)),
            },
        };
        self.push(instruction)
    }

    fn product(&mut self, a: u32, b: u32) -> u32 {
        let key = (a.min(b), a.max(b));
        let register = self.products.get(&key).copied().unwrap_or_else(|| self.push(Instruction::Multiply(a, b)));
        self.products.insert(key, register);
        register
    }

    fn simple_power(&mut self, base: u32, p: i32, q: i32) -> u32 {
        let whole = p.unsigned_abs() / q.unsigned_abs();
        let mut power = base;
        for bit in (0..whole.checked_ilog2().unwrap_or(0)).rev() {
            power = self.product(power, power);
            if whole >> bit & 1 == 1 {
                power = self.product(power, base);
            }
        }
        if q == 2 {
            let root = self.push(Instruction::Apply(Function::Sqrt, base));
            power = if whole == 0 { root } else { self.product(power, root) };
        }
        if p < 0 { self.push(Instruction::Divide(self.registers[&NodeId::ONE], power)) } else { power }
    }
}
