//! Reads a model and shows its diagnostics.

use std::path::{Path, PathBuf};

use odesmith_compiler::{Checked, Diagnostic, Language, Model, compile_file, read_source, render};

use crate::failure::{Failure, say};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Origin {
    Odesmith,
    Xppaut,
}

#[derive(clap::Args)]
pub struct LanguageFlag {
    /// The language of the model [default: the one that its content shows]
    #[arg(long, value_name = "LANGUAGE", value_enum)]
    pub from: Option<Origin>,
}

#[derive(clap::Args)]
pub struct ModelFile {
    /// A model file, or - for standard input
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    #[command(flatten)]
    pub language: LanguageFlag,
}

impl ModelFile {
    pub fn load(&self) -> Result<Model, Failure> {
        self.language.load(&self.path).map(|(model, _)| model)
    }
}

impl LanguageFlag {
    /// The checked model at `path`, and its text.
    pub fn load(&self, path: &Path) -> Result<(Model, String), Failure> {
        let language = self.from.map(|from| if from == Origin::Xppaut { Language::Xppaut } else { Language::Odesmith });
        read(path, |source| {
            compile_file(source, Some(&path.file_stem().unwrap_or_default().to_string_lossy()), language)
        })
    }
}

/// What `check` makes of the text at `path`, where `-` is standard input, and that text.
pub fn read<T>(path: &Path, check: impl FnOnce(&str) -> Checked<T>) -> Result<(T, String), Failure> {
    let (name, source) = if path == Path::new("-") {
        ("standard input".into(), read_source(std::io::stdin()))
    } else {
        (path.display().to_string(), std::fs::File::open(path).map_err(|error| error.to_string()).and_then(read_source))
    };
    let source = source.map_err(|reason| Failure::Usage(format!("cannot read {name}: {reason}")))?;
    let show = |all: &[Diagnostic]| all.iter().for_each(|it| say(format_args!("{}\n", render(it, &source, &name))));
    let (value, warnings) = check(&source).inspect_err(|errors| show(errors)).map_err(|_| Failure::Diagnosed)?;
    show(&warnings);
    Ok((value, source))
}
