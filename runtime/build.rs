//! With the feature `source`, lists the crate's files for `sources.rs`. Otherwise it does nothing.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    if env::var_os("CARGO_FEATURE_SOURCE").is_none() {
        println!("cargo::rerun-if-changed=build.rs");
        return Ok(());
    }
    println!("cargo::rerun-if-changed=src");
    let mut paths = Vec::new();
    collect("", &mut paths)?;
    paths.sort();
    let entry = |path: &String| {
        format!("({path:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/src/\", {path:?}))),\n")
    };
    let folder = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    fs::write(folder.join("sources.rs"), format!("&[\n{}]\n", String::from_iter(paths.iter().map(entry))))
}

/// Adds the Rust files under a folder of `src`, whose path is empty or ends in `/`. Hidden files are an editor's.
fn collect(folder: &str, paths: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(Path::new("src").join(folder))? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.path().is_dir() {
            collect(&format!("{folder}{name}/"), paths)?;
        } else if name.ends_with(".rs") && !name.starts_with('.') {
            paths.push(format!("{folder}{name}"));
        }
    }
    Ok(())
}
