//! AArch64 with NEON, under AAPCS64. A vector of four is a pair of registers.

use odesmith_compiler::program::{Binary, MOST_INTEGERS, Unary};

use super::{Callee, Integer, Label, Machine, Memory, Operand, Sum, Vector};

// The nth integer register is xn. The platform may own x18, so nothing touches that.
const _: () = assert!(MOST_INTEGERS as u8 <= POOL);
/// The start of the constants.
const POOL: u8 = 14;
/// Scratch for a whole number, for an address, and for a constant that no instruction has room for.
const NUMBER: u8 = 15;
const ADDRESS: u8 = 16;
const CONSTANT: u8 = 17;
const FP: u8 = 29;
const LR: u8 = 30;
/// Which of the two is meant depends on the instruction.
const SP: u8 = 31;
const ZERO: u8 = 31;
/// The one NEON register that is in no pair.
const SCRATCH: u8 = 31;

/// Above the frame lie `FP` and `LR`, the caller's d8 to d15, and the integers and `POOL` during a call.
const KEPT_VECTORS: i32 = 16;
const KEPT_INTEGERS: i32 = KEPT_VECTORS + 64;
const HEAD: i32 = KEPT_INTEGERS + 128;
/// Half of the smallest page.
const PROBE: u32 = 2048;

/// The conditions of jumps. The last bit inverts one.
const UNEQUAL: u32 = 0x1;
const AT_LEAST: u32 = 0xa;
const LESS: u32 = 0xb;
const AT_MOST: u32 = 0xd;

const NOP: u32 = 0xd503_201f;
const ADD: u32 = 0x8b00_0000;
const SUBTRACT: u32 = 0xcb00_0000;
const COMPARE: u32 = 0xeb00_0000;
const OR_VECTORS: u32 = 0x4ea0_1c00;
/// Copies the first lane to both, or with `SECOND_LANE` the second.
const DUPLICATE: u32 = 0x4e08_0400;
const SECOND_LANE: u32 = 1 << 20;

/// The opcodes for one lane and for two.
type Forms = [u32; 2];
const GREATER: Forms = [0x7ee0_e400, 0x6ee0_e400];

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Store,
    Load,
}

/// The kind of register that moves to or from memory.
#[derive(Clone, Copy)]
struct Bank {
    bytes: i32,
    /// The opcodes that store one register at an unscaled offset, and two.
    single: u32,
    pair: u32,
}

const X: Bank = Bank { bytes: 8, single: 0xf800_0000, pair: 0xa900_0000 };
const D: Bank = Bank { bytes: 8, single: 0xfc00_0000, pair: 0x6d00_0000 };
const Q: Bank = Bank { bytes: 16, single: 0x3c80_0000, pair: 0xad00_0000 };

/// The registers of a vector's first two lanes and of the others. Those that belong to the caller, v8 to v15, are the
/// last that the allocator comes to.
fn pair(vector: Vector) -> [u8; 2] {
    [16 + vector, 14 - vector]
}

/// The registers of these vectors, for each half that a value of this width has.
fn halves<const N: usize>(width: u8, vectors: [Vector; N]) -> impl Iterator<Item = [u8; N]> {
    (0..usize::from(width.div_ceil(2))).map(move |half| vectors.map(|vector| pair(vector)[half]))
}

fn form(forms: Forms, width: u8) -> u32 {
    forms[usize::from(width > 1)]
}

fn in_register(operand: Operand) -> Vector {
    let Operand::Register(register) = operand else { unreachable!("only loads read memory") };
    register
}

/// An offset in units of a register's size, if it is a whole number of them within this range.
fn scaled(offset: i32, bank: Bank, range: std::ops::Range<i32>) -> Option<u32> {
    (offset % bank.bytes == 0 && range.contains(&(offset / bank.bytes))).then_some((offset / bank.bytes) as u32)
}

#[derive(Default)]
pub struct AArch64 {
    code: Vec<u32>,
    labels: foldhash::HashMap<Label, usize>,
    /// The first of the two words kept for a jump, its condition and its target.
    jumps: Vec<(usize, u32, Label)>,
    /// Whether any of the caller's vector registers is overwritten.
    borrows_vectors: bool,
    reads_pool: bool,
}

