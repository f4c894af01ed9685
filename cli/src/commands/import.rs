//! `odesmith import`

use std::io::Write;
use std::path::PathBuf;

use odesmith_compiler::{import, shown};

use crate::failure::{Failure, unless_pipe_closed};
use crate::input;

#[derive(clap::Args)]
pub struct Arguments {
    /// An XPPAUT file, or - for standard input
    file: PathBuf,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let (model, _) = input::read(&arguments.file, |source, label| shown(import(source), source, label))?;
    unless_pipe_closed(std::io::stdout().write_all(model.as_bytes()))
}
