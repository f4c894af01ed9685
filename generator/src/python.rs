//! A Python package around the C interface.

use std::path::Path;

use odesmith_compiler::excerpt;
use odesmith_runtime::internal::{Labels, Names};

use crate::file::File;
use crate::text::SIGNATURE;

pub const PREFIX: &str = "solver";
const KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else except finally \
                        for from global if import in is lambda nonlocal not or pass raise return try while with yield";
/// Modules that the package itself needs.
const IMPORTED: &str =
    "build collections ctypes dataclasses importlib numpy os setup setuptools subprocess threading typing weakref";

/// The package takes its name from its folder.
pub fn package(folder: &Path, labels: &Labels, solver: String) -> Result<Vec<File>, String> {
    let name = folder.file_name().unwrap_or_default().to_string_lossy().replace('-', "_");
    let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.ends_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_word || KEYWORDS.split(' ').chain(IMPORTED.split(' ')).any(|word| word == name) {
        return Err(format!(
            "the folder names the package, and `{}` cannot: take ASCII letters, digits and underscores, and no name that Python uses",
            excerpt(&name)
        ));
    }
    let tuple = |lists: &[&Names]| -> String {
        lists.iter().flat_map(|names| names.iter()).map(|name| format!("\n    {},", literal(name))).collect()
    };
    let lists = [
        ("STATES", tuple(&[&labels.states])),
        ("PARAMETERS", tuple(&[&labels.parameters])),
        ("OUTPUTS", tuple(&[&labels.outputs, &labels.invariants])),
        ("EVENTS", tuple(&[&labels.events])),
    ];
    let names: String =
        lists.iter().map(|(list, entries)| format!("\n{list}: tuple[str, ...] = ({entries}\n)\n")).collect();
    let files = [
        ("pyproject.toml".into(), include_str!("templates/python/pyproject.toml").replace("PACKAGE", &name)),
        ("setup.py".into(), include_str!("templates/python/setup.py").replace("PACKAGE", &name)),
        (format!("src/{name}/__init__.py"), include_str!("templates/python/__init__.py").into()),
        (format!("src/{name}/_native.py"), include_str!("templates/python/_native.py").into()),
        (
            format!("src/{name}/_names.py"),
            format!("\"\"\"The model's names, in the order of the arrays.\"\"\"\n{names}"),
        ),
        (format!("src/{name}/py.typed"), String::new()),
    ];
    let signed = |(path, text): (String, String)| File {
        path: folder.join(path),
        text: format!("# {SIGNATURE} {}.\n{text}", env!("CARGO_PKG_VERSION")),
    };
    Ok(files.into_iter().map(signed).chain([File { path: folder.join("solver.rs"), text: solver }]).collect())
}

fn literal(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || (' '..='~').contains(&c) && !"\"\\".contains(c);
    let inner: String =
        text.chars().map(|c| if is_plain(c) { c.into() } else { format!("\\U{:08x}", c as u32) }).collect();
    format!("\"{inner}\"")
}
