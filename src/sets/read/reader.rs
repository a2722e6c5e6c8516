//! Verifying and opening the sets of an inventory.

use std::fs::File;

use indicatif::ProgressBar;
use itertools::Itertools;

use super::failure_domains::imbalance_warnings;
use super::snapshot::Snapshot;
use crate::atomic::Rights;
use crate::sets::codecs::Codecs;
use crate::sets::group::{Inventory, StoredSet};
use crate::sets::spread::Spread;
use crate::shard::{Health, Set};
use crate::{Codec, Error, Result, Table};

/// Opens and verifies the sets of one inventory.
pub(crate) struct Reader<'a> {
    pub inventory: &'a Inventory,
    pub codecs: Codecs,
}

/// The result of verifying a set.
pub(crate) struct Verification {
    pub codec: Codec,
    /// The state of the blocks. Its findings cover only the set's own members.
    pub health: Health,
    /// Whether the set's own shards were too few, so that other files of the same content were
    /// read.
    pub has_borrowed: bool,
    /// How the sound shards lie on the disks that the user named for the set.
    pub spread: Spread,
    /// Whether an `encode` that was replacing the set has not finished.
    pub is_interrupted: bool,
    pub warnings: Vec<String>,
}

impl Verification {
    /// How many more of its own shards the set may lose, or `None` if it is beyond recovery.
    pub fn margin(&self) -> Option<usize> {
        self.health.margin().map(|margin| if self.has_borrowed { 0 } else { margin })
    }

    /// Whether a repair would have nothing to do.
    pub fn is_safe(&self) -> bool {
        self.health.is_sound() && self.spread.is_safe() && !self.is_interrupted
    }
}

impl<'a> Reader<'a> {
    /// Makes a reader that rebuilds by the schedules in `table`, where that has them.
    pub fn new(inventory: &'a Inventory, table: Option<Table>) -> Self {
        Self { inventory, codecs: Codecs::new(table) }
    }

    /// Opens `set` for decoding, with the files that can lend it blocks. Also returns rights that are
    /// no more open than any of those files.
    pub fn open(&self, set: &StoredSet) -> Result<(Set<File>, Option<Rights>)> {
        let (scan, files) = (&self.inventory.scan, self.with_lenders(set));
        let rights = files.iter().filter_map(|&number| scan.entries[number].rights);
        Ok((self.codecs.open(scan, &set.content, &files)?, rights.reduce(Rights::within)))
    }

    /// The numbers of the members and backups of `set` that have its content.
    fn own_files(&self, set: &StoredSet) -> Vec<usize> {
        let entries = &self.inventory.scan.entries;
        set.files().filter(|&number| entries[number].label_in(&set.content).is_some()).collect()
    }

    /// The set's own files, followed by the other files that have its content.
    fn with_lenders(&self, set: &StoredSet) -> Vec<usize> {
        let lenders = self.inventory.lenders(&set.content).iter().copied();
        self.own_files(set).into_iter().chain(lenders).unique().collect()
    }

    /// Reads and checks all of `set`. Fails if the set looks unsafe and another command has written
    /// to it since the scan, because the result would then be out of date.
    pub fn verify(&self, set: &StoredSet, bar: &ProgressBar) -> Result<Verification> {
        let verified = self.examine(set, bar).map(|(_, verified)| verified);
        if !verified.as_ref().is_ok_and(Verification::is_safe) {
            self.check_unchanged(set)?;
        }
        verified
    }

    /// Whether `set` has all its shards, but spread worse than they could be. No shard is read.
    pub fn is_unbalanced(&self, set: &StoredSet) -> bool {
        let entries = set.members.iter().map(|&number| &self.inventory.scan.entries[number]);
        let files =
            entries.filter_map(|it| Some((it.label_in(&set.content)?.index, &*it.folder.path)));
        let spread = self.codecs.geometry(&set.content).map(|it| set.spread(&it.codec, files));
        spread.is_ok_and(|spread| spread.is_unbalanced())
    }

    /// Waits for any command that is writing `set`, and fails if the set has changed since the
    /// scan.
    pub fn check_unchanged(&self, set: &StoredSet) -> Result<()> {
        Snapshot::of(set, &self.inventory.scan).check_unchanged()
    }

    /// Opens and verifies `set`. Other files with its content count only if its own are not enough.
    pub(in crate::sets) fn examine(
        &self,
        set: &StoredSet,
        bar: &ProgressBar,
    ) -> Result<(Set<File>, Verification)> {
        let scan = &self.inventory.scan;
        if let Some(conflict) = &set.conflict {
            let [own, other] = [&set.content, conflict].map(|content| content.short_id());
            return Err(Error::parameters(format!(
                "sets {own} and {other} have one name, and both could be decoded; \
                 `caco repair --set ID` keeps one there, and moves the other out of its way"
            )));
        }
        let verify_files = |files: &[usize]| -> Result<(Set<File>, Health)> {
            let mut opened = self.codecs.open(scan, &set.content, files)?;
            let health = opened.verify_with(|bytes| bar.inc(bytes))?;
            Ok((opened, health))
        };
        let own = self.own_files(set);
        let (mut opened, mut health) = verify_files(&own)?;
        let all = (health.margin().is_none() || own.is_empty()).then(|| self.with_lenders(set));
        let all = all.filter(|all| all.len() > own.len());
        if let Some(all) = &all {
            bar.inc_length(set.content.file_len);
            drop(opened);
            (opened, health) = verify_files(all)?;
        }
        health.findings.retain(|file| set.members.contains(&file.source));

        let codec = opened.codec().clone();
        let sound = health.findings.iter().filter(|file| file.is_sound);
        let sound = sound.map(|file| (file.index, &scan.entries[file.source])).collect_vec();
        let real = sound.iter().map(|(index, it)| (*index, it.real())).collect_vec();
        let verified = Verification {
            spread: set.spread(&codec, sound.iter().map(|(index, it)| (*index, &*it.folder.path))),
            warnings: imbalance_warnings(&codec, &real, !set.has_named_disks()),
            has_borrowed: all.is_some(),
            is_interrupted: set.is_interrupted(scan),
            codec,
            health,
        };
        Ok((opened, verified))
    }
}
