//! The runtime's source as one module, with only the parts that a solver needs.
//!
//! It works on lines, to keep the comments. That relies on rustfmt's layout: an item ends on the first line with its
//! own indentation that ends in `;`, `,` or `}`.

use odesmith_compiler::{Lowered, MethodName};
use odesmith_runtime::internal::{Descriptor, LARGEST_SMALL, SOURCES};

use crate::text::indented;

/// The modules that not every solver needs.
const OPTIONAL: [&str; 19] = [
    "driver::switching",
    "exponential",
    "linear",
    "linear::sparse",
    "methods::auto",
    "methods::classical",
    "methods::dop853",
    "methods::esimm",
    "methods::geometric",
    "methods::hermite",
    "methods::implicit",
    "methods::multistep",
    "methods::perturbed",
    "methods::perturbed::multistep",
    "methods::radau",
    "methods::starter",
    "methods::taylor",
    "series",
    "tape",
];

fn dependencies(module: &str, lowered: &Lowered) -> &'static [&'static str] {
    let is_linear =
        lowered.listing.structure.split.perturbed.is_empty() && lowered.labels.misfits.linear_part.is_empty();
    match module {
        "linear" if lowered.listing.shape.states > LARGEST_SMALL => &["linear::sparse"],
        "methods::auto" if is_linear => &["methods::taylor", "methods::dop853", "methods::radau", "methods::perturbed"],
        "methods::auto" => &["methods::taylor", "methods::dop853", "methods::radau"],
        "methods::classical" => &["methods::multistep"],
        "methods::esimm" => &["methods::multistep", "tape"],
        "methods::geometric" => &["methods::hermite", "methods::implicit"],
        "methods::implicit" | "methods::radau" => &["linear"],
        "methods::multistep" => &["methods::hermite", "methods::implicit", "methods::starter"],
        "methods::perturbed" => &["exponential", "series"],
        "methods::taylor" => &["series"],
        "methods::perturbed::multistep" => &["methods::perturbed", "methods::starter"],
        "methods::starter" => &["methods::auto"],
        _ => &[],
    }
}

/// The optional modules that these methods need.
pub fn modules(methods: &[MethodName], lowered: &Lowered) -> Vec<&'static str> {
    let (mut needed, mut waiting) =
        (Vec::new(), Vec::from_iter(methods.iter().map(|method| method.descriptor().module)));
    while let Some(module) = waiting.pop() {
        if !needed.contains(&module) {
            needed.push(module);
            waiting.extend(dependencies(module, lowered));
        }
    }
    let structure = &lowered.listing.structure;
    needed.extend((structure.surfaces.len() + structure.actions.len() > 0).then_some("driver::switching"));
    needed
}

pub struct Bundler {
    /// The optional modules to keep.
    pub modules: Vec<&'static str>,
    /// The size of the pool, if there is no `std`.
    pub memory: Option<usize>,
}

impl Bundler {
    /// The contents of the module `odesmith`.
    pub fn runtime(&self) -> Result<String, String> {
        self.module("", source("lib.rs")?)
    }

    /// The contents of a module, whose path within the runtime ends in `::` unless it is empty.
    pub fn module(&self, path: &str, text: &str) -> Result<String, String> {
        let lines: Vec<_> = text.lines().filter(|line| *line != "#![no_std]").collect();
        let (opening, mut rest) = lines.split_at(lines.iter().take_while(|line| is_opening(line)).count());
        let mut out = opening.join("\n").trim().to_owned() + "\n\n" + self.imports();
        while !rest.is_empty() {
            let (preface, from_item) = rest.split_at(rest.iter().take_while(|line| is_preface(line)).count());
            let Some(first) = from_item.first() else { break };
            if preface.iter().any(|line| self.decides(line) == Some(false)) || self.is_left_out(path, first.trim()) {
                rest = &from_item[item_length(from_item)..];
                continue;
            }
            self.push_preface(preface, &mut out);
            match declared_module(first) {
                Some(name) => {
                    let path = format!("{path}{name}::");
                    let stem = path.replace("::", "/");
                    let text = source(&format!("{stem}mod.rs"))
                        .or_else(|_| source(&format!("{}.rs", stem.trim_end_matches('/'))))?;
                    out +=
                        &format!("{} {{\n{}}}\n\n", first.trim_end_matches(';'), indented(&self.module(&path, text)?));
                }
                None if first.is_empty() && out.ends_with("\n\n") => {}
                None => out += &(self.rewritten(first) + "\n"),
            }
            if first.ends_with('{') && declared_module(&first.replace(" {", ";")).is_some() {
                out += &indented(self.imports());
            }
            rest = &from_item[1..];
        }
        if path == "methods::" {
            out += &self.fittings();
        }
        Ok(out.trim().to_owned() + "\n")
    }