impl AArch64 {
    /// An instruction with its result and two operands in the usual fields. A field that it lacks is given as 0.
    fn emit(&mut self, opcode: u32, [to, a, b]: [u8; 3]) {
        self.code.push(opcode | u32::from(b) << 16 | u32::from(a) << 5 | u32::from(to));
    }

    /// The same with a NEON register as its result.
    fn vector(&mut self, opcode: u32, registers: [u8; 3]) {
        self.overwrites(registers[0]);
        self.emit(opcode, registers);
    }

    fn overwrites(&mut self, register: u8) {
        self.borrows_vectors |= (8..16).contains(&register);
    }

    fn move_half(&mut self, to: u8, from: u8) {
        if to != from {
            self.vector(OR_VECTORS, [to, from, from]);
        }
    }

    /// Takes the bits of `yes` where those of `SCRATCH` are set, and those of `no` elsewhere.
    fn blend(&mut self, to: u8, yes: u8, no: u8) {
        if to == yes {
            self.vector(0x6ee0_1c00, [to, no, SCRATCH]);
        } else {
            self.move_half(to, no);
            self.vector(0x6ea0_1c00, [to, yes, SCRATCH]);
        }
    }

    /// Sixteen bits at a time, leaving out those that only repeat the sign.
    fn constant(&mut self, to: u8, value: i64) {
        let part = |value: i64, place: u32| place << 21 | u32::from((value >> (16 * place)) as u16) << 5;
        let first = if value < 0 { 0x9280_0000 | part(!value, 0) } else { 0xd280_0000 | part(value, 0) };
        self.emit(first, [to, 0, 0]);
        for place in (1..4).filter(|place| part(value, *place) != part(value >> 63, *place)) {
            self.emit(0xf280_0000 | part(value, place), [to, 0, 0]);
        }
    }

    /// Either register may be `SP`.
    fn add(&mut self, to: u8, from: u8, amount: i32) {
        match amount.unsigned_abs() {
            0 if to == from => {}
            size @ ..4096 => self.emit(if amount < 0 { 0xd100_0000 } else { 0x9100_0000 } | size << 10, [to, from, 0]),
            _ => {
                self.constant(CONSTANT, amount.into());
                self.emit(0x8b20_6000, [to, from, CONSTANT]);
            }
        }
    }

    /// to = sum + factor·term
    fn add_multiple(&mut self, to: u8, sum: u8, term: u8, factor: i32) {
        if factor.unsigned_abs().is_power_of_two() {
            self.emit(if factor < 0 { SUBTRACT } else { ADD } | factor.trailing_zeros() << 10, [to, sum, term]);
        } else {
            self.constant(CONSTANT, factor.into());
            self.emit(0x9b00_0000 | u32::from(sum) << 10, [to, term, CONSTANT]);
        }
    }

    fn sum(&mut self, to: u8, sum: &Sum) {
        self.constant(to, sum.constant.into());
        sum.terms.iter().for_each(|(term, factor)| self.add_multiple(to, to, *term, *factor));
    }

    fn compare(&mut self, register: u8, bound: i32) {
        if (0..4096).contains(&bound) {
            self.emit(0xf100_0000 | (bound as u32) << 10, [ZERO, register, 0]);
        } else {
            self.constant(CONSTANT, bound.into());
            self.emit(COMPARE, [ZERO, register, CONSTANT]);
        }
    }

    /// A base and an offset. That of a constant can only wrap in a program that `finish` refuses.
    fn locate(&mut self, memory: Memory) -> (u8, i32) {
        match memory {
            Memory::Pool(offset) => {
                self.reads_pool = true;
                (POOL, offset as i32)
            }
            Memory::Stack(offset) => (SP, offset as i32),
            Memory::Array { start, index: None, offset } => (start, offset),
            Memory::Array { start, index: Some(index), offset } => {
                self.add_multiple(ADDRESS, start, index, 8);
                (ADDRESS, offset)
            }
        }
    }

