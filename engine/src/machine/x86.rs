//! x86-64 with AVX2 and FMA, under the System V calling convention.
//!
//! A paired program takes AVX-512 F and DQ. Its integer registers hold twice their indices, as an address can scale one
//! only by eight.

use odesmith_compiler::program::{Binary, MOST_INTEGERS, Unary};

use super::{Callee, Integer, Label, Machine, Memory, Operand, Sum, Vector};

const RAX: u8 = 0;
const RBX: u8 = 3;
const RSP: u8 = 4;
const RBP: u8 = 5;
const RSI: u8 = 6;
const RDI: u8 = 7;
/// The integer registers, with those that a callee may overwrite first. `rax` is kept for scratch.
const INTEGERS: [u8; MOST_INTEGERS] = [RDI, 2, 1, 8, 9, 10, 11, RSI, RBX, RBP, 12, 13, 14, 15];
const OVERWRITTEN: usize = 8;
/// The frame starts with the caller's stack pointer, and room to keep the integers during a call.
const FRAME_HEAD: i32 = 128;
const PAGE: i32 = 4096;
/// The one mask register in use. It holds nothing from one operation to the next.
const K1: u8 = 1;

/// The conditions of jumps.
const EQUAL: u8 = 0x4;
const UNEQUAL: u8 = 0x5;
const AT_MOST: u8 = 0xe;

/// What the ModRM byte names beside its register.
#[derive(Clone, Copy)]
enum Place {
    Register(u8),
    Pool(u32),
    /// A base, an index that counts eight bytes, and a displacement.
    Based(u8, Option<u8>, i32),
}

fn integer(register: Integer) -> u8 {
    INTEGERS[usize::from(register)]
}

impl Place {
    /// The fourth bits of its index and its base, or the fifth and fourth of its register.
    fn extensions(self) -> u8 {
        match self {
            Self::Register(register) => register >> 3,
            Self::Pool(_) => 0,
            Self::Based(base, index, _) => (index.unwrap_or(0) >> 3) << 1 | base >> 3,
        }
    }
}

/// The fields of a VEX prefix that belong to the instruction, and its opcode.
#[derive(Clone, Copy)]
struct Opcode {
    /// 1 for 0F, 2 for 0F38 and 3 for 0F3A.
    map: u8,
    /// 1 for 66, 2 for F3 and 3 for F2.
    prefix: u8,
    is_wide: bool,
    byte: u8,
}

const fn packed(map: u8, byte: u8) -> Opcode {
    Opcode { map, prefix: 1, is_wide: false, byte }
}

/// The scalar form for one lane, and otherwise the packed one.
fn arithmetic(byte: u8, width: u8) -> Opcode {
    Opcode { prefix: if width == 1 { 3 } else { 1 }, ..packed(1, byte) }
}

/// Between the signs of a vector's lanes and the bits of a mask register.
const SIGNS_TO_MASK: Opcode = Opcode { prefix: 2, ..packed(2, 0x39) };
const MASK_TO_LANES: Opcode = Opcode { prefix: 2, ..packed(2, 0x38) };

#[derive(Default)]
pub struct X86<const PAIRED: bool> {
    code: Vec<u8>,
    labels: foldhash::HashMap<Label, usize>,
    /// Where a displacement ends, and its target.
    jumps: Vec<(usize, Label)>,
    /// Where a displacement starts, the end of its instruction, and its constant.
    constants: Vec<(usize, usize, u32)>,
    /// The most integer registers in use.
    integers: usize,
}

impl<const PAIRED: bool> X86<PAIRED> {
    const SCALE: i32 = 1 + PAIRED as i32;

    fn scaled(number: i32) -> i32 {
        number.checked_mul(Self::SCALE).expect("a program for lanes is far too small to overflow")
    }

    fn place(operand: Operand) -> Place {
        match operand {
            Operand::Register(register) => Place::Register(register),
            Operand::Memory(memory) => Self::at(memory),
        }
    }

