//! Noticing that another command has written to a set since it was read.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::atomic::{Holder, NameLock, folder_of, resolved};
use crate::sets::find::{Scan, ScannedFile, Stamp};
use crate::sets::group::StoredSet;
use crate::sets::names::{ShardName, Stem};
use crate::shard::{Description, Label};
use crate::{Error, Result};

/// The stamps that the paths of a set had when this command last read or wrote them.
pub(crate) struct Snapshot<'a> {
    scan: &'a Scan,
    description: &'a Description,
    stem: &'a Stem,
    stamps: BTreeMap<PathBuf, Option<Stamp>>,
}

impl<'a> Snapshot<'a> {
    /// A snapshot of the entries that are numbered in `files`.
    pub fn new(
        scan: &'a Scan,
        (description, stem): (&'a Description, &'a Stem),
        files: impl Iterator<Item = usize>,
    ) -> Self {
        let path =
            |entry: &ScannedFile| if entry.is_backup() { entry.real() } else { entry.path() };
        let entries = files.map(|number| &scan.entries[number]);
        Self { scan, description, stem, stamps: entries.map(|it| (path(it), it.stamp)).collect() }
    }

    /// A snapshot of the files of `set`, and of every name that its shards could have on its disks.
    pub fn of(set: &'a StoredSet, scan: &'a Scan) -> Self {
        let mut snapshot = Self::new(scan, (&set.content, &set.place.stem), set.files());
        for folder in set.folders() {
            (0..set.content.n())
                .for_each(|index| snapshot.watch(set.place.stem.path(&folder, index)));
        }
        snapshot
    }

    /// Adds `path` as the scan found it, or as it is now if the scan did not look there.
    pub fn watch(&mut self, path: PathBuf) {
        self.stamps.entry(path).or_insert_with_key(|path| {
            let folder = path.parent().unwrap_or(path);
            let has_looked =
                self.scan.folder(folder).map_or_else(|| !folder.is_symlink(), |it| it.is_listed);
            match self.scan.entry_at(path) {
                Some(entry) => entry.stamp,
                None => Stamp::of_path(path).filter(|_| !has_looked),
            }
        });
    }

    /// Whether `path` is in the snapshot, and has not changed.
    pub fn is_current(&self, path: &Path) -> bool {
        self.stamps.get(path) == Some(&Stamp::of_path(path))
    }

    /// Waits for any writer, and fails if the set has changed at all. This takes no lock, so a
    /// command that only reads can call it.
    pub fn check_unchanged(&self) -> Result<()> {
        let paths = self.stamps.keys().flat_map(|path| [path.clone(), resolved(path)]);
        let mut folders = paths.map(|path| folder_of(&path).to_owned()).unique();
        folders.try_for_each(|folder| NameLock::wait_for(self.stem.as_ref(), &folder))?;
        self.stamps.keys().find(|path| !self.is_current(path)).map_or(Ok(()), changed)
    }

    /// Takes the lock and calls `write`, or fails if the set is no longer the one that was read.
    /// Changes that another repair would make are allowed: it may have written shards of this set,
    /// or removed backups and the files in `removed`.
    ///
    /// The set's place is locked in the folders of the `written` and `removed` files. Any other command
    /// that touches those files has to lock it there too.
    pub fn locked<T>(
        &mut self,
        (written, removed): (&[PathBuf], &[PathBuf]),
        holder: Holder,
        write: impl FnOnce(&Self, &NameLock) -> T,
    ) -> Result<T> {
        let folders = written.iter().chain(removed).map(|path| folder_of(path)).unique();
        let lock = NameLock::take(self.stem.as_ref(), folders, holder)?;
        let may_be_gone = |path: &PathBuf| {
            let is_backup = ShardName::parse(path).is_some_and(|name| name.suffix.is_some());
            is_backup || removed.contains(path)
        };
        let is_changed = |path: &&PathBuf| match path.exists() {
            true => !self.is_current(path) && !self.is_a_shard(path),
            false => !self.is_current(path) && !may_be_gone(path),
        };
        self.stamps.keys().find(is_changed).map_or(Ok(()), changed)?;
        let outcome = write(self, &lock);
        // Only our own paths get new stamps, so that another command's changes still show.
        for path in written.iter().chain(removed) {
            self.stamps.entry(path.clone()).and_modify(|stamp| *stamp = Stamp::of_path(path));
        }
        Ok(outcome)
    }

    /// Whether the file at `path` is now a shard of this set, and of no other.
    fn is_a_shard(&self, path: &Path) -> bool {
        let labels =
            path.is_file().then(|| Label::read(&mut File::open(path).ok()?).ok()).flatten();
        labels
            .is_some_and(|labels| labels.iter().all(|label| label.description == *self.description))
    }
}

fn changed(path: impl AsRef<Path>) -> Result<()> {
    let why = "another command has changed the set meanwhile; run this one again";
    Err(Error::io("go on with", path.as_ref())(io::Error::other(why)))
}
