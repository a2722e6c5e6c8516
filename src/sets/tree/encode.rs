//! Encoding a folder, or bringing its sets up to date.
//!
//! The command holds the lock of the manifest's place throughout. Before it changes any set, it marks
//! the manifest as unfinished, so that no other command takes a half-updated tree for a whole one.

use std::collections::{BTreeMap, HashSet};
use std::io;
use std::mem::discriminant;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use indicatif::ProgressBar;
use itertools::Itertools;

use super::file::{FileChange, FileEncoder, PlaceFiles, TreeOptions, needs_force};
use super::observer::Observer;
use super::source::SourceTree;
use crate::atomic::{Holder, NameLock, create_folder, real};
use crate::field::Shape;
use crate::sets::codecs::Codecs;
use crate::sets::find::{Depth, Scan, check_outside_trees};
use crate::sets::group::Inventory;
use crate::sets::manifest::{Item, ItemKind, MAX_LEN, Manifest, Time, removal_hash};
use crate::sets::names::{Place, Stem};
use crate::sets::workers::for_each_in_order;
use crate::sets::write::{Input, NewShards, Overwrite, SetDestination, ShardLayout};
use crate::shard::StoredCode;
use crate::shown::Show;
use crate::{Codec, Error, Result};

/// What an `encode` of a tree did.
#[derive(Default)]
pub(crate) struct Changes {
    /// How many of the source's files had each kind of change. No count is zero.
    pub files: BTreeMap<FileChange, usize>,
    /// How many sets were removed, because their files are gone from the source.
    pub removed: usize,
    /// The bytes of the files that were encoded.
    pub len: u64,
}

/// Makes a set for each file below `options.top`, and a manifest. What fails for one file goes to the
/// `observer`, and the manifest then keeps what it had of that file.
pub(crate) fn encode_tree(
    options: &TreeOptions<'_>,
    observer: &mut impl Observer,
) -> Result<Changes> {
    check_apart(options)?;
    options.disks.iter().try_for_each(|disk| check_outside_trees(disk))?;
    let (now, source) = (Time::from(SystemTime::now()), SourceTree::list(options.top, observer)?);
    // This refuses a tree that is too large before any work is done. Apart from a link's target, an
    // item takes at most 80 bytes beside its path.
    check_len(source.items.keys().map(|path| path.as_os_str().len() as u64 + 80).sum(), options)?;
    options.disks.iter().try_for_each(|disk| create_folder(disk, None))?;
    let holder = Holder::new();
    let lock = NameLock::take(Stem::of_manifest().as_ref(), options.disks, holder)?;
    lock.renewing(|| {
        let inventory = Inventory::of(Scan::new(options.disks, Depth::Deep), None)?;
        if let Some(other) = inventory.trees.iter().find(|it| !options.disks.contains(&it.name)) {
            let why =
                format!("{} holds another tree; use folders that hold none", other.name.shown());
            return Err(Error::parameters(why));
        }
        let tree = inventory.trees.first();
        let old = tree.map_or_else(|| Manifest::empty(now), |tree| tree.manifest.clone());
        if options.force && source.items.len() == 1 && old.items.values().filter_map(Item::digest).count() > 1 {
            let why = "it is empty, as if it were not mounted; to remove every set, remove the disks' folders";
            return Err(Error::io("encode", options.top)(io::Error::other(why)));
        }
        let update = TreeUpdate {
            options,
            source: &source,
            scan: &inventory.scan,
            old: &old,
            lock: (&lock, holder),
            now,
            has_manifest: tree.is_some(),
            is_marked: Mutex::new(false),
        };
        let (mut new, mut changes) = (old.clone(), Changes::default());
        let has_failed = update.add_source(&mut new.items, &mut changes, observer)?;
        changes.removed = update.remove_gone(&mut new, has_failed, observer)?;

        let manifest = inventory.sets.iter().find(|set| set.is_manifest());
        let codec = update.manifest_codec()?;
        let looks_sound =
            manifest.is_some_and(|set| update.manifest_place().looks_sound(&set.content, &codec));
        let is_marked = *update.is_marked.lock().unwrap_or_else(PoisonError::into_inner);
        let has_changed = is_marked || new != old || !old.header.is_finished;
        if has_changed {
            // The manifest that was marked as unfinished took the next generation, so skip that
            // one.
            new.header.generation = old.header.next_generation(now).saturating_add(1);
            (new.header.read_at, new.header.is_finished) = (now, true);
        }
        if has_changed || !looks_sound {
            update.write_manifest(&new, is_marked)?;
        }
        inventory.scan.remove_abandoned();
        Ok(changes)
    })
}

