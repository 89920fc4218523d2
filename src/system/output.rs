//! Files that a run writes: replaced whole or not at all, and never an input.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, ErrorKind, Result};

/// A file that is known to be writable and to be none of the inputs.
///
/// The contents gather in a file with no name, so a run that is killed leaves nothing behind.
#[derive(Debug)]
pub struct Output {
    name: String,
    target: PathBuf,
    pending: File,
}

impl Output {
    /// Checks that `path` can be written, without changing it.
    pub fn prepare(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let name = path.display().to_string();
        let refuse = |cause: &str| Error::new(ErrorKind::Output, cause).in_file(&name).help("choose another path");
        if let Ok(existing) = path.metadata() {
            if !existing.is_file() {
                return Err(refuse("is not a regular file, so it cannot be replaced"));
            }
            let handle = same_file::Handle::from_path(path).ok();
            let is_same = |input: &PathBuf| match input.to_str() {
                Some("-") => same_file::Handle::stdin().ok() == handle,
                // Opening a named pipe to compare it would wait for its writer.
                _ => input.is_file() && same_file::Handle::from_path(input).ok() == handle,
            };
            if handle.is_some() && inputs.iter().any(is_same) {
                return Err(refuse("is an input, and inputs are never written to"));
            }
            if existing.permissions().readonly() {
                return Err(refuse("is read-only"));
            }
        }
        // Through a symbolic link, it is the file that gets replaced and not the link.
        let resolved: io::Result<PathBuf> = path.canonicalize().or_else(|_| {
            let path = std::path::absolute(path)?;
            Ok(folder_of(&path).canonicalize()?.join(path.file_name().unwrap_or_default()))
        });
        let target = resolved.map_err(|error| failed(&name, error))?;
        let pending = tempfile::tempfile_in(folder_of(&target)).map_err(|error| failed(&name, error))?;
        Ok(Self { name, target, pending })
    }

    /// The file that will be replaced, with links resolved.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Replaces the file with `contents` in one step.
    pub fn replace(mut self, contents: &[u8]) -> Result<()> {
        self.pending.write_all(contents).map_err(|error| self.failed(error))?;
        self.commit()
    }

    pub(crate) fn file(&self) -> &File {
        &self.pending
    }

    pub(crate) fn failed(&self, error: impl std::fmt::Display) -> Error {
        failed(&self.name, error)
    }

    pub(crate) fn commit(mut self) -> Result<()> {
        self.move_into_place().map_err(|error| self.failed(error))
    }

    fn move_into_place(&mut self) -> io::Result<()> {
        // Made as any new file is, so that it gets the user's usual permissions.
        let create = |path: &Path| File::create_new(path);
        let mut staged: NamedTempFile = tempfile::Builder::new().make_in(folder_of(&self.target), create)?;
        if let Ok(existing) = self.target.metadata() {
            staged.as_file().set_permissions(existing.permissions())?;
        }
        self.pending.rewind()?;
        io::copy(&mut self.pending, staged.as_file_mut())?;
        staged.as_file().sync_all()?;
        staged.persist(&self.target)?;
        Ok(())
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn failed(name: &str, error: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Output, format!("cannot be written: {error}"))
        .in_file(name)
        .help("check that the folder exists, can be written to and has room")
}