    fn at(memory: Memory) -> Place {
        match memory {
            Memory::Pool(offset) => Place::Pool(Self::SCALE as u32 * offset),
            Memory::Stack(offset) => Place::Based(RSP, None, FRAME_HEAD + Self::scaled(offset as i32)),
            Memory::Array { start, index, offset } => {
                Place::Based(integer(start), index.map(integer), Self::scaled(offset))
            }
        }
    }

    /// The ModRM byte, and all that follows it. A short displacement counts `unit` bytes.
    fn operands(&mut self, register: u8, place: Place, unit: i32, immediate: &[u8]) {
        let field = (register & 7) << 3;
        match place {
            Place::Register(other) => self.code.push(0xc0 | field | other & 7),
            Place::Pool(offset) => {
                self.code.push(field | 5);
                self.constants.push((self.code.len(), self.code.len() + 4 + immediate.len(), offset));
                self.code.extend([0; 4]);
            }
            Place::Based(base, index, displacement) => {
                let (mode, displacement, bytes) = match (displacement / unit, displacement % unit) {
                    (0, 0) if base & 7 != RBP => (0, 0, 0),
                    (short @ -128..=127, 0) => (0x40, short, 1),
                    _ => (0x80, displacement, 4),
                };
                match index {
                    Some(index) => self.code.extend([mode | field | RSP, 0xc0 | (index & 7) << 3 | base & 7]),
                    None if base & 7 == RSP => self.code.extend([mode | field | RSP, RSP << 3 | RSP]),
                    None => self.code.push(mode | field | base & 7),
                }
                self.code.extend(&displacement.to_le_bytes()[..bytes]);
            }
        }
        self.code.extend(immediate);
    }

    /// A vector instruction. `source` is 0 where there is none.
    fn vector(&mut self, opcode: Opcode, width: u8, [register, source]: [u8; 2], place: Place, immediate: &[u8]) {
        if PAIRED {
            return self.masked(opcode, [register, source, 0], place, immediate);
        }
        let last = (!source & 15) << 3 | u8::from(width == 4) << 2 | opcode.prefix;
        let inverted = !((register >> 3) << 2 | place.extensions()) << 5;
        if opcode.map == 1 && !opcode.is_wide && place.extensions() == 0 {
            self.code.extend([0xc5, inverted & 0x80 | last, opcode.byte]);
        } else {
            self.code.extend([0xc4, inverted | opcode.map, u8::from(opcode.is_wide) << 7 | last, opcode.byte]);
        }
        self.operands(register, place, 1, immediate);
    }

    /// The same on eight numbers, with an EVEX prefix. `mask` is 0 where there is none.
    fn masked(&mut self, opcode: Opcode, [register, source, mask]: [u8; 3], place: Place, immediate: &[u8]) {
        let inverted = !((register & 8) | place.extensions() << 1 | register >> 4) << 4;
        let (second, third) = (0x84 | (!source & 15) << 3 | opcode.prefix, 0x40 | (!source & 16) >> 1 | mask);
        self.code.extend([0x62, inverted | opcode.map, second, third, opcode.byte]);
        self.operands(register, place, 64, immediate);
    }

    /// An instruction on 64-bit integers. For some, `register` extends the opcode.
    fn general(&mut self, opcode: u8, register: u8, place: Place, immediate: &[u8]) {
        self.code.extend([0x48 | (register >> 3) << 2 | place.extensions(), opcode]);
        self.operands(register, place, 1, immediate);
    }

    fn load_integer(&mut self, to: u8, from: Place) {
        self.general(0x8b, to, from, &[]);
    }

    fn store_integer(&mut self, to: Place, from: u8) {
        self.general(0x89, from, to, &[]);
    }

    fn add(&mut self, register: u8, amount: i32) {
        if amount != 0 {
            self.general(0x81, 0, Place::Register(register), &amount.to_le_bytes());
        }
    }

