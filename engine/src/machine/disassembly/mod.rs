//! Checks each form that an encoder writes, with every register, against what GNU objdump reads in it.

mod aarch64;
mod paired;
mod x86;

use std::process::Command;

use super::{Machine, Vector};

const WIDTHS: [u8; 3] = [1, 2, 4];

/// Every choice of `N` vector registers.
fn registers<M: Machine, const N: usize>() -> impl Iterator<Item = [Vector; N]> {
    let count = usize::from(M::VECTORS);
    (0..count.pow(N as u32)).map(move |all| std::array::from_fn(|place| (all / count.pow(place as u32) % count) as u8))
}

/// The text of each instruction up to the return, with single spaces. A jump's target is given in instructions from the
/// jump, as in `@-2`.
fn disassemble(tool: &str, options: &[&str], code: &[u8]) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, code).unwrap();
    let mut command = Command::new(tool);
    command.args(["-D", "-z", "-b", "binary", "--no-show-raw-insn"]).args(options).arg(file.path());
    let output = command.output().unwrap_or_else(|error| panic!("{tool}: {error}"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let listing = String::from_utf8(output.stdout).unwrap();
    let number = |text: &str| usize::from_str_radix(text.trim().trim_start_matches("0x"), 16).unwrap();
    let (addresses, lines): (Vec<_>, Vec<_>) =
        listing.lines().filter_map(|line| line.split_once(":\t")).map(|(at, text)| (number(at), text)).unzip();
    let end = lines.iter().position(|line| line.starts_with("ret")).expect("the code returns");
    let tidy = |(place, line): (usize, &&str)| {
        let words: Vec<_> = line.split_whitespace().take_while(|word| *word != "//").collect();
        match words[..] {
            [name, target] if name.starts_with(['j', 'b']) && target.starts_with("0x") => {
                format!("{name} @{}", addresses.binary_search(&number(target)).unwrap() as isize - place as isize)
            }
            _ => words.join(" "),
        }
    };
    lines[..=end].iter().enumerate().map(tidy).collect()
}

/// Each expected text has instructions with `; ` between them, or none.
#[track_caller]
fn compare(found: &[String], expected: &[String]) {
    let mut found = found.iter();
    for text in expected {
        for instruction in text.split("; ").filter(|instruction| !instruction.is_empty()) {
            assert_eq!(found.next().map(String::as_str), Some(instruction), "in {text}");
        }
    }
    assert_eq!(found.next(), None);
}
