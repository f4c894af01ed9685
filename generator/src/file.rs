//! A generated file, and its place on disk.

use std::fs;
use std::io::Read;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A file as it should be.
pub struct File {
    /// Where it belongs.
    pub path: PathBuf,
    /// What it holds.
    pub text: String,
}

impl File {
    /// Whether the disk has it already. A checkout may have changed its line endings.
    pub fn is_current(&self) -> bool {
        let is_plausible =
            fs::metadata(&self.path).is_ok_and(|it| it.is_file() && it.len() <= 2 * self.text.len() as u64);
        is_plausible && fs::read_to_string(&self.path).is_ok_and(|found| found.replace("\r\n", "\n") == self.text)
    }

    /// Whether writing it would destroy something that odesmith did not write.
    pub fn would_destroy(&self) -> bool {
        if !self.path.is_file() {
            return false;
        }
        let mut opening = Vec::new();
        let _ = fs::File::open(&self.path).and_then(|file| file.take(4096).read_to_end(&mut opening));
        let is_foreign = |line: &str| !line.contains(crate::text::SIGNATURE);
        String::from_utf8_lossy(&opening).lines().next().is_some_and(is_foreign)
    }

    /// Replaces it whole or not at all, and only if it differs, so that nothing is rebuilt for nothing.
    pub fn update(&self) -> Result<(), String> {
        match self.is_current() {
            true => Ok(()),
            false => self.replace().map_err(|error| format!("cannot write {}: {error}", self.path.display())),
        }
    }

    fn replace(&self) -> io::Result<()> {
        let existing = fs::metadata(&self.path).ok();
        if let Some(existing) = &existing {
            // Opening shows whether writing is allowed, which a rename would not ask.
            let mut file = fs::File::options().append(true).open(&self.path)?;
            if !existing.is_file() {
                return file.write_all(self.text.as_bytes());
            }
        }
        let target = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut draft =
            tempfile::Builder::new().prefix(".odesmith-").make_in(folder, |path| fs::File::create_new(path))?;
        draft.write_all(self.text.as_bytes())?;
        existing.map_or(Ok(()), |existing| draft.as_file().set_permissions(existing.permissions()))?;
        draft.persist(target).map(drop).map_err(|error| error.error)
    }
}

pub fn is_same(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