    fn multiply(&mut self, to: u8, from: u8, factor: i32) {
        match factor {
            1 if to == from => {}
            1 => self.load_integer(to, Place::Register(from)),
            _ => self.general(0x69, to, Place::Register(from), &factor.to_le_bytes()),
        }
    }

    fn compare(&mut self, register: u8, bound: i32) {
        self.general(0x81, 7, Place::Register(register), &bound.to_le_bytes());
    }

    /// Overwrites `scratch` if there are several terms.
    fn sum(&mut self, to: u8, scratch: u8, sum: &Sum) {
        let Some(((first, factor), others)) = sum.terms.split_first() else {
            return self.general(0xc7, 0, Place::Register(to), &Self::scaled(sum.constant).to_le_bytes());
        };
        self.multiply(to, integer(*first), *factor);
        for (term, factor) in others {
            self.multiply(scratch, integer(*term), *factor);
            self.general(0x03, to, Place::Register(scratch), &[]);
        }
        self.add(to, Self::scaled(sum.constant));
    }

    fn jump(&mut self, condition: u8, to: Label) {
        self.code.extend([0x0f, 0x80 | condition, 0, 0, 0, 0]);
        self.jumps.push((self.code.len(), to));
    }

    /// Code without AVX runs slowly while the upper halves of the vectors are in use.
    fn clear_upper_halves(&mut self) {
        self.code.extend([0xc5, 0xf8, 0x77]);
    }

    fn push_or_pop(&mut self, opcode: u8, register: u8) {
        self.code.extend((register > 7).then_some(0x41).into_iter().chain([opcode | register & 7]));
    }

    fn patch(&mut self, place: usize, distance: isize) {
        self.code[place..place + 4].copy_from_slice(&(distance as i32).to_le_bytes());
    }
}

impl<const PAIRED: bool> Machine for X86<PAIRED> {
    const VECTORS: Vector = if PAIRED { 32 } else { 16 };

    /// A bitwise operation reads two numbers at least.
    fn reads_memory(operation: Option<Binary>, width: u8) -> bool {
        width > 1 || !matches!(operation, Some(Binary::And | Binary::Or | Binary::Xor))
    }

    fn load(&mut self, width: u8, to: Vector, from: Memory) {
        self.vector(arithmetic(0x10, width), width, [to, 0], Self::at(from), &[]);
    }

    fn broadcast(&mut self, width: u8, to: Vector, from: Memory) {
        let opcode = if width == 4 { packed(2, 0x19) } else { arithmetic(0x12, 1) };
        self.vector(opcode, width, [to, 0], Self::at(from), &[]);
    }

    fn store(&mut self, width: u8, to: Memory, from: Vector) {
        self.vector(arithmetic(0x11, width), width, [from, 0], Self::at(to), &[]);
    }

    fn copy(&mut self, width: u8, to: Vector, from: Vector) {
        self.vector(packed(1, 0x28), width, [to, 0], Place::Register(from), &[]);
    }

    fn unary(&mut self, operation: Unary, width: u8, to: Vector, a: Vector) {
        let from = Place::Register(a);
        match operation {
            Unary::Sqrt => self.vector(arithmetic(0x51, width), width, [to, if width == 1 { a } else { 0 }], from, &[]),
            Unary::ShiftLeft(bits) => self.vector(packed(1, 0x73), width, [6, to], from, &[bits]),
            Unary::ShiftRight(bits) => self.vector(packed(1, 0x73), width, [2, to], from, &[bits]),
            Unary::Splat if width == 4 => self.vector(packed(2, 0x19), 4, [to, 0], from, &[]),
            Unary::Splat => self.vector(packed(1, 0x14), 2, [to, a], from, &[]),
            Unary::High if width == 2 => self.vector(packed(3, 0x19), 4, [a, 0], Place::Register(to), &[1]),
            Unary::High => self.vector(packed(1, 0x15), 2, [to, a], from, &[]),
            Unary::Low => self.copy(width, to, a),
        }
    }

