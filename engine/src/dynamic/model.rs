//! A checked model, with its code.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;
use odesmith_compiler::{Direction, Language, compile_file, read_source, shown, tangent};
use odesmith_runtime::Real;

use super::names::{Role, find_name};
use super::{Error, Problem};
use crate::{Backend, Execution};

/// A model that has passed every check. Clones are cheap, and share the machine code that solves have needed so far.
#[derive(Clone)]
pub struct Model(Arc<Shared>);

struct Shared {
    backend: Backend,
    warnings: Vec<String>,
    /// The time, the states, the outputs and the invariants.
    columns: Vec<String>,
    /// The parameters, then the states.
    places: Vec<String>,
    column_by_name: HashMap<String, usize>,
    place_by_name: HashMap<String, usize>,
}

/// Where a model's text comes from.
pub struct Origin<'a> {
    /// For diagnostics.
    pub label: &'a str,
    /// Its stem names a model that has no name of its own.
    pub path: &'a Path,
    /// By default, the one that the content shows.
    pub language: Option<Language>,
}

impl Origin<'_> {
    /// The checked model with its warnings, or else the errors. Each is shown within its source.
    pub fn check(&self, source: &str) -> Result<(odesmith_compiler::Model, Vec<String>), Vec<String>> {
        let name = self.path.file_stem().unwrap_or_default().to_string_lossy();
        shown(compile_file(source, Some(&name), self.language), source, self.label)
    }

    fn model(&self, source: &str) -> Result<Model, Error> {
        let (model, warnings) = self.check(source).map_err(|errors| Error::refusal(errors.join("\n\n")))?;
        Ok(Model::new(model, warnings, Execution::Native))
    }
}

impl Model {
    /// Checks the text of a model, in odesmith's language or XPPAUT's. An error shows the lines at fault.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Origin { label: "the model", path: Path::new("model"), language: None }.model(text)
    }

    /// The same for a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, label) = (path.as_ref(), &path.as_ref().display().to_string());
        let source = std::fs::File::open(path).map_err(|error| error.to_string()).and_then(read_source);
        let source = source.map_err(|reason| Error::refusal(format!("cannot read {label}: {reason}")))?;
        Origin { label, path, language: None }.model(&source)
    }

    #[doc(hidden)]
    pub fn new(model: odesmith_compiler::Model, warnings: Vec<String>, execution: Execution) -> Self {
        let backend = Backend::new(model, execution);
        let labels = backend.labels();
        let values = labels.states.iter().chain(labels.outputs.iter()).chain(labels.invariants.iter());
        let columns: Vec<_> = [&*labels.time].into_iter().chain(values).map(String::from).collect();
        let places: Vec<_> = labels.parameters.iter().chain(labels.states.iter()).map(String::from).collect();
        let [column_by_name, place_by_name] = [&columns, &places].map(|names| names.iter().cloned().zip(0..).collect());
        Self(Arc::new(Shared { backend, warnings, columns, places, column_by_name, place_by_name }))
    }

    /// The warnings about its text, each shown within its source.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> &[String] {
        &self.0.places[..self.first_state()]
    }

    /// The names of its states, as in `x` and `x'`.
    pub fn states(&self) -> &[String] {
        &self.0.places[self.first_state()..]
    }

    /// The problem in `f64`, with the model's own parameters, initial state, span and method.
    pub fn problem(&self) -> Problem {
        self.problem_in()
    }

    /// The same in any number type.
    pub fn problem_in<T: Real>(&self) -> Problem<T> {
        Problem::new(self.clone())
    }

    #[doc(hidden)]
    pub fn backend(&self) -> &Backend {
        &self.0.backend
    }

    /// The time, the states, the outputs and the invariants.
    #[doc(hidden)]
    pub fn columns(&self) -> &[String] {
        &self.0.columns
    }

    pub(super) fn first_state(&self) -> usize {
        self.0.backend.parameter_count()
    }

    pub(super) fn column(&self, name: &str) -> Result<usize, String> {
        let slowly = || find_name("column", name, self.0.columns.iter().map(String::as_str), &self.0.columns[0]);
        self.0.column_by_name.get(name).copied().map_or_else(slowly, Ok)
    }

    /// The place of a name among the parameters and then the states.
    #[doc(hidden)]
    pub fn place(&self, role: Role, name: &str) -> Result<usize, String> {
        let (kind, places) = match role {
            Role::Parameter => ("parameter", 0..self.first_state()),
            Role::State => ("state", self.first_state()..self.0.places.len()),
            Role::Either => ("parameter or state", 0..self.0.places.len()),
        };
        let names = self.0.places[places.clone()].iter().map(String::as_str);
        match self.0.place_by_name.get(name) {
            Some(place) if places.contains(place) => Ok(*place),
            Some(_) => {
                let actual = if role == Role::State { "parameter" } else { "state" };
                Err(format!("the model has no {kind} `{name}`; that is a {actual}"))
            }
            None => Ok(places.start + find_name(kind, name, names, &self.0.columns[0])?),
        }
    }

    /// With more states: the derivatives by what is at these places. The states at the places `given` start from values
    /// that do not depend on the parameters.
    pub(super) fn differentiated(&self, places: &[usize], given: &[usize]) -> Result<Self, String> {
        let state = |place: &usize| place.checked_sub(self.first_state());
        let direction = |place: &usize| state(place).map_or(Direction::Parameter(*place), Direction::State);
        let (directions, given) =
            (Vec::from_iter(places.iter().map(direction)), Vec::from_iter(given.iter().filter_map(state)));
        let extended = tangent(self.backend().model(), &directions, &given)
            .map_err(|obstacle| format!("differentiation does not fit this model: {obstacle}"))?;
        Ok(Self::new(extended.model, self.0.warnings.clone(), self.backend().execution()))
    }

    /// With one tangent vector, which has no share in any parameter.
    #[doc(hidden)]
    pub fn linearised(&self) -> Result<Self, String> {
        self.differentiated(&[self.first_state()], &[])
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("parameters", &self.parameters()).field("states", &self.states()).finish()
    }
}
