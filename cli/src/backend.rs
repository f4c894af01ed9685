//! The flag that says how a model's kernels run.

use odesmith_engine::dynamic::Model;
use odesmith_engine::{Executable, Execution, Precision};

use crate::failure::say;

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Choice {
    /// Machine code where there can be any, and otherwise the interpreter
    #[default]
    Auto,
    /// The same, with a warning if there can be none
    Native,
    /// The interpreter, which is slower and gives the same numbers
    Interpret,
}

impl Choice {
    /// The model, ready to be solved at this precision.
    pub fn prepare(self, model: odesmith_compiler::Model, precision: Precision) -> Model {
        let obstacle = || match precision {
            Precision::Double => Executable::obstacle(),
            _ => Some("machine code serves at most 15 digits".into()),
        };
        if let Some(obstacle) = (self == Self::Native).then(obstacle).flatten() {
            say(format_args!("warning: the kernels are interpreted: {obstacle}"));
        }
        Model::new(model, Vec::new(), if self == Self::Interpret { Execution::Interpreted } else { Execution::Native })
    }
}
