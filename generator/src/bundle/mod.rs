//! The runtime's source as one module, with only the parts that a solver needs.
//!
//! `outline` finds the places that matter in each file, and `select` follows their paths to the modules to keep. The
//! text is then edited at those places alone, so that it keeps its comments and its layout.

mod condition;
mod edits;
mod outline;
mod select;
mod sources;
#[cfg(test)]
mod tests;

use odesmith_compiler::{Lowered, MethodName};
use odesmith_runtime::internal::Descriptor;

use crate::text::braced;
use edits::Edits;
use outline::{Mark, Outline};
use select::Selection;
pub use sources::Sources;
use sources::{POOL, joined};

pub struct Bundler<'a> {
    sources: &'a Sources,
    selection: Selection,
    /// The size of the pool, if there is no `std`.
    memory: Option<usize>,
}

impl<'a> Bundler<'a> {
    pub fn new(
        sources: &'a Sources,
        methods: &[MethodName],
        lowered: &Lowered,
        uses_tape: bool,
        memory: Option<usize>,
    ) -> Result<Self, String> {
        let more = Vec::from_iter(uses_tape.then_some("tape").into_iter().chain(memory.map(|_| POOL)));
        Ok(Self { sources, selection: sources.select(methods, &more, lowered, memory.is_none())?, memory })
    }

    /// The contents of the module `odesmith`.
    pub fn runtime(&self) -> Result<String, String> {
        self.module("")
    }

    /// The contents of a module beside `odesmith`, whose text calls the runtime `crate`.
    pub fn neighbour(&self, text: &str) -> Result<String, String> {
        self.edited("", &Outline::new(text.replace("\r\n", "\n"))?)
    }

    fn module(&self, module: &str) -> Result<String, String> {
        Ok(self.edited(module, &*self.sources.outline(module)?)? + &self.additions(module))
    }

    fn edited(&self, module: &str, outline: &Outline) -> Result<String, String> {
        let (text, mut edits) = (&outline.text, Edits::new(&outline.text));
        self.settle_conditions(outline, &mut edits);
        self.rewrite_marks(module, outline, &mut edits);
        self.cut_imports(module, outline, &mut edits)?;
        for child in outline.children.iter().filter(|child| outline.keeps(child.item.start, &self.selection)) {
            let name = joined(module, &child.name);
            match self.selection.modules.contains(&name) {
                true => edits.replace(&child.body, braced("", &self.module(&name)?) + "\n"),
                false => edits.cut_with_comment(&child.item),
            }
        }
        let body = text[outline.opening..].find('\n').filter(|_| outline.opening > 0);
        let body = body.map_or(outline.opening, |line_end| outline.opening + line_end + 1);
        let [opening, rest] = [0..body, body..text.len()].map(|part| edits.applied(part));
        Ok([opening.trim(), self.imports(), rest.trim()].join("\n\n").trim().to_owned() + "\n")
    }

    /// `odesmith` stands for `crate`, wherever the file is placed.
    fn imports(&self) -> &'static str {
        if self.memory.is_some() {
            "use super::odesmith::{self, pool::float::Float as _};"
        } else {
            "use super::odesmith;"
        }
    }

    /// The user's crate has features and tests of its own, which must not reach the runtime.
    fn settle_conditions(&self, outline: &Outline, edits: &mut Edits) {
        for conditional in &outline.conditionals {
            match conditional.condition.value(&self.selection) {
                Some(true) => edits.cut(&conditional.attribute),
                Some(false) => edits.cut_with_comment(&conditional.code),
                None => {}
            }
        }
        for (range, predicate) in &outline.predicates {
            edits.replace(range, predicate.holds(&self.selection).to_string());
        }
    }

    fn rewrite_marks(&self, module: &str, outline: &Outline, edits: &mut Edits) {
        // The pool's own boxes are of known types.
        let erases_boxes = self.memory.is_some() && module.split("::").next() != Some(POOL);
        for (range, mark) in &outline.marks {
            match mark {
                Mark::Crate => edits.replace(range, "odesmith"),
                Mark::Alloc => edits.replace(range, if self.memory.is_some() { "odesmith::pool" } else { "std" }),
                Mark::NewBox if erases_boxes => edits.replace(range, "odesmith::pool::erased!"),
                Mark::NewBox => {}
                Mark::RootItem => edits.cut_with_comment(range),
                Mark::Example => edits.cut(range),
            }
        }
    }

    /// Removes what is imported from modules that are not kept.
    fn cut_imports(&self, module: &str, outline: &Outline, edits: &mut Edits) -> Result<(), String> {
        for import in outline.imports.iter().filter(|import| outline.keeps(import.item.start, &self.selection)) {
            let absent = import.names.iter().map(|(_, path)| self.sources.first_absent(module, path, &self.selection));
            let absent: Vec<_> = absent.collect::<Result<_, _>>()?;
            for (range, names) in import.entries.iter().cloned().chain([(import.item.clone(), 0..absent.len())]) {
                if absent[names].iter().all(Option::is_some) {
                    edits.cut_with_comment(&range);
                }
            }
        }
        Ok(())
    }

    /// What a module has only in standalone source.
    fn additions(&self, module: &str) -> String {
        match (module, self.memory) {
            (POOL, Some(bytes)) => {
                format!("\n/// The size of the array in bytes.\npub const MEMORY: usize = {bytes};\n")
            }
            ("methods", _) => format!("\n{}", self.fittings()),
            _ => String::new(),
        }
    }

    /// What the table of descriptors would do for the methods that are kept.
    fn fittings(&self) -> String {
        let fitting = |method: MethodName| {
            let Descriptor { module, fit, kernels, .. } = method.descriptor();
            let fit = fit.map(|fit| format!(" if {fit:?}")).unwrap_or_default();
            let kernels = kernels.map(|kernels| format!(" with {kernels:?}")).unwrap_or_default();
            self.selection.modules.contains(*module).then(|| format!("fitting!({method:?}{fit}{kernels});\n"))
        };
        MethodName::ALL.into_iter().filter_map(fitting).collect()
    }
}
