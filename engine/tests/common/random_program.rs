//! Random programs, on which all who run programs must agree.
//!
//! The sign and payload of a NaN may differ between them, so no NaN that arithmetic makes reaches a mask or a bitwise
//! operation.

use odesmith_compiler::program::{
    Address, Affine, Binary, Builder, Condition, Index, Library, MOST_CARRIED, MOST_INTEGERS, Ternary, Unary, Value,
    Verified,
};
use odesmith_runtime::internal::Function;

use super::random::Random;

/// No index ranges over more than this.
const SPAN: i64 = 48;
/// Room on each side of a region, as the verifier's bounds can be looser than ours around a loop with no turns.
const MARGIN: i64 = 64;

/// Contents for each of a program's arrays.
pub fn random_arrays(program: &Verified, seed: u64) -> Vec<Vec<f64>> {
    let mut random = Random(!seed);
    program.arrays.iter().map(|array| (0..array.length).map(|_| random.number()).collect()).collect()
}

/// A program whose arrays that are only read come first.
pub fn random_program(seed: u64) -> Verified {
    let mut random = Random(seed);
    let (read, written) = (random.below(3), random.among(&[1, 1, 2, 3, 9]));
    let arrays: Vec<_> = (0..read + written).map(|array| ("array", array >= read)).collect();
    let mut builder = Builder::new(&arrays, [0, 3]);
    let mut regions = Vec::new();
    for array in (0..arrays.len()).chain([read]) {
        // Displacements come in several sizes.
        builder.region("gap", array, random.among(&[0, 0, 0, 0, 0, 400, 400, 8200]));
        regions.push(builder.region("region", array, (2 * MARGIN + SPAN + 16) as usize).plus(MARGIN as i32));
    }
    let log = builder.region("log", read, 0);
    let (reach, length) = (random.among(&[3, 10, 40, 200]), random.among(&[8, 40, 120]));
    let (values, indices) = (Vec::new(), vec![(Index::ARGUMENT, [0, 3])]);
    let spare_indices = MOST_INTEGERS - arrays.len() - 1;
    let mut writer = Writer { random, builder, regions, read, log, reach, values, indices, spare_indices, blocks: 0 };
    writer.body(length, 0);
    let program = writer.builder.finish();
    program.clone().verify().unwrap_or_else(|fault| panic!("seed {seed}: {fault}\n{program}"))
}

struct Writer {
    random: Random,
    builder: Builder,
    regions: Vec<Address>,
    /// How many of those are only read.
    read: usize,
    /// Where nothing is overwritten by another statement.
    log: Address,
    /// How far back operands come from, which sets the pressure on registers.
    reach: usize,
    values: Vec<Value>,
    /// The indices in scope, each with its least and its most.
    indices: Vec<(Index, [i64; 2])>,
    spare_indices: usize,
    blocks: usize,
}

impl Writer {
    fn body(&mut self, length: usize, depth: usize) {
        let outside = self.values.len();
        for _ in 0..length {
            let (width, may_nest) = (self.width(), depth < 4 && self.random.one_in(1 + depth));
            match self.random.below(40) {
                0 | 1 if may_nest && self.spare_indices > 0 => self.repeat(depth),
                2 if may_nest => self.block(depth),
                3 if self.spare_indices > 0 => self.half(),
                4 if self.blocks > 0 => self.exit(width),
                5 => self.call(width),
                6..12 => {
                    let (address, value) = (self.address(true), self.value(width));
                    self.builder.store(address, value);
                }
                12..20 => {
                    let value = self.fresh(width);
                    self.values.push(value);
                }
                _ => {
                    let value = self.compute(width);
                    self.values.push(value);
                }
            }
        }
        // Some values last to the end, and others die early.
        let rarity = self.random.among(&[1, 2, 6]);
        for place in outside..self.values.len() {
            if self.random.one_in(rarity) {
                self.record(self.values[place]);
            }
        }
    }

    fn record(&mut self, value: Value) {
        let address = self.builder.reserve(self.log, self.builder.width(value).into());
        self.builder.store(address, value);
    }

