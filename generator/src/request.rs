//! What to generate.

use std::path::Path;

use odesmith_compiler::{MethodName, Model};

use crate::text::shell_word;

/// A model, and the flags of `odesmith gen`.
pub struct Request<'a> {
    /// The checked model.
    pub model: &'a Model,
    /// Its text.
    pub source: &'a str,
    /// Its file.
    pub origin: &'a Path,
    /// Whether that was said to be XPPAUT's.
    pub is_xppaut: bool,
    /// The Rust file, or the folder of a Python package.
    pub output: &'a Path,
    /// The first is the default. With none, it is the model's own.
    pub methods: Vec<MethodName>,
    /// A setting of the default method, such as `order`, which is both a flag and a function, with its value.
    pub setting: Option<(&'static str, usize)>,
    /// Adds `main`.
    pub program: Option<Program>,
    /// Adds a C interface, with a header.
    pub c: bool,
    /// Makes a Python package.
    pub python: bool,
    /// Does without `std` and `alloc`.
    pub no_std: bool,
    /// The bytes to work in then.
    pub memory: Option<usize>,
    /// Whether it is for `include!`, which allows no inner attribute.
    pub is_included: bool,
}

/// The settings of a generated `main`.
#[derive(Clone, Copy)]
pub struct Program {
    /// Whether it solves in double-double.
    pub is_long: bool,
    /// Whether a tolerance matters even at a fixed step.
    pub always_reads_tolerance: bool,
}

impl<'a> Request<'a> {
    /// A library with the model's own method.
    pub fn new(model: &'a Model, source: &'a str, origin: &'a Path, output: &'a Path) -> Self {
        let (methods, setting, program, c, python, no_std, memory, is_included, is_xppaut) = Default::default();
        Self {
            model,
            source,
            origin,
            output,
            methods,
            setting,
            program,
            c,
            python,
            no_std,
            memory,
            is_included,
            is_xppaut,
        }
    }

    /// The command that makes the same file, from any folder that has the model.
    pub(crate) fn command(&self) -> String {
        let name = |path: &Path| shell_word(&path.file_name().unwrap_or_default().to_string_lossy());
        let methods: Vec<_> = self.methods.iter().map(|method| method.name()).collect();
        let mut words = vec![format!("odesmith gen {} --method {}", name(self.origin), methods.join(","))];
        words.extend(self.setting.map(|(flag, value)| format!("--{flag} {value}")));
        let is_long = self.program.is_some_and(|program| program.is_long);
        let switches = [
            ("from xppaut", self.is_xppaut),
            ("main", self.program.is_some()),
            ("digits 31", is_long),
            ("c", self.c),
            ("python", self.python),
            ("no-std", self.no_std),
        ];
        words.extend(switches.iter().filter(|(_, is_on)| *is_on).map(|(flag, _)| format!("--{flag}")));
        words.extend(self.memory.map(|bytes| format!("--memory {bytes}")));
        format!("{} -o {}", words.join(" "), name(self.output))
    }
}
