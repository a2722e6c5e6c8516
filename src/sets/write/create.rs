//! Putting the shards of a new set at its place, and removing any old set there.
//!
//! Under the lock, the old shards are renamed to `*.previous`, the new ones get their names, and the
//! old ones are removed. So whenever the command is killed, one of the two versions is whole.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::atomic::{
    AtomicFile, Holder, NameLock, RightsRule, commit_all, create_folder, folder_of, real,
    remove_abandoned, resolved,
};
use crate::sets::find::{Scan, ScannedFile, has_enough_of};
use crate::sets::names::{ShardName, Stem, Suffix};
use crate::shard::{Description, Label, StoredCode, Unlabelled};
use crate::shown::Show;
use crate::{Error, Result};

/// Which files at its place a new set may replace.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Overwrite {
    /// Only an incomplete copy of the same set, such as a killed `encode` leaves.
    Incomplete,
    /// Only shards of the same set, however many.
    SameSet,
    /// Any files that have the shards' names.
    Anything,
}

/// Where a new set goes.
pub(crate) struct SetDestination {
    pub stem: Stem,
    /// The set's folder on each disk.
    pub folders: Vec<PathBuf>,
    /// The index of each shard to write, and the number of its folder. Any other index below n is
    /// another rank's to write.
    pub shards: Vec<(usize, usize)>,
    pub n: usize,
    /// The files that a scan found at the place. If this is `None`, the folders are listed instead.
    pub known: Option<Vec<PathBuf>>,
}

impl SetDestination {
    /// Deals n shards to the `folders` in turn, starting with the one that is numbered `first`.
    pub fn dealt(stem: Stem, folders: Vec<PathBuf>, n: usize, first: usize) -> Self {
        let shards = (0..n).map(|index| (index, (first + index) % folders.len())).collect();
        Self { stem, folders, shards, n, known: None }
    }

    fn paths(&self) -> impl Iterator<Item = PathBuf> {
        self.shards.iter().map(|&(index, folder)| self.stem.path(&self.folders[folder], index))
    }

    /// Removes the files at the place, under its lock. This is how a set is deleted.
    pub fn clear(&self, holder: Holder) -> Result<()> {
        let ends = self.old_files()?.0.into_iter().map(|entry| folder_of(&entry.real()).to_owned());
        let lock = NameLock::take(self.stem.as_ref(), ends.chain(self.folders.clone()), holder)?;
        // The backups go first, because one that a kill left alone would be taken for the set.
        let old = self.old_files()?.0.into_iter().sorted_by_key(|entry| !entry.is_backup());
        old.into_iter().try_for_each(|entry| lock.remove(&entry.real()))
    }

    /// Reads the files that are at the place now, except those that a repair has moved aside.
    fn old_files(&self) -> Result<OldFiles> {
        let mut paths = self.known.clone().unwrap_or_default();
        for folder in self.folders.iter().unique() {
            match self.known.is_none().then(|| folder.read_dir()) {
                Some(Ok(listing)) => {
                    for entry in listing {
                        paths.push(entry.map_err(Error::io("list", folder))?.path());
                    }
                }
                _ => paths.extend((0..self.n).map(|index| self.stem.path(folder, index))),
            }
        }
        let is_ours = |index: usize| index >= self.n || self.shards.iter().any(|it| it.0 == index);
        paths.retain(|path| {
            ShardName::parse(path).is_some_and(|name| {
                name.stem == self.stem.as_ref()
                    && name.suffix != Some(Suffix::Aside)
                    && is_ours(name.index)
            })
        });
        let mut old = Scan::of_files(paths).entries;
        // A link may lead to an unrelated file, so it counts only if it leads to a shard or a new
        // shard will be written through it.
        old.retain(|entry| {
            let is_used = || entry.labels.is_ok() || self.paths().contains(&entry.path());
            !entry.is_absent() && (entry.link.is_none() || is_used())
        });
        Ok(OldFiles(
            old.into_iter().sorted_by_key(ScannedFile::path).unique_by(ScannedFile::real).collect(),
        ))
    }
}

/// The files at a place, which a new set would replace.
pub(crate) struct OldFiles(Vec<ScannedFile>);

impl OldFiles {
    /// Fails unless `overwrite` allows these files to be replaced. `is_same` tells whether a
    /// description is the new set's.
    fn check(
        &self,
        overwrite: Overwrite,
        n: usize,
        is_same: impl Fn(&Description) -> bool,
    ) -> Result<()> {
        // A link may lead to a device, which must never be renamed or removed.
        let is_untouchable =
            |path: &PathBuf| path.is_dir() || (!path.is_file() && ShardName::parse(path).is_none());
        if let Some(path) = self.0.iter().map(ScannedFile::real).find(is_untouchable) {
            return Err(Error::io("write", &path)(io::Error::other("not a regular file")));
        }
        let is_ours = |entry: &ScannedFile| match &entry.labels {
            Ok(labels) => labels.iter().all(|label| is_same(&label.content)),
            Err(why) => matches!(why, Unlabelled::Foreign),
        };
        let is_same_set = self.0.iter().all(is_ours) && self.0.iter().any(|it| it.labels.is_ok());
        let is_allowed = match overwrite {
            Overwrite::Incomplete => is_same_set && self.indices() < n,
            Overwrite::SameSet => is_same_set,
            Overwrite::Anything => true,
        };
        let in_the_way = self.0.first().filter(|_| !is_allowed);
        in_the_way.map_or(Ok(()), |first| Err(Error::exists(&first.path())))
    }