    /// What the table of descriptors would do for the methods that are kept.
    fn fittings(&self) -> String {
        let fitting = |method: MethodName| {
            let Descriptor { module, fit, kernels, .. } = method.descriptor();
            let fit = fit.map(|fit| format!(" if {fit:?}")).unwrap_or_default();
            let kernels = kernels.map(|kernels| format!(" with {kernels:?}")).unwrap_or_default();
            self.modules.contains(module).then(|| format!("\nfitting!({method:?}{fit}{kernels});"))
        };
        MethodName::ALL.into_iter().filter_map(fitting).collect()
    }

    /// `odesmith` stands for `crate`, wherever the file is placed.
    fn imports(&self) -> &'static str {
        if self.memory.is_some() {
            "use super::odesmith::{self, pool::float::Float as _};\n"
        } else {
            "use super::odesmith;\n"
        }
    }

    /// Leaves out settled conditions, and examples, which would become tests of the user's crate.
    fn push_preface(&self, lines: &[&str], out: &mut String) {
        let mut is_example = false;
        for line in lines.iter().filter(|line| self.decides(line).is_none()) {
            let is_fence = line.trim().starts_with("/// ```");
            is_example ^= is_fence;
            if !is_example && !is_fence {
                *out += &(self.rewritten(line) + "\n");
            }
        }
    }

    fn rewritten(&self, line: &str) -> String {
        let line = match self.memory {
            Some(bytes) if line.starts_with("pub const MEMORY:") => format!("pub const MEMORY: usize = {bytes};"),
            // The pool's own boxes are of known types.
            Some(_) if line.contains("Box::into_raw(") => line.into(),
            Some(_) => line.replace("alloc::", "crate::pool::").replace("Box::new(", "crate::pool::erased!("),
            None => line.replace("alloc::", "std::"),
        };
        line.replace("crate::", "odesmith::")
    }

    /// The value of a `cfg` attribute, unless that depends on the target.
    fn decides(&self, line: &str) -> Option<bool> {
        self.holds(line.trim().strip_prefix("#[cfg(")?.strip_suffix(")]")?)
    }

    fn holds(&self, condition: &str) -> Option<bool> {
        let within = |before: &str, after: &str| condition.strip_prefix(before)?.strip_suffix(after);
        (condition == "test")
            .then_some(false)
            .or_else(|| Some(!self.holds(within("not(", ")")?)?))
            .or_else(|| self.holds(within("any(test, ", ")")?))
            .or_else(|| Some(within("feature = \"", "\"")? == "std" && self.memory.is_none()))
            .or_else(|| Some(!self.modules.contains(&within("without = \"", "\"")?)))
    }

    /// Whether an item declares or imports from a module that is not kept, or belongs to a crate's root.
    fn is_left_out(&self, path: &str, line: &str) -> bool {
        let imported =
            line.strip_prefix("use ").or(line.split_once(" use ").filter(|_| line.starts_with("pub")).map(|it| it.1));
        let target = declared_module(line).map(|name| format!("{name}::")).or(imported.map(String::from));
        let target =
            target.map(|target| target.strip_prefix("crate::").map_or_else(|| format!("{path}{target}"), String::from));
        let mut absent = OPTIONAL.iter().filter(|module| !self.modules.contains(module));
        line.starts_with("extern crate")
            || line.starts_with("compile_error!")
            || target.is_some_and(|target| absent.any(|module| target.starts_with(&format!("{module}::"))))
    }
}

fn source(path: &str) -> Result<&'static str, String> {
    let found = SOURCES.iter().find(|(known, _)| *known == path);
    found.map(|(_, text)| *text).ok_or_else(|| format!("the runtime's source lacks {path}"))
}

fn is_opening(line: &str) -> bool {
    line.is_empty() || line.starts_with("//!") || line.starts_with("#![")
}

fn is_preface(line: &str) -> bool {
    line.trim().starts_with("//") || line.trim().starts_with("#[") && line.ends_with(']')
}

fn declared_module(line: &str) -> Option<&str> {
    let (visibility, name) = line.strip_suffix(';')?.split_once("mod ")?;
    matches!(visibility, "" | "pub " | "pub(crate) ").then_some(name)
}

fn item_length(lines: &[&str]) -> usize {
    let depth = |line: &str| line.len() - line.trim_start().len();
    let is_last = |line: &&str| depth(line) == depth(lines[0]) && line.ends_with([';', ',', '}']);
    lines.iter().position(is_last).map_or(lines.len(), |last| last + 1)
}
