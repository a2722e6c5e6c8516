//! Finding shards among files and folders, by their content.

use std::cmp::Reverse;
use std::collections::{HashSet, VecDeque};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::entry::{Entry, Origin, open};
use super::names::Stem;
use crate::atomic::{Rights, exists, folder_of, is_partial, real};
use crate::shard::Description;
use crate::shard::Geometry;
use crate::shard::Label;
use crate::shard::Set;
use crate::shard::choose;
use crate::shard::{by_description, by_sibling};
use crate::shown::Show;
use crate::{Error, Result};

/// The most sets that a file with no description is tried against.
const MOST_SIBLINGS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    Shallow,
    /// Subfolders too.
    Deep,
}

/// A path that cannot be read is no error here: a dead disk is what the shards are for.
#[derive(Default)]
pub(crate) struct Scan {
    pub entries: Vec<Entry>,
    /// The folders that the user named, whether or not they are there.
    pub(super) folders: Vec<PathBuf>,
    /// The subfolders that hold nothing but shards, each with its path within the named folder.
    pub(super) subfolders: Vec<(PathBuf, PathBuf)>,
}

impl Scan {
    pub fn new(paths: &[impl AsRef<Path>], depth: Depth) -> Self {
        let (mut scan, mut waiting) = (Self::default(), VecDeque::new());
        for path in paths.iter().map(AsRef::as_ref) {
            if path.is_dir() {
                scan.folders.push(path.to_owned());
                waiting.push_back((path.to_owned(), PathBuf::new()));
            } else {
                scan.folders.extend(absent_folder(path).map(Path::to_owned));
                scan.entries.push(Entry::read(path.to_owned(), Origin::Named));
            }
        }
        // A link back up would lead to everything else on the disk.
        let named = scan.folders.iter().map(|folder| real(folder)).collect_vec();
        let mut seen: HashSet<PathBuf> =
            named.iter().flat_map(|folder| folder.ancestors().map(Path::to_owned)).collect();
        while let Some((folder, within)) = waiting.pop_front() {
            let subfolders =
                scan.list(&folder, &within).into_iter().filter(|_| depth == Depth::Deep);
            for subfolder in subfolders.filter(|subfolder| seen.insert(real(subfolder))) {
                let within = within.join(subfolder.file_name().unwrap_or_default());
                waiting.push_back((subfolder, within));
            }
        }
        // Of a file and a link to it, the one with the shard's own name is the one to keep.
        scan.entries.sort_by_cached_key(|entry| {
            let index = Stem::of_shard(&entry.path).map(|(_, index)| index);
            (index.is_none(), entry.labels().iter().any(|label| Some(label.index) != index))
        });
        scan.entries = scan.entries.into_iter().unique_by(|entry| entry.real.clone()).collect();
        scan.recognise();
        scan
    }

    /// Reads the files of `folder`, and returns its subfolders.
    fn list(&mut self, folder: &Path, within: &Path) -> Vec<PathBuf> {
        let name = within.file_name().map(|name| name.to_string_lossy());
        let paths =
            fs::read_dir(folder).and_then(|listing| listing.map_ok(|entry| entry.path()).collect());
        let paths: Vec<PathBuf> = match paths {
            Ok(paths) => paths,
            Err(_) if name.as_deref() == Some("lost+found") => Vec::new(),
            Err(cause) => {
                self.entries.push(Entry {
                    labels: Err(cause.into()),
                    ..Entry::read(folder.to_owned(), Origin::Named)
                });
                return Vec::new();
            }
        };
        let paths = paths.into_iter().filter(|path| !is_partial(path)).sorted().collect_vec();
        let is_ordinary = name.is_some_and(|name| !name.starts_with('.') && name != "lost+found");
        if is_ordinary && paths.iter().all(|path| Stem::of_kin(path).is_some()) {
            self.subfolders.push((folder.to_owned(), within.to_owned()));
        }
        let (subfolders, files): (Vec<_>, Vec<_>) =
            paths.into_iter().partition(|path| path.is_dir());
        let origin = Origin::Within(within.to_owned());
        self.entries.extend(files.into_iter().map(|path| Entry::read(path, origin.clone())));
        subfolders
    }