    /// Moves one register, or two that lie side by side in memory.
    fn transfer(&mut self, direction: Direction, bank: Bank, registers: &[u8], (base, offset): (u8, i32)) {
        let loads = u32::from(direction == Direction::Load) << 22;
        let single = |offset: i32| match scaled(offset, bank, 0..4096) {
            Some(units) => Some(bank.single | 1 << 24 | units << 10),
            None => (-256..256).contains(&offset).then_some(bank.single | (offset as u32 & 0x1ff) << 12),
        };
        match (registers, scaled(offset, bank, -64..64), single(offset), single(offset.saturating_add(bank.bytes))) {
            (&[first, second], Some(units), ..) => {
                self.emit(bank.pair | loads | (units & 0x7f) << 15 | u32::from(second) << 10, [first, base, 0]);
            }
            (&[only], _, Some(opcode), _) => self.emit(opcode | loads, [only, base, 0]),
            (&[first, second], _, Some(low), Some(high)) => {
                self.emit(low | loads, [first, base, 0]);
                self.emit(high | loads, [second, base, 0]);
            }
            _ => {
                self.add(ADDRESS, base, offset);
                self.transfer(direction, bank, registers, (ADDRESS, 0));
            }
        }
    }

    fn transfer_vector(&mut self, direction: Direction, width: u8, vector: Vector, memory: Memory) {
        let place = self.locate(memory);
        self.transfer(direction, if width == 1 { D } else { Q }, &pair(vector)[..width.div_ceil(2).into()], place);
    }

    /// Moves registers to or from their places above the frame.
    fn keep(&mut self, direction: Direction, bank: Bank, registers: &[u8], start: i32) {
        for (two, offset) in registers.chunks(2).zip((start..).step_by(16)) {
            self.transfer(direction, bank, two, (FP, offset));
        }
    }

    fn keep_vectors(&mut self, direction: Direction) {
        self.keep(direction, D, &[8, 9, 10, 11, 12, 13, 14, 15], KEPT_VECTORS);
    }

    fn jump(&mut self, condition: u32, to: Label) {
        self.jumps.push((self.code.len(), condition, to));
        self.code.extend([NOP; 2]);
    }

    /// A conditional jump reaches 1 MiB. To go further, its opposite skips a plain one.
    fn patch(&mut self, place: usize, condition: u32, target: usize) {
        let branch = |condition: u32, words: isize| 0x5400_0000 | (words as u32 & 0x7_ffff) << 5 | condition;
        let words = target as isize - place as isize;
        if (-1 << 18..1 << 18).contains(&words) {
            self.code[place] = branch(condition, words);
        } else {
            self.code[place] = branch(condition ^ 1, 2);
            self.code[place + 1] = 0x1400_0000 | (words - 1) as u32 & 0x3ff_ffff;
        }
    }
}

impl Machine for AArch64 {
    const VECTORS: Vector = 15;

    fn reads_memory(_: Option<Binary>, _: u8) -> bool {
        false
    }

    fn load(&mut self, width: u8, to: Vector, from: Memory) {
        halves(width, [to]).for_each(|[half]| self.overwrites(half));
        self.transfer_vector(Direction::Load, width, to, from);
    }

    fn broadcast(&mut self, width: u8, to: Vector, from: Memory) {
        self.load(1, to, from);
        self.unary(Unary::Splat, width, to, to);
    }

    fn store(&mut self, width: u8, to: Memory, from: Vector) {
        self.transfer_vector(Direction::Store, width, from, to);
    }

    fn copy(&mut self, width: u8, to: Vector, from: Vector) {
        halves(width, [to, from]).for_each(|[to, from]| self.move_half(to, from));
    }

