//! Merges schemes into a table file, which other processes may be merging into too.

use std::io;
use std::path::{Path, PathBuf};

use super::{Alpha, Scheme, Table, format};
use crate::atomic::{check_writable, folder_of, remove_abandoned_partials, resolved, update};
use crate::{Error, Result};

impl Table {
    /// Writes these schemes to the table file at `path`, which need not exist yet.
    ///
    /// What the file holds is kept, but for schemes that these beat. So any number of processes may
    /// save to one file at once.
    ///
    /// # Errors
    /// If the file cannot be written, or holds something other than a sound table.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        TableFile::open(path.as_ref())?.merge(self.iter(), Alpha::ENCODING_ONLY).map(drop)
    }
}

/// A path that holds a sound table or nothing, in a folder that can be written to.
#[derive(Debug)]
pub(crate) struct TableFile {
    path: PathBuf,
}

impl TableFile {
    /// Checks that merging into `path` can succeed, so that a search fails before its work and not
    /// after.
    pub fn open(path: &Path) -> Result<Self> {
        let file = Self { path: resolved(path) };
        file.read()?;
        check_writable(folder_of(&file.path)).map_err(Error::io("write", &file.path))?;
        update(&file.path, || Ok(((), None)))?;
        remove_abandoned_partials(folder_of(&file.path));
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

    /// Merges `schemes` into the file's current contents, and returns the table that it then holds.
    pub fn merge<'a>(
        &self,
        schemes: impl IntoIterator<Item = &'a Scheme>,
        alpha: Alpha,
    ) -> Result<Table> {
        let schemes: Vec<&Scheme> = schemes.into_iter().collect();
        update(&self.path, || {
            let found = self.read()?;
            let mut changed = found.is_none();
            let mut table = found.unwrap_or_default();
            schemes.iter().for_each(|scheme| changed |= table.merge(scheme, alpha));
            let bytes = changed.then(|| format::write(&table)).transpose();
            Ok((table, bytes.map_err(|fault| fault.about(&self.path))?))
        })
    }
}
