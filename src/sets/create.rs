//! Putting the shards of a new set into their folders, in place of an old set of the same name.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::entry::{Entry, Origin};
use super::names::{REPLACED, Stem};
use crate::atomic::{
    Access, AtomicFile, Holder, NameLock, commit_all, create_folder, exists, folder_of, real,
    resolved, tidy,
};
use crate::field::Shape;
use crate::shown::Show;
use crate::{Error, Result};

pub(crate) struct NewShards {
    pub files: Vec<AtomicFile>,
    /// Where an old set's files could be.
    rivals: Vec<PathBuf>,
    stem: Stem,
    pub force: bool,
}

impl NewShards {
    /// Starts each of `shards` in its folder, or where the link of its name leads. They replace the
    /// old set in those folders, but only with `force`. Of the n indices, those that are not among
    /// `shards` are other ranks' to write.
    pub fn create(
        shards: &[(usize, &Path)],
        (stem, n): (&Stem, usize),
        access: Access,
        force: bool,
    ) -> Result<Self> {
        let paths = shards.iter().map(|&(index, folder)| stem.path(folder, index)).collect_vec();
        let mut names = HashMap::new();
        for path in &paths {
            if let Some(other) = names.insert(real(path), path) {
                let why = format!("it leads to the same file as {}", other.shown());
                return Err(Error::io("write", path)(io::Error::other(why)));
            }
        }
        let indices =
            shards.iter().map(|&(index, _)| index).chain(n..Shape::MAX_SHARDS).collect_vec();
        let folders = shards.iter().map(|&(_, folder)| folder).unique();
        let others =
            folders.cartesian_product(indices).map(|(folder, index)| stem.path(folder, index));
        // A link that no new shard goes through may lead to anything.
        let is_shard = |path: &PathBuf| Entry::read(path.clone(), Origin::Named).labels.is_ok();
        let others = others.filter(|path| exists(path) && (!path.is_symlink() || is_shard(path)));
        let rivals = paths.iter().cloned().chain(others).map(|path| resolved(&path));
        let mut new = Self {
            files: Vec::new(),
            rivals: rivals.unique_by(|path| real(path)).collect(),
            stem: stem.clone(),
            force,
        };
        new.old()?;
        shards.iter().try_for_each(|&(_, folder)| create_folder(folder, None))?;
        let paths = paths.iter().map(|path| resolved(path)).collect_vec();
        paths.iter().map(|path| folder_of(path)).unique().for_each(tidy);
        new.files =
            paths.into_iter().map(|path| AtomicFile::create_at(path, access)).try_collect()?;
        Ok(new)
    }

    /// Whether committing would remove the file at `path`.
    pub fn replaces(&self, path: &Path) -> bool {
        self.rivals.iter().map(|rival| real(rival)).contains(&real(path))
    }

    fn old(&self) -> Result<Vec<PathBuf>> {
        let old = self.rivals.iter().filter(|path| exists(path)).cloned().collect_vec();
        // Behind a link there may be a device.
        let is_untouchable =
            |path: &&PathBuf| path.is_dir() || (!path.is_file() && Stem::of_shard(path).is_none());
        if let Some(path) = old.iter().find(is_untouchable) {
            return Err(Error::io("write", path)(io::Error::other("not a regular file")));
        }
        match old.first() {
            Some(path) if !self.force => Err(Error::exists(path)),
            _ => Ok(old),
        }
    }

    /// The old set stays in its folders, under other names, until the new one is whole.
    pub fn commit(self) -> Result<()> {
        self.files.iter().try_for_each(AtomicFile::sync)?;
        let folders = self.rivals.iter().map(|path| folder_of(path));
        let lock =
            NameLock::take(self.stem.within(Path::new("")).as_os_str(), folders, Holder::new())?;
        let old = self.old()?;
        let aside = old.iter().map(|path| (path.as_path(), REPLACED)).collect_vec();
        for path in commit_all(self.files, &aside, &lock)? {
            lock.remove(&path)?;
        }
        Ok(())
    }
}
