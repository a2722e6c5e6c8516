//! Writing repaired shards, each of which succeeds or fails on its own.

use std::ffi::OsString;
use std::io::{self, IoSlice, Write};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::atomic::{
    AtomicFile, Holder, NameLock, Rights, RightsRule, commit_all, create_folder, exists, folder_of,
    remove_abandoned, resolved,
};
use crate::sets::find::{Scan, ScannedFile};
use crate::sets::names::{ShardName, Suffix};
use crate::sets::read::Snapshot;
use crate::shard::Unlabelled;
use crate::{Error, Result};

/// A file to write as shard `index`.
#[derive(Clone, Debug)]
pub(crate) struct RepairTarget {
    pub index: usize,
    /// The path that the shard is known by.
    pub name: PathBuf,
    /// Where the file is written. This is `name`, or its target if `name` is a link that is to
    /// stay.
    pub path: PathBuf,
    /// A folder that must exist. Missing folders below it are made.
    pub base: PathBuf,
    /// Whether the file now at `path` may be of value, and so is renamed rather than overwritten.
    pub displaces: bool,
    /// For a shard that moves between disks, the old file. It is removed once the new one is in
    /// place.
    pub moves: Option<PathBuf>,
}

impl RepairTarget {
    /// A target that rewrites the damaged file `entry`.
    pub fn in_place(entry: &ScannedFile, index: usize) -> Self {
        Self { displaces: entry.labels().len() > 1, ..Self::through(entry.path(), index) }
    }

    /// A target for a shard that is not yet at `name`. A file there is overwritten only if it is
    /// known to be no shard, and has a shard's name or is empty. Any other file is moved aside. A
    /// missing folder is made if `base` exists.
    pub fn at(name: PathBuf, index: usize, base: PathBuf, scan: &Scan) -> Self {
        let (old, mut target) = (scan.entry_at(&name), Self::through(name, index));
        if old.is_some_and(|old| {
            old.link.is_some() && old.labels.as_ref().is_ok_and(|it| it.is_empty())
        }) {
            // The link leads to a shard with another name. That shard must stay, so the link itself
            // is replaced.
            return Self { path: target.name.clone(), ..target };
        }
        let path = &target.path;
        let is_worthless = old.is_some_and(|old| matches!(old.labels, Err(Unlabelled::Foreign)))
            && (ShardName::plain(path).is_some()
                || path.metadata().is_ok_and(|old| old.len() == 0));
        target.displaces = exists(path) && !is_worthless;
        if target.path == target.name { Self { base, ..target } } else { target }
    }

    /// A target at `name`, or at the end of the link if `name` is one.
    fn through(name: PathBuf, index: usize) -> Self {
        let path = resolved(&name);
        let base = folder_of(&resolved(folder_of(&path))).to_owned();
        Self { index, name, path, base, displaces: false, moves: None }
    }

    /// Makes the target's folder if necessary, and starts its partial file.
    fn start(&self, model: ShardRights) -> Result<AtomicFile> {
        let (folder, failed) = (folder_of(&self.path), Error::io("write", &self.path));
        // A link may lead to a device or to a folder, and neither may be replaced.
        if self.path.exists() && !self.path.is_file() && ShardName::plain(&self.path).is_none() {
            return Err(failed(io::Error::other("not a regular file")));
        }
        if !folder.exists() {
            self.base.metadata().map_err(failed)?;
            create_folder(folder, model.folder)?;
        }
        remove_abandoned(folder);
        AtomicFile::create_at(
            self.path.clone(),
            model.file.map_or(RightsRule::Usual, RightsRule::Exactly),
        )
    }
}

/// The rights of a shard's file and of its folder, for new shards to copy.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ShardRights {
    pub file: Option<Rights>,
    pub folder: Option<Rights>,
}

impl ShardRights {
    pub fn of(entry: &ScannedFile) -> Self {
        Self { file: entry.rights, folder: Rights::of_path(folder_of(&entry.real())) }
    }

    /// The file rights and the folder rights that most `models` have. On a tie, the lower mode
    /// wins.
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
pub(crate) struct Restoration(Vec<(RepairTarget, Result<AtomicFile>)>);

impl Restoration {
    pub fn start(targets: Vec<RepairTarget>, model: ShardRights) -> Self {
        let files = targets.iter().map(|target| target.start(model)).collect_vec();
        Self(targets.into_iter().zip(files).collect())
    }

