//! `odesmith check`

use std::path::PathBuf;

use crate::failure::Failure;
use crate::input;

#[derive(clap::Args)]
pub struct Arguments {
    /// Model files, or - for standard input
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,
    #[command(flatten)]
    language: input::LanguageFlag,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let failures = arguments.models.iter().filter_map(|path| arguments.language.load(path).err());
    if failures.map(Failure::report).collect::<Vec<_>>().is_empty() { Ok(()) } else { Err(Failure::Diagnosed) }
}
