//! Bringing the set of one file of a tree up to date.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::io;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use itertools::Itertools;
use twox_hash::XxHash3_64;

use super::source::{SourceItem, item_of, narrowed};
use crate::atomic::{Holder, NameLock, Rights, create_folder_within};
use crate::sets::codecs::Codecs;
use crate::sets::find::{Content, Scan, ScannedFile, has_enough_of};
use crate::sets::manifest::{FileDigest, Item, ItemKind, Manifest, Time};
use crate::sets::names::{Place, Suffix};
use crate::sets::spread::Spread;
use crate::sets::write::{
    Input, NewShards, Overwrite, SetDestination, ShardLayout, TIMES_RELIABLE_AFTER,
};
use crate::shard::{Basis, Description, Geometry, StoredCode};
use crate::system::{inode, last_change};
use crate::{Codec, Error, Result};

pub(crate) struct TreeOptions<'a> {
    /// The folder to encode.
    pub top: &'a Path,
    pub disks: &'a [PathBuf],
    pub codec: &'a Codec,
    pub layout: ShardLayout,
    /// Whether the sets of changed files may be replaced, and those of deleted files removed.
    pub force: bool,
    /// Whether to read the sets of unchanged files, and write those again that are damaged.
    pub verify: bool,
}

/// What an `encode` of a tree did with one file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FileChange {
    Added,
    Replaced,
    /// The file is unchanged, but its set was incomplete, damaged, badly spread or too open.
    Rewritten,
    Unchanged,
}

/// The files at one place on the disks, except those that a repair has moved aside.
pub(super) struct PlaceFiles<'a> {
    pub place: Place,
    folders: Vec<PathBuf>,
    /// The files, each with the number of its disk.
    entries: Vec<(usize, &'a ScannedFile)>,
    /// The numbers that `entries` have in the scan.
    numbers: Vec<usize>,
}

impl<'a> PlaceFiles<'a> {
    pub fn new(place: Place, disks: &[PathBuf], scan: &'a Scan) -> Self {
        let folders = disks.iter().map(|disk| place.folder_on(disk)).collect_vec();
        let named = |(disk, folder): (usize, &PathBuf)| {
            scan.numbers_named(folder, &place.stem).into_iter().map(move |number| (disk, number))
        };
        let found = folders.iter().enumerate().flat_map(named);
        let found =
            found.filter(|&(_, number)| scan.entries[number].suffix() != Some(Suffix::Aside));
        let (numbers, entries) =
            found.map(|(disk, number)| (number, (disk, &scan.entries[number]))).unzip();
        Self { place, folders, entries, numbers }
    }

    /// The destination of n new shards at this place, of which shard 0 goes to disk number `first`.
    pub fn destination(&self, n: usize, first: usize) -> SetDestination {
        let dealt = SetDestination::dealt(self.place.stem.clone(), self.folders.clone(), n, first);
        SetDestination { known: Some(self.files().map(ScannedFile::path).collect()), ..dealt }
    }

    fn files(&self) -> impl Iterator<Item = &'a ScannedFile> {
        self.entries.iter().map(|&(_, entry)| entry)
    }

    fn contents(&self) -> impl Iterator<Item = &'a Content> {
        self.files().flat_map(ScannedFile::labels).map(|label| &label.content).unique()
    }

    /// Whether all the shards of `description` are there at their full length, safely spread, and
    /// with no backups beside them. No block is read.
    pub fn looks_sound(&self, description: &Description, codec: &Codec) -> bool {
        let Ok(geometry) = Geometry::of_known(description, codec.clone()) else { return false };
        let len = geometry.shard_len(description.file_len);
        let whole = self.entries.iter().filter_map(|&(disk, entry)| {
            let [label] = entry.labels() else { return None };
            let is_whole = label.basis == Basis::BothEnds && label.len == len;
            (is_whole && *label.content == *description).then_some((label.index, disk))
        });
        let spread = Spread::new(whole, self.folders.len(), (codec.n(), codec.tolerance()));
        spread.missing().is_empty() && spread.is_safe() && !self.files().any(ScannedFile::is_backup)
    }
}

