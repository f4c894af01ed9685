//! The forms of x86-64 for paired programs.

use odesmith_compiler::program::{Binary, Unary};

use super::registers;
use super::x86::{address, check_either};
use crate::machine::x86::X86;
use crate::machine::{Machine, Memory, Operand, Sum};

type Paired = X86<true>;

/// With each of the prefix's bits, and displacements on both sides of the short form's range.
fn memories() -> impl Iterator<Item = Memory> + Clone {
    let bases = [(1, None), (3, Some(0)), (2, Some(10)), (11, Some(13))].into_iter();
    let offsets = [0, 8, 32, 127 * 32, 128 * 32, -128 * 32, -129 * 32];
    let arrays = bases.flat_map(move |(start, index)| offsets.map(|offset| Memory::Array { start, index, offset }));
    arrays.chain([Memory::Pool(32), Memory::Stack(64)])
}

fn operand(operand: Operand) -> String {
    let doubled = match operand {
        Operand::Register(register) => return format!("zmm{register}"),
        Operand::Memory(Memory::Pool(offset)) => Memory::Pool(2 * offset),
        Operand::Memory(Memory::Stack(offset)) => Memory::Stack(2 * offset),
        Operand::Memory(Memory::Array { start, index, offset }) => Memory::Array { start, index, offset: 2 * offset },
    };
    format!("ZMMWORD PTR {}", address(doubled))
}

#[test]
#[ignore = "needs objdump"]
fn moves_and_unary_operations() {
    check_either(|machine: &mut Paired, expected| {
        for [to, a] in registers::<Paired, 2>() {
            machine.copy(4, to, a);
            for operation in [Unary::Sqrt, Unary::ShiftLeft(12), Unary::ShiftRight(52)] {
                machine.unary(operation, 4, to, a);
            }
            let both = format!("zmm{to},zmm{a}");
            expected.push(format!("vmovapd {both}; vsqrtpd {both}; vpsllq {both},0xc; vpsrlq {both},0x34"));
        }
        for (register, memory) in (0..32).flat_map(|register| memories().map(move |memory| (register, memory))) {
            machine.load(4, register, memory);
            machine.store(4, memory, register);
            let place = operand(Operand::Memory(memory));
            expected.push(format!("vmovupd zmm{register},{place}; vmovupd {place},zmm{register}"));
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn operations_on_two_and_three_values() {
    use Binary::*;
    let arithmetic = [(Add, "add"), (Subtract, "sub"), (Multiply, "mul"), (Divide, "div"), (Max, "max"), (Min, "min")];
    check_either(|machine: &mut Paired, expected| {
        // The three fields are encoded apart, so each register need not meet every pair of others.
        for [to, a] in registers::<Paired, 2>() {
            let (b, memory) = ((to + 3 * a + 1) % 32, memories().cycle().nth(usize::from(to + a)).unwrap());
            machine.select(4, to, (to + a) % 32, b, a);
            expected.push(format!("vpmovq2m k1,zmm{}; vblendmpd zmm{to}{{k1}},zmm{a},zmm{b}", (to + a) % 32));
            for last in [Operand::Register(b), Operand::Memory(memory)] {
                let rest = format!("zmm{a},{}", operand(last));
                for (operation, name) in arithmetic.into_iter().chain([(And, "and"), (Or, "or"), (Xor, "xor")]) {
                    machine.binary(operation, 4, to, a, last);
                    expected.push(format!("v{name}pd zmm{to},{rest}"));
                }
                for (operation, name) in [(Less, "lt"), (AtMost, "le")] {
                    machine.binary(operation, 4, to, a, last);
                    expected.push(format!("vcmp{name}pd k1,{rest}; vpmovm2q zmm{to},k1"));
                }
                for (subtracts, name) in [(false, "vfmadd"), (true, "vfnmadd")] {
                    let mut multiply_add = |form, a, b, c| {
                        machine.multiply_add(subtracts, 4, to, a, b, c);
                        expected.push(format!("{name}{form}pd zmm{to},{rest}"));
                    };
                    multiply_add(231, a, last, Operand::Register(to));
                    if last != Operand::Register(to) {
                        multiply_add(213, to, Operand::Register(a), last);
                    }
                    if a != to && matches!(last, Operand::Memory(_)) {
                        multiply_add(132, to, last, Operand::Register(a));
                    }
                }
            }
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn indices_are_doubled_and_masks_are_tested_whole() {
    check_either(|machine: &mut Paired, expected| {
        machine.set(2, &Sum { terms: vec![(0, 3)], constant: 5 }, true);
        expected.push("imul rcx,rdi,0x3; add rcx,0xa; sar rcx,1; and rcx,0xfffffffffffffffe".into());
        machine.open_loop(&Sum { terms: vec![], constant: 5 }, (2, 4), 32, 1);
        expected.push("mov rax,0xa; imul rax,rax,0x4; add rax,rcx; mov QWORD PTR [rsp+0xc0],rax".into());
        machine.bind(0);
        machine.jump_if_at_most(0, 7, 0);
        machine.close_loop(&[(2, 4)], 32, 0);
        expected.push("cmp rdi,0xe; jle @-1; add rcx,0x8; cmp rcx,QWORD PTR [rsp+0xc0]; jne @-4".into());
        for mask in 0..32 {
            machine.bind(100 + usize::from(mask));
            machine.jump_on_mask(true, 4, mask, 100 + usize::from(mask));
            expected.push(format!("vpmovq2m k1,zmm{mask}; kortestb k1,k1; jne @-2"));
        }
    });
}
