//! From a program to instructions. One register allocator serves every processor, and each has a small encoder.

#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(unused))]

#[cfg(any(test, target_arch = "aarch64"))]
mod aarch64;
mod allocate;
#[cfg(test)]
mod disassembly;
mod liveness;
#[cfg(any(test, target_arch = "x86_64"))]
mod x86;

use odesmith_compiler::program::{Binary, Library, Unary, Verified};
use odesmith_runtime::internal::runs_paired;

/// A register for a vector of up to four numbers. Its lanes beyond a value's width hold anything.
pub type Vector = u8;
/// A register for a whole number: the program's argument, then the start of each array, then its other indices.
pub type Integer = u8;
/// A place in the code.
pub type Label = usize;

/// Where numbers lie. Each offset is in bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Memory {
    /// Among the constants, which start at a multiple of 32 bytes.
    Pool(u32),
    /// In the stack frame, which is aligned for the widest register.
    Stack(u32),
    /// The index counts numbers.
    Array { start: Integer, index: Option<Integer>, offset: i32 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    Register(Vector),
    Memory(Memory),
}

/// A constant plus multiples of registers.
pub struct Sum {
    pub terms: Vec<(Integer, i32)>,
    pub constant: i32,
}

/// The address of a function, and its first argument. Its second is the address of the numbers.
#[derive(Clone, Copy)]
pub struct Callee {
    pub function: u64,
    pub first: u64,
}

/// An encoder of instructions. A width is that of the result, or of what is stored or tested. Any register may be both
/// an operand and the result.
pub trait Machine {
    /// How many vector registers there are.
    const VECTORS: Vector;

    /// Whether a multiply-add, or else this operation, can take an operand from memory.
    fn reads_memory(operation: Option<Binary>, width: u8) -> bool;

    fn load(&mut self, width: u8, to: Vector, from: Memory);
    fn broadcast(&mut self, width: u8, to: Vector, from: Memory);
    fn store(&mut self, width: u8, to: Memory, from: Vector);
    fn copy(&mut self, width: u8, to: Vector, from: Vector);
    /// Never `Low`, which needs no instruction.
    fn unary(&mut self, operation: Unary, width: u8, to: Vector, a: Vector);
    fn binary(&mut self, operation: Binary, width: u8, to: Vector, a: Vector, b: Operand);
    /// c ± a·b. `to` is the register of a or of c. At most one operand is in memory.
    fn multiply_add(&mut self, subtracts: bool, width: u8, to: Vector, a: Vector, b: Operand, c: Operand);
    fn select(&mut self, width: u8, to: Vector, mask: Vector, yes: Vector, no: Vector);
    /// Keeps the first `integers` integer registers, and no vector.
    fn call(&mut self, callee: Callee, numbers: Memory, integers: Integer);

    /// `to` is not among the terms.
    fn set(&mut self, to: Integer, sum: &Sum, is_halved: bool);
    /// Jumps to `end` unless `count` is positive. Otherwise keeps cursor + count·step on the stack at `limit`.
    fn open_loop(&mut self, count: &Sum, cursor: (Integer, i32), limit: u32, end: Label);
    /// Moves each cursor by its step, and jumps to `top` unless the first has reached the limit.
    fn close_loop(&mut self, cursors: &[(Integer, i32)], limit: u32, top: Label);
    fn jump_if_at_most(&mut self, index: Integer, bound: i32, to: Label);
    /// Jumps if whether any lane has its sign bit set equals `any`.
    fn jump_on_mask(&mut self, any: bool, width: u8, mask: Vector, to: Label);
    fn bind(&mut self, label: Label);

    /// A function of the argument and a pointer to the arrays' starts, followed by its constants.
    fn finish(self, arrays: u8, frame: u32, pool: &[u64]) -> Result<Vec<u8>, String>;
}

/// The code of a program, if this processor is one that there is an encoder for.
pub fn for_this_processor(program: &Verified, callee: &dyn Fn(Library, u8) -> Callee) -> Result<Vec<u8>, String> {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        return allocate::assemble(x86::X86::<false>::default(), program, callee);
    }
    #[cfg(target_arch = "aarch64")]
    if cfg!(all(target_feature = "neon", target_endian = "little", target_pointer_width = "64")) {
        return allocate::assemble(aarch64::AArch64::default(), program, callee);
    }
    Err("machine code needs x86-64 with AVX2 and FMA, or AArch64".into())
}

/// The same for a program that is to run [paired](odesmith_compiler::program::Program::can_pair).
pub fn paired(program: &Verified, callee: &dyn Fn(Library, u8) -> Callee) -> Result<Vec<u8>, String> {
    #[cfg(target_arch = "x86_64")]
    if runs_paired() && program.can_pair() {
        return allocate::assemble(x86::X86::<true>::default(), program, callee);
    }
    Err("only a program for lanes runs paired, and only with AVX-512".into())
}
