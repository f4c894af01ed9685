//! The forms of AArch64, without aliases.

use odesmith_compiler::program::{Binary, Unary};

use super::{WIDTHS, compare, disassemble, registers};
use crate::machine::aarch64::AArch64;
use crate::machine::{Callee, Machine, Memory, Operand, Sum};

const ENTRY: &str = "sub sp, sp, #0xd0; stp x29, x30, [sp]; add x29, sp, #0x0";
const RETURN: &str = "add sp, x29, #0x0; ldp x29, x30, [sp]; add sp, sp, #0xd0; ret";

fn read(code: &[u8]) -> Vec<String> {
    disassemble("aarch64-linux-gnu-objdump", &["-m", "aarch64", "-M", "no-aliases"], code)
}

/// Checks what `write` adds to a function that uses every register, and that function's entry and return.
#[track_caller]
fn check(write: impl FnOnce(&mut AArch64, &mut Vec<String>)) {
    let kept = |name: &str| [8, 10, 12, 14].map(|d| format!("{name} d{d}, d{}, [x29, #{}]", d + 1, 8 * d - 48));
    let mut expected = vec![ENTRY.into()];
    expected.extend(kept("stp"));
    expected.extend([2048, 2048, 32].map(|step| format!("sub sp, sp, #{step:#x}; str xzr, [sp]")));
    expected.push("add x16, x1, #0x0; ldp x1, x2, [x16]".into());
    expected.extend([3, 5, 7, 9, 11].map(|x| format!("ldp x{x}, x{}, [x16, #{}]", x + 1, 8 * (x - 1))));
    expected.push("ldr x13, [x16, #96]; ldp q16, q14, [sp]".into());
    let mut machine = AArch64::default();
    machine.load(4, 0, Memory::Stack(0));
    write(&mut machine, &mut expected);
    expected.extend(kept("ldp").into_iter().chain([RETURN.into()]));
    compare(&read(&machine.finish(13, 4128, &[]).unwrap()), &expected);
}

/// The NEON registers of each half in use.
fn halves<const N: usize>(width: u8, vectors: [u8; N]) -> Vec<[u8; N]> {
    [vectors.map(|it| 16 + it), vectors.map(|it| 14 - it)][..if width == 4 { 2 } else { 1 }].into()
}

fn instruction(name: &str, registers: &[u8], spell: impl Fn(&u8) -> String) -> String {
    format!("{name} {}", Vec::from_iter(registers.iter().map(spell)).join(", "))
}

fn lanewise(name: &str, width: u8, registers: &[u8]) -> String {
    instruction(name, registers, |it| if width == 1 { format!("d{it}") } else { format!("v{it}.2d") })
}

fn bitwise(name: &str, registers: [u8; 3]) -> String {
    instruction(name, &registers, |it| format!("v{it}.16b"))
}

fn copy(to: u8, from: u8) -> String {
    if to == from { String::new() } else { bitwise("orr", [to, from, from]) }
}

fn blend(to: u8, yes: u8, no: u8) -> String {
    if to == yes {
        bitwise("bif", [to, no, 31])
    } else {
        format!("{}; {}", copy(to, no), bitwise("bit", [to, yes, 31]))
    }
}

