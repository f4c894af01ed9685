//! Reads a model and shows its diagnostics.

use std::path::Path;

use odesmith_compiler::{Diagnostic, Model, compile, decode, read_bounded, render};

use crate::failure::{Failure, say};

/// The checked model at `path`, where `-` is standard input.
pub fn load(path: &Path) -> Result<Model, Failure> {
    load_with_source(path).map(|(model, _)| model)
}

pub fn load_with_source(path: &Path) -> Result<(Model, String), Failure> {
    let from_stdin = path == Path::new("-");
    let name = if from_stdin { "standard input".into() } else { path.display().to_string() };
    let unreadable = |reason: String| Failure::Usage(format!("cannot read {name}: {reason}"));
    let bytes =
        if from_stdin { read_bounded(std::io::stdin()) } else { std::fs::File::open(path).and_then(read_bounded) };
    let bytes = bytes.map_err(|error| unreadable(error.to_string()))?;
    let source = decode(&bytes).map_err(unreadable)?;
    let show = |diagnostics: Vec<Diagnostic>| {
        diagnostics.iter().for_each(|d| say(format_args!("{}\n", render(d, source, &name))))
    };
    match compile(source, Some(&path.file_stem().unwrap_or_default().to_string_lossy())) {
        Ok((model, warnings)) => {
            show(warnings);
            Ok((model, source.into()))
        }
        Err(errors) => {
            show(errors);
            Err(Failure::Diagnosed)
        }
    }
}
