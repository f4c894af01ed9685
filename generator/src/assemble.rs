//! From a request to its files.

use odesmith_compiler::lower;

use crate::bundle::Sources;
use crate::file::File;
use crate::request::Request;
use crate::{c, memory, python, rust};

impl Request<'_> {
    /// Everything that it asks for.
    pub fn files(mut self) -> Result<Vec<File>, String> {
        if self.methods.is_empty() {
            self.methods.push(self.model.method());
        }
        let lowered = lower(self.model);
        for method in &self.methods {
            if let Some(obstacle) = method.descriptor().obstacle(&lowered.labels.misfits) {
                return Err(format!("{} does not fit this model: {obstacle}", method.name()));
            }
        }
        let sources = &Sources::of_runtime();
        let memory = match self.memory {
            None if !self.no_std => None,
            _ if !self.no_std => return Err("the memory can be set only without `std`".into()),
            given => Some(memory::checked(given, sources, &lowered, &self.methods)?),
        };
        let prefix =
            if self.python { Some(python::PREFIX.into()) } else { self.c.then(|| c::prefix(self.model.name())) };
        let text = rust::source(&self, sources, &lowered, memory, prefix.as_deref())?;
        if self.python {
            return python::package(self.output, &lowered.labels, text);
        }
        let header = prefix
            .map(|prefix| File { path: self.output.with_extension("h"), text: c::header(&prefix, &lowered.labels) });
        Ok([File { path: self.output.into(), text }].into_iter().chain(header).collect())
    }
}