    /// Labels the shards that have no description at either end.
    fn recognise(&mut self) {
        self.adopt_all();
        let mut is_news = false;
        for entry in
            self.entries.iter_mut().filter(|entry| entry.labels.is_err() && entry.is_likely())
        {
            if let Some(label) =
                open(&entry.path).ok().and_then(|mut file| by_description(&mut file))
            {
                (entry.labels, is_news) = (Ok(vec![label]), true);
            }
        }
        if is_news {
            self.adopt_all();
        }
    }

    /// Tries each file that has no label against the sets that it is likeliest to be of.
    fn adopt_all(&mut self) {
        let example = |(source, label): (usize, &Label)| {
            let entry = &self.entries[source];
            (entry.stem(), (entry.path.clone(), label.description.clone()))
        };
        let labels = self.labels().unique_by(|(_, label)| label.description.set_id());
        let by_stem = labels.map(example).into_group_map();
        let are_few = by_stem.values().flatten().nth(MOST_SIBLINGS).is_none();
        for entry in self.entries.iter_mut().filter(|entry| entry.labels.is_err()) {
            let sets = match are_few {
                true => by_stem.values().flatten().collect_vec(),
                false => entry
                    .stem()
                    .and_then(|stem| by_stem.get(&Some(stem)))
                    .into_iter()
                    .flatten()
                    .collect(),
            };
            let nearness =
                |path: &Path| path.iter().zip(&entry.path).take_while(|(a, b)| a == b).count();
            let sets = sets.into_iter().sorted_by_cached_key(|(path, _)| Reverse(nearness(path)));
            sets.take(MOST_SIBLINGS).any(|(_, description)| adopt(entry, description));
        }
    }

    /// Tries the files against a set that is known from elsewhere. Returns those that prove to be of it.
    #[cfg(feature = "mpi")]
    pub fn adopt(&mut self, description: &Description) -> Vec<usize> {
        let is_new = |entry: &mut Entry| {
            entry.is_doubtful()
                && entry.label_in(description).is_none()
                && adopt(entry, description)
        };
        self.entries.iter_mut().positions(|entry| is_new(entry) && !entry.is_stray()).collect()
    }

    /// Every label, with the number of its entry.
    pub fn labels(&self) -> impl Iterator<Item = (usize, &Label)> {
        self.entries
            .iter()
            .enumerate()
            .flat_map(|(source, entry)| entry.labels().iter().map(move |label| (source, label)))
    }

    /// The set that is meant; `None` if there is no shard. `id` is the start of that set's id.
    pub fn choose(&self, id: Option<&str>) -> Result<Option<&Description>> {
        choose(self.labels(), id, |source| self.entries[source].path.shown().to_string())
    }

    /// The numbers of the entries that are of the set that has `description`.
    pub fn sources(&self, description: &Description) -> Vec<usize> {
        self.entries.iter().positions(|entry| entry.label_in(description).is_some()).collect()
    }

    /// The set that has `description`, out of the entries that are numbered in `sources`.
    pub fn open(&self, description: &Description, sources: &[usize]) -> Result<Set<File>> {
        let member = |&source: &usize| -> Result<(usize, File, Vec<Label>)> {
            let entry = &self.entries[source];
            let file = open(&entry.path).map_err(Error::io("open", &entry.path))?;
            Ok((source, file, entry.labels().to_vec()))
        };
        let about = (Geometry::of(description)?, description.clone());
        Ok(Set::of(about, sources.iter().map(member).collect::<Result<Vec<_>>>()?))
    }

    pub fn rights(&self, sources: &[usize]) -> impl Iterator<Item = Rights> {
        sources.iter().filter_map(|&source| self.entries[source].rights)
    }
}

/// Labels `entry` as a shard of the set that has `description`, if it is one.
fn adopt(entry: &mut Entry, description: &Description) -> bool {
    let label = open(&entry.path).ok().and_then(|mut file| {
        by_sibling(&mut file, (&Geometry::of(description).ok()?, description), entry.is_likely())
    });
    label.map(|label| entry.labels = Ok(vec![label])).is_some()
}

/// The folder that a path which is not there stands for, unless it is meant as a file.
fn absent_folder(path: &Path) -> Option<&Path> {
    let is_pattern = |path: &Path| path.to_string_lossy().contains(['*', '?']);
    // The shell passes on a pattern that matches nothing, as that of an emptied disk.
    let folder = if is_pattern(path) { folder_of(path) } else { path };
    (!exists(&real(path)) && !is_pattern(folder) && Stem::of_kin(folder).is_none())
        .then_some(folder)
}
