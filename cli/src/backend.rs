//! The flag that says how a model's kernels run.

use odesmith_compiler::{MethodName, Model};
pub use odesmith_engine::Backend;
use odesmith_engine::Execution;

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
    /// The kernels that these methods need, for a solve with so many digits.
    pub fn backend(self, model: Model, methods: &[MethodName], digits: Option<usize>) -> Backend {
        let execution = if self == Self::Interpret { Execution::Interpreted } else { Execution::Native };
        let backend = Backend::new(model, methods, execution);
        let obstacle = || match digits {
            None | Some(..=15) => backend.require_native().err(),
            Some(_) => Some("machine code serves at most 15 digits".into()),
        };
        if let Some(obstacle) = (self == Self::Native).then(obstacle).flatten() {
            say(format_args!("warning: the kernels are interpreted: {obstacle}"));
        }
        backend
    }
}
