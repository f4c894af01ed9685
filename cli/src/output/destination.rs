//! Standard output, or a file that is replaced whole or not at all.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::failure::Failure;

pub enum Destination {
    /// Standard output, a pipe or a device, none of which can be replaced.
    Stream(Box<dyn Write>),
    /// A file beside its final place.
    Draft(NamedTempFile, PathBuf),
}

impl Destination {
    /// Opens before the solve, so that a bad path costs no time.
    pub fn open(path: &Path) -> Result<Self, Failure> {
        if path == Path::new("-") {
            return Ok(Self::Stream(Box::new(io::stdout())));
        }
        Self::create(path).map_err(|error| Failure::Usage(format!("cannot write {}: {error}", path.display())))
    }

    fn create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if let Some(existing) = &existing {
            // Opening shows whether writing is allowed, which a rename would not ask.
            let file = File::options().append(true).open(path)?;
            if !existing.is_file() || path.starts_with("/dev") {
                return Ok(Self::Stream(Box::new(file)));
            }
        }
        let target = resolved(path)?;
        let create = |draft: &Path| File::options().write(true).create_new(true).open(draft);
        let draft =
            tempfile::Builder::new().prefix(".odesmith-").make_in(target.parent().unwrap_or(Path::new(".")), create)?;
        if let Some(existing) = existing {
            draft.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self::Draft(draft, target))
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.write_all(bytes),
            Self::Draft(draft, _) => draft.write_all(bytes),
        }
    }

    /// Goes back to the start, to write over it.
    pub fn rewind(&mut self) -> io::Result<()> {
        match self {
            Self::Stream(_) => Err(io::ErrorKind::NotSeekable.into()),
            Self::Draft(draft, _) => draft.rewind(),
        }
    }

    /// Puts the file in its place. Without this call the draft is removed.
    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::Stream(mut stream) => stream.flush(),
            Self::Draft(draft, target) => draft.persist(target).map(drop).map_err(|error| error.error),
        }
    }
}

/// The path with its links followed, whether or not the file exists yet.
fn resolved(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|error| {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        Ok(folder.canonicalize()?.join(path.file_name().ok_or(error)?))
    })
}

/// Refuses to let one of these files overwrite another.
pub fn check_distinct(paths: &[Option<&PathBuf>]) -> Result<(), Failure> {
    let is_file = |path: &&&PathBuf| **path != Path::new("-") && (path.is_file() || !path.exists());
    let files: Vec<_> = paths.iter().flatten().filter(is_file).filter_map(|path| resolved(path).ok()).collect();
    match files.iter().enumerate().find(|(index, file)| files[..*index].contains(file)) {
        Some((_, file)) => Err(Failure::Usage(format!("{} is named twice, and would be overwritten", file.display()))),
        None => Ok(()),
    }
}
