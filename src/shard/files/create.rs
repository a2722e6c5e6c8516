//! Putting the shards of a new set into a folder, in place of an old set of the same name.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::names::Stem;
use crate::atomic::{AtomicFile, commit_all, create_folder, exists, sweep};
use crate::field::Shape;
use crate::{Error, Result};

pub(crate) struct NewShards {
    pub files: Vec<AtomicFile>,
    /// The names that an old set could have.
    rivals: Vec<PathBuf>,
    pub force: bool,
}

impl NewShards {
    /// Starts the shards of `indices`. They replace those of the same names, and of the indices
    /// from `n` on, but only with `force`.
    pub fn create(
        folder: &Path,
        stem: &Stem,
        indices: &[usize],
        n: usize,
        force: bool,
    ) -> Result<Self> {
        let rivals = indices
            .iter()
            .copied()
            .chain(n..Shape::MAX_SHARDS)
            .map(|index| stem.path(folder, index));
        let mut new = Self { files: Vec::new(), rivals: rivals.collect(), force };
        new.old()?;
        create_folder(folder)?;
        sweep(folder);
        new.files = indices
            .iter()
            .map(|&index| AtomicFile::create_at(stem.path(folder, index)))
            .try_collect()?;
        Ok(new)
    }

    fn old(&self) -> Result<Vec<PathBuf>> {
        let old = self.rivals.iter().filter(|path| exists(path)).cloned().collect_vec();
        if let Some(folder) = old.iter().find(|path| path.is_dir()) {
            return Err(Error::io("write", folder)(ErrorKind::IsADirectory.into()));
        }
        match old.first() {
            Some(path) if !self.force => Err(Error::exists(path)),
            _ => Ok(old),
        }
    }

    /// The old set stays in the folder, under other names, until the new one is whole.
    pub fn commit(self) -> Result<()> {
        let old = self.old()?;
        let aside = old.iter().map(|path| (path.as_path(), ".replaced")).collect_vec();
        for path in commit_all(self.files, &aside)? {
            fs::remove_file(&path).map_err(Error::io("remove", &path))?;
        }
        Ok(())
    }
}

impl Error {
    pub(crate) fn exists(path: &Path) -> Self {
        Self::io("write", path)(io::Error::new(
            ErrorKind::AlreadyExists,
            "it exists; --force replaces it",
        ))
    }
}
