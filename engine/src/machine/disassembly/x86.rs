//! The forms of x86-64, in Intel's syntax.

use odesmith_compiler::program::{Binary, Unary};

use super::{WIDTHS, compare, disassemble, registers};
use crate::machine::{Callee, Machine, Memory, Operand, Sum, x86};

type X86 = x86::X86<false>;

const INTEGERS: [&str; 14] =
    ["rdi", "rdx", "rcx", "r8", "r9", "r10", "r11", "rsi", "rbx", "rbp", "r12", "r13", "r14", "r15"];

fn integers() -> impl Iterator<Item = (u8, &'static str)> {
    (0..).zip(INTEGERS)
}

/// Checks what `write` adds to a function that uses every integer register, and that function's entry and return.
#[track_caller]
fn check(write: impl FnOnce(&mut X86, &mut Vec<String>)) {
    check_either(write);
}

#[track_caller]
pub fn check_either<const PAIRED: bool>(write: impl FnOnce(&mut x86::X86<PAIRED>, &mut Vec<String>)) {
    let mut expected = vec!["push rbx; push rbp; push r12; push r13; push r14; push r15".into()];
    expected.push("mov rax,rsp; and rsp,0xffffffffffffffc0".into());
    expected.extend([-2048, -2048, -128].map(|step| format!("add rsp,{}; mov QWORD PTR [rsp],rax", immediate(step))));
    expected.extend(PAIRED.then(|| "imul rdi,rdi,0x2".into()));
    expected.push("mov rax,rsi; mov rdx,QWORD PTR [rax]".into());
    expected.extend((2..14).map(|array| format!("mov {},QWORD PTR [rax+{:#x}]", INTEGERS[array], 8 * (array - 1))));
    let mut machine = x86::X86::default();
    write(&mut machine, &mut expected);
    expected.push("mov rsp,QWORD PTR [rsp]; pop r15; pop r14; pop r13; pop r12; pop rbp; pop rbx".into());
    expected.push("vzeroupper; ret".into());

    let code = machine.finish(13, 4096 >> u8::from(PAIRED), &[]).unwrap();
    let mut found = disassemble("objdump", &["-m", "i386:x86-64", "-M", "intel"], &code);
    // A comment gives the address that is relative to `rip`. The empty pool starts where the code ends.
    for line in &mut found {
        if let Some((instruction, address)) = line.split_once(" # 0x") {
            let (before, rest) = instruction.split_once("rip").unwrap();
            let offset = usize::from_str_radix(address, 16).unwrap() - code.len();
            *line = format!("{before}pool+{offset}{}", &rest[rest.find(']').unwrap()..]);
        }
    }
    compare(&found, &expected);
}

fn immediate(number: i32) -> String {
    format!("{:#x}", i64::from(number))
}

fn vector(width: u8, register: u8) -> String {
    format!("{}mm{register}", if width == 4 { 'y' } else { 'x' })
}

fn suffix(width: u8) -> &'static str {
    if width == 1 { "sd" } else { "pd" }
}

pub fn address(memory: Memory) -> String {
    match memory {
        Memory::Pool(offset) => format!("[pool+{offset}]"),
        Memory::Stack(offset) => format!("[rsp+{:#x}]", 128 + offset),
        Memory::Array { start, index, offset } => {
            let start = INTEGERS[usize::from(start)];
            let index = index.map_or(String::new(), |index| format!("+{}*8", INTEGERS[usize::from(index)]));
            match offset {
                0 if !matches!(start, "rbp" | "r13") => format!("[{start}{index}]"),
                _ => format!("[{start}{index}{}{:#x}]", if offset < 0 { '-' } else { '+' }, offset.unsigned_abs()),
            }
        }
    }
}

fn operand(width: u8, operand: Operand) -> String {
    match operand {
        Operand::Register(register) => vector(width, register),
        Operand::Memory(memory) => {
            format!("{}WORD PTR {}", ["Q", "XMM", "YMM"][usize::from(width / 2)], address(memory))
        }
    }
}

fn every_memory() -> Vec<Memory> {
    let mut all = vec![Memory::Pool(0), Memory::Pool(70_000), Memory::Stack(0), Memory::Stack(32)];
    for (start, _) in integers().skip(1) {
        for index in integers().map(|(index, _)| Some(index)).chain([None]) {
            all.extend([0, 120, 128, -128, -136, 1 << 30].map(|offset| Memory::Array { start, index, offset }));
        }
    }
    all
}

