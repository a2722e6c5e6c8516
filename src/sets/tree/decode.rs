//! Restoring trees into an output folder, and nowhere else.
//!
//! The folders are made first, and each is checked not to be a link. Then come the files, each of
//! which is renamed into place, so that no link is written through. The links come last, so that no
//! path leads through one. The folders get their modes and times once they are full.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use itertools::Itertools;

use super::observer::Observer;
use crate::atomic::{
    AtomicFile, RightsRule, create_folder, exists, parent, remove_abandoned, sync_folder,
    with_writeback,
};
use crate::sets::group::{Inventory, StoredSet, TreeMembership, TreeRole};
use crate::sets::manifest::{Item, ItemKind, Time, is_plain_name};
use crate::sets::read::Reader;
use crate::sets::workers::for_each_in_order;
use crate::shard::{OnLoss, Sink};
use crate::shown::Show;
use crate::system::{link_count, make_link, name_from_bytes, set_link_time, set_mode};
use crate::{Error, Result};

/// Owners are not stored, so a program must not come back running as whoever restored it.
const SET_ID_BITS: u32 = 0o6000;

/// A file to restore: its path within the output, its set, and what the manifest says of it.
type FileToRestore<'a> = (PathBuf, &'a StoredSet, Option<&'a Item>);

/// Restores the reader's tree into the folder `output`. Several trees each go to their own place
/// within it. If a tree is unfinished, or there is none, the sets that no manifest lists are
/// restored too. A file that fails goes to the `observer`, and does not stop the rest.
///
/// Returns how many files were written, and how many were there already.
pub(crate) fn decode_tree(
    reader: &Reader<'_>,
    (output, force): (&Path, bool),
    observer: &mut impl Observer,
) -> Result<(usize, usize)> {
    let inventory = reader.inventory;
    let base = inventory.trees.iter().exactly_one().map_or(Path::new(""), |tree| &tree.root);
    let mut items = BTreeMap::<PathBuf, &Item>::new();
    for tree in &inventory.trees {
        let root = tree.root.strip_prefix(base).unwrap_or(base);
        for (path, item) in &tree.manifest.items {
            items.insert(root.iter().chain(path).collect(), item);
        }
    }
    let files = wanted_files(inventory, base, observer);
    let mut output =
        OutputFolder { top: output, force, ready: HashSet::new(), failed: HashSet::new() };
    let is_new = output.create_top(items.contains_key(Path::new("")))?;

    let folders = items.iter().filter(|(_, item)| item.kind == ItemKind::Folder).collect_vec();
    for (within, _) in &folders {
        output.prepare(within, true, observer);
    }
    let files =
        files.into_iter().filter(|(within, ..)| output.prepare(parent(within), false, observer));
    let files = files.collect_vec();
    let bar = observer.start(&mut files.iter().map(|(_, set, _)| set.content.file_len));
    let (mut written, mut present) = (0, 0);
    let work = |file| output.restore_file(reader, file, &bar);
    let report = |(within, ..): &FileToRestore<'_>, outcome| {
        observer.count_one();
        match outcome {
            Ok(is_written) => *(if is_written { &mut written } else { &mut present }) += 1,
            Err(error @ Error::Io { .. }) => observer.fail(None, error),
            Err(error) => observer.fail(Some(&output.top.join(within)), error),
        }
    };
    for_each_in_order(&files, |(_, set, _)| set.content.file_len, work, report);

    for (within, item) in items.iter().filter(|(within, _)| output.ready.contains(parent(within))) {
        if let ItemKind::Link(target) = &item.kind {
            let path = output.top.join(within);
            let made = output.restore_link(&path, target, item.modified);
            made.unwrap_or_else(|error| observer.fail(None, error));
        }
    }
    // An output folder that had something in it is the user's own, and keeps its mode.
    let is_ours = |within: &Path| {
        output.ready.contains(within) && (is_new || force || within != Path::new(""))
    };
    for (within, item) in folders.into_iter().rev().filter(|(within, _)| is_ours(within)) {
        let path = output.top.join(within);
        let synced = sync_folder(&path).map_err(Error::io("sync", &path));
        let finished = synced.and_then(|()| set_mode_and_time(&path, item.mode, item.modified));
        finished.unwrap_or_else(|error| observer.fail(None, error));
    }
    Ok((written, present))
}

/// The files to restore, with their paths relative to `base`.
fn wanted_files<'a>(
    inventory: &'a Inventory,
    base: &Path,
    observer: &mut impl Observer,
) -> Vec<FileToRestore<'a>> {
    let Inventory { trees, sets, scan, .. } = inventory;
    let takes_all = trees.is_empty() || trees.iter().any(|tree| !tree.manifest.header.is_finished);
    let (mut files, mut paths) = (Vec::new(), HashSet::new());
    // A listed file comes before any other set that has its path.
    for set in sets.iter().sorted_by_key(|set| set.membership.is_none()) {
        let (path, item) = match &set.membership {
            Some(TreeMembership { role: TreeRole::Manifest, .. }) => continue,
            Some(TreeMembership { tree, role: TreeRole::File { path, is_listed_version } }) => {
                let item = trees[*tree].manifest.items.get(path).filter(|_| *is_listed_version);
                (Some(trees[*tree].root.join(path)), item)
            }
            None => (takes_all.then(|| set.place.path()), None),
        };
        let Some(within) = path.and_then(|path| Some(path.strip_prefix(base).ok()?.to_owned()))
        else {
            observer.note(format!("skipping {}, which no manifest lists", set.name(scan).shown()));
            continue;
        };
        if is_plain_name(Path::new(&set.place.stem)) && paths.insert(within.clone()) {
            files.push((within, set, item));
        } else {
            let why = io::Error::other("it cannot have that name; decode it by itself");
            observer.fail(None, Error::io("restore", &set.name(scan))(why));
        }
    }
    files
}