/// What the threads that update a tree's files share.
pub(super) struct FileEncoder<'a> {
    pub options: &'a TreeOptions<'a>,
    pub code: StoredCode,
    pub codecs: Codecs,
    pub scan: &'a Scan,
    pub source: &'a BTreeMap<PathBuf, SourceItem>,
    /// The manifest that was there before.
    pub old: &'a Manifest,
    /// The lock of the whole tree, and its holder.
    pub lock: (&'a NameLock, Holder),
    /// Marks the manifest as unfinished. It is called before a set that `old` does not list is
    /// committed.
    pub before_change: &'a (dyn Fn() -> Result<()> + Sync),
    pub bar: ProgressBar,
}

impl FileEncoder<'_> {
    /// Brings the set of the file at `within` up to date, and returns the file's item for the
    /// manifest. `number` is the file's position in the tree, by which the disks take turns to get
    /// shard 0.
    pub fn update(&self, within: &Path, number: usize) -> Result<(FileChange, Item)> {
        let TreeOptions { top, disks, codec, layout, force, .. } = *self.options;
        let path = top.join(within);
        let metadata = path.symlink_metadata().map_err(Error::io("read", &path))?;
        if !metadata.is_file() {
            return Err(Error::io("read", &path)(crate::shard::input_changed()));
        }
        let mut input = Input::open(&path)?;
        let rights = input.rights;
        let item = |len: u64, digest: FileDigest| {
            let kind = ItemKind::File { len, digest, fingerprint: fingerprint(&metadata) };
            item_of(&metadata, rights, kind)
        };
        let there = PlaceFiles::new(Place::in_tree(within), disks, self.scan);
        let has_our_code = |content: &&Content| {
            content.code == self.code
                && content.is_contiguous == (layout == ShardLayout::Contiguous)
        };
        let may_be_same =
            there.contents().filter(has_our_code).filter(|it| it.file_len == metadata.len());
        let may_be_same = may_be_same.collect_vec();
        let digest =
            (!may_be_same.is_empty()).then(|| self.digest(within, &metadata)).transpose()?;
        let same = may_be_same.into_iter().find(|content| Some(content.digest) == digest);
        let others = there.contents().filter(|&content| Some(content) != same).collect_vec();
        // If the current version is there, another version with too few shards is only a leftover.
        let is_replacing =
            others.iter().any(|other| same.is_none() || has_enough_of(other, there.files()));
        if is_replacing && !force {
            let has_changed = others.iter().any(has_our_code);
            let how = if has_changed { "has changed" } else { "was encoded with other options" };
            return Err(needs_force(&path, how));
        }
        input.rights = narrowed(rights, self.source[within].reach);
        let may_stay = |same: &&Content| {
            !is_replacing
                && there.looks_sound(same, codec)
                && !self.is_too_open(within, &there, input.rights)
                && (!self.options.verify || self.is_sound(same, &there))
        };
        if let Some(same) = same.filter(may_stay) {
            self.bar.inc(same.file_len);
            return Ok((FileChange::Unchanged, item(same.file_len, same.digest)));
        }

        let destination = there.destination(codec.n(), number * codec.n());
        let used = destination.shards.iter().map(|&(_, disk)| &disks[disk]).unique();
        used.into_iter().try_for_each(|disk| self.create_folders(disk, within))?;
        let listed = self.old.items.get(within);
        let has_leftovers =
            !others.is_empty() || (listed.is_some() && same.is_none() && !there.entries.is_empty());
        let overwrite =
            if force || has_leftovers { Overwrite::Anything } else { Overwrite::SameSet };
        let shards =
            NewShards::encode(input, (codec, layout), (destination, overwrite), &self.bar)?;
        let description = shards.description()?;
        let is_listed_version = listed.and_then(Item::digest) == Some(&description.digest);
        match is_listed_version {
            true => self.lock.0.check()?,
            false => (self.before_change)()?,
        }
        shards.commit(self.lock.1)?;
        let change = match (is_replacing, same.is_some() || is_listed_version) {
            (true, _) => FileChange::Replaced,
            (false, true) => FileChange::Rewritten,
            (false, false) => FileChange::Added,
        };
        Ok((change, item(description.file_len, description.digest)))
    }

    /// Whether the shards allow more than `rights`, and the file or a folder above it has a new
    /// mode. Without the second condition, every run would rewrite every set on a file system that
    /// cannot store modes.
    fn is_too_open(&self, within: &Path, there: &PlaceFiles<'_>, rights: Option<Rights>) -> bool {
        let has_new_mode = |path: &Path| {
            self.old.items.get(path).is_some_and(|old| old.mode != self.source[path].item.mode)
        };
        let allows_more = |own: Rights| {
            rights.is_some_and(|rights| {
                (own.plain_mode() ^ own.within(rights).plain_mode()) & 0o066 != 0
            })
        };
        there.files().filter_map(|entry| entry.rights).any(allows_more)
            && within.ancestors().any(has_new_mode)
    }

    /// Reads and verifies the shards of `content` at the place.
    fn is_sound(&self, content: &Content, there: &PlaceFiles<'_>) -> bool {
        let opened = self.codecs.open(self.scan, content, &there.numbers);
        opened.and_then(|mut set| set.verify()).is_ok_and(|health| health.is_sound())
    }

    /// The digest of the file at `within`. The file is read, unless its fingerprint proves that the
    /// manifest's digest still holds.
    fn digest(&self, within: &Path, metadata: &Metadata) -> Result<FileDigest> {
        // A change shortly before the file was last read might not have shown in its times.
        let reliable_from =
            last_change(metadata).and_then(|time| time.checked_add(TIMES_RELIABLE_AFTER));
        if let Some(Item { kind: ItemKind::File { digest, fingerprint: listed, .. }, .. }) =
            self.old.items.get(within)
            && *listed == fingerprint(metadata)
            && reliable_from.is_some_and(|time| Time::from(time) < self.old.header.read_at)
        {
            return Ok(*digest);
        }
        let (path, mut hasher) = (self.options.top.join(within), blake3::Hasher::new());
        hasher.update_reader(Input::open(&path)?.reader).map_err(Error::io("read", &path))?;
        Ok(hasher.finalize().into())
    }

    /// Makes the folders above the file at `within` on `disk`, no more open than the source's.
    fn create_folders(&self, disk: &Path, within: &Path) -> Result<()> {
        let folders = within.ancestors().skip(1).filter(|folder| !folder.as_os_str().is_empty());
        let paths = folders.map(|folder| (disk.join(Place::folder_in_tree(folder)), folder));
        let missing = paths.take_while(|(path, _)| !path.is_dir()).collect_vec();
        let mut from_the_top = missing.into_iter().rev();
        from_the_top.try_for_each(|(path, it)| create_folder_within(&path, self.source[it].reach))
    }
}

/// A hash of a file's times, inode number and length. Manifests store it, so it must not change.
fn fingerprint(metadata: &Metadata) -> u64 {
    let times =
        [last_change(metadata).map(Time::from).unwrap_or_default(), Time::modified(metadata)];
    let times = times
        .into_iter()
        .flat_map(|Time(seconds, nanoseconds)| [seconds as u64, nanoseconds.into()]);
    let numbers = times.chain([inode(metadata).1, metadata.len()]);
    XxHash3_64::oneshot(&numbers.flat_map(u64::to_le_bytes).collect_vec())
}

/// The error for an item at `path` that differs from its stored version. `how` completes the
/// sentence "it …".
pub(super) fn needs_force(path: &Path, how: &str) -> Error {
    let why = format!("it {how}, and the disks keep the old version; --force replaces that");
    Error::io("update", path)(io::Error::other(why))
}
