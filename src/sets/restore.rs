//! Writing repaired shards, each of which succeeds or fails on its own.

use std::io::{self, IoSlice, Write};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::entry::Entry;
use super::names::{ASIDE, Stem};
use crate::atomic::{
    Access, AtomicFile, Holder, NameLock, Rights, commit_all, create_folder, exists, folder_of,
    resolved, tidy,
};
use crate::shard::Unlabelled;
use crate::shown::Show;
use crate::{Error, Result};

/// A file to write as shard `index`.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub index: usize,
    /// Its last part is not followed, if that is a link.
    pub path: PathBuf,
    /// The folders below this one are made if they are not there.
    pub base: PathBuf,
    /// Whether what has that name now may be of value, and is kept under another.
    pub displaces: bool,
}

impl Target {
    /// For a file of the set that is damaged.
    pub fn in_place(entry: &Entry, index: usize) -> Self {
        let displaces = entry.labels().len() > 1 || entry.is_stray();
        Self { displaces, ..Self::at(&entry.path, index, None) }
    }

    /// For a shard that is missing, where the scan found `old`. Only a file that has a shard's
    /// name, or nothing in it, and is known to be no shard, is overwritten.
    pub fn at(path: &Path, index: usize, old: Option<&Entry>) -> Self {
        let path = resolved(path);
        let is_debris = old.is_some_and(|entry| matches!(entry.labels, Err(Unlabelled::Foreign)))
            && (Stem::of_shard(&path).is_some() || path.metadata().is_ok_and(|old| old.len() == 0));
        let base = folder_of(&resolved(folder_of(&path))).to_owned();
        Self { index, displaces: exists(&path) && !is_debris, path, base }
    }

    fn start(&self, model: Model) -> Result<AtomicFile> {
        let (folder, failed) = (folder_of(&self.path), Error::io("write", &self.path));
        // Behind a link there may be a device, or a folder with anything in it.
        if self.path.exists() && !self.path.is_file() && Stem::of_shard(&self.path).is_none() {
            return Err(failed(io::Error::other("not a regular file")));
        }
        if !folder.exists() {
            self.base.metadata().map_err(failed)?;
            create_folder(folder, model.folder)?;
        }
        tidy(folder);
        AtomicFile::create_at(self.path.clone(), model.file.map_or(Access::Usual, Access::Exactly))
    }
}

/// The rights that a set's files have, and its folders.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Model {
    pub file: Option<Rights>,
    pub folder: Option<Rights>,
}

impl Model {
    pub fn of(entry: &Entry) -> Self {
        Self { file: entry.rights, folder: Rights::of_path(folder_of(&entry.real)) }
    }

    /// What most of `models` have; on a tie, the lower mode.
    pub fn commonest(models: &[Self]) -> Self {
        let commonest = |rights: fn(&Self) -> Option<Rights>| {
            let counts = models.iter().filter_map(rights).counts().into_iter();
            counts
                .min_by_key(|&(rights, count)| (std::cmp::Reverse(count), rights))
                .map(|(rights, _)| rights)
        };
        Self { file: commonest(|model| model.file), folder: commonest(|model| model.folder) }
    }
}

/// The files of some targets, while they are being written.
pub(crate) struct Restoration(Vec<(Target, Result<AtomicFile>)>);

impl Restoration {
    pub fn start(targets: Vec<Target>, model: Model) -> Self {
        let files = targets.iter().map(|target| target.start(model)).collect_vec();
        Self(targets.into_iter().zip(files).collect())
    }

    /// Those that could be started.
    pub fn files(&self) -> impl Iterator<Item = &AtomicFile> {
        self.0.iter().filter_map(|(_, file)| file.as_ref().ok())
    }

    /// A writer for each of those, with the index of the shard to write to it.
    pub fn outputs(&self) -> Vec<(usize, impl Write)> {
        let started =
            self.0.iter().filter_map(|(target, file)| Some((target, file.as_ref().ok()?)));
        started.map(|(target, file)| (target.index, Uncomplaining(file))).collect()
    }

    /// Gives each file its name, and adds those to `restored`. Returns how each target fared.
    pub fn commit(self, restored: &mut Restored) -> Vec<(Target, Result<()>)> {
        let commit = |(target, file): (Target, Result<AtomicFile>)| {
            let aside = target.displaces.then_some((target.path.as_path(), ASIDE));
            let done = file
                .and_then(|file| {
                    let stem =
                        Stem::of_kin(&target.path).unwrap_or_default().0.within(Path::new(""));
                    let lock =
                        NameLock::take(stem.as_os_str(), [folder_of(&target.path)], Holder::new())?;
                    commit_all(vec![file], aside.as_slice(), &lock)
                })
                .map(|aside| {
                    restored.written.push((target.index, target.path.shown().to_string()));
                    restored.moved_aside.extend(aside.iter().map(|path| path.shown().to_string()));
                });
            (target, done)
        };
        self.0.into_iter().map(commit).collect()
    }
}

/// Keeps a failure for its own file's commit, so that the other files are still written.
struct Uncomplaining<'a>(&'a AtomicFile);

impl Write for Uncomplaining<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        if !self.0.is_spoilt() {
            match self.0.file().write_vectored(parts) {
                Err(cause) if cause.kind() != io::ErrorKind::Interrupted => self.0.spoil(cause),
                other => return other,
            }
            // If its disk is full, another file there may yet fit.
            let _ = self.0.file().set_len(0);
        }
        Ok(parts.iter().map(|part| part.len()).sum())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What a repair did, for telling the user.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Restored {
    /// The index and the path of each shard.
    pub written: Vec<(usize, String)>,
    /// The index of each shard that is still missing or damaged, and why.
    pub left: Vec<(usize, String)>,
    pub moved_aside: Vec<String>,
    pub bytes_transferred: u64,
    pub warnings: Vec<String>,
}