#[test]
#[ignore = "needs objdump"]
fn loads_and_stores() {
    // `OP` is `ld` or `st`. `BASE` is the array's start, or the sum of that and an index.
    let cases = [
        (1, 0, "OPr dLOW, [BASE]"),
        (1, 32760, "OPr dLOW, [BASE, #32760]"),
        (1, 32768, "movz x17, #0x8000; add x16, BASE, x17, uxtx; OPr dLOW, [x16]"),
        (1, -256, "OPur dLOW, [BASE, #-256]"),
        (1, -264, "sub x16, BASE, #0x108; OPr dLOW, [x16]"),
        (2, 248, "OPur qLOW, [BASE, #248]"),
        (2, 264, "add x16, BASE, #0x108; OPr qLOW, [x16]"),
        (2, 65520, "OPr qLOW, [BASE, #65520]"),
        (2, -1 << 30, "movn x17, #0xffff; movk x17, #0xc000, lsl #16; add x16, BASE, x17, uxtx; OPr qLOW, [x16]"),
        (4, -1024, "OPp qLOW, qHIGH, [BASE, #-1024]"),
        (4, 1008, "OPp qLOW, qHIGH, [BASE, #1008]"),
        (4, 1024, "OPr qLOW, [BASE, #1024]; OPr qHIGH, [BASE, #1040]"),
        (4, -8, "OPur qLOW, [BASE, #-8]; OPur qHIGH, [BASE, #8]"),
        (4, 248, "add x16, BASE, #0xf8; OPp qLOW, qHIGH, [x16]"),
        (4, 65520, "movz x17, #0xfff0; add x16, BASE, x17, uxtx; OPp qLOW, qHIGH, [x16]"),
        (4, 1 << 30, "movz x17, #0x0; movk x17, #0x4000, lsl #16; add x16, BASE, x17, uxtx; OPp qLOW, qHIGH, [x16]"),
    ];
    check(|machine, expected| {
        for (width, offset, pattern) in cases {
            for [vector, start, index] in registers::<AArch64, 3>().filter(|[_, start, _]| (1..14).contains(start)) {
                let index = (index < 14).then_some(index);
                let text = match index {
                    Some(index) => format!("add x16, x{start}, x{index}, lsl #3; {}", pattern.replace("BASE", "x16")),
                    None => pattern.replace("BASE", &format!("x{start}")),
                };
                let text = text.replace("LOW", &(16 + vector).to_string()).replace("HIGH", &(14 - vector).to_string());
                let memory = Memory::Array { start, index, offset };
                machine.load(width, vector, memory);
                machine.store(width, memory, vector);
                expected.extend(["ld", "st"].map(|direction| text.replace("OP", direction)));
            }
        }
        machine.store(1, Memory::Stack(40_000), 0);
        expected.push("movz x17, #0x9c40; add x16, sp, x17; str d16, [x16]".into());
        for (width, to) in (0..15).flat_map(|to| [(2, to), (4, to)]) {
            machine.broadcast(width, to, Memory::Stack(32));
            expected.push(format!("ldr d{}, [sp, #32]", 16 + to));
            expected.extend(halves(width, [to]).iter().map(|[half]| format!("dup v{half}.2d, v{}.d[0]", 16 + to)));
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn constants_in_a_function_that_keeps_no_vectors() {
    let mut machine = AArch64::default();
    machine.load(4, 14, Memory::Pool(32));
    let code = machine.finish(0, 0, &[0; 8]).unwrap();
    let body = format!("add x16, x1, #0x0; adr x14, 0x10; add x14, x14, #{:#x}", code.len() - 64 - 0x10);
    compare(&read(&code), &[ENTRY.into(), body, "ldp q30, q0, [x14, #32]".into(), RETURN.into()]);
}

#[test]
#[ignore = "needs objdump"]
fn unary_operations() {
    check(|machine, expected| {
        for width in WIDTHS {
            for [to, a] in registers::<AArch64, 2>() {
                let (halves, bits) = (halves(width, [to, a]), 1 + (15 * to + a) % 63);
                machine.copy(width, to, a);
                expected.extend(halves.iter().map(|[to, a]| copy(*to, *a)));
                let mut unary = |operation, text: &dyn Fn([u8; 2]) -> String| {
                    machine.unary(operation, width, to, a);
                    expected.extend(halves.iter().copied().map(text));
                };
                unary(Unary::Sqrt, &|half| lanewise("fsqrt", width, &half));
                unary(Unary::ShiftLeft(bits), &|half| format!("{}, #{bits}", lanewise("shl", 2, &half)));
                unary(Unary::ShiftRight(bits), &|half| format!("{}, #{bits}", lanewise("ushr", 2, &half)));
                if width == 1 {
                    unary(Unary::High, &|[to, a]| format!("dup v{to}.2d, v{a}.d[1]"));
                } else {
                    unary(Unary::Splat, &|[to, _]| format!("dup v{to}.2d, v{}.d[0]", 16 + a));
                }
                if width == 2 {
                    unary(Unary::High, &|[to, _]| copy(to, 14 - a));
                }
            }
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn binary_operations() {
    use Binary::*;
    check(|machine, expected| {
        for width in WIDTHS {
            for all @ [to, a, b] in registers::<AArch64, 3>() {
                let mut binary = |operation, text: &dyn Fn([u8; 3]) -> String| {
                    machine.binary(operation, width, to, a, Operand::Register(b));
                    expected.extend(halves(width, all).into_iter().map(text));
                };
                for (operation, name) in [(Add, "fadd"), (Subtract, "fsub"), (Multiply, "fmul"), (Divide, "fdiv")] {
                    binary(operation, &|half| lanewise(name, width, &half));
                }
                for (operation, name) in [(And, "and"), (Or, "orr"), (Xor, "eor")] {
                    binary(operation, &|half| bitwise(name, half));
                }
                binary(Less, &|[to, a, b]| lanewise("fcmgt", width, &[to, b, a]));
                binary(AtMost, &|[to, a, b]| lanewise("fcmge", width, &[to, b, a]));
                binary(Max, &|[to, a, b]| format!("{}; {}", lanewise("fcmgt", width, &[31, a, b]), blend(to, a, b)));
                binary(Min, &|[to, a, b]| format!("{}; {}", lanewise("fcmgt", width, &[31, b, a]), blend(to, a, b)));
                if width == 2 {
                    binary(Join, &|half| lanewise("zip1", 2, &half));
                } else if width == 4 {
                    machine.binary(Join, 4, to, a, Operand::Register(b));
                    expected.extend([copy(14 - to, 16 + b), copy(16 + to, 16 + a)]);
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
            for all @ [to, a, b, c] in registers::<AArch64, 4>() {
                machine.select(width, to, a, b, c);
                let select =
                    |[to, mask, yes, no]: [u8; 4]| format!("cmlt v31.2d, v{mask}.2d, #0; {}", blend(to, yes, no));
                expected.extend(halves(width, all).into_iter().map(select));
                if to != a && to != c {
                    continue;
                }
                for (subtracts, scalar, packed) in [(false, "fmadd", "fmla"), (true, "fmsub", "fmls")] {
                    machine.multiply_add(subtracts, width, to, a, Operand::Register(b), Operand::Register(c));
                    expected.extend(halves(width, all).into_iter().map(|half @ [to, a, b, c]| match width {
                        1 => lanewise(scalar, 1, &half),
                        _ if to == c => lanewise(packed, 2, &[to, a, b]),
                        _ => [copy(31, c), lanewise(packed, 2, &[31, a, b]), copy(to, 31)].join("; "),
                    }));
                }
            }
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn indices_and_calls() {
    check(|machine, expected| {
        for [to, term] in registers::<AArch64, 2>().filter(|[to, term]| to != term && *to.max(term) < 14) {
            machine.set(to, &Sum { terms: vec![(term, 1), (term, -4), (term, -3)], constant: 70_000 }, true);
            expected.push(format!("movz x{to}, #0x1170; movk x{to}, #0x1, lsl #16"));
            expected.push(format!("add x{to}, x{to}, x{term}; sub x{to}, x{to}, x{term}, lsl #2"));
            expected.push(format!("movn x17, #0x2; madd x{to}, x{term}, x17, x{to}; sbfm x{to}, x{to}, #1, #63"));
        }
        for count in 3..=14 {
            let numbers = Memory::Array { start: count - 1, index: None, offset: -8 };
            machine.call(Callee { function: 0x1122_3344_5566_7788, first: 0xaa_0000_0099 }, numbers, count);
            let kept: Vec<_> = (0..count).chain([14]).collect();
            let keep = |direction: &'static str| {
                kept.chunks(2).zip((80..).step_by(16)).map(move |(two, offset)| match two {
                    [a, b] => format!("{direction}p x{a}, x{b}, [x29, #{offset}]"),
                    _ => format!("{direction}r x14, [x29, #{offset}]"),
                })
            };
            expected.extend(keep("st"));
            expected.push(format!("sub x1, x{}, #0x8; movz x0, #0x99; movk x0, #0xaa, lsl #32", count - 1));
            expected.push("movz x16, #0x7788; movk x16, #0x5566, lsl #16; movk x16, #0x3344, lsl #32".into());
            expected.push("movk x16, #0x1122, lsl #48; blr x16".into());
            expected.extend(keep("ld"));
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn jumps() {
    const NOP: &str = "hint #0x0";
    check(|machine, expected| {
        let mut labels = 0..;
        for x in 1..14 {
            let [top, end] = [(); 2].map(|()| labels.next().unwrap());
            machine.open_loop(&Sum { terms: vec![], constant: 5 }, (x, -1), 32, end);
            expected.push(format!("movz x15, #0x5; sub x15, x{x}, x15; str x15, [sp, #32]"));
            machine.open_loop(&Sum { terms: vec![(0, 1)], constant: 0 }, (x, 3), 32, end);
            expected.push(format!("movz x15, #0x0; add x15, x15, x0; subs xzr, x15, #0x0; b.le @18; {NOP}"));
            expected.push(format!("movz x17, #0x3; madd x15, x15, x17, x{x}; str x15, [sp, #32]"));
            machine.bind(top);
            machine.jump_if_at_most(x, 4095, end);
            expected.push(format!("subs xzr, x{x}, #0xfff; b.le @12; {NOP}"));
            machine.jump_if_at_most(x, -1, end);
            expected.push(format!("movn x17, #0x0; subs xzr, x{x}, x17; b.le @8; {NOP}"));
            machine.close_loop(&[(x, 3), (0, 0), (0, -1)], 32, top);
            expected.push(format!("add x{x}, x{x}, #0x3; sub x0, x0, #0x1; ldr x15, [sp, #32]"));
            expected.push(format!("subs xzr, x{x}, x15; b.ne @-11; {NOP}"));
            machine.bind(end);
        }
        let either = |v: u8| format!("umov x15, v{v}.d[0]; umov x17, v{v}.d[1]; orr x15, x15, x17");
        for width in WIDTHS {
            for (mask, (any, jump)) in (0..15).flat_map(|mask| [(mask, (true, "b.lt")), (mask, (false, "b.ge"))]) {
                let end = labels.next().unwrap();
                machine.jump_on_mask(any, width, mask, end);
                machine.bind(end);
                expected.push(match width {
                    1 => format!("umov x15, v{}.d[0]", 16 + mask),
                    2 => either(16 + mask),
                    _ => format!("{}; {}", bitwise("orr", [31, 16 + mask, 14 - mask]), either(31)),
                });
                expected.push(format!("subs xzr, x15, #0x0; {jump} @2; {NOP}"));
            }
        }
    });
}

#[test]
#[ignore = "needs objdump"]
fn jumps_on_each_side_of_the_conditional_reach() {
    const REACH: usize = 1 << 18;
    check(|machine, expected| {
        let mut exit = |machine: &mut AArch64, label, text: String| {
            machine.jump_if_at_most(0, 0, label);
            expected.push(format!("subs xzr, x0, #0x0; {text}"));
        };
        // Label n lies n instructions after the first comparison, whose jump is instruction 1.
        machine.bind(0);
        exit(machine, REACH + 1, format!("b.gt @2; b @{}", REACH - 1));
        exit(machine, REACH + 3, format!("b.le @{}; hint #0x0", REACH - 1));
        for place in 6..REACH + 5 {
            machine.bind(place);
            machine.copy(1, 0, 1);
            expected.push(copy(16, 17));
        }
        machine.jump_if_at_most(0, 0, 6);
        machine.jump_if_at_most(0, 0, 8);
        expected.push(format!("subs xzr, x0, #0x0; b.le @-{REACH}; hint #0x0"));
        expected.push(format!("subs xzr, x0, #0x0; b.gt @2; b @-{}", REACH + 2));
    });
}