    fn binary(&mut self, operation: Binary, width: u8, to: Vector, a: Vector, b: Operand) {
        let (opcode, immediate): (_, &[u8]) = match operation {
            Binary::Add => (arithmetic(0x58, width), &[]),
            Binary::Multiply => (arithmetic(0x59, width), &[]),
            Binary::Subtract => (arithmetic(0x5c, width), &[]),
            Binary::Min => (arithmetic(0x5d, width), &[]),
            Binary::Divide => (arithmetic(0x5e, width), &[]),
            Binary::Max => (arithmetic(0x5f, width), &[]),
            Binary::And => (packed(1, 0x54), &[]),
            Binary::Or => (packed(1, 0x56), &[]),
            Binary::Xor => (packed(1, 0x57), &[]),
            Binary::Less => (arithmetic(0xc2, width), &[1]),
            Binary::AtMost => (arithmetic(0xc2, width), &[2]),
            Binary::Join if width == 4 => (packed(3, 0x18), &[1]),
            Binary::Join => (packed(1, if let Operand::Register(_) = b { 0x14 } else { 0x16 }), &[]),
        };
        if PAIRED && matches!(operation, Binary::Less | Binary::AtMost) {
            self.vector(opcode, width, [K1, a], Self::place(b), immediate);
            return self.vector(MASK_TO_LANES, width, [to, 0], Place::Register(K1), &[]);
        }
        self.vector(opcode, width, [to, a], Self::place(b), immediate);
    }

    fn multiply_add(&mut self, subtracts: bool, width: u8, to: Vector, a: Vector, b: Operand, c: Operand) {
        // The forms 231, 213 and 132, which differ in the operand that they overwrite and the one in memory.
        let (form, source, place) = match (b, c) {
            (_, Operand::Register(sum)) if sum == to => (0xb8, a, b),
            (Operand::Register(factor), _) => (0xa8, factor, c),
            (_, Operand::Register(sum)) => (0x98, sum, b),
            _ => unreachable!("only one operand is in memory"),
        };
        let opcode = Opcode { is_wide: true, ..packed(2, form | u8::from(subtracts) << 2 | u8::from(width == 1)) };
        self.vector(opcode, width, [to, source], Self::place(place), &[]);
    }

    fn select(&mut self, width: u8, to: Vector, mask: Vector, yes: Vector, no: Vector) {
        if PAIRED {
            self.vector(SIGNS_TO_MASK, width, [K1, 0], Place::Register(mask), &[]);
            return self.masked(packed(2, 0x65), [to, no, K1], Place::Register(yes), &[]);
        }
        self.vector(packed(3, 0x4b), width, [to, no], Place::Register(yes), &[mask << 4]);
    }

    fn call(&mut self, callee: Callee, numbers: Memory, integers: Integer) {
        let kept = || INTEGERS.into_iter().take(OVERWRITTEN.min(integers.into())).zip((8..).step_by(8));
        kept().for_each(|(register, offset)| self.store_integer(Place::Based(RSP, None, offset), register));
        self.general(0x8d, RSI, Self::at(numbers), &[]);
        for (register, value) in [(RDI, callee.first), (RAX, callee.function)] {
            self.code.extend([0x48, 0xb8 | register].into_iter().chain(value.to_le_bytes()));
        }
        self.clear_upper_halves();
        self.code.extend([0xff, 0xd0]);
        kept().for_each(|(register, offset)| self.load_integer(register, Place::Based(RSP, None, offset)));
    }

    fn set(&mut self, to: Integer, sum: &Sum, is_halved: bool) {
        self.integers = self.integers.max(usize::from(to) + 1);
        self.sum(integer(to), RAX, sum);
        if is_halved {
            self.general(0xd1, 7, Place::Register(integer(to)), &[]);
        }
        if is_halved && PAIRED {
            self.general(0x83, 4, Place::Register(integer(to)), &[-2i8 as u8]);
        }
    }