/// Every register, and memory with each combination of the prefix's bits.
fn operands() -> impl Iterator<Item = Operand> {
    let arrays = [(1, None), (3, Some(0)), (2, Some(10)), (11, Some(13))];
    let arrays = arrays.map(|(start, index)| Memory::Array { start, index, offset: 8 });
    let memory = arrays.into_iter().chain([Memory::Pool(32), Memory::Stack(64)]);
    (0..16).map(Operand::Register).chain(memory.map(Operand::Memory))
}

#[test]
#[ignore = "needs objdump"]
fn loads_and_stores() {
    check(|machine, expected| {
        for memory in every_memory() {
            for (width, register) in WIDTHS.into_iter().flat_map(|width| (0..16).map(move |it| (width, it))) {
                let (own, name) = (vector(width, register), if width == 1 { "vmovsd" } else { "vmovupd" });
                let [whole, one] = [width, 1].map(|width| operand(width, Operand::Memory(memory)));
                machine.load(width, register, memory);
                machine.store(width, memory, register);
                expected.push(format!("{name} {own},{whole}; {name} {whole},{own}"));
                if width > 1 {
                    machine.broadcast(width, register, memory);
                    expected.push(format!("{} {own},{one}", if width == 2 { "vmovddup" } else { "vbroadcastsd" }));
                }
            }
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn unary_operations() {
    check(|machine, expected| {
        for width in WIDTHS {
            for [to, a] in registers::<X86, 2>() {
                let (result, from, bits) = (vector(width, to), vector(width, a), 1 + (16 * to + a) % 63);
                machine.copy(width, to, a);
                expected.push(format!("vmovapd {result},{from}"));
                let mut unary = |operation, text| {
                    machine.unary(operation, width, to, a);
                    expected.push(text);
                };
                unary(Unary::ShiftLeft(bits), format!("vpsllq {result},{from},{bits:#x}"));
                unary(Unary::ShiftRight(bits), format!("vpsrlq {result},{from},{bits:#x}"));
                if width == 1 {
                    unary(Unary::Sqrt, format!("vsqrtsd {result},{from},{from}"));
                    unary(Unary::High, format!("vunpckhpd {result},{from},{from}"));
                } else {
                    unary(Unary::Sqrt, format!("vsqrtpd {result},{from}"));
                }
                if width == 2 {
                    unary(Unary::Splat, format!("vunpcklpd {result},{from},{from}"));
                    unary(Unary::High, format!("vextractf128 {result},ymm{a},0x1"));
                } else if width == 4 {
                    unary(Unary::Splat, format!("vbroadcastsd {result},xmm{a}"));
                }
            }
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn binary_operations() {
    use Binary::*;
    let arithmetic = [(Add, "add"), (Subtract, "sub"), (Multiply, "mul"), (Divide, "div")];
    let orderings = [(Max, "max"), (Min, "min"), (Less, "cmplt"), (AtMost, "cmple")];
    check(|machine, expected| {
        for width in WIDTHS {
            for ([to, a], b) in registers::<X86, 2>().flat_map(|two| operands().map(move |b| (two, b))) {
                let (first, is_register) =
                    (format!("{},{}", vector(width, to), vector(width, a)), matches!(b, Operand::Register(_)));
                let mut binary = |operation, text| {
                    if is_register || X86::reads_memory(Some(operation), width) {
                        machine.binary(operation, width, to, a, b);
                        expected.push(text);
                    }
                };
                for (operation, name) in arithmetic.into_iter().chain(orderings) {
                    binary(operation, format!("v{name}{} {first},{}", suffix(width), operand(width, b)));
                }
                for (operation, name) in [(And, "and"), (Or, "or"), (Xor, "xor")] {
                    binary(operation, format!("v{name}pd {first},{}", operand(width, b)));
                }
                match width {
                    4 => binary(Join, format!("vinsertf128 {first},{},0x1", operand(2, b))),
                    2 if is_register => binary(Join, format!("vunpcklpd {first},{}", operand(1, b))),
                    2 => binary(Join, format!("vmovhpd {first},{}", operand(1, b))),
                    _ => {}
                }
            }
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn ternary_operations() {
    check(|machine, expected| {
        for width in WIDTHS {
            for ([to, other], last) in registers::<X86, 2>().flat_map(|two| operands().map(move |it| (two, it))) {
                for (subtracts, name) in [(false, "vfmadd"), (true, "vfnmadd")] {
                    let rest = format!("{},{},{}", vector(width, to), vector(width, other), operand(width, last));
                    let mut multiply_add = |form, a, b, c| {
                        machine.multiply_add(subtracts, width, to, a, b, c);
                        expected.push(format!("{name}{form}{} {rest}", suffix(width)));
                    };
                    multiply_add(231, other, last, Operand::Register(to));
                    if last != Operand::Register(to) {
                        multiply_add(213, to, Operand::Register(other), last);
                    }
                    if other != to && matches!(last, Operand::Memory(_)) {
                        multiply_add(132, to, last, Operand::Register(other));
                    }
                }
            }
            for all @ [to, mask, yes, no] in registers::<X86, 4>() {
                machine.select(width, to, mask, yes, no);
                let [to, mask, yes, no] = all.map(|register| vector(width, register));
                expected.push(format!("vblendvpd {to},{no},{yes},{mask}"));
            }
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn indices_and_calls() {
    check(|machine, expected| {
        for (to, own) in integers() {
            machine.set(to, &Sum { terms: vec![], constant: -7 }, true);
            expected.push(format!("mov {own},{}; sar {own},1", immediate(-7)));
            for (term, other) in integers().filter(|(term, _)| *term != to) {
                machine.set(to, &Sum { terms: vec![(term, 1), (term, 300)], constant: 0 }, false);
                expected.push(format!("mov {own},{other}; imul rax,{other},0x12c; add {own},rax"));
                machine.set(to, &Sum { terms: vec![(term, 3), (term, 1)], constant: 9 }, false);
                expected.push(format!("imul {own},{other},0x3; mov rax,{other}; add {own},rax; add {own},0x9"));
            }
        }
        for (memory, count) in every_memory().into_iter().zip((1..=14).cycle()) {
            machine.call(Callee { function: 0x1122_3344_5566_7788, first: 0x99 }, memory, count);
            let kept = || integers().take(count.min(8).into()).map(|(place, name)| (8 + 8 * place, name));
            expected.extend(kept().map(|(offset, name)| format!("mov QWORD PTR [rsp+{offset:#x}],{name}")));
            expected.push(format!("lea rsi,{}; movabs rdi,0x99; movabs rax,0x1122334455667788", address(memory)));
            expected.push("vzeroupper; call rax".into());
            expected.extend(kept().map(|(offset, name)| format!("mov {name},QWORD PTR [rsp+{offset:#x}]")));
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn jumps() {
    const LIMIT: &str = "QWORD PTR [rsp+0xa0]";
    check(|machine, expected| {
        let mut labels = 0..;
        for (cursor, own) in integers().skip(1) {
            let [top, end] = [(); 2].map(|()| labels.next().unwrap());
            machine.open_loop(&Sum { terms: vec![], constant: 5 }, (cursor, 1), 32, end);
            expected.push(format!("mov rax,0x5; add rax,{own}; mov {LIMIT},rax"));
            machine.open_loop(&Sum { terms: vec![(0, 1), (0, 2)], constant: 0 }, (cursor, 4), 32, end);
            expected.push(format!("mov {LIMIT},{own}; mov rax,rdi; imul {own},rdi,0x2; add rax,{own}"));
            expected.push(format!("mov {own},{LIMIT}; cmp rax,0x0; jle @10"));
            expected.push(format!("imul rax,rax,0x4; add rax,{own}; mov {LIMIT},rax"));
            machine.bind(top);
            machine.jump_if_at_most(cursor, -3, end);
            expected.push(format!("cmp {own},{}; jle @5", immediate(-3)));
            machine.close_loop(&[(cursor, 4), (0, 0), (0, 1)], 32, top);
            expected.push(format!("add {own},0x4; add rdi,0x1; cmp {own},{LIMIT}; jne @-5"));
            machine.bind(end);
        }
        for (width, lanes) in [(1, 1), (2, 3), (4, 15)] {
            for (mask, (any, jump)) in (0..16).flat_map(|mask| [(mask, (true, "jne")), (mask, (false, "je"))]) {
                let top = labels.next().unwrap();
                machine.bind(top);
                machine.jump_on_mask(any, width, mask, top);
                expected.push(format!("vmovmskpd eax,{}; test al,{lanes:#x}; {jump} @-2", vector(width, mask)));
            }
        }
    });
}
