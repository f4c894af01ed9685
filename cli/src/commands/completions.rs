//! `odesmith completions`

use std::io::Write;

use clap::CommandFactory;
use clap_complete::{Shell, generate};

use crate::failure::{Failure, unless_pipe_closed};

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let mut script = Vec::new();
    generate(arguments.shell, &mut crate::Command::command(), "odesmith", &mut script);
    unless_pipe_closed(std::io::stdout().write_all(&script))
}