    fn open_loop(&mut self, count: &Sum, (cursor, step): (Integer, i32), limit: u32, end: Label) {
        let (cursor, limit) = (integer(cursor), Self::at(Memory::Stack(limit)));
        // The cursor's register is the second one that a longer sum needs.
        let borrows = count.terms.len() > 1;
        borrows.then(|| self.store_integer(limit, cursor));
        self.sum(RAX, cursor, count);
        borrows.then(|| self.load_integer(cursor, limit));
        if !count.terms.is_empty() || count.constant <= 0 {
            self.compare(RAX, 0);
            self.jump(AT_MOST, end);
        }
        self.multiply(RAX, RAX, step);
        self.general(0x03, RAX, Place::Register(cursor), &[]);
        self.store_integer(limit, RAX);
    }

    fn close_loop(&mut self, cursors: &[(Integer, i32)], limit: u32, top: Label) {
        cursors.iter().for_each(|(cursor, step)| self.add(integer(*cursor), Self::scaled(*step)));
        self.general(0x3b, integer(cursors[0].0), Self::at(Memory::Stack(limit)), &[]);
        self.jump(UNEQUAL, top);
    }

    fn jump_if_at_most(&mut self, index: Integer, bound: i32, to: Label) {
        self.compare(integer(index), Self::scaled(bound));
        self.jump(AT_MOST, to);
    }

    fn jump_on_mask(&mut self, any: bool, width: u8, mask: Vector, to: Label) {
        if PAIRED {
            self.vector(SIGNS_TO_MASK, width, [K1, 0], Place::Register(mask), &[]);
            self.code.extend([0xc5, 0xf9, 0x98, 0xc0 | K1 << 3 | K1]);
        } else {
            self.vector(packed(1, 0x50), width, [RAX, 0], Place::Register(mask), &[]);
            self.code.extend([0xa8, (1 << width) - 1]);
        }
        self.jump(if any { UNEQUAL } else { EQUAL }, to);
    }

    fn bind(&mut self, label: Label) {
        self.labels.insert(label, self.code.len());
    }

    fn finish(mut self, arrays: u8, frame: u32, pool: &[u64]) -> Result<Vec<u8>, String> {
        let saved = INTEGERS[..self.integers.max(1 + usize::from(arrays))].iter().skip(OVERWRITTEN);
        let mut head = Self::default();
        saved.clone().for_each(|register| head.push_or_pop(0x50, *register));
        head.load_integer(RAX, Place::Register(RSP));
        head.general(0x83, 4, Place::Register(RSP), &[-64i8 as u8]);
        // Each page is touched in turn, so that the frame cannot pass over the stack's guard.
        let mut left = FRAME_HEAD + Self::scaled(frame as i32);
        while left > 0 {
            head.add(RSP, -left.min(PAGE / 2));
            head.store_integer(Place::Based(RSP, None, 0), RAX);
            left -= PAGE / 2;
        }
        head.multiply(RDI, RDI, Self::SCALE);
        head.load_integer(RAX, Place::Register(RSI));
        (0..arrays)
            .for_each(|array| head.load_integer(integer(1 + array), Place::Based(RAX, None, 8 * i32::from(array))));

        self.load_integer(RSP, Place::Based(RSP, None, 0));
        saved.rev().for_each(|register| self.push_or_pop(0x58, *register));
        self.clear_upper_halves();
        self.code.push(0xc3);

        let pool_start = (head.code.len() + self.code.len()).next_multiple_of(64);
        i32::try_from(pool_start + 16 * pool.len()).map_err(|_| "the program is too long for machine code")?;
        for (end, label) in std::mem::take(&mut self.jumps) {
            self.patch(end - 4, self.labels[&label] as isize - end as isize);
        }
        for (place, end, offset) in std::mem::take(&mut self.constants) {
            self.patch(place, (pool_start + offset as usize - head.code.len() - end) as isize);
        }
        head.code.extend(self.code);
        head.code.resize(pool_start, 0xcc);
        head.code.extend(
            pool.iter().flat_map(|bits| [bits.to_le_bytes(); 2].into_iter().take(Self::SCALE as usize).flatten()),
        );
        Ok(head.code)
    }
}
