//! The Rust file: a header, the model, any program or C interface, and the runtime.

use odesmith_compiler::{Lowered, Standalone, standalone_items};
use quote::{format_ident, quote};

use crate::bundle::{Bundler, Sources};
use crate::request::Request;
use crate::text::{SIGNATURE, braced, escaped, is_reordering, one_line};

const MODULES: [&str; 4] = ["model", "program", "c", "odesmith"];
/// rustfmt leaves the modules alone, so that formatting a crate does not make the file stale.
const ATTRIBUTES: &str = "#[rustfmt::skip]\n#[allow(dead_code, unused_imports, unused_macros)]";
/// The runtime keeps to edition 2021, and is written for when no part of it is left out.
const RUNTIME_ATTRIBUTES: &str = "#[allow(unused_variables, clippy::collapsible_if, clippy::match_single_binding)]\n\
                                  #[allow(rustdoc::broken_intra_doc_links)]";

pub fn source(
    request: &Request,
    sources: &Sources,
    lowered: &Lowered,
    memory: Option<usize>,
    c_prefix: Option<&str>,
) -> Result<String, String> {
    let settings = request.setting.map(|(name, value)| (format_ident!("{name}"), syn::Index::from(value)));
    let settings = settings.map(|(name, value)| quote!(.#name(#value))).unwrap_or_default();
    let Standalone { items, programs, uses_tape, types } =
        standalone_items(request.model, lowered, &request.methods, settings, &MODULES, memory.is_none());
    let model = syn::parse2(items).map_err(|error| format!("cannot format the kernels: {error}"))?;
    let programs: String = programs.iter().map(|it| format!("\n{}\n", braced(&it.heading, &it.contents))).collect();
    let model = escaped(&(spaced(&prettyplease::unparse(&model)) + &programs), is_reordering);
    let [name, state, outputs] = types.map(|name| name.to_string());

    let bundler = Bundler::new(sources, &request.methods, lowered, uses_tape, memory)?;
    let module = |name: &str, text: &str| braced(&format!("{ATTRIBUTES}\nmod {name}"), text) + "\n";
    let mut parts = vec![header(request)];
    let is_code = |line: &&str| !line.trim().starts_with("//") && !line.contains('"');
    if !request.is_included && !model.lines().filter(is_code).all(str::is_ascii) {
        parts.push(
            "// The model has names beyond ASCII. If this file is a module, put these lines in the crate's root.\n\
             #![allow(unused_attributes, confusable_idents)]\n\
             #![allow(mixed_script_confusables, uncommon_codepoints)]\n"
                .into(),
        );
    }
    let exports = format!("pub use self::{{model::{{{name}, {outputs}, {state}}}, odesmith::*}};");
    parts.push(format!("#[rustfmt::skip]\n#[allow(unused_imports)]\n{exports}\n"));
    parts.push(module("model", &model));
    if let Some(program) = request.program {
        let number = if program.is_long { "odesmith::DoubleDouble" } else { "f64" };
        let settings = format!(
            "\ntype Number = {number};\ntype Solved = super::model::{name}<Number>;\nconst ALWAYS_READS_TOLERANCE: bool = {};\n",
            program.always_reads_tolerance
        );
        let grid = request.model.grid().unwrap_or_default();
        let settings =
            format!("{settings}/// The model's own spacing of rows, if it has one.\nconst GRID: &str = {grid:?};\n");
        parts.push("fn main() -> std::process::ExitCode {\n    program::run()\n}\n".into());
        parts.push(module("program", &(bundler.neighbour(include_str!("templates/program.rs.in"))? + &settings)));
    }
    if let Some(prefix) = c_prefix {
        let text = bundler.neighbour(&include_str!("templates/c.rs.in").replace("prefix_", &format!("{prefix}_")))?;
        let text = format!("{text}\ntype Solved = super::model::{name};\n");
        parts.push(format!("#[allow(unsafe_code)]\n{}", module("c", &text)));
    }
    parts.push(format!("{RUNTIME_ATTRIBUTES}\n{}", module("odesmith", &bundler.runtime()?)));
    Ok(parts.join("\n"))
}

fn header(request: &Request) -> String {
    let mut lines = vec![
        format!("{SIGNATURE} {}. This code is yours, to use under any terms.", env!("CARGO_PKG_VERSION")),
        String::new(),
        format!("    {}", request.command()),
        String::new(),
        "The model:".into(),
        String::new(),
    ];
    let source = request.source.replace("\r\n", "\n");
    lines.extend(source.trim_end().split(['\n', '\r']).map(|line| format!("    {line}")));
    lines.iter().map(|line| format!("// {}", one_line(line)).trim_end().to_owned() + "\n").collect()
}

/// With a blank line between items, which the formatter leaves out.
fn spaced(code: &str) -> String {
    let mut ends_item = false;
    code.lines().fold(String::new(), |text, line| {
        let starts_item = ["#[", "///", "pub ", "fn ", "impl", "const ", "static ", "struct "]
            .iter()
            .any(|it| line.trim().starts_with(it));
        let gap = if std::mem::replace(&mut ends_item, line.ends_with(['}', ';'])) && starts_item { "\n" } else { "" };
        text + gap + line + "\n"
    })
}
