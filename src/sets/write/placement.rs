//! Which files a repair writes, and where.
//!
//! A repair goes in rounds, so that a shard which cannot be written is tried somewhere else. Damaged
//! shards are rewritten where they are, missing ones go to the disks that have the fewest, and at
//! last shards are moved off any disk that has too many.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::restore::{RepairTarget, Restored};
use crate::atomic::{folder_of, parent, real, resolved};
use crate::sets::find::ScannedFile;
use crate::sets::group::{Inventory, StoredSet};
use crate::sets::names::ShardName;
use crate::sets::read::{Verification, imbalance_warnings};
use crate::sets::spread::{Spread, Transfer};
use crate::shown::Show;
use crate::{Codec, Result};

/// A file of the set, as it was found or has been written.
struct ShardFile<'a> {
    index: usize,
    path: PathBuf,
    /// The file's entry, as long as the file is damaged.
    damaged: Option<&'a ScannedFile>,
}

/// An attempt to write a shard that failed.
struct FailedWrite {
    index: usize,
    path: PathBuf,
    why: String,
}

/// The state of one set's repair, from which each round is planned.
pub(super) struct Placement<'a> {
    inventory: &'a Inventory,
    set: &'a StoredSet,
    codec: &'a Codec,
    /// The folder of the set's place on each of its disks.
    folders: Vec<PathBuf>,
    /// The disks that had every shard at the start. Shards are copied from these, and never moved.
    whole: Vec<usize>,
    files: Vec<ShardFile<'a>>,
    failures: Vec<FailedWrite>,
    /// The files to write in the round that is being planned.
    targets: Vec<RepairTarget>,
}

impl<'a> Placement<'a> {
    pub fn new(inventory: &'a Inventory, set: &'a StoredSet, verified: &'a Verification) -> Self {
        let files = verified.health.findings.iter().map(|file| {
            let entry = &inventory.scan.entries[file.source];
            let damaged = (!file.is_sound).then_some(entry);
            ShardFile { index: file.index, path: entry.path(), damaged }
        });
        let mut placement = Self {
            inventory,
            set,
            codec: &verified.codec,
            folders: set.folders().collect(),
            whole: Vec::new(),
            files: files.collect(),
            failures: Vec::new(),
            targets: Vec::new(),
        };
        let found =
            placement.spread_of(placement.files.iter().map(|file| (file.index, &file.path)));
        placement.whole = found.held.iter().positions(|held| held.len() == found.n).collect();
        placement
    }

    /// The files to write next, or `None` once the set is safe or nothing more can be done.
    pub fn next_round(&mut self) -> Option<Vec<RepairTarget>> {
        loop {
            let failures = self.failures.len();
            self.plan();
            if !self.targets.is_empty() || self.failures.len() == failures {
                return Some(std::mem::take(&mut self.targets))
                    .filter(|targets| !targets.is_empty());
            }
        }
    }