    fn width(&mut self) -> u8 {
        self.random.among(&[1, 2, 4])
    }

    /// All fall within one window of their region, so that they often overlap.
    fn address(&mut self, is_written: bool) -> Address {
        let region = self.random.among(&self.regions[if is_written { self.read } else { 0 }..]);
        let (address, (index, [least, _])) = (region.plus(self.random.below(8) as i32), self.index());
        if self.random.one_in(3) { address } else { address.indexed(index).plus(-least as i32) }
    }

    fn index(&mut self) -> (Index, [i64; 2]) {
        self.random.among(&self.indices)
    }

    fn fresh(&mut self, width: u8) -> Value {
        let address = self.address(false);
        match self.random.below(5) {
            0 => self.builder.constant(&[(); 4].map(|()| self.random.number())[..width.into()]),
            1 => self.builder.broadcast(address, width),
            _ => self.builder.load(address, width),
        }
    }

    fn value(&mut self, width: u8) -> Value {
        let recent = self.values.iter().rev().take(self.reach).copied();
        let suitable: Vec<_> = recent.filter(|value| self.builder.width(*value) == width).collect();
        if suitable.is_empty() || self.random.one_in(12) { self.fresh(width) } else { self.random.among(&suitable) }
    }

    /// A value that is not NaN.
    fn ordered(&mut self, width: u8) -> Value {
        let value = self.value(width);
        let floor = self.builder.number(-1234.567, value);
        self.builder.max(value, floor)
    }

    fn mask(&mut self, width: u8) -> Value {
        let (a, b) = (self.value(width), self.value(width));
        match self.random.below(3) {
            0 => self.builder.less(a, b),
            1 => self.builder.at_most(a, b),
            _ => self.ordered(width),
        }
    }

    /// Bits as a number of moderate size. A NaN would spread, and hide faults.
    fn tamed(&mut self, bits: Value) -> Value {
        if self.random.one_in(4) {
            self.record(bits);
        }
        let [kept, one] = [f64::from_bits(0x800f_ffff_ffff_ffff), 1.0].map(|it| self.builder.number(it, bits));
        let fraction = self.builder.and(bits, kept);
        self.builder.or(fraction, one)
    }

    fn compute(&mut self, width: u8) -> Value {
        use Binary::*;
        let [a, b, c] = [(); 3].map(|()| self.value(width));
        match self.random.below(20) {
            0 => {
                let square = self.builder.binary(Multiply, a, a);
                self.builder.unary(Unary::Sqrt, if self.random.one_in(8) { a } else { square })
            }
            1 => {
                let (bits, a) = (1 + self.random.below(63) as u8, self.ordered(width));
                let shifted = self.builder.unary(self.random.among(&[Unary::ShiftLeft, Unary::ShiftRight])(bits), a);
                self.tamed(shifted)
            }
            2 => {
                let (a, b) = (self.mask(width), self.ordered(width));
                let combined = self.builder.binary(self.random.among(&[And, Or, Xor]), a, b);
                self.tamed(combined)
            }
            3 if width > 1 => {
                let number = self.value(1);
                self.builder.splat(number, width)
            }
            4 | 5 if width > 1 => {
                let (low, high) = (self.value(width / 2), self.value(width / 2));
                self.builder.binary(Join, low, high)
            }
            6..9 if width < 4 => {
                let whole = self.value(2 * width);
                self.builder.unary(self.random.among(&[Unary::Low, Unary::High]), whole)
            }
            9 | 10 => {
                let mask = self.mask(width);
                self.builder.select(mask, a, b)
            }
            11..15 => {
                self.builder.ternary(self.random.among(&[Ternary::MultiplyAdd, Ternary::MultiplySubtract]), a, b, c)
            }
            _ => self.builder.binary(self.random.among(&[Add, Add, Subtract, Multiply, Divide, Max, Min]), a, b),
        }
    }

    fn call(&mut self, width: u8) {
        use Library::*;
        let functions = [Apply(Function::Sin), Apply(Function::Cos), Apply(Function::Exp), Raise, Angle];
        let address = self.address(true);
        self.builder.call(self.random.among(&functions), address, width);
    }

