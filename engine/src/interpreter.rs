//! Runs a program one statement at a time. It defines what each operation means, for the other consumers to match.

use std::array::from_fn;
use std::sync::Arc;

use odesmith_compiler::program::{Address, Affine, Binary, Condition, Operation, Ternary, Unary, Value, Verified};
use odesmith_runtime::internal::fused;

use crate::Arrays;

type Lanes = [f64; 4];

/// A program, with room for its values.
#[derive(Clone)]
pub struct Interpreter {
    program: Arc<Verified>,
    partners: Arc<[u32]>,
    /// For a loop, the first lane holds the turns that are left.
    values: Vec<Lanes>,
    indices: Vec<i64>,
    carried: Vec<Lanes>,
}

impl Interpreter {
    /// Allocates.
    pub fn new(program: Arc<Verified>) -> Self {
        Self {
            partners: program.partners().into(),
            values: vec![[0.0; 4]; program.statements.len()],
            indices: vec![0; program.indices as usize],
            carried: Vec::with_capacity(odesmith_compiler::program::MOST_CARRIED),
            program,
        }
    }

    /// Runs it. Panics unless the argument and the arrays are as the program asks.
    pub fn run(&mut self, argument: usize, mut arrays: Arrays) {
        arrays.check(&self.program.arrays, argument, self.program.argument);
        self.indices[0] = argument as i64;
        fused::<f64, _>(
            #[inline(always)]
            || self.execute(&mut arrays),
        );
    }

    #[inline(always)]
    fn execute(&mut self, arrays: &mut Arrays) {
        let Self { program, partners, values, indices, carried } = self;
        let locate = |address: &Address, indices: &[i64]| {
            let region = &program.regions[address.region as usize];
            let index = address.index.map_or(0, |index| indices[index.0 as usize]);
            (region.array, region.start + (index + i64::from(address.offset)) as usize)
        };
        let mut place = 0;
        while let Some(statement) = program.statements.get(place) {
            let (width, of) = (usize::from(statement.width), |value: &Value| values[value.0 as usize]);
            match &statement.operation {
                Operation::Constant(bits) => values[place] = bits.map(f64::from_bits),
                Operation::Load(address) => {
                    let (array, start) = locate(address, indices);
                    let numbers = &arrays.get(array)[start..][..width];
                    values[place] = from_fn(|lane| numbers[lane & (width - 1)]);
                }
                Operation::Broadcast(address) => {
                    let (array, start) = locate(address, indices);
                    values[place] = [arrays.get(array)[start]; 4];
                }
                Operation::Unary(operation, a) => values[place] = unary(*operation, of(a), width),
                Operation::Binary(operation, a, b) => values[place] = binary(*operation, of(a), of(b), width),
                Operation::Ternary(operation, a, b, c) => values[place] = ternary(*operation, of(a), of(b), of(c)),
                Operation::Store(address, value) => {
                    let (array, start) = locate(address, indices);
                    arrays.get_mut(array)[start..][..width].iter_mut().zip(of(value)).for_each(|(to, lane)| *to = lane);
                }
                Operation::Call(function, address) => {
                    let (array, start) = locate(address, indices);
                    function.call(&mut arrays.get_mut(array)[start..][..function.extent(statement.width).into()]);
                }
                Operation::Half(index, whole) => indices[index.0 as usize] = evaluate(whole, indices) >> 1,
                Operation::Loop(head) => {
                    carried.clear();
                    carried.extend(head.initial.iter().map(of));
                    head.cursors.iter().for_each(|it| indices[it.index.0 as usize] = evaluate(&it.start, indices));
                    values[place][0] = evaluate(&head.count, indices) as f64;
                    if values[place][0] <= 0.0 {
                        place = partners[place] as usize;
                    }
                }
                Operation::End(next) => {
                    let start = partners[place] as usize;
                    if let Operation::Loop(head) = &program.statements[start].operation {
                        carried.clear();
                        carried.extend(next.iter().map(of));
                        head.cursors.iter().for_each(|it| indices[it.index.0 as usize] += i64::from(it.step));
                        values[start][0] -= 1.0;
                        place = if values[start][0] > 0.0 { start } else { place };
                    }
                }
                Operation::Carried(which) => values[place] = carried[*which as usize],
                Operation::Exit(condition) => {
                    let any = |mask: &Value| of(mask)[..width].iter().any(|lane| lane.is_sign_negative());
                    let holds = match condition {
                        Condition::AtMost(index, bound) => indices[index.0 as usize] <= i64::from(*bound),
                        Condition::Any(mask) => any(mask),
                        Condition::None(mask) => !any(mask),
                    };
                    place = if holds { partners[place] as usize } else { place };
                }
                Operation::Block | Operation::Note(_) => {}
            }
            place += 1;
        }
    }
}

