//! Going through the user's paths and their subfolders.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::{self, FileType};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::entry::{Folder, ScannedFile, is_absence, link_of};
use super::scan::Scan;
use crate::atomic::{exists, is_lock, is_partial, is_token, parent, real};
use crate::sets::names::ShardName;
use crate::shard::Unlabelled;

/// How far a scan goes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Depth {
    /// Only the named folders are listed.
    #[default]
    Shallow,
    /// The named folders and all their subfolders are listed.
    Deep,
}

/// What a path on the command line stands for.
enum PathArgument<'a> {
    Folder(&'a Path),
    File(&'a Path),
    /// A file that does not exist.
    Nothing,
}

impl<'a> PathArgument<'a> {
    /// Classifies `path`, and guesses if nothing is there. `has_only_files` says that some of the
    /// user's paths are files, and none is a folder.
    fn of(path: &'a Path, has_only_files: bool) -> Self {
        let is_pattern = |path: &Path| path.to_string_lossy().contains(['*', '?']);
        if path.is_dir() {
            return Self::Folder(path);
        }
        if exists(&real(path)) {
            return Self::File(path);
        }
        // The shell passes a pattern on unchanged if it matches nothing, as on an emptied disk.
        let folder = if is_pattern(path) { parent(path) } else { path };
        let is_file = ShardName::parse(folder).is_some()
            || (has_only_files && folder == path && path.extension().is_some());
        if is_file || is_pattern(folder) { Self::Nothing } else { Self::Folder(folder) }
    }
}

/// The state of a scan that is under way.
#[derive(Default)]
struct Scanner {
    scan: Scan,
    depth: Depth,
    /// The files that the user named, by the real paths of their folders.
    named_files: HashMap<PathBuf, Vec<PathBuf>>,
    /// The real paths of the folders that have been listed or are waiting.
    seen: HashSet<PathBuf>,
    /// The folders that are still to be listed.
    waiting: VecDeque<Folder>,
    /// Links to folders. They are followed last, so that a folder is found under its own name if
    /// possible.
    linked: VecDeque<Folder>,
}

impl Scan {
    /// Scans `paths`. Each folder among them is a disk. So is the folder of each file among them,
    /// unless it lies on another disk.
    pub fn new(paths: &[impl AsRef<Path>], depth: Depth) -> Self {
        let paths = paths.iter().map(AsRef::as_ref).collect_vec();
        let has_only_files =
            paths.iter().any(|it| it.is_file()) && !paths.iter().any(|it| it.is_dir());
        let named = paths.iter().map(|path| PathArgument::of(path, has_only_files)).collect_vec();
        let mut walk = Scanner { depth, ..Scanner::default() };
        let unlisted = walk.add_disks(paths.into_iter().zip(named).collect());
        walk.list_all();
        unlisted.into_iter().for_each(|folder| walk.add_folder(folder, Vec::new()));
        let mut scan = walk.scan;
        scan.ignore_duplicate_links();
        scan.recognise();
        scan
    }

    /// Clears the labels of each link to a file that has another entry, so that no shard counts
    /// twice. Of several links to one file, the one whose name has the shard's index keeps its
    /// labels.
    fn ignore_duplicate_links(&mut self) {
        let links =
            self.entries.iter().positions(|it| it.link.is_some() && !it.labels().is_empty());
        let links = links.sorted_by_key(|&number| {
            let entry = &self.entries[number];
            entry.shard_name().map(|name| name.index) != Some(entry.labels()[0].index)
        });
        if links.len() == 0 {
            return;
        }
        let files = self.entries.iter().filter(|entry| entry.link.is_none());
        let mut seen: HashSet<PathBuf> = files.map(ScannedFile::real).collect();
        for number in links {
            if !seen.insert(self.entries[number].real()) {
                self.entries[number].labels = Ok(Box::default());
            }
        }
    }
}

impl Scanner {
    /// Adds the disks that `paths` stand for, and queues those that are to be listed. Returns the
    /// top folders of the others, of which the user named only some files.
    fn add_disks(&mut self, paths: Vec<(&Path, PathArgument<'_>)>) -> Vec<Folder> {
        let real_folder = |path: &Path| real(&Path::new(".").join(path));
        let folders = paths.iter().filter_map(|(path, named)| match named {
            PathArgument::Folder(folder) if folder == path => Some(real_folder(folder)),
            _ => None,
        });
        let (folders, mut unlisted) = (folders.collect_vec(), Vec::new());
        for (path, named) in paths {
            let (folder, is_whole) = match named {
                PathArgument::Folder(folder) => (folder, folder == path),
                PathArgument::File(file) => (parent(file), false),
                PathArgument::Nothing => {
                    self.scan.absent.push(path.to_owned());
                    continue;
                }
            };
            let real = real_folder(folder);
            if let PathArgument::File(file) = named {
                self.named_files.entry(real.clone()).or_default().push(file.to_owned());
            }
            let is_on_another = |other: &PathBuf| match self.depth {
                Depth::Shallow => real == *other,
                Depth::Deep => real.starts_with(other),
            };
            if (is_whole || !folders.iter().any(is_on_another)) && self.seen.insert(real.clone()) {
                if real.metadata().is_err_and(|cause| is_absence(&cause)) {
                    self.scan.absent.push(folder.to_owned());
                }
                let folder = self.scan.new_disk(folder.to_owned());
                if is_whole { self.waiting.push_back(folder) } else { unlisted.push(folder) }
            }
        }
        unlisted
    }

    fn list_all(&mut self) {
        // A link to a folder above a disk is not followed, since it would lead to unrelated files.
        let above = self.waiting.iter().flat_map(|disk| disk.real.ancestors().map(Path::to_owned));
        let above: HashSet<PathBuf> = above.collect();
        loop {
            while let Some(folder) = self.waiting.pop_front() {
                self.list(folder);
            }
            let Some(folder) = self.linked.pop_front() else { return };
            if !above.contains(&folder.real) && self.seen.insert(folder.real.clone()) {
                self.waiting.push_back(folder);
            }
        }
    }

    /// Reads the files of `folder`, and queues its subfolders.
    fn list(&mut self, mut folder: Folder) {
        let listing = match listing(&folder.path) {
            Ok(listing) => listing,
            // Some file systems have this folder on every disk, and only root may open it.
            Err(_) if folder.within.ends_with("lost+found") => return,
            Err(cause) if is_absence(&cause) => return,
            Err(cause) => {
                self.scan.unread.push((folder.path.clone(), cause));
                return self.add_folder(folder, Vec::new());
            }
        };
        let mut files = Vec::new();
        for (path, kind) in listing {
            let link = kind.is_symlink().then(|| real(&path));
            if !kind.is_dir() && !link.as_ref().is_some_and(|end| end.is_dir()) {
                folder.has_partials |= is_partial(&path);
                files.extend((!is_partial(&path)).then_some((path, link)));
                continue;
            }
            folder.has_locks |= is_lock(&path);
            if self.depth == Depth::Deep && !is_token(&path) {
                let name = path.file_name().unwrap_or_default();
                let (within, disk) = (folder.within.join(name), folder.disk);
                let real = link.unwrap_or_else(|| folder.real.join(name));
                let subfolder = Folder { path, real, disk, within, ..Folder::default() };
                if kind.is_symlink() {
                    self.linked.push_back(subfolder);
                } else if self.seen.insert(subfolder.real.clone()) {
                    self.waiting.push_back(subfolder);
                }
            }
        }
        self.add_folder(Folder { is_listed: true, ..folder }, files);
    }

    /// Adds `folder` to the scan, with `files` and any files that the user named in it. Each of the
    /// `files` comes with its target if it is a link.
    fn add_folder(&mut self, folder: Folder, files: Vec<(PathBuf, Option<PathBuf>)>) {
        let (folder, mut entries) = (Arc::new(folder), Vec::with_capacity(files.len()));
        for path in self.named_files.remove(&folder.real).unwrap_or_default() {
            let named = self.scan.read(&folder, &path, link_of(&path));
            entries.extend(named.map(|entry| ScannedFile { is_named: true, ..entry }));
        }
        for (path, link) in files {
            let is_gone = |entry: &ScannedFile| entry.is_absent() && entry.link.is_none();
            let found = self.scan.read(&folder, &path, link);
            for mut entry in found.filter(|entry| !is_gone(entry)) {
                if is_apple_double(&entry) {
                    entry.labels = Ok(Box::default());
                }
                entries.push(entry);
            }
        }
        self.scan.add(folder, entries);
    }
}

/// The paths in `folder` and their types, sorted by name.
fn listing(folder: &Path) -> io::Result<Vec<(PathBuf, FileType)>> {
    let mut listing = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        match entry.file_type() {
            Err(cause) if is_absence(&cause) => {}
            kind => listing.push((entry.path(), kind?)),
        }
    }
    listing.sort_by(|a, b| a.0.as_os_str().cmp(b.0.as_os_str()));
    Ok(listing)
}

/// Whether `entry` is an AppleDouble file, in which macOS keeps another file's attributes. Such a
/// file is called `._NAME` beside `NAME`, or on a file server `NAME` in another folder.
fn is_apple_double(entry: &ScannedFile) -> bool {
    const MAGIC: [u8; 4] = [0x00, 0x05, 0x16, 0x07];
    let has_magic = || {
        let mut start = [0; 4];
        entry.open().and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == MAGIC
    };
    let name = entry.name.to_str().and_then(|name| name.strip_prefix("._"));
    matches!(entry.labels, Err(Unlabelled::Foreign))
        && entry.shard_name().is_some()
        && (name.is_some_and(|name| exists(&entry.folder.path.join(name))) || has_magic())
}
