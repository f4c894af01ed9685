//! Each mistake gets its cause and its place.

use odesmith_compiler::{compile, render};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn errors(source: &str) -> Vec<(&str, String)> {
    let found = compile(source, Some("test")).err().unwrap_or_default();
    found
        .into_iter()
        .map(|e| (&source[e.span.range()], format!("{}; {}", e.message, e.help.unwrap_or_default())))
        .collect()
}

#[test]
fn one_mistake_gives_one_error() {
    let cases = [
        ("param alpha = 1; x' = alpa*x", "alpa", "did you mean `alpha`"),
        ("x' = y; y' = xy", "xy", "`x*y`"),
        ("x' = e^x", "e", "exp(x)"),
        ("x' = sinn(x)", "sinn", "did you mean `sin`"),
        ("x' = arctan(x)", "arctan", "did you mean `atan`"),
        ("param a = 1; x' = a(x + 1)", "a", "not a function"),
        ("param a = 1; let a = 2; x' = a", "a", "duplicate definition"),
        ("for i in 0..3 { let a = i }; x' = a", "a", "each pass"),
        ("param t = 1; x' = 1", "t", "is the time"),
        ("x' = 1; span 0 .. 1; span 0 .. 2", "span 0 .. 2", "duplicate"),
        ("x' = 1; init x = 1, x = 2", "x", "duplicate"),
        ("x' = y; init y = 0", "y", "has no equation"),
        ("x' = y'", "x' = y'", "a state has no equation"),
        ("x' = 1; x' = 2", "x' = 2", "two equations"),
        ("x'' = 1; x' = 2", "x' = 2", "two equations"),
        ("x' = y; y = 2*x", "y = 2*x", "no derivative"),
        ("x'^2 = x", "x'^2 = x", "`x'^2` is in the way"),
        ("x' + y' = 1; 2*x' + 2*y' = x", "2*x' + 2*y' = x", "singular"),
        ("x' = atan2(x)", "atan2(x)", "takes 2 arguments, not 1"),
        ("x' = sin(0,5*x)", "sin(0,5*x)", "decimal comma"),
        ("for i in 0..4 { u[i]' = u[i + 1] }", "u[i + 1]", "from 0 to 3"),
        ("for i in 0..4 { u[i]' = u[i - 1] }", "i - 1", "out of range"),
        ("param m = [1, 2]; x' = m", "m", "needs an index"),
        ("param N = 4; for i in 0..N { u[i]' = 1 }", "N", "declare `N` with `const`"),
        ("const Nx = 4; for i in 0..nx { u[i]' = 1 }", "nx", "did you mean `Nx`"),
        ("x' = (1 + x\ny' = 1", "(", "never closed"),
        ("x' = 1 + x)", ")", "closes nothing"),
        ("x' = 2x", "2x", "`2*x`"),
        ("x' = 2(x + 1)", "2(", "missing operator"),
        ("param a = 1,5; x' = a", "1,5", "`1.5`"),
        ("x' = 0,25*x", "0,25", "`0.25`"),
        ("const N = 2; x' = x/(N - 2)", "(N - 2)", "division by zero"),
        ("let a = b, b = c, c = a; x' = a", "a", "a → b → c → a"),
        ("fn f(u) = g(u); fn g(u) = f(u); x' = f(x)", "f", "f → g → f"),
        ("fn unused(u) = u*qq; x' = 1", "qq", "unknown name"),
        ("param dt = 1; dx/dt = 1", "dx/dt", "ambiguous"),
        ("d2x/dt = 1", "d2x/dt", "same order"),
        ("param k = 1; k' = 1", "k'", "not a state"),
        ("x' = 1; init x' = 0", "x'", "has order 1"),
        ("x' = 1; init x = t", "t", "varies"),
        ("x' = 1; method tailor", "tailor", "did you mean `taylor`"),
        ("parm a = 1", "parm", "did you mean `param`"),
        ("The Lorenz system\nx' = 1", "The Lorenz system", "put `#` before it"),
        ("x' = 1 +", "+", "missing"),
        ("x' = x $ 2", "$", "unexpected `$`"),
        ("x' = x > 0", "x > 0", "not a number"),
        ("x' = 1; span 0", "0", "span 0 .. 10"),
        ("x' = 1; when x { }", "x", "not a condition"),
        ("x' = if x > 0 { 1 }", "}", "needs an `else`"),
        ("x' = min(x)", "min(x)", "takes 2 arguments"),
        ("x' = mod(x, 0)", "0", "division by zero"),
        ("x' = 1; when x > 1 { x' = 0 }", "x'", "cannot assign"),
        ("let v = x; x' = 1; when x > 1 { v = 0 }", "v", "only a state or a parameter"),
        ("x' = 1; when x > 1 { x = 0; x = 1 }", "x", "twice"),
        ("x' = 1; when x > 1 { q = 0 }", "q", "unknown name"),
        ("x' = 1; when x > 1 { init x = 0 }", "init x = 0", "inside `when`"),
        ("x' = 1; when x < 1 and t > 0 { }", "1 and", "`&&`"),
        ("x' = sin^2(x)", "2(", "`sin(x)^2`"),
        ("x' = 1; x(0) = 1", "x", "`init x = …`"),
        ("x' = 1; span 0...1", ".", "span 0 .. 10"),
        ("x' = 1; stop", "stop", "inside `when`"),
        ("# nothing", "", "no equation"),
    ];
    let wrong: Vec<_> = cases
        .iter()
        .map(|(source, place, words)| (source, place, words, errors(source)))
        .filter(|(_, place, words, found)| !matches!(&found[..], [(at, text)] if at == *place && text.contains(*words)))
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn all_errors_come_in_one_pass() {
    let places = |source| errors(source).into_iter().map(|(place, _)| place).collect::<Vec<_>>();
    assert_eq!(places("x' = 2x\ny' = 1,5\nz' = 3 +"), ["2x", "1,5", "+"]);
    assert_eq!(places("x' = foo + sin(x, x)\ny'^2 = 1\nz' = bar/0"), ["foo", "sin(x, x)", "y'^2 = 1", "bar", "0"]);
}

#[test]
fn an_unused_parameter_is_a_warning() {
    let (_, warnings) = compile("param a = 1, b = 2, m = [1, 2]; x' = a*m[0]", Some("test")).unwrap();
    assert_eq!(warnings.iter().map(|warning| warning.message.as_str()).collect::<Vec<_>>(), ["unused parameter `b`"]);
}

#[test]
fn an_error_shows_its_line_and_column() {
    let source = "param alpha = 1\r\n\r\nx'' + alpa*x = 0\r\n";
    let errors = compile(source, Some("duffing")).err().unwrap();
    let expected = "\
error: unknown name `alpa`
 --> duffing.ode:3:7
  |
3 | x'' + alpa*x = 0
  |       ^^^^ did you mean `alpha`?";
    assert_eq!(render(&errors[0], source, "duffing.ode"), expected);
}

#[test]
fn limits_are_refused_by_name() {
    let nested = |open: &str, close: &str, depth: usize| format!("x' = {}x{}", open.repeat(depth), close.repeat(depth));
    assert!(errors(&nested("-sin(1 + 2*", ")^2", 500)).is_empty());
    let calls: String = (1..600).map(|n| format!("fn f{n}(u) = f{}(u)\n", n - 1)).collect();
    let cases = [
        (nested("(", ")", 501), "limit of 500"),
        (nested("-", "", 100_000), "limit of 500"),
        (nested("2^", "", 100_000), "limit of 500"),
        (nested("if ", "", 100_000), "limit of 500"),
        (format!("{calls} fn f0(u) = u; x' = f599(x)"), "limit of 500"),
        (" ".repeat((16 << 20) + 1), "16 MiB"),
        ("for i in 0..100001 { u[i]' = 1 }".into(), "100,000 states"),
        ("d999999x/dt999999 = 1".into(), "100,000 states"),
        ("x' = sum(i in 0..10^12, x)".into(), "5 million"),
        ("x' = sum(i in 0..10^30, x)".into(), "5 million"),
        ("x' = sum(i in 0..10^6, sum(j in 0..10^6, x^j))".into(), "5 million"),
        ("x' = 1e999999999".into(), "100,000 digits"),
        ("x' = 9^9^9^9".into(), "100,000 digits"),
        (format!("x' = {}", "7".repeat(100_001)), "100,000 digits"),
    ];
    for (source, words) in &cases {
        let found = errors(source);
        assert!(
            matches!(&found[..], [(_, text)] if text.contains(words)),
            "{:.60}: {:.300}",
            source,
            format!("{found:?}")
        );
    }
}

const PIECES: &[&str] = &[
    "x",
    "y",
    "u",
    "a",
    "t",
    "i",
    "dx",
    "dt",
    "é",
    "'",
    "''",
    "=",
    " = ",
    "+",
    "-",
    "*",
    "/",
    "^",
    "%",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    ";",
    "\n",
    " ",
    "0",
    "1",
    "2.5",
    "..",
    "<",
    "==",
    "&&",
    "!",
    "#",
    "param ",
    "let ",
    "const ",
    "init ",
    "fn ",
    "for i in 0..2",
    "sum(i in 0..2,",
    "if ",
    " else ",
    "sin(",
    "abs(",
    "dot(",
    "span ",
    "output ",
    "when ",
    "stop",
    "time ",
    "model ",
    "x' = ",
    "−",
];

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn an_edited_model_compiles_or_gets_an_error(edits in prop::collection::vec((0..400usize, 0..4usize, prop::sample::select(PIECES)), 1..4)) {
        let mut source: Vec<char> = "param a = 1\nfn f(u) = u^2\nfor i in 0..2 { u[i]' = a*u[1 - i] }\n\
            x'' + f(x) = sum(i in 0..2, u[i])\ndy/dt = if a < 1 { x } else { t }\ninit x = 1\noutput z = x'\n\
            when x < 0 && t > 1 { x' = -x'*abs(sign(y)); a = 2 }".chars().collect();
        for (at, removed, piece) in edits {
            let at = at % source.len();
            source.splice(at..(at + removed).min(source.len()), piece.chars());
        }
        let source: String = source.into_iter().collect();
        match compile(&source, Some("test")) {
            Ok((model, _)) => prop_assert!(odesmith_compiler::lower(&model).listing.shape.states > 0),
            Err(errors) => {
                prop_assert!(!errors.is_empty());
                for error in &errors {
                    prop_assert!(render(error, &source, "test").starts_with("error: "));
                }
            }
        }
    }
}
