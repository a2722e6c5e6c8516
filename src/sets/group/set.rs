//! The files that have one content and one place.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use crate::Codec;
use crate::code::Shards;
use crate::sets::find::{Content, Disk, Entry, Scan};
use crate::sets::names::Place;
use crate::sets::spread::Spread;

/// A set as it lies on its disks. Files are given as the numbers of their entries.
pub(crate) struct StoredSet {
    pub content: Content,
    pub place: Place,
    /// The disks that are meant for it, in the order that they were named.
    pub disks: Arc<[Disk]>,
    /// The files that are to be kept sound.
    pub members: Vec<usize>,
    /// The files at its place that an `encode` renamed, whether they have its content or another.
    pub backups: Vec<usize>,
    /// Another version at its place that could be decoded too. Only the user can choose between them.
    pub rival: Option<Content>,
    /// What it is in a tree, if it belongs to one.
    pub listing: Option<Listing>,
    /// The shards that its members and its own backups have.
    pub(super) indices: Shards,
    /// The number of a named disk that it is on.
    pub(super) named_disk: usize,
}

pub(crate) struct Listing {
    /// The number of the tree.
    pub tree: usize,
    pub role: Role,
}

#[derive(PartialEq, Eq)]
pub(crate) enum Role {
    Manifest,
    File {
        /// Within the tree.
        path: PathBuf,
        /// False if the manifest lists another digest than the set has.
        is_listed_version: bool,
    },
}

impl StoredSet {
    /// With no files yet.
    pub(super) fn new(
        content: Content,
        place: Place,
        (disks, named_disk): (Arc<[Disk]>, usize),
    ) -> Self {
        let (members, backups, indices) = (Vec::new(), Vec::new(), Shards::NONE);
        Self {
            content,
            place,
            disks,
            members,
            backups,
            rival: None,
            listing: None,
            indices,
            named_disk,
        }
    }

    pub(super) fn add(&mut self, number: usize, scan: &Scan) {
        let entry = &scan.entries[number];
        if entry.is_backup() { &mut self.backups } else { &mut self.members }.push(number);
        entry.label_in(&self.content).inspect(|label| self.indices.insert(label.index));
    }

    pub(super) fn absorb(&mut self, mut other: Self) {
        self.members.append(&mut other.members);
        self.backups.append(&mut other.backups);
        self.indices = self.indices | other.indices;
    }

    /// Its members and its backups.
    pub fn files(&self) -> impl Iterator<Item = usize> + Clone {
        self.members.iter().chain(&self.backups).copied()
    }

    pub(super) fn entries<'a>(&self, scan: &'a Scan) -> impl Iterator<Item = &'a Entry> + Clone {
        self.files().map(|number| &scan.entries[number])
    }

    /// Whether it has as many shards as decoding needs. Their blocks have not been read.
    pub fn has_enough(&self) -> bool {
        self.indices.len() >= self.content.code.k.into()
    }

    /// Whether its tree's manifest lists another version at its place.
    pub fn is_other_version(&self) -> bool {
        matches!(
            self.listing,
            Some(Listing { role: Role::File { is_listed_version: false, .. }, .. })
        )
    }

    pub fn is_manifest(&self) -> bool {
        self.listing.as_ref().is_some_and(|listing| listing.role == Role::Manifest)
    }

    pub(super) fn has_all(&self) -> bool {
        self.indices.len() == self.content.n()
    }

    /// Whether an `encode` was replacing the set at this place, and has not finished.
    pub fn is_interrupted(&self, scan: &Scan) -> bool {
        self.backups.iter().any(|&number| scan.entries[number].is_unfinished_backup())
    }

    /// Whether all of its files are in one folder, and are most of its shards. Such a set is taken
    /// not to have been spread over disks.
    pub(super) fn is_in_one_folder(&self, scan: &Scan) -> bool {
        2 * self.indices.len() > self.content.n()
            && self.entries(scan).map(|entry| &entry.folder.path).all_equal()
    }

    /// Whether its disks are folders that the user named, rather than subfolders of one.
    pub fn has_named_disks(&self) -> bool {
        self.disks.iter().all(|disk| disk.within.as_os_str().is_empty())
    }

    /// What it has in common with other versions of itself, and with no other set.
    pub(super) fn key(&self) -> (Option<PathBuf>, Place) {
        let subfolder = self.disks.first().filter(|_| !self.has_named_disks());
        (subfolder.map(|disk| disk.path.clone()), self.place.clone())
    }

    /// The folder of its place on each of its disks.
    pub fn folders(&self) -> impl Iterator<Item = PathBuf> {
        self.disks.iter().map(|disk| self.place.folder_on(&disk.path))
    }

    /// Which of its disks `folder` is on.
    pub fn disk_of(&self, folder: &Path) -> Option<usize> {
        let disks =
            self.disks.iter().enumerate().filter(|(_, disk)| folder.starts_with(&disk.path));
        disks.max_by_key(|(_, disk)| disk.path.as_os_str().len()).map(|(number, _)| number)
    }

    /// How `files`, each given as its index and its folder, lie on the disks that the user named.
    /// Subfolders that only seem to be disks count as one.
    pub fn spread<'a>(
        &self,
        codec: &Codec,
        files: impl Iterator<Item = (usize, &'a Path)>,
    ) -> Spread {
        let (code, is_named) = ((codec.n(), codec.tolerance()), self.has_named_disks());
        let disk = |folder: &Path| if is_named { self.disk_of(folder) } else { Some(0) };
        let files = files.filter_map(|(index, folder)| Some((index, disk(folder)?)));
        Spread::new(files, if is_named { self.disks.len() } else { 1 }, code)
    }

    /// What to call it: its place on the disk of its first file.
    pub fn name(&self, scan: &Scan) -> PathBuf {
        let folder = self.entries(scan).next().map(|entry| entry.folder.path.clone());
        folder.or_else(|| self.folders().next()).unwrap_or_default().join(self.place.stem.as_ref())
    }
}
