//! Any bytes give a model that can be lowered and explained, or diagnostics that can be shown.

#![no_main]

use odesmith_compiler::{compile_file, explain, lower, read_source, render};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = read_source(bytes) else { return };
    let diagnostics = compile_file(&source, Some("fuzz"), None).map_or_else(
        |errors| {
            assert!(!errors.is_empty());
            errors
        },
        |(model, warnings)| {
            explain(&model, &lower(&model));
            warnings
        },
    );
    diagnostics.iter().for_each(|diagnostic| drop(render(diagnostic, &source, "fuzz")));
});