    fn unary(&mut self, operation: Unary, width: u8, to: Vector, a: Vector) {
        let [low, high] = pair(a);
        for [to, a] in halves(width, [to, a]) {
            match operation {
                Unary::Sqrt => self.vector(form([0x1e61_c000, 0x6ee1_f800], width), [to, a, 0]),
                Unary::ShiftLeft(bits) => self.vector(0x4f40_5400 | u32::from(bits) << 16, [to, a, 0]),
                Unary::ShiftRight(bits) => self.vector(0x6f40_0400 | u32::from(64 - bits) << 16, [to, a, 0]),
                Unary::Splat => self.vector(DUPLICATE, [to, low, 0]),
                Unary::High if width == 2 => self.move_half(to, high),
                Unary::High => self.vector(DUPLICATE | SECOND_LANE, [to, low, 0]),
                Unary::Low => self.move_half(to, a),
            }
        }
    }

    fn binary(&mut self, operation: Binary, width: u8, to: Vector, a: Vector, b: Operand) {
        let b = in_register(b);
        if operation == Binary::Join && width == 4 {
            // The second half goes first, as the first may overwrite b.
            self.move_half(pair(to)[1], pair(b)[0]);
            return self.copy(2, to, a);
        }
        for [to, a, b] in halves(width, [to, a, b]) {
            let (forms, registers) = match operation {
                Binary::Add => ([0x1e60_2800, 0x4e60_d400], [to, a, b]),
                Binary::Subtract => ([0x1e60_3800, 0x4ee0_d400], [to, a, b]),
                Binary::Multiply => ([0x1e60_0800, 0x6e60_dc00], [to, a, b]),
                Binary::Divide => ([0x1e60_1800, 0x6e60_fc00], [to, a, b]),
                Binary::And => ([0x4e20_1c00; 2], [to, a, b]),
                Binary::Or => ([OR_VECTORS; 2], [to, a, b]),
                Binary::Xor => ([0x6e20_1c00; 2], [to, a, b]),
                Binary::Join => ([0x4ec0_3800; 2], [to, a, b]),
                Binary::Less => (GREATER, [to, b, a]),
                Binary::AtMost => ([0x7e60_e400, 0x6e60_e400], [to, b, a]),
                // `fmax` and `fmin` have other rules for NaNs and zeros.
                Binary::Max => (GREATER, [SCRATCH, a, b]),
                Binary::Min => (GREATER, [SCRATCH, b, a]),
            };
            self.vector(form(forms, width), registers);
            if matches!(operation, Binary::Max | Binary::Min) {
                self.blend(to, a, b);
            }
        }
    }

    fn multiply_add(&mut self, subtracts: bool, width: u8, to: Vector, a: Vector, b: Operand, c: Operand) {
        let subtracts = u32::from(subtracts);
        for [to, a, b, c] in halves(width, [to, a, in_register(b), in_register(c)]) {
            if width == 1 {
                self.vector(0x1f40_0000 | subtracts << 15 | u32::from(c) << 10, [to, a, b]);
            } else {
                // The vector form can only overwrite the sum.
                let sum = if to == c { to } else { SCRATCH };
                self.move_half(sum, c);
                self.vector(0x4e60_cc00 | subtracts << 23, [sum, a, b]);
                self.move_half(to, sum);
            }
        }
    }

    fn select(&mut self, width: u8, to: Vector, mask: Vector, yes: Vector, no: Vector) {
        for [to, mask, yes, no] in halves(width, [to, mask, yes, no]) {
            // As an integer, a lane is below zero just if its sign bit is set.
            self.vector(0x4ee0_a800, [SCRATCH, mask, 0]);
            self.blend(to, yes, no);
        }
    }

    fn call(&mut self, callee: Callee, numbers: Memory, integers: Integer) {
        let kept: Vec<_> = (0..integers).chain([POOL]).collect();
        self.keep(Direction::Store, X, &kept, KEPT_INTEGERS);
        let (base, offset) = self.locate(numbers);
        self.add(1, base, offset);
        self.constant(0, callee.first as i64);
        self.constant(ADDRESS, callee.function as i64);
        self.emit(0xd63f_0000, [0, ADDRESS, 0]);
        self.keep(Direction::Load, X, &kept, KEPT_INTEGERS);
    }

    fn set(&mut self, to: Integer, sum: &Sum, is_halved: bool) {
        self.sum(to, sum);
        if is_halved {
            self.emit(0x9341_fc00, [to, to, 0]);
        }
    }

