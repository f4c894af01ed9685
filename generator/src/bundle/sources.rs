//! The runtime's modules, each read when it is first needed. A module's name is its path, and the root's is empty.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use odesmith_runtime::internal::SOURCES;

use super::outline::Outline;

macro_rules! files {
    ($($path:literal),*) => { &[$(($path, include_str!(concat!("../", $path)))),*] };
}

/// The module that joins the runtime where there is no `std`.
pub const POOL: &str = "pool";
const POOL_FILES: &[(&str, &str)] = files![
    "pool/borrow.rs",
    "pool/boxed.rs",
    "pool/collections.rs",
    "pool/float.rs",
    "pool/mod.rs",
    "pool/string.rs",
    "pool/sync.rs",
    "pool/vec.rs"
];

/// It ends the runtime's root.
const POOL_DECLARATION: &str = "
#[cfg(not(feature = \"std\"))]
#[allow(dead_code, unused_imports, unused_macros, unsafe_code)]
pub(crate) mod pool;
#[cfg(not(feature = \"std\"))]
pub use pool::{peak_memory, MEMORY};
";

pub struct Sources {
    /// Each path with its text.
    files: &'static [(&'static str, &'static str)],
    outlines: RefCell<HashMap<String, Rc<Outline>>>,
}

impl Sources {
    pub fn of_runtime() -> Self {
        Self::new(SOURCES)
    }

    pub(super) fn new(files: &'static [(&'static str, &'static str)]) -> Self {
        Self { files, outlines: RefCell::default() }
    }

    pub(super) fn outline(&self, module: &str) -> Result<Rc<Outline>, String> {
        if let Some(outline) = self.outlines.borrow().get(module) {
            return Ok(outline.clone());
        }
        let outline = Rc::new(Outline::new(self.text(module)?)?);
        self.outlines.borrow_mut().insert(module.into(), outline.clone());
        Ok(outline)
    }

    fn text(&self, module: &str) -> Result<String, String> {
        let stem = if module.is_empty() { "lib".into() } else { module.replace("::", "/") };
        let is_own = |path: &str| matches!(path.strip_prefix(&stem), Some(".rs" | "/mod.rs"));
        if let Some((_, text)) = self.files.iter().chain(POOL_FILES).find(|(path, _)| is_own(path)) {
            // A checkout may have changed the line endings.
            return Ok(text.replace("\r\n", "\n") + if module.is_empty() { POOL_DECLARATION } else { "" });
        }
        let (parent, name) = split(module);
        let parent = self.outline(parent)?;
        let contents = parent.child(name).and_then(|child| child.contents.clone());
        let contents = contents.ok_or_else(|| format!("the runtime's source lacks the module {module}"))?;
        Ok(parent.text[contents].replace("\n    ", "\n"))
    }
}

/// A module's parent, and its own name there.
pub fn split(module: &str) -> (&str, &str) {
    module.rsplit_once("::").unwrap_or(("", module))
}

pub fn joined(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.into() } else { format!("{parent}::{name}") }
}