#[inline(always)]
fn evaluate(affine: &Affine, indices: &[i64]) -> i64 {
    let terms = affine.terms.iter().map(|(index, factor)| indices[index.0 as usize] * i64::from(*factor));
    terms.sum::<i64>() + i64::from(affine.constant)
}

/// Lanes beyond a value's width repeat its own, so that working on all four meets no numbers that are slow.
#[inline(always)]
fn unary(operation: Unary, a: Lanes, width: usize) -> Lanes {
    match operation {
        Unary::Sqrt => from_fn(|lane| a[lane].sqrt()),
        Unary::ShiftLeft(bits) => from_fn(|lane| f64::from_bits(a[lane].to_bits() << bits)),
        Unary::ShiftRight(bits) => from_fn(|lane| f64::from_bits(a[lane].to_bits() >> bits)),
        Unary::Splat => [a[0]; 4],
        Unary::Low if width == 1 => [a[0]; 4],
        Unary::Low => [a[0], a[1], a[0], a[1]],
        Unary::High if width == 1 => [a[1]; 4],
        Unary::High => [a[2], a[3], a[2], a[3]],
    }
}

#[inline(always)]
fn binary(operation: Binary, a: Lanes, b: Lanes, width: usize) -> Lanes {
    let mask = |holds: bool| f64::from_bits(u64::from(holds).wrapping_neg());
    match operation {
        Binary::Add => from_fn(|lane| a[lane] + b[lane]),
        Binary::Subtract => from_fn(|lane| a[lane] - b[lane]),
        Binary::Multiply => from_fn(|lane| a[lane] * b[lane]),
        Binary::Divide => from_fn(|lane| a[lane] / b[lane]),
        Binary::Max => from_fn(|lane| if a[lane] > b[lane] { a[lane] } else { b[lane] }),
        Binary::Min => from_fn(|lane| if a[lane] < b[lane] { a[lane] } else { b[lane] }),
        Binary::And => from_fn(|lane| f64::from_bits(a[lane].to_bits() & b[lane].to_bits())),
        Binary::Or => from_fn(|lane| f64::from_bits(a[lane].to_bits() | b[lane].to_bits())),
        Binary::Xor => from_fn(|lane| f64::from_bits(a[lane].to_bits() ^ b[lane].to_bits())),
        Binary::Less => from_fn(|lane| mask(a[lane] < b[lane])),
        Binary::AtMost => from_fn(|lane| mask(a[lane] <= b[lane])),
        Binary::Join if width == 2 => [a[0], b[0], a[0], b[0]],
        Binary::Join => [a[0], a[1], b[0], b[1]],
    }
}

#[inline(always)]
fn ternary(operation: Ternary, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
    match operation {
        Ternary::MultiplyAdd => from_fn(|lane| a[lane].mul_add(b[lane], c[lane])),
        Ternary::MultiplySubtract => from_fn(|lane| (-a[lane]).mul_add(b[lane], c[lane])),
        Ternary::Select => from_fn(|lane| if a[lane].is_sign_negative() { b[lane] } else { c[lane] }),
    }
}
