//! Which modules a solver needs.
//!
//! A module that is kept brings its parent, and the modules that its paths lead through. It brings its children too,
//! because they may add to its types without being named. The exceptions are the *optional* children, which are kept
//! only if a path leads to them. A re-export is no reason to keep anything, and goes if its origin does.

use std::collections::BTreeSet;

use odesmith_compiler::{Lowered, MethodName};
use odesmith_runtime::internal::LARGEST_SMALL;

use super::outline::Outline;
use super::sources::{Sources, joined, split};

/// The modules whose children are all optional: the root, and the folder of methods.
const COLLECTIONS: [&str; 2] = ["", "methods"];
/// The public interface, which leads to the driver, the kernels and the number types.
const INTERFACE: &str = "api";
/// Globs may lead in a circle.
const MOST_IMPORTS_FOLLOWED: usize = 8;

/// What a solver keeps of the runtime.
pub struct Selection {
    pub modules: BTreeSet<String>,
    pub has_std: bool,
}

/// Pairs of modules. The first can do without the second, but for this model it should have it.
fn choices(lowered: &Lowered) -> Vec<[&'static str; 2]> {
    let structure = &lowered.listing.structure;
    let is_linear = structure.split.perturbed.is_empty() && lowered.labels.misfits.linear_part.is_empty();
    let choices = [
        (structure.surfaces.len() + structure.actions.len() > 0, ["driver", "driver::switching"]),
        (lowered.listing.shape.states > LARGEST_SMALL, ["linear", "linear::sparse"]),
        (is_linear, ["methods::auto", "methods::perturbed"]),
    ];
    choices.into_iter().filter_map(|(is_wanted, pair)| is_wanted.then_some(pair)).collect()
}

impl Sources {
    /// What `methods` need for this model, and the modules `more` besides.
    pub fn select(
        &self,
        methods: &[MethodName],
        more: &[&str],
        lowered: &Lowered,
        has_std: bool,
    ) -> Result<Selection, String> {
        let own = methods.iter().map(|method| method.descriptor().module);
        self.reachable(&Vec::from_iter(own.chain([INTERFACE]).chain(more.iter().copied())), &choices(lowered), has_std)
    }

    pub(super) fn reachable(&self, roots: &[&str], choices: &[[&str; 2]], has_std: bool) -> Result<Selection, String> {
        let mut selection = Selection { modules: BTreeSet::new(), has_std };
        let mut waiting = Vec::from_iter(roots.iter().map(|root| root.to_string()));
        while !waiting.is_empty() {
            while let Some(module) = waiting.pop() {
                if selection.modules.insert(module.clone()) {
                    waiting.push(split(&module).0.into());
                    waiting
                        .extend(choices.iter().filter(|[user, _]| *user == module).map(|[_, used]| used.to_string()));
                    waiting.extend(self.fixed_children(&module, &selection)?);
                }
            }
            // What was added may settle a condition anew, or let a path lead further.
            for module in &selection.modules {
                waiting.extend(self.fixed_children(module, &selection)?);
                waiting.extend(self.named_and_absent(module, &selection)?);
            }
            waiting.retain(|module| !selection.modules.contains(module));
        }
        Ok(selection)
    }

    /// The children that are not optional.
    fn fixed_children(&self, module: &str, selection: &Selection) -> Result<Vec<String>, String> {
        let outline = self.outline(module)?;
        let is_optional = |child: &str| {
            COLLECTIONS.contains(&module)
                || outline.can_do_without(child)
                || MethodName::ALL.iter().any(|method| method.descriptor().module == child)
        };
        let children = outline.children.iter().filter(|child| outline.keeps(child.item.start, selection));
        let named = children.map(|child| (joined(module, &child.name), child.lends_macros || child.contents.is_some()));
        Ok(named.filter(|(name, is_fixed)| *is_fixed || !is_optional(name)).map(|(name, _)| name).collect())
    }

    /// The modules that this one's code needs, and that are not yet kept.
    fn named_and_absent(&self, module: &str, selection: &Selection) -> Result<Vec<String>, String> {
        let outline = self.outline(module)?;
        let imports = outline.imports.iter().filter(|import| import.is_private);
        let imported = imports.flat_map(|import| import.names.iter().map(|(_, path)| (import.item.start, path)));
        let mut absent = Vec::new();
        for (place, path) in imported.chain(outline.paths.iter().map(|(place, path)| (*place, path))) {
            if outline.keeps(place, selection) {
                absent.extend(self.first_absent(module, path, selection)?.filter(|it| !outline.can_do_without(it)));
            }
        }
        Ok(absent)
    }

    /// The first module that is not kept on the way from `module` along `path`.
    pub(super) fn first_absent(
        &self,
        module: &str,
        path: &[String],
        selection: &Selection,
    ) -> Result<Option<String>, String> {
        self.follow(module.into(), path, selection, MOST_IMPORTS_FOLLOWED)
    }

    fn follow(
        &self,
        mut module: String,
        path: &[String],
        selection: &Selection,
        imports_left: usize,
    ) -> Result<Option<String>, String> {
        for (place, name) in path.iter().enumerate() {
            match &**name {
                "crate" => module.clear(),
                "super" => module.truncate(split(&module).0.len()),
                "self" => {}
                _ => {
                    let outline = self.outline(&module)?;
                    if outline.child(name).is_some() {
                        module = joined(&module, name);
                        if selection.modules.contains(&module) {
                            continue;
                        }
                        return Ok(Some(module));
                    }
                    let Some(imports_left) = imports_left.checked_sub(1) else { break };
                    for (onward, is_private) in origins(&outline, &path[place..], place > 0, selection) {
                        let absent = self.follow(module.clone(), &onward, selection, imports_left)?;
                        if absent.as_ref().is_some_and(|it| !(is_private && outline.can_do_without(it))) {
                            return Ok(absent);
                        }
                    }
                    break;
                }
            }
        }
        Ok(None)
    }
}

/// What `path` may stand for by a module's imports, each with whether that import is private. Globs count only for a
/// path that has come from elsewhere, since one that starts here may just as well start with another crate.
fn origins(outline: &Outline, path: &[String], tries_globs: bool, selection: &Selection) -> Vec<(Vec<String>, bool)> {
    let through = |wanted: &str, rest: &[String]| {
        let names = outline.imports.iter().flat_map(|import| import.names.iter().map(move |name| (import, name)));
        let found = names.filter(|(import, (name, _))| name == wanted && outline.keeps(import.item.start, selection));
        Vec::from_iter(found.map(|(import, (_, origin))| ([origin, rest].concat(), import.is_private)))
    };
    let named = through(&path[0], &path[1..]);
    if named.is_empty() && tries_globs && !outline.definitions.contains(&path[0]) { through("*", path) } else { named }
}