/// The folder that a tree is restored into.
struct OutputFolder<'a> {
    top: &'a Path,
    force: bool,
    /// The folders, relative to `top`, that are known to be real folders and not links.
    ready: HashSet<PathBuf>,
    /// The folders that could not be made.
    failed: HashSet<PathBuf>,
}

impl OutputFolder<'_> {
    /// Makes the output folder, and returns whether it is empty. If a manifest lists the folder
    /// (`is_listed`), a new one is private until it gets its mode.
    fn create_top(&mut self, is_listed: bool) -> Result<bool> {
        let is_made = !self.top.is_dir();
        create_folder(self.top, None)?;
        if is_made && is_listed {
            let _ = set_mode(self.top, 0o700);
        }
        remove_abandoned(self.top);
        self.ready.insert(PathBuf::new());
        Ok(fs::read_dir(self.top).is_ok_and(|mut listing| listing.next().is_none()))
    }

    /// Makes `within` and the folders above it, and returns whether they are all real folders. One
    /// that a manifest lists (`is_listed`) is private and writable until it gets its mode. Each
    /// failure is reported once.
    fn prepare(&mut self, within: &Path, is_listed: bool, observer: &mut impl Observer) -> bool {
        if self.ready.contains(within) || self.failed.contains(within) {
            return self.ready.contains(within);
        }
        let path = self.top.join(within);
        let is_ready = self.prepare(parent(within), false, observer)
            && self.make_folder(&path, is_listed).map_err(|it| observer.fail(None, it)).is_ok();
        if is_ready { &mut self.ready } else { &mut self.failed }.insert(within.to_owned());
        is_ready
    }

    fn make_folder(&self, path: &Path, is_listed: bool) -> Result<()> {
        if !path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir()) {
            self.make_way(path)?;
            fs::create_dir(path).map_err(Error::io("make the folder", path))?;
        }
        if is_listed {
            // Some file systems have no modes to set.
            let _ = set_mode(path, 0o700);
        }
        remove_abandoned(path);
        Ok(())
    }

    /// Removes any file or link at `path`, which takes `force`. A folder is never removed.
    fn make_way(&self, path: &Path) -> Result<()> {
        check_is_no_folder(path)?;
        match (exists(path), self.force) {
            (false, _) => Ok(()),
            (true, false) => Err(Error::exists(path)),
            (true, true) => fs::remove_file(path).map_err(Error::io("replace", path)),
        }
    }

    /// Restores one file. Returns false if it was there already, with the right content.
    fn restore_file(
        &self,
        reader: &Reader<'_>,
        (within, set, item): &FileToRestore<'_>,
        bar: &ProgressBar,
    ) -> Result<bool> {
        let (path, len) = (self.top.join(within), set.content.file_len);
        check_is_no_folder(&path)?;
        if let Ok(metadata) = path.symlink_metadata() {
            let is_right = metadata.is_file()
                && metadata.len() == len
                && has_digest(&path, &set.content.digest);
            // A file with a second hard link may also be outside the output, so it is replaced
            // rather than given a new mode.
            if is_right && (!self.force || link_count(&metadata) == 1) {
                if let Some(item) = item.filter(|_| self.force) {
                    set_mode_and_time(&path, item.mode & !SET_ID_BITS, item.modified)?;
                }
                bar.inc(len);
                return Ok(false);
            }
            if !self.force {
                return Err(Error::exists(&path));
            }
        }
        let (mut opened, rights) = reader.open(set)?;
        let access = item
            .map_or(RightsRule::within(rights), |item| RightsRule::Mode(item.mode & !SET_ID_BITS));
        let file = AtomicFile::create_at(path.clone(), access)?;
        let sink = Sink::seeking(file.file()).reporting(|count| bar.inc(count));
        with_writeback([&file], Some(len), || opened.decode_to(0..len, OnLoss::Stop, sink))
            .or_else(|error| reader.check_unchanged(set).and(Err(error.writing(|_| &path))))?;
        if let Some(time) = item.and_then(|item| item.modified.to_system()) {
            file.file().set_modified(time).map_err(Error::io("set the time of", &path))?;
        }
        file.commit(self.force).map(|()| true)
    }

    fn restore_link(&self, path: &Path, target: &[u8], modified: Time) -> Result<()> {
        let failed = Error::io("make the link", path);
        let target =
            name_from_bytes(target).ok_or_else(|| failed(io::ErrorKind::InvalidFilename.into()))?;
        if !path.read_link().is_ok_and(|old| old.as_os_str() == target) {
            self.make_way(path)?;
            make_link(target.as_ref(), path).map_err(&failed)?;
        }
        set_link_time(path, (modified.0, modified.1)).map_err(failed)
    }
}

fn check_is_no_folder(path: &Path) -> Result<()> {
    let why = "a folder is in the way, and not even --force removes one";
    match path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir()) {
        true => Err(Error::io("write", path)(io::Error::other(why))),
        false => Ok(()),
    }
}

fn has_digest(path: &Path, digest: &[u8; blake3::OUT_LEN]) -> bool {
    let mut hasher = blake3::Hasher::new();
    File::open(path)
        .and_then(|file| hasher.update_reader(file))
        .is_ok_and(|it| it.finalize() == *digest)
}

fn set_mode_and_time(path: &Path, mode: u32, modified: Time) -> Result<()> {
    let set = || {
        modified.to_system().map_or(Ok(()), |time| File::open(path)?.set_modified(time))?;
        set_mode(path, mode)
    };
    set().map_err(Error::io("set the mode and time of", path))
}
