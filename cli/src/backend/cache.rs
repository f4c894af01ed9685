//! The user's own folder of compiled kernels.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// The oldest libraries beyond this number are removed. Each takes about 0.4 MB.
const MOST_LIBRARIES: usize = 256;
const HASH_DIGITS: usize = 64;

/// The folder, made if need be. `None` if there is none, or if others could put code in it.
pub fn folder() -> Option<PathBuf> {
    let from = |variable: &str| env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = from("XDG_CACHE_HOME").or(from("LOCALAPPDATA")).or(env::home_dir().map(|home| home.join(".cache")))?;
    let folder = base.join("odesmith");
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(&folder).ok()?;
    is_private(&folder).then_some(folder)
}

#[cfg(unix)]
fn is_private(folder: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    // A new file shows who this user is.
    let own = tempfile::tempfile_in(folder).and_then(|file| file.metadata());
    fs::metadata(folder)
        .is_ok_and(|folder| folder.mode() & 0o022 == 0 && own.is_ok_and(|own| own.uid() == folder.uid()))
}

#[cfg(not(unix))]
fn is_private(_: &Path) -> bool {
    true
}

/// Moves a library into the cache in one step, so that a simultaneous run sees all of it or none.
pub fn store(built: &Path, place: &Path) -> io::Result<()> {
    fs::File::options().write(true).open(built)?.sync_all()?;
    fs::rename(built, place)?;
    let entries = place.parent().into_iter().flat_map(fs::read_dir).flatten().flatten();
    let libraries = entries.filter(|entry| entry.path().file_stem().is_some_and(|stem| stem.len() == HASH_DIGITS));
    let mut by_age: Vec<_> =
        libraries.filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path()))).collect();
    by_age.sort();
    for (_, old) in by_age.iter().rev().skip(MOST_LIBRARIES).filter(|(_, path)| path != place) {
        // Another run may have been quicker.
        let _ = fs::remove_file(old);
    }
    Ok(())
}
