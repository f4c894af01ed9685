//! Generates a solver that needs no crate at all, from a build script.
//!
//! ```no_run
//! // build.rs
//! odesmith_build::Generator::new("lorenz.ode").method("taylor").write("lorenz.rs").unwrap();
//! ```
//!
//! ```text
//! mod lorenz {
//!     include!(concat!(env!("OUT_DIR"), "/lorenz.rs"));
//! }
//! ```

mod assemble;
mod bundle;
mod c;
mod file;
mod memory;
// Only generated source uses it, so it is compiled here just for its tests.
#[cfg(test)]
#[allow(dead_code, unused_imports, unused_macros, unsafe_code)]
mod pool;
mod python;
mod request;
mod rust;
mod text;

use std::path::{Path, PathBuf};
use std::{env, fmt, fs};

use odesmith_compiler::{compile_file, method_named, read_source, render};

use request::Request;

/// What the command needs. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::file::File;
    pub use crate::request::{Program, Request};
}

/// One model file, and what to make of it.
#[derive(Clone, Debug)]
#[must_use = "a generator does nothing until it writes"]
pub struct Generator {
    model: PathBuf,
    methods: Vec<String>,
    no_std: bool,
    memory: Option<usize>,
}

impl Generator {
    /// For the model in this file. In a build script, a relative path starts beside `Cargo.toml`.
    pub fn new(model: impl AsRef<Path>) -> Self {
        Self { model: model.as_ref().into(), methods: Vec::new(), no_std: false, memory: None }
    }

    /// Adds a method by its name, such as `"radau"`. The first is the default. With none, it is the model's own.
    pub fn method(mut self, name: &str) -> Self {
        self.methods.push(name.into());
        self
    }

    /// Makes the solver need neither `std` nor an allocator, but the crate `libm`.
    pub fn no_std(self) -> Self {
        Self { no_std: true, ..self }
    }

    /// Sets the size in bytes of the static array that a [`no_std`](Self::no_std) solver works in.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Writes the solver, unless the file already holds it. In a build script, a relative path starts in `OUT_DIR`,
    /// and Cargo is told to run the script again when the model changes.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (folder, name) = (env::var_os("OUT_DIR"), self.model.display().to_string());
        if folder.is_some() {
            println!("cargo::rerun-if-changed={}", text::one_line(&name));
        }
        let path = PathBuf::from(folder.unwrap_or_default()).join(path);
        if file::is_same(&path, &self.model) {
            return Err(Error(format!("{name} would be overwritten by its solver")));
        }
        let unreadable = |reason: String| Error(format!("cannot read {name}: {reason}"));
        let file = fs::File::open(&self.model).map_err(|error| error.to_string());
        let source = &file.and_then(read_source).map_err(unreadable)?;
        let stem = self.model.file_stem().unwrap_or_default().to_string_lossy();
        let (model, _) = compile_file(source, Some(&stem), None)
            .map_err(|errors| Error(Vec::from_iter(errors.iter().map(|it| render(it, source, &name))).join("\n\n")))?;
        let request = Request {
            methods: self.methods.iter().map(|name| method_named(name)).collect::<Result<_, _>>().map_err(Error)?,
            no_std: self.no_std,
            memory: self.memory,
            is_included: true,
            ..Request::new(&model, source, &self.model, &path)
        };
        request.files().map_err(Error)?.iter().try_for_each(|file| file.update().map_err(Error))
    }
}

/// Why no solver was written. For a bad model, it holds the diagnostics.
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The same as `Display`, because `main` and `unwrap` print this form.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