    /// How many different shards are there under their usual names.
    fn indices(&self) -> usize {
        let current = self.0.iter().filter(|entry| !entry.is_backup());
        current.flat_map(ScannedFile::labels).map(|label| label.index).unique().count()
    }

    /// Whether `entry` is the backup of a version that a later one has replaced.
    fn is_obsolete(&self, entry: &ScannedFile) -> bool {
        let current =
            self.0.iter().filter(|other| !other.is_backup()).flat_map(ScannedFile::labels);
        let mut others = current.map(|label| &label.content).unique();
        let replaces =
            |other| entry.label_in(other).is_none() && has_enough_of(other, self.0.iter());
        entry.is_backup() && others.any(replaces)
    }
}

/// The shards of a new set, while they are being written.
pub(crate) struct NewShards {
    pub files: Vec<AtomicFile>,
    destination: SetDestination,
    overwrite: Overwrite,
    /// The files that were at the place before any shard was written.
    old: OldFiles,
}

impl NewShards {
    /// Starts a partial file for each shard, in its folder or where a link of its name leads. Fails
    /// early if the new set's `code`, and its file's `len` if known, already show that the old
    /// files may not be replaced.
    pub fn create(
        destination: SetDestination,
        (code, len): (&StoredCode, Option<u64>),
        access: RightsRule,
        overwrite: Overwrite,
    ) -> Result<Self> {
        let paths = destination.paths().collect_vec();
        if paths.iter().any(|path| path.is_symlink()) {
            check_distinct(&paths)?;
        }
        let old = destination.old_files()?;
        let may_be_same =
            |old: &Description| old.code == *code && len.is_none_or(|len| len == old.file_len);
        old.check(overwrite, destination.n, may_be_same)?;
        let mut folders = paths.iter().map(|path| folder_of(path)).unique();
        folders.try_for_each(|folder| create_folder(folder, None))?;
        let create = |path: &PathBuf| AtomicFile::create_at(resolved(path), access);
        Ok(Self { files: paths.iter().map(create).try_collect()?, destination, overwrite, old })
    }

    /// Removes what killed commands have left in the folders of the shards.
    pub fn remove_abandoned(&self) {
        let folders = self.files.iter().map(|file| folder_of(file.destination()));
        folders.unique().for_each(remove_abandoned);
    }

    /// Whether committing would remove the file at `path`.
    pub fn replaces(&self, path: &Path) -> bool {
        !self.old.0.is_empty() && self.old.0.iter().map(ScannedFile::real).contains(&real(path))
    }

    /// Whether the place already has as many shards as are to be written, of this set or another.
    #[cfg(feature = "mpi")]
    pub fn are_present(&self) -> bool {
        self.old.indices() >= self.files.len()
    }

    /// Reads the set's description back from the first shard, which must be completely written.
    pub fn description(&self) -> Result<Description> {
        let (mut file, path) = (self.files[0].file(), self.files[0].destination());
        let labels =
            Label::read(&mut file).map_err(io::Error::other).map_err(Error::io("read", path));
        Ok(labels?.swap_remove(0).description)
    }

    /// Syncs the shards, takes the lock, and checks again what they would replace.
    pub fn lock(self, holder: Holder) -> Result<Commit> {
        self.files.iter().try_for_each(AtomicFile::sync)?;
        let (description, SetDestination { stem, folders, n, .. }) =
            (self.description()?, &self.destination);
        let ends = self.old.0.iter().map(ScannedFile::real);
        let ends = ends.chain(self.files.iter().map(|file| file.destination().to_owned()));
        let folders = ends.map(|path| folder_of(&path).to_owned()).chain(folders.iter().cloned());
        let lock = NameLock::take(stem.as_ref(), folders.unique(), holder)?;
        let old = self.destination.old_files()?;
        old.check(self.overwrite, *n, |old| *old == description)?;
        Ok(Commit { lock, files: self.files, old })
    }

    /// Renames the shards into place, and removes the old ones.
    pub fn commit(self, holder: Holder) -> Result<()> {
        let Commit { lock, files, old } = self.lock(holder)?;
        old.replace_by(files, &lock)?.iter().try_for_each(|backup| lock.remove(backup))
    }
}

/// New shards that are complete, and the lock under which they may replace the old ones.
pub(crate) struct Commit {
    pub lock: NameLock,
    pub files: Vec<AtomicFile>,
    pub old: OldFiles,
}

impl OldFiles {
    /// Renames the old shards to backups, and the new `files` into place. Returns the paths of the
    /// backups, which the caller removes once the whole new set is in place.
    pub fn replace_by(&self, files: Vec<AtomicFile>, lock: &NameLock) -> Result<Vec<PathBuf>> {
        let (mut backups, mut current) = (Vec::new(), Vec::new());
        for entry in &self.0 {
            match entry.is_backup() {
                // An obsolete backup is removed first. After another kill, nothing would tell it
                // from the new backups.
                true if self.is_obsolete(entry) => lock.remove(&entry.real())?,
                true => backups.push(entry.real()),
                false => current.push(entry.real()),
            }
        }
        let aside =
            current.iter().map(|path| (path.as_path(), Suffix::Previous.text())).collect_vec();
        backups.extend(commit_all(files, &aside, lock)?);
        Ok(backups)
    }
}

/// Refuses links that would put two shards into one file.
fn check_distinct(paths: &[PathBuf]) -> Result<()> {
    let mut names = HashMap::new();
    for path in paths {
        if let Some(other) = names.insert(real(path), path) {
            let why = format!("it leads to the same file as {}", other.shown());
            return Err(Error::io("write", path)(io::Error::other(why)));
        }
    }
    Ok(())
}