/// Refuses folders that lie within each other, since one would then be read as part of another.
fn check_apart(options: &TreeOptions<'_>) -> Result<()> {
    let folders = options.disks.iter().map(PathBuf::as_path).chain([options.top]);
    let folders = folders.map(|folder| (folder, real(folder))).collect_vec();
    match folders.iter().permutations(2).find(|pair| pair[0].1.starts_with(&pair[1].1)).as_deref() {
        Some([(inner, _), (outer, _)]) => Err(Error::parameters(format!(
            "{} lies within the folder {}; the disks must be outside the tree and each other",
            inner.shown(),
            outer.shown()
        ))),
        _ => Ok(()),
    }
}

/// Refuses a manifest of `len` bytes if that is over the limit.
fn check_len(len: u64, options: &TreeOptions<'_>) -> Result<()> {
    if len <= MAX_LEN {
        return Ok(());
    }
    let why =
        format!("its manifest would take over {MAX_LEN} bytes; encode its subfolders one by one");
    Err(Error::io("encode", options.top)(io::Error::other(why)))
}

/// The state of one `encode` of a tree.
struct TreeUpdate<'a> {
    options: &'a TreeOptions<'a>,
    source: &'a SourceTree,
    scan: &'a Scan,
    /// The manifest from before this run, which is empty for a new tree.
    old: &'a Manifest,
    lock: (&'a NameLock, Holder),
    /// When the run started.
    now: Time,
    /// Whether `old` was read from the disks.
    has_manifest: bool,
    /// Whether this run has marked the manifest as unfinished.
    is_marked: Mutex<bool>,
}

