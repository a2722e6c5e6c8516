//! Merging into a table file, which other processes may be merging into too.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::{Alpha, Scheme, Table, format};
use crate::atomic::{AtomicFile, resolved, with_suffix};
use crate::{Error, Result};

/// A path that holds a sound table or nothing, in a folder that can be written to.
#[derive(Debug)]
pub(crate) struct TableFile {
    path: PathBuf,
}

impl TableFile {
    /// Finds out now, before any long work, whether merging into `path` can succeed.
    pub fn open(path: &Path) -> Result<Self> {
        let file = Self { path: resolved(path) };
        file.read()?;
        AtomicFile::create(path)?;
        Ok(file)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn read(&self) -> Result<Option<Table>> {
        match Table::load(&self.path) {
            Err(Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            other => other.map(Some),
        }
    }

    /// Merges `schemes` into the file as it is now, and returns the table that it then holds.
    pub fn merge<'a>(
        &self,
        schemes: impl IntoIterator<Item = &'a Scheme>,
        alpha: Alpha,
    ) -> Result<Table> {
        let _lock = Lock::take(with_suffix(&self.path, ".lock"))?;
        let found = self.read()?;
        let mut changed = found.is_none();
        let mut table = found.unwrap_or_default();
        schemes.into_iter().for_each(|scheme| changed |= table.merge(scheme, alpha));
        if changed {
            let bytes = format::write(&table).map_err(|fault| fault.about(&self.path))?;
            let output = AtomicFile::create(&self.path)?;
            output.file().write_all(&bytes).map_err(Error::io("write", &self.path))?;
            output.commit()?;
        }
        Ok(table)
    }
}

/// The table itself cannot carry the lock, since each write replaces it. The system frees the lock
/// of a process that dies, so a lock file that is left behind stops no one.
struct Lock {
    path: PathBuf,
    _held: Handle,
}

impl Lock {
    fn take(path: PathBuf) -> Result<Self> {
        let attempt = || -> io::Result<Option<Handle>> {
            let file = File::options().write(true).create(true).truncate(false).open(&path)?;
            file.lock()?;
            // The holder before us may have removed the file that we were waiting on.
            let held = Handle::from_file(file)?;
            match Handle::from_path(&path) {
                Ok(named) => Ok((named == held).then_some(held)),
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
                Err(error) => Err(error),
            }
        };
        loop {
            if let Some(held) = attempt().map_err(Error::io("lock", &path))? {
                return Ok(Self { path, _held: held });
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
