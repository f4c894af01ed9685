//! Models as editors save them and as PDFs give them.

mod common;

use common::{command, finish, run};

const CLEAN: &str = "# Señal\nparam μ = 0.5, k = 2e-1\nx'' = -x*k - μ*x'^3 + 2*10^-3\nd2y/dt2 = x^2 - y\n\
    init x = 1, x' = 0, y = 0, y' = 0.5\nspan 0 .. 2\n";
const PASTED: &str = "# Señal\nparam\u{a0}µ = .5,\tk = 2E-1\nx″ = −x·k – µ×x’³ + 2·10⁻³\nd²y/dt² = x² − y\n\
    init x = 1., x′ = 0, y = 0, y’ = 0.5\nspan 0 .. 2";

fn rows(bytes: impl AsRef<[u8]>) -> String {
    let outcome = finish(&mut command("run - --set µ=−0.1"), bytes);
    outcome.assert(0, "");
    outcome.stdout
}

#[test]
fn every_form_gives_the_clean_result() {
    let clean = rows(CLEAN);
    for text in [PASTED.into(), PASTED.replace('\n', "\r\n"), PASTED.replace('\n', "\r"), format!("\u{feff}{PASTED}")] {
        assert_eq!(rows(&text), clean);
        assert_eq!(rows(Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))), clean);
        assert_eq!(rows(Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes))), clean);
    }
    assert_eq!(rows(format!("# A title\n{PASTED}").replace('\n', "\u{2028}")), clean);
    let western = b"# Se\xf1al\nparam \xb5 = .5, k = .2\nx\x92\x92 = \x96x\xb7k - \xb5\xd7x'\xb3 + 0.002\n\
        y'' = x\xb2 - y\ninit x = 1, x' = 0, y = 0, y' = 0.5\nspan 0 .. 2";
    assert_eq!(rows(western), clean);
}

#[test]
fn errors_point_at_what_was_written() {
    let outcome = run("param µ = 1\rx′ = −µ·x² + alfa", "");
    outcome.assert(2, "input:2:14");
    outcome.assert(2, "x′ = −µ·x² + alfa");
}

#[test]
fn what_is_doubtful_is_refused() {
    for (line, words) in [("x' = 2·5", "this dot is ambiguous"), ("x' = x²3", "missing operator"), ("x' = x²^3", "²")]
    {
        run(line, "").assert(2, words);
    }
    run("x' = 1.5 × 10−3", "").assert(2, "lost its raised exponent");
    run("\x1b[32mx' = 1\x1b[0m", "").assert(2, "colour codes");
    let titles =
        ["Decay", "Model of decay", "Newton's law of cooling (1701)", "Decay with k = 1", "time course of decay"];
    for title in titles {
        run(&format!("{title}\nx' = -x\ninit x = 1\nspan 0 .. 1"), "").assert(2, "put `#` before it");
    }
}
