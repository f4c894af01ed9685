//! The models and commands in the README and the manual run as written.

mod common;

use std::fs;
use std::path::Path;

use common::{command, finish, run};

/// The contents of every code block in one language.
fn blocks(language: &str) -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let pages =
        fs::read_dir(root.join("docs")).unwrap().flatten().map(|entry| entry.path()).chain([root.join("README.md")]);
    let text: String = pages.filter(|page| page.is_file()).map(|page| fs::read_to_string(page).unwrap()).collect();
    text.split("```")
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix(['\n', '\r']))
        .map(str::to_owned)
        .collect()
}

#[test]
fn models() {
    let models = blocks("ode");
    assert!(!models.is_empty());
    for model in models {
        let outcome = run(&model, "--final");
        let complaint = outcome.stderr.lines().find(|line| !line.starts_with("the invariant "));
        assert_eq!((outcome.status, complaint), (0, None), "{model}");
    }
}

#[test]
fn commands() {
    let scripts = blocks("sh").concat();
    let lines = scripts
        .lines()
        .filter_map(|line| line.strip_prefix("odesmith ").or(line.strip_prefix("cargo run --release -- ")));
    let lines: Vec<_> = lines.filter_map(|line| line.split('#').next()).collect();
    assert!(!lines.is_empty());
    // Some commands write files, so they run beside a copy of the models.
    let folder = tempfile::tempdir().unwrap();
    let models = folder.path().join("examples/models");
    fs::create_dir_all(&models).unwrap();
    for model in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models")).unwrap().flatten() {
        fs::copy(model.path(), models.join(model.file_name())).unwrap();
    }
    for line in lines {
        let outcome = finish(command(line).current_dir(&folder), "");
        assert!(
            outcome.status == 0 && outcome.stdout.is_empty() == line.starts_with("gen "),
            "{line}: {}",
            outcome.stderr
        );
    }
}