impl TreeUpdate<'_> {
    /// Brings `items` and the sets up to date with the source. Returns whether anything failed.
    fn add_source(
        &self,
        items: &mut BTreeMap<PathBuf, Item>,
        changes: &mut Changes,
        observer: &mut impl Observer,
    ) -> Result<bool> {
        let (mut files, mut refused) = (Vec::new(), HashSet::new());
        for (within, new) in self.source.items.iter().map(|(within, it)| (within, &it.item)) {
            let has_changed =
                self.old.items.get(within).is_some_and(|old| match (&old.kind, &new.kind) {
                    (ItemKind::Link(old), ItemKind::Link(new)) => old != new,
                    (old, new) => discriminant(old) != discriminant(new),
                });
            if within.parent().is_some_and(|folder| refused.contains(folder)) {
                refused.insert(within.as_path());
            } else if has_changed && !self.options.force {
                observer.fail(None, needs_force(&self.options.top.join(within), "has changed"));
                refused.insert(within.as_path());
            } else if let ItemKind::File { len, .. } = new.kind {
                files.push((files.len(), within, len));
            } else {
                items.insert(within.clone(), new.clone());
            }
        }
        if !self.has_manifest {
            // If the disks cannot take a manifest, fail once here rather than once for each file.
            self.before_change()?;
        }
        let encoder = FileEncoder {
            options: self.options,
            code: StoredCode::of(self.options.codec)?,
            codecs: Codecs::default(),
            scan: self.scan,
            source: &self.source.items,
            old: self.old,
            lock: self.lock,
            before_change: &|| self.before_change(),
            bar: observer.start(&mut files.iter().map(|&(.., len)| len)),
        };
        let mut has_failed = !refused.is_empty() || !self.source.unread.is_empty();
        let work = |&(number, within, _): &(usize, &PathBuf, u64)| encoder.update(within, number);
        let report = |&(_, within, len): &(usize, &PathBuf, u64), updated| {
            observer.count_one();
            match updated {
                Ok((change, item)) => {
                    *changes.files.entry(change).or_default() += 1;
                    changes.len += if change == FileChange::Unchanged { 0 } else { len };
                    items.insert(within.clone(), item);
                }
                Err(error) => {
                    observer.fail(None, error);
                    has_failed = true;
                }
            }
        };
        for_each_in_order(&files, |&(.., len)| len, work, report);
        Ok(has_failed)
    }

    /// Drops from the `new` manifest the items that are gone from the source, where that is
    /// allowed, and deletes the sets that it no longer lists. Returns the number of those sets.
    fn remove_gone(
        &self,
        new: &mut Manifest,
        has_failed: bool,
        observer: &mut impl Observer,
    ) -> Result<usize> {
        let unread: HashSet<&Path> = self.source.unread.iter().map(PathBuf::as_path).collect();
        let is_gone = |within: &Path| {
            !self.source.items.contains_key(within)
                && !within.ancestors().any(|it| unread.contains(it))
        };
        for within in self.old.items.keys().filter(|within| is_gone(within)) {
            let folder = within.parent().unwrap_or(within);
            let has_folder =
                new.items.get(folder).is_some_and(|folder| folder.kind == ItemKind::Folder);
            // After a failure, a missing file is kept, since it may have been renamed to one that
            // failed.
            if !has_folder || (self.options.force && !has_failed) {
                new.items.remove(within);
            } else if !is_gone(folder) {
                let unless = if self.options.force {
                    "because of the errors"
                } else {
                    "unless --force is given"
                };
                let path = self.options.top.join(within);
                observer.note(format!("{} is gone, but stays in the tree {unless}", path.shown()));
            }
        }
        let is_unlisted = |within: &Path| new.items.get(within).and_then(Item::digest).is_none();
        let files =
            self.old.items.iter().filter_map(|(within, item)| Some((within, item.digest()?)));
        let gone = files.filter(|(within, _)| is_unlisted(within));
        let gone = gone.map(|(within, digest)| (Place::in_tree(within), digest)).collect_vec();
        for (place, _) in &gone {
            self.before_change()?;
            let there = PlaceFiles::new(place.clone(), self.options.disks, self.scan);
            let cleared = there.destination(0, 0).clear(self.lock.1);
            cleared.unwrap_or_else(|error| observer.fail(None, error));
        }
        let is_no_folder =
            |within: &&PathBuf| new.items.get(*within).is_none_or(|it| it.kind != ItemKind::Folder);
        let folders = self.old.items.iter().rev().filter(|(_, item)| item.kind == ItemKind::Folder);
        for within in folders.map(|(within, _)| within).filter(is_no_folder) {
            // A folder that has anything else in it stays.
            let folder = Place::folder_in_tree(within);
            for disk in self.options.disks {
                let _ = std::fs::remove_dir(disk.join(&folder));
            }
        }
        new.note_removed(gone.iter().map(|(place, digest)| removal_hash(place, digest)));
        Ok(gone.len())
    }

    /// Marks the manifest as unfinished, unless it is already. Fails if the lock has been lost.
    fn before_change(&self) -> Result<()> {
        let mut is_marked = self.is_marked.lock().unwrap_or_else(PoisonError::into_inner);
        if !*is_marked {
            let mut marked = self.old.clone();
            marked.header.generation = self.old.header.next_generation(self.now);
            marked.header.is_finished = false;
            self.write_manifest(&marked, false)?;
            *is_marked = true;
        }
        self.lock.0.check()
    }

    /// The code of the manifest's set, in which each shard is a whole copy. There is a copy for
    /// each disk, and enough copies to survive as many losses as any file's set.
    fn manifest_codec(&self) -> Result<Codec> {
        let copies = self.options.disks.len().max(self.options.codec.tolerance() + 1);
        Codec::new(1, copies.clamp(2, Shape::MAX_SHARDS) - 1)
    }

    fn manifest_place(&self) -> PlaceFiles<'_> {
        let place = Place { folder: PathBuf::new(), stem: Stem::of_manifest() };
        PlaceFiles::new(place, self.options.disks, self.scan)
    }

    /// Writes `manifest` to the disks. `has_written` says that this run has written one before.
    fn write_manifest(&self, manifest: &Manifest, has_written: bool) -> Result<()> {
        let (bytes, codec) = (manifest.to_bytes(), self.manifest_codec()?);
        check_len(bytes.len() as u64, self.options)?;
        self.lock.0.check()?;
        let destination =
            SetDestination::dealt(Stem::of_manifest(), self.options.disks.to_vec(), codec.n(), 0);
        let may_replace = self.has_manifest || has_written || self.options.force;
        let overwrite = if may_replace { Overwrite::Anything } else { Overwrite::SameSet };
        let (input, bar) = (Input::of_bytes(bytes, self.source.readers), ProgressBar::hidden());
        NewShards::encode(input, (&codec, ShardLayout::Striped), (destination, overwrite), &bar)?
            .commit(self.lock.1)
    }
}
