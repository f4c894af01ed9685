//! `odesmith explain`

use std::io::Write;

use odesmith_compiler::{explain, lower};

use crate::failure::{Failure, unless_pipe_closed};
use crate::input;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: input::ModelFile,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let model = arguments.model.load()?;
    let sections = explain(&model, &lower(&model));
    let sections: Vec<_> =
        sections.iter().map(|(heading, lines)| format!("{heading}\n  {}\n", lines.join("\n  "))).collect();
    unless_pipe_closed(std::io::stdout().write_all(sections.join("\n").as_bytes()))
}
