//! The files that were found, by disk and folder.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::entry::{Contents, Folder, ScannedFile, link_of};
use crate::atomic::{create_folder, folder_of, real, remove_abandoned, resolved, with_suffix};
use crate::sets::names::{ShardName, Stem, Suffix};
use crate::{Error, Result};

/// A folder that may be lost as a whole.
#[derive(Clone, Debug)]
pub(crate) struct Disk {
    pub path: PathBuf,
    /// The disk's path within a folder that the user named. It is empty if the user named the disk
    /// itself.
    pub within: PathBuf,
}

impl Disk {
    /// The folder above the disk. A disk that is gone is made again only if this folder exists.
    pub fn parent(&self) -> PathBuf {
        folder_of(&resolved(&self.path)).to_owned()
    }

    /// Makes the disk's folder, if it is gone and its parent exists.
    pub fn create(&self) -> Result<()> {
        self.parent().metadata().map_err(Error::io("make the folder", &self.path))?;
        create_folder(&self.path, None)
    }
}

/// The files in the user's paths. A path that cannot be read is recorded and is no error, because
/// shards exist to survive a dead disk.
#[derive(Default)]
pub(crate) struct Scan {
    /// The disks, in the order that the user named them, whether or not they exist.
    pub disks: Vec<Disk>,
    /// The files. The entries of one folder are adjacent, and sorted by name. Other code refers to
    /// a file by its position here, which is its *number*.
    pub entries: Vec<ScannedFile>,
    /// The folders, each with the numbers of its entries.
    pub folders: Vec<(Arc<Folder>, Range<usize>)>,
    /// The paths that the user named, at which there is nothing.
    pub absent: Vec<PathBuf>,
    /// The paths that could not be read and have no entry, each with its error.
    pub unread: Vec<(PathBuf, io::Error)>,
    pub(super) contents: Contents,
    /// The number of each folder, by its path.
    by_path: HashMap<PathBuf, usize>,
}

impl Scan {
    /// Scans only those of the files at `paths` that exist. Each of their folders counts as a disk.
    pub fn of_files(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        let mut scan = Self::default();
        let paths = paths.into_iter().filter(|path| path.symlink_metadata().is_ok());
        for (path, files) in paths.into_group_map_by(|path| folder_of(path).to_owned()) {
            let folder = Arc::new(scan.new_disk(path));
            let files = files.iter().unique();
            let entries = files.flat_map(|file| scan.read(&folder, file, link_of(file))).collect();
            scan.add(folder, entries);
        }
        scan
    }

    /// Adds a disk, and returns its top folder.
    pub(super) fn new_disk(&mut self, path: PathBuf) -> Folder {
        self.disks.push(Disk { path: path.clone(), within: PathBuf::new() });
        let real = real(&Path::new(".").join(&path));
        Folder { path, real, disk: self.disks.len() - 1, ..Folder::default() }
    }

    /// Reads the file at `path`. If that is a link, a backup beside the link's target is read too,
    /// because `encode` renames an old shard at the target and not at the link.
    pub(super) fn read(
        &mut self,
        folder: &Arc<Folder>,
        path: &Path,
        link: Option<PathBuf>,
    ) -> impl Iterator<Item = ScannedFile> + use<> {
        let (name, suffix) = (path.file_name().unwrap_or_default(), Suffix::Previous.text());
        let backup = link.as_ref().map(|end| with_suffix(end, suffix));
        let backup = backup.filter(|end| ShardName::plain(name).is_some() && end.exists());
        let backup = backup.map(|end| {
            let name = with_suffix(name.as_ref(), suffix);
            ScannedFile::read((folder, name.as_os_str()), Some(end), &mut self.contents)
        });
        [ScannedFile::read((folder, name), link, &mut self.contents)].into_iter().chain(backup)
    }

    /// Adds `folder` and its `entries`. Of several entries with one name, the first is kept.
    pub(super) fn add(&mut self, folder: Arc<Folder>, mut entries: Vec<ScannedFile>) {
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        entries.dedup_by(|a, b| a.name == b.name);
        let start = self.entries.len();
        self.entries.append(&mut entries);
        self.by_path.insert(folder.path.clone(), self.folders.len());
        self.folders.push((folder, start..self.entries.len()));
    }

    /// Adds a disk on another machine, of whose files only the names and the labels are known.
    #[cfg(feature = "mpi")]
    pub fn add_remote(
        &mut self,
        path: PathBuf,
        files: impl Iterator<Item = (Box<OsStr>, Vec<crate::shard::Label>)>,
    ) {
        let folder = Arc::new(self.new_disk(path));
        let start = self.entries.len();
        for (name, labels) in files {
            let labels = match labels.is_empty() {
                true => Err(crate::shard::Unlabelled::Foreign),
                false => self.contents.intern(labels),
            };
            let (folder, link, stamp, rights) = (Arc::clone(&folder), None, None, None);
            self.entries.push(ScannedFile {
                folder,
                name,
                link,
                is_named: false,
                stamp,
                labels,
                rights,
            });
        }
        self.folders.push((folder, start..self.entries.len()));
    }

    pub fn folder(&self, path: &Path) -> Option<&Folder> {
        Some(&self.folders[*self.by_path.get(path)?].0)
    }

    /// The numbers of the entries in `folder` whose names are `start` or sort after it.
    fn entries_from(&self, folder: &Path, start: &OsStr) -> Range<usize> {
        let all = self.by_path.get(folder).map_or(0..0, |&number| self.folders[number].1.clone());
        all.start + self.entries[all.clone()].partition_point(|entry| *entry.name < *start)..all.end
    }

    /// The number of the entry that has this very `path`.
    pub fn number_at(&self, path: &Path) -> Option<usize> {
        let name = path.file_name()?;
        let next = self.entries_from(path.parent()?, name).next();
        next.filter(|&number| *self.entries[number].name == *name)
    }

    pub fn entry_at(&self, path: &Path) -> Option<&ScannedFile> {
        Some(&self.entries[self.number_at(path)?])
    }

    /// The numbers of the entries in `folder` that are named like shards of `stem`, with or without a suffix.
    pub fn numbers_named(&self, folder: &Path, stem: &Stem) -> Vec<usize> {
        let start = with_suffix(Path::new(stem), ".").into_os_string();
        let name = |number: usize| &*self.entries[number].name;
        let is_near =
            |&at: &usize| name(at).as_encoded_bytes().starts_with(start.as_encoded_bytes());
        let is_own =
            |&at: &usize| ShardName::parse(name(at)).is_some_and(|it| it.stem == stem.as_ref());
        self.entries_from(folder, &start).take_while(is_near).filter(is_own).collect()
    }

    /// The files and folders that are there but could not be read, and why.
    pub fn unreadable(&self) -> impl Iterator<Item = (PathBuf, &io::Error)> {
        let folders = self.unread.iter().map(|(path, cause)| (path.clone(), cause));
        let files =
            self.entries.iter().filter_map(|it| it.read_error().map(|why| (it.path(), why)));
        folders.chain(files)
    }

    /// Removes the partial files and the locks that killed commands have left in the scanned
    /// folders.
    pub fn remove_abandoned(&self) {
        for (folder, _) in self.folders.iter().filter(|(it, _)| it.has_partials || it.has_locks) {
            remove_abandoned(&folder.real);
        }
    }

    /// The disks that the user named, and that are not there.
    pub fn absent_disks(&self) -> impl Iterator<Item = &Disk> {
        self.disks.iter().filter(|disk| self.absent.contains(&disk.path))
    }
}