    /// A sum of multiples of indices that starts at `least` and ranges over at most `span`, with its most.
    fn affine(&mut self, least: i64, span: i64) -> (Affine, i64) {
        let (mut terms, mut low, mut high) = (Vec::new(), 0, 0);
        for _ in 0..self.random.below(4) {
            let ((index, range), factor) = (self.index(), self.random.among(&[1, 1, -1, 2, -3]));
            let [a, b] = range.map(|end| end * i64::from(factor));
            if high - low + (a - b).abs() <= span && a.abs() < 1 << 26 {
                terms.push((index, factor));
                (low, high) = (low + a.min(b), high + a.max(b));
            }
        }
        (Affine { terms, constant: (least - low) as i32 }, least + high - low)
    }

    fn origin(&mut self) -> i64 {
        self.random.among(&[0, 0, 0, 1, -5, 40, 70, -4100, 70_001, 30_000_001, -30_000_000])
    }

    fn half(&mut self) {
        let least = self.origin();
        let (whole, most) = self.affine(least, SPAN);
        self.indices.push((self.builder.half(whole), [least >> 1, most >> 1]));
        self.spare_indices -= 1;
    }

    fn exit(&mut self, width: u8) {
        let condition = match self.random.below(3) {
            0 => Condition::Any(self.mask(width)),
            1 => Condition::None(self.mask(width)),
            _ => {
                let (index, [least, _]) = self.index();
                Condition::AtMost(index, least as i32 + self.random.among(&[-1, 0, 1, 2]))
            }
        };
        self.builder.exit(condition);
    }

    /// Writes an inner body, and closes it with values of these widths.
    fn nested(&mut self, depth: usize, indices: &[(Index, [i64; 2])], carried: &[Value]) {
        let outside = (self.values.len(), self.indices.len(), self.spare_indices);
        self.values.extend(carried);
        self.indices.extend(indices);
        self.spare_indices -= indices.len();
        let length = self.random.among(&[0, 5, 20, 50]);
        self.body(length, depth + 1);
        let permutes = self.random.one_in(2);
        let next = carried.iter().map(|own| {
            let width = self.builder.width(*own);
            let peers: Vec<_> = carried.iter().copied().filter(|it| self.builder.width(*it) == width).collect();
            if permutes && !self.random.one_in(5) { self.random.among(&peers) } else { self.value(width) }
        });
        let next: Vec<_> = next.collect();
        self.values.truncate(outside.0);
        self.indices.truncate(outside.1);
        self.spare_indices = outside.2;
        self.values.extend(self.builder.close(&next));
    }

    fn block(&mut self, depth: usize) {
        self.builder.open_block();
        self.blocks += 1;
        self.nested(depth, &[], &[]);
        self.blocks -= 1;
    }

    fn repeat(&mut self, depth: usize) {
        let fewest = self.random.among(&[-1, 0, 1, 1, 2, 3]);
        let (count, most_turns) = self.affine(fewest, 6 - fewest);
        let (mut cursors, mut ranges) = (Vec::new(), Vec::new());
        for place in 0..self.random.among(&[1, 1, 2, 3, 6]).min(self.spare_indices) {
            let (step, least) = (self.random.among(&[1, 1, 2, 4, -1, -4, i32::from(place == 0)]), self.origin());
            let travel = i64::from(step) * (most_turns - 1).max(0);
            let (start, most) = self.affine(least, SPAN - travel.abs());
            cursors.push((start, step));
            ranges.push([least + travel.min(0), most + travel.max(0)]);
        }
        let widths: Vec<_> = (0..self.random.among(&[0, 1, 3, 6, MOST_CARRIED])).map(|_| self.width()).collect();
        let initial: Vec<_> = widths.into_iter().map(|width| self.value(width)).collect();
        let (indices, carried) = self.builder.open_loop(count, &cursors, &initial);
        self.nested(depth, &Vec::from_iter(indices.into_iter().zip(ranges)), &carried);
    }
}
