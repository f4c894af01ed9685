//! What is imported is a valid model, and a mistake is never blamed on the syntax of the translation.

#![no_main]

use odesmith_compiler::{compile, import, render};

libfuzzer_sys::fuzz_target!(|source: &str| {
    let diagnostics = match import(source) {
        Ok((text, warnings)) => {
            assert!(compile(&text, Some("fuzz")).is_ok(), "{text}");
            warnings
        }
        Err(errors) => errors,
    };
    for diagnostic in &diagnostics {
        let text = render(diagnostic, source, "fuzz");
        let symptoms = ["missing operator", "is not a statement", "is not a number", "is not a condition"];
        // A message may quote the source, and the fuzzer learns these very words.
        let mut unquoted = diagnostic.message.split('`').step_by(2);
        assert!(source.contains('`') || !unquoted.any(|part| symptoms.iter().any(|it| part.contains(it))), "{text}");
    }
});
