//! Compiles a model's kernels with `rustc`, unless the cache has them.

use std::env::consts::{ARCH, DLL_EXTENSION, OS};
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use odesmith_runtime::internal::SOURCES;
use sha2::{Digest, Sha256};

use super::cache;
use super::native::Loaded;
use crate::number::Number;

/// No `target-cpu`: the kernels pick their instructions when they run, so one library serves every processor.
/// Several codegen units, as in Cargo's release profile, bring a second round of optimisation that unrolled code needs.
const FLAGS: [&str; 9] = [
    "--crate-type=cdylib",
    "--edition=2021",
    "--cfg=feature=\"std\"",
    "--cfg=feature=\"parallel\"",
    "--cap-lints=allow",
    "-Copt-level=3",
    "-Ccodegen-units=16",
    "-Cpanic=abort",
    "-Cstrip=symbols",
];

/// The library with these entry points into a model's `module`.
pub fn load<T: Number>(entries: &str, module: &str) -> Result<Loaded, String> {
    let number = T::NATIVE_NAME.ok_or("only the tape serves more than 31 digits")?;
    let root = format!("{}type Number = {number};\n{entries}{module}", include_str!("library.rs.in"));
    let is_needed = |path: &str| ["real/", "kernel/", "tape/"].iter().any(|folder| path.starts_with(folder));
    let mut sources: Vec<_> = SOURCES.iter().copied().filter(|(path, _)| is_needed(path)).collect();
    sources.extend([("kernels.rs", &*root), ("abi.rs", include_str!("abi.rs"))]);
    let cache = cache::folder();
    let workshop = cache.iter().find_map(|cache| tempfile::tempdir_in(cache).ok()).map_or_else(tempfile::tempdir, Ok);
    let workshop = workshop.map_err(|error| format!("cannot make a folder to compile in: {error}"))?;

    let mut hash = Sha256::new();
    let version = rustc(workshop.path(), &["-vV"])?;
    for part in sources.iter().map(|(_, text)| *text).chain(FLAGS).chain([version.as_str(), ARCH, OS]) {
        hash.update(part);
        hash.update([0]);
    }
    let name: String =
        hash.finalize().iter().map(|byte| format!("{byte:02x}")).chain([format!(".{DLL_EXTENSION}")]).collect();
    let cached = cache.as_ref().map(|cache| cache.join(&name));
    if let Some(loaded) = cached.iter().find_map(|path| Loaded::open(path).ok()) {
        return Ok(loaded);
    }

    for (path, text) in sources {
        let path = workshop.path().join(path);
        let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, text));
        written.map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    rustc(workshop.path(), &[&FLAGS[..], &["kernels.rs", "-o", &name]].concat())?;
    let built = workshop.path().join(&name);
    let path = cached.filter(|cached| cache::store(&built, cached).is_ok()).unwrap_or(built);
    Loaded::open(&path).map_err(|error| format!("cannot load the compiled kernels: {error}"))
}

/// Runs in `folder`, so that no toolchain file near the user's model picks the compiler.
fn rustc(folder: &Path, arguments: &[&str]) -> Result<String, String> {
    let output = Command::new("rustc").args(arguments).current_dir(folder).stdin(Stdio::null()).output();
    let output =
        output.map_err(|error| format!("cannot run `rustc`: {error}; install Rust, or use --backend interpret"))?;
    if output.status.success() {
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    } else {
        let complaint = String::from_utf8_lossy(&output.stderr);
        Err(format!("`rustc` failed:\n{}", complaint.lines().take(20).collect::<Vec<_>>().join("\n")))
    }
}
