//! Reads a model and shows its diagnostics.

use std::path::{Path, PathBuf};

use odesmith_compiler::{Language, Model, read_source};
use odesmith_engine::Origin;

use crate::failure::{Failure, say};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Source {
    Odesmith,
    Xppaut,
}

#[derive(clap::Args)]
pub struct LanguageFlag {
    /// The language of the model [default: the one that its content shows]
    #[arg(long, value_name = "LANGUAGE", value_enum)]
    pub from: Option<Source>,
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
        let language = self.from.map(|from| if from == Source::Xppaut { Language::Xppaut } else { Language::Odesmith });
        read(path, |source, label| Origin { label, path, language }.check(source))
    }
}

/// A file, or standard input for `-`.
pub fn open(path: &Path) -> Result<Box<dyn std::io::Read>, String> {
    if path == Path::new("-") {
        return Ok(Box::new(std::io::stdin()));
    }
    Ok(Box::new(std::fs::File::open(path).map_err(|error| error.to_string())?))
}

/// What `check` makes of the text at `path` and its label, and that text. It shows the warnings or the errors.
pub fn read<T>(
    path: &Path,
    check: impl FnOnce(&str, &str) -> Result<(T, Vec<String>), Vec<String>>,
) -> Result<(T, String), Failure> {
    let label = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
    let source =
        open(path).and_then(read_source).map_err(|reason| Failure::Usage(format!("cannot read {label}: {reason}")))?;
    let show = |all: &[String]| all.iter().for_each(|diagnostic| say(format_args!("{diagnostic}\n")));
    let (value, warnings) =
        check(&source, &label).inspect_err(|errors| show(errors)).map_err(|_| Failure::Diagnosed)?;
    show(&warnings);
    Ok((value, source))
}