    /// The partial files that could be started.
    pub fn files(&self) -> impl Iterator<Item = &AtomicFile> {
        self.0.iter().filter_map(|(_, file)| file.as_ref().ok())
    }

    /// A writer for each file that could be started, with the index of the shard to write to it.
    pub fn outputs(&self) -> Vec<(usize, impl Write)> {
        let started =
            self.0.iter().filter_map(|(target, file)| Some((target, file.as_ref().ok()?)));
        started.map(|(target, file)| (target.index, DeferredErrorWriter(file))).collect()
    }

    /// Syncs the files. Any failure is reported when that file is committed.
    pub fn sync(&self) {
        self.files().for_each(|file| drop(file.sync()));
    }

    /// Renames each file into place, and records that in `restored`. Returns each target's result.
    /// Fails as a whole if the set has changed since `snapshot`.
    pub fn commit(
        self,
        (snapshot, holder): (&mut Snapshot<'_>, Holder),
        restored: &mut Restored,
    ) -> Result<Vec<(RepairTarget, Result<()>)>> {
        self.sync();
        self.0.iter().for_each(|(target, _)| snapshot.watch(target.name.clone()));
        let started = self.0.iter().filter(|(_, file)| file.is_ok());
        let written =
            started.clone().flat_map(|(it, _)| [it.name.clone(), it.path.clone()]).collect_vec();
        let removed = started.filter_map(|(target, _)| target.moves.clone()).collect_vec();
        snapshot.locked((&written, &removed), holder, |snapshot, lock| {
            let commit = |(mut target, file): (RepairTarget, Result<AtomicFile>)| {
                // If the file in the way has changed, another repair has put the same shard there.
                target.displaces &= snapshot.is_current(&target.name);
                let outcome = file.and_then(|file| restored.commit(&mut target, file, lock));
                (target, outcome)
            };
            self.0.into_iter().map(commit).collect()
        })
    }
}

/// A writer that keeps an error for its file's commit, so that the other files are still written.
struct DeferredErrorWriter<'a>(&'a AtomicFile);

impl Write for DeferredErrorWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, parts: &[IoSlice<'_>]) -> io::Result<usize> {
        if !self.0.has_failed() {
            match self.0.file().write_vectored(parts) {
                Err(cause) if cause.kind() != io::ErrorKind::Interrupted => {
                    self.0.mark_failed(cause)
                }
                other => return other,
            }
            // If the disk is full, freeing this file's space may let another file fit.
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
    pub written: Vec<(usize, OsString)>,
    /// The index of each shard that is still missing, damaged or on an overfull disk, and why.
    pub left: Vec<(usize, String)>,
    /// The new names of the files that were in the way.
    pub moved_aside: Vec<OsString>,
    /// The old files of shards that moved to another disk, and backups that are not needed any
    /// more.
    pub removed: Vec<OsString>,
    pub bytes_transferred: u64,
    pub warnings: Vec<String>,
}

impl Restored {
    /// Renames `file` into place, and removes the file that it moves. If that removal fails,
    /// `target.moves` is cleared.
    fn commit(
        &mut self,
        target: &mut RepairTarget,
        file: AtomicFile,
        lock: &NameLock,
    ) -> Result<()> {
        let aside = target.displaces.then_some((target.path.as_path(), Suffix::Aside.text()));
        let moved_aside = commit_all(vec![file], aside.as_slice(), lock)?;
        self.written.push((target.index, target.path.clone().into()));
        self.moved_aside.extend(moved_aside.into_iter().map(Into::into));
        target.moves.take_if(|old| !self.remove(old, lock));
        Ok(())
    }

    /// Removes the entries numbered in `backups`. Call this only once the set is complete again.
    pub fn remove_backups(
        &mut self,
        (snapshot, holder): (&mut Snapshot<'_>, Holder),
        (scan, backups): (&Scan, &[usize]),
    ) -> Result<()> {
        if backups.is_empty() {
            return Ok(());
        }
        let paths = backups.iter().map(|&number| scan.entries[number].real()).collect_vec();
        snapshot.locked((&[], &paths), holder, |_, lock| {
            for path in &paths {
                self.remove(path, lock);
            }
        })
    }

    /// Removes the file at `path`, and returns whether that worked. A file that stays does no harm,
    /// so a failure is only a warning.
    fn remove(&mut self, path: &Path, lock: &NameLock) -> bool {
        let outcome = lock.remove(path);
        match &outcome {
            Ok(()) => self.removed.push(path.into()),
            Err(error) => self.warnings.push(error.to_string()),
        }
        outcome.is_ok()
    }
}
