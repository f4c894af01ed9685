//! The bundler on runtimes of a few lines.

use super::*;

fn bundled(files: &'static [(&str, &str)], roots: &[&str], choices: &[[&str; 2]]) -> String {
    let sources = &Sources::new(files);
    let selection = sources.reachable(roots, choices, true).unwrap();
    Bundler { sources, selection, memory: None }.runtime().unwrap()
}

/// One file that stands beside the runtime, less the import that it is given.
fn edited(text: &str) -> String {
    let sources = &Sources::new(&[("lib.rs", "")]);
    let selection = sources.reachable(&[""], &[], true).unwrap();
    let text = Bundler { sources, selection, memory: None }.neighbour(text).unwrap();
    text.replace("use super::odesmith;\n\n", "").trim().into()
}

#[test]
fn modules_are_kept_where_code_leads_to_them() {
    const FILES: &[(&str, &str)] = &[
        ("lib.rs", "mod a;\nmod b;\nmod c;\nmod d;\nmod e;\nfn h() {}\npub use {b::B, c::C};\npub use e::*;"),
        ("a/mod.rs", "mod more;\nuse crate::{B, h};\n#[cfg(not(without = \"d\"))]\nfn f() { crate::d::g() }"),
        ("a/more.rs", "// crate::c::C\n#[cfg(test)]\nuse crate::C;"),
        ("b.rs", "pub struct B;"),
        ("c.rs", "pub struct C;"),
        ("d.rs", "pub fn g() { hidden!(super::E) }"),
        ("e.rs", "pub struct E;"),
    ];
    let kept = |text: &str| ["a", "more", "b", "c", "d", "e"].map(|name| text.contains(&format!("mod {name} ")));
    let text = bundled(FILES, &["a"], &[]);
    assert_eq!(kept(&text), [true, true, true, false, false, false]);
    assert!(text.ends_with("pub use {b::B, };\n") && !text.contains("fn f"), "{text}");
    let text = bundled(FILES, &["a"], &[["a", "d"]]);
    assert_eq!(kept(&text), [true, true, true, false, true, true]);
    assert!(text.contains("\n    fn f() { odesmith::d::g() }") && !text.contains("cfg"), "{text}");
}

#[test]
fn paths_are_rewritten_only_in_code() {
    let text = "// α: crate::a\nconst A: &str = \"alloc::b\";\npub(crate) type B = alloc::C<crate::D, my_crate::E>;";
    assert_eq!(edited(text), text.replace("alloc::C<crate", "std::C<odesmith"));
}

#[test]
fn a_false_condition_takes_just_its_own_code() {
    for (before, governed, after) in [
        ("", "macro_rules! m { () => {}; }", "fn f() {}"),
        ("trait A {", "fn f();", "fn g(); }"),
        ("struct A {", "pub a: Map<B, C>,", "d: D }"),
        ("enum A {", "B(C),", "D }"),
        ("m! { fn f() { A {", "b: c(1, 2) < 3,", "d } } }"),
        ("fn f() { match a {", "B if c => {}", "_ => {} } }"),
        ("fn f() {", "if a { b } else { c }", "d }"),
        ("fn f() { a;", "b.c()", "}"),
    ] {
        let text = format!("{before}\n// Why.\n#[inline]\n#[cfg(feature = \"big\")]\n{governed}\n{after}");
        assert_eq!(edited(&text), format!("{before}\n{after}").trim());
    }
}

#[test]
fn only_conditions_on_the_target_are_left_open() {
    for (text, expected) in [
        ("#[cfg(any(unix, feature = \"std\"))]\nstruct A;", "struct A;"),
        ("#[cfg(all(unix, feature = \"std\"))]\nstruct A;", "#[cfg(all(unix, true))]\nstruct A;"),
        ("#[cfg_attr(test, inline)] fn f() { cfg!(test); }", "#[cfg_attr(false, inline)] fn f() { cfg!(false); }"),
        ("m! { #[cfg(feature = \"big\")] $item }", "m! { #[cfg(false)] $item }"),
    ] {
        assert_eq!(edited(text), expected);
    }
}

#[test]
fn examples_go_and_formulas_stay() {
    let formula = "/// ```text\n/// y' = f\n/// ```\nstruct A;";
    assert_eq!(edited(&format!("/// ```\n/// run();\n/// ```\n{formula}")), formula);
}