    fn open_loop(&mut self, count: &Sum, (cursor, step): (Integer, i32), limit: u32, end: Label) {
        self.sum(NUMBER, count);
        if !count.terms.is_empty() || count.constant <= 0 {
            self.jump_if_at_most(NUMBER, 0, end);
        }
        self.add_multiple(NUMBER, cursor, NUMBER, step);
        self.transfer(Direction::Store, X, &[NUMBER], (SP, limit as i32));
    }

    fn close_loop(&mut self, cursors: &[(Integer, i32)], limit: u32, top: Label) {
        cursors.iter().for_each(|(cursor, step)| self.add(*cursor, *cursor, *step));
        self.transfer(Direction::Load, X, &[NUMBER], (SP, limit as i32));
        self.emit(COMPARE, [ZERO, cursors[0].0, NUMBER]);
        self.jump(UNEQUAL, top);
    }

    fn jump_if_at_most(&mut self, index: Integer, bound: i32, to: Label) {
        self.compare(index, bound);
        self.jump(AT_MOST, to);
    }

    fn jump_on_mask(&mut self, any: bool, width: u8, mask: Vector, to: Label) {
        const READ_LANE: u32 = 0x4e08_3c00;
        let [mut lanes, high] = pair(mask);
        if width == 4 {
            self.vector(OR_VECTORS, [SCRATCH, lanes, high]);
            lanes = SCRATCH;
        }
        self.emit(READ_LANE, [NUMBER, lanes, 0]);
        if width > 1 {
            self.emit(READ_LANE | SECOND_LANE, [CONSTANT, lanes, 0]);
            self.emit(0xaa00_0000, [NUMBER, NUMBER, CONSTANT]);
        }
        self.compare(NUMBER, 0);
        self.jump(if any { LESS } else { AT_LEAST }, to);
    }

    fn bind(&mut self, label: Label) {
        self.labels.insert(label, self.code.len());
    }

    fn finish(mut self, arrays: u8, frame: u32, pool: &[u64]) -> Result<Vec<u8>, String> {
        let mut head = Self::default();
        head.add(SP, SP, -HEAD);
        head.transfer(Direction::Store, X, &[FP, LR], (SP, 0));
        head.add(FP, SP, 0);
        if self.borrows_vectors {
            head.keep_vectors(Direction::Store);
            self.keep_vectors(Direction::Load);
        }
        // Each page is touched in turn, so that the frame cannot pass over the stack's guard.
        for done in (0..frame).step_by(PROBE as usize) {
            head.add(SP, SP, -(PROBE.min(frame - done) as i32));
            head.transfer(Direction::Store, X, &[ZERO], (SP, 0));
        }
        head.add(ADDRESS, 1, 0);
        for (two, offset) in Vec::from_iter(1..=arrays).chunks(2).zip((0..).step_by(16)) {
            head.transfer(Direction::Load, X, two, (ADDRESS, offset));
        }

        self.add(SP, FP, 0);
        self.transfer(Direction::Load, X, &[FP, LR], (SP, 0));
        self.add(SP, SP, HEAD);
        self.emit(0xd65f_0000, [0, LR, 0]);

        // Finding the pool takes four instructions at most. A plain jump reaches 128 MiB.
        let pool_start = (4 * (head.code.len() + 4 + self.code.len())).next_multiple_of(64);
        if pool_start + 8 * pool.len() >= 1 << 27 {
            return Err("the program is too long for machine code".into());
        }
        if self.reads_pool {
            let distance = pool_start - 4 * head.code.len();
            head.emit(0x1000_0000, [POOL, 0, 0]);
            head.add(POOL, POOL, distance as i32);
        }
        for (place, condition, label) in std::mem::take(&mut self.jumps) {
            self.patch(place, condition, self.labels[&label]);
        }
        let mut bytes: Vec<_> = head.code.iter().chain(&self.code).flat_map(|word| word.to_le_bytes()).collect();
        bytes.resize(pool_start, 0);
        bytes.extend(pool.iter().flat_map(|bits| bits.to_le_bytes()));
        Ok(bytes)
    }
}