    /// Fills `targets` with the damaged files, the missing shards, and if there are none of either,
    /// the moves that balance the set.
    fn plan(&mut self) {
        let damaged = self.files.iter().filter(|file| !self.has_failed(&file.path));
        self.targets = damaged
            .filter_map(|file| Some(RepairTarget::in_place(file.damaged?, file.index)))
            .collect();
        for index in (0..self.codec.n()).filter(|&index| !self.has(index)).collect_vec() {
            if let Some(path) = self.requested_path(index) {
                let base = folder_of(&resolved(folder_of(path))).to_owned();
                self.add(index, (path.clone(), base), None);
            }
        }
        let path = |index: usize, disk: usize| self.set.place.stem.path(&self.folders[disk], index);
        let can_take = |index: usize, disk: usize| {
            self.failures.is_empty() || !self.has_failed(&path(index, disk))
        };
        let spread = self.spread_of(self.sound_or_planned());
        let transfers = match (0..spread.n).all(|index| self.has(index)) {
            false => {
                spread.fill(&self.found(), |index, disk| !self.has(index) && can_take(index, disk))
            }
            true if self.targets.is_empty() && self.set.has_named_disks() => {
                spread.balance(can_take)
            }
            true => Vec::new(),
        };
        let transfers = transfers.into_iter().map(|it| (it, path(it.index, it.to))).collect_vec();
        for (Transfer { index, to, from }, path) in transfers {
            let from = from.filter(|from| !self.whole.contains(from));
            let is_moved = |file: &&ShardFile<'_>| {
                file.index == index
                    && from.is_some()
                    && self.disk_of(&file.path) == from
                    && !file.path.is_symlink()
            };
            let moves = self.files.iter().find(is_moved).map(|file| file.path.clone());
            self.add(index, (path, self.set.disks[to].parent()), moves);
        }
    }

    /// A path that the user has named for shard `index`, and at which there is nothing yet.
    fn requested_path(&self, index: usize) -> Option<&'a PathBuf> {
        let stem = &self.set.place.stem;
        let is_for_this_set = |path: &Path| {
            let has_folder =
                |set: &StoredSet| set.folders().any(|it| real(&it) == real(folder_of(path)));
            let same_name = self.inventory.sets.iter().filter(|set| set.place.stem == *stem);
            has_folder(self.set) || same_name.count() == 1
        };
        self.inventory.scan.absent.iter().find(|path| {
            ShardName::plain(path)
                .is_some_and(|name| name.stem == stem.as_ref() && name.index == index)
                && !self.has_failed(path)
                && is_for_this_set(path)
        })
    }

    /// Plans to write shard `index` at `path`. If `path` holds the only copy of another shard, this
    /// plans a copy of that shard instead, and a later round writes shard `index`. `base` and
    /// `moves` become the fields of the [`RepairTarget`].
    fn add(&mut self, index: usize, (path, base): (PathBuf, PathBuf), moves: Option<PathBuf>) {
        if self.targets.iter().any(|target| target.name == path) {
            return;
        }
        let scan = &self.inventory.scan;
        let mut target =
            RepairTarget { moves, ..RepairTarget::at(path.clone(), index, base.clone(), scan) };
        if let Some(at) = self.files.iter().position(|file| file.path == path) {
            // The file holds another shard of this set, which first needs a copy under its own
            // name.
            let other = self.files.remove(at);
            if !self.files.iter().any(|file| file.index == other.index && file.damaged.is_none()) {
                let own = self.set.place.stem.path(parent(&path), other.index);
                let other_index = other.index;
                self.files.insert(at, other);
                if own == path || self.has_failed(&own) {
                    let why = format!("it has the only copy of shard {other_index}");
                    return self.refuse(index, path, why);
                }
                return self.add(other_index, (own, base), None);
            }
            target.displaces = other.damaged.is_some_and(|entry| entry.labels().len() > 1);
        } else if let Some(old) = scan.entry_at(&path) {
            if old.read_error().is_some_and(|cause| cause.kind() == ErrorKind::PermissionDenied) {
                return self.refuse(index, path, "it may be sound, but cannot be read".into());
            }
            let other = old.labels().iter().find(|label| label.content != self.set.content);
            if let Some(other) = other.filter(|_| self.inventory.is_member(&path)) {
                let id = other.content.short_id();
                let why = format!(
                    "it is a shard of set {id}; --set ID chooses the set to have that name"
                );
                return self.refuse(index, path, why);
            }
        }
        self.targets.push(target);
    }

    fn refuse(&mut self, index: usize, path: PathBuf, why: String) {
        let why = format!("will not replace {}: {why}", path.shown());
        self.failures.push(FailedWrite { index, path, why });
    }

    /// Takes note of which of a round's targets were written, and which failed.
    pub fn record(&mut self, outcomes: Vec<(RepairTarget, Result<()>)>) {
        for (RepairTarget { index, name: path, moves, .. }, outcome) in outcomes {
            match outcome {
                Ok(()) => {
                    self.files
                        .retain(|file| file.path != path && Some(&file.path) != moves.as_ref());
                    self.files.push(ShardFile { index, path, damaged: None });
                }
                Err(error) => {
                    self.failures.push(FailedWrite { index, path, why: error.to_string() })
                }
            }
        }
    }

    /// Adds to `restored` what is still wrong. Returns how the sound shards now lie on the named disks.
    pub fn conclude(&self, restored: &mut Restored) -> Spread {
        let sound = self.sound_or_planned().map(|(index, path)| (index, parent(path)));
        let spread = self.set.spread(self.codec, sound);
        let is_unbalanced = (0..spread.n).all(|index| self.has(index)) && !spread.is_safe();
        for index in 0..spread.n {
            let failures = self.failures.iter().filter(|failure| failure.index == index);
            let reasons = failures.map(|failure| failure.why.clone()).collect_vec();
            match (self.has(index), reasons.is_empty()) {
                (false, true) => restored.left.push((
                    index,
                    "each disk that could take it already has an even share of the shards".into(),
                )),
                (true, _) if reasons.is_empty() || !is_unbalanced => {
                    restored.warnings.extend(reasons)
                }
                _ => restored.left.push((index, reasons.join("; "))),
            }
        }
        let files = self.sound_or_planned().map(|(index, path)| (index, real(path))).collect_vec();
        let seem_disks = !self.set.has_named_disks();
        restored.warnings.extend(imbalance_warnings(self.codec, &files, seem_disks));
        spread
    }

    /// The index and the path of each file that is sound, or will be written in this round.
    fn sound_or_planned(&self) -> impl Iterator<Item = (usize, &PathBuf)> {
        let sound = self.files.iter().filter(|file| file.damaged.is_none());
        sound
            .map(|file| (file.index, &file.path))
            .chain(self.targets.iter().map(|it| (it.index, &it.name)))
    }

    /// Whether shard `index` is sound somewhere, or will be written in this round.
    fn has(&self, index: usize) -> bool {
        self.sound_or_planned().any(|(other, _)| other == index)
    }

    fn has_failed(&self, path: &Path) -> bool {
        self.failures.iter().any(|failure| failure.path == path)
    }

    fn disk_of(&self, path: &Path) -> Option<usize> {
        self.set.disk_of(path.parent()?)
    }

    fn spread_of<'b>(&self, files: impl Iterator<Item = (usize, &'b PathBuf)>) -> Spread {
        let files = files.filter_map(|(index, path)| Some((index, self.disk_of(path)?)));
        Spread::new(files, self.folders.len(), (self.codec.n(), self.codec.tolerance()))
    }

    /// The index and the disk of each member and backup that the scan found with the set's content.
    fn found(&self) -> Vec<(usize, usize)> {
        let found = |entry: &ScannedFile| {
            Some((entry.label_in(&self.set.content)?.index, self.set.disk_of(&entry.folder.path)?))
        };
        self.set.entries(&self.inventory.scan).filter_map(found).collect()
    }
}
