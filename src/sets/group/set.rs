//! The files that have one content and one place.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use crate::Codec;
use crate::code::Shards;
use crate::sets::find::{Content, Disk, Scan, ScannedFile};
use crate::sets::names::Place;
use crate::sets::spread::Spread;

/// A set as it lies on its disks. Files are given as the numbers of their entries.
pub(crate) struct StoredSet {
    pub content: Content,
    pub place: Place,
    /// The disks that the set should be spread over, in the order that they were named.
    pub disks: Arc<[Disk]>,
    /// The set's current shard files, which a repair keeps sound.
    pub members: Vec<usize>,
    /// The files at the set's place that an `encode` renamed, whatever content they have.
    pub backups: Vec<usize>,
    /// Another version at the set's place that could be decoded too. Only the user can choose
    /// between the two.
    pub conflict: Option<Content>,
    /// The set's tree and its role there, if it belongs to a tree.
    pub membership: Option<TreeMembership>,
    /// The shards of this content that the members and the backups have.
    pub(super) indices: Shards,
    /// The number of one named disk that the set is on.
    pub(super) named_disk: usize,
}

pub(crate) struct TreeMembership {
    /// The number of the tree.
    pub tree: usize,
    pub role: TreeRole,
}

#[derive(PartialEq, Eq)]
pub(crate) enum TreeRole {
    Manifest,
    File {
        /// The file's path within the tree.
        path: PathBuf,
        /// False if the manifest lists another digest than the set has.
        is_listed_version: bool,
    },
}

impl StoredSet {
    /// A set that has no files yet.
    pub(super) fn new(
        content: Content,
        place: Place,
        (disks, named_disk): (Arc<[Disk]>, usize),
    ) -> Self {
        let (members, backups, conflict, membership, indices) = Default::default();
        Self { content, place, disks, members, backups, conflict, membership, indices, named_disk }
    }

    /// Adds the entry with this `number`, as a member or as a backup.
    pub(super) fn add(&mut self, number: usize, scan: &Scan) {
        let entry = &scan.entries[number];
        if entry.is_backup() { &mut self.backups } else { &mut self.members }.push(number);
        entry.label_in(&self.content).inspect(|label| self.indices.insert(label.index));
    }

    /// Adds the files of `other`, which has the same content.
    pub(super) fn merge(&mut self, mut other: Self) {
        self.members.append(&mut other.members);
        self.backups.append(&mut other.backups);
        self.indices = self.indices | other.indices;
    }

    /// The numbers of the members and the backups.
    pub fn files(&self) -> impl Iterator<Item = usize> + Clone {
        self.members.iter().chain(&self.backups).copied()
    }

    pub fn entries<'a>(&self, scan: &'a Scan) -> impl Iterator<Item = &'a ScannedFile> + Clone {
        self.files().map(|number| &scan.entries[number])
    }

    /// Whether the set has at least k different shards, going by their labels alone.
    pub fn has_enough(&self) -> bool {
        self.indices.len() >= self.content.code.k.into()
    }

    /// Whether the manifest of the set's tree lists another version at its place.
    pub fn is_other_version(&self) -> bool {
        matches!(
            self.membership,
            Some(TreeMembership { role: TreeRole::File { is_listed_version: false, .. }, .. })
        )
    }

    pub fn is_manifest(&self) -> bool {
        self.membership.as_ref().is_some_and(|membership| membership.role == TreeRole::Manifest)
    }

    pub(super) fn has_all(&self) -> bool {
        self.indices.len() == self.content.n()
    }

    /// Whether an `encode` was replacing the set at this place, and has not finished.
    pub fn is_interrupted(&self, scan: &Scan) -> bool {
        self.backups.iter().any(|&number| scan.entries[number].is_unfinished_backup())
    }

    /// Whether the set has more than half of its shards, and all in one folder. Such a set is
    /// assumed never to have been spread over disks.
    pub(super) fn is_in_one_folder(&self, scan: &Scan) -> bool {
        2 * self.indices.len() > self.content.n()
            && self.entries(scan).map(|entry| &entry.folder.path).all_equal()
    }

    /// Whether the set's disks are folders that the user named, rather than subfolders of one.
    pub fn has_named_disks(&self) -> bool {
        self.disks.iter().all(|disk| disk.within.as_os_str().is_empty())
    }

    /// A key that is equal for the versions of one set, and differs between sets.
    pub(super) fn key(&self) -> (Option<PathBuf>, Place) {
        let subfolder = self.disks.first().filter(|_| !self.has_named_disks());
        (subfolder.map(|disk| disk.path.clone()), self.place.clone())
    }

    /// The set's folder on each of its disks.
    pub fn folders(&self) -> impl Iterator<Item = PathBuf> {
        self.disks.iter().map(|disk| self.place.folder_on(&disk.path))
    }

    /// The position in `disks` of the disk that `folder` is on.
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

    /// The set's name in messages: the folder of its first file, and its stem.
    pub fn name(&self, scan: &Scan) -> PathBuf {
        let folder = self.entries(scan).next().map(|entry| entry.folder.path.clone());
        folder.or_else(|| self.folders().next()).unwrap_or_default().join(self.place.stem.as_ref())
    }
}
