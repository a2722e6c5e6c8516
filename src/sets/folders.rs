//! The folders that a set's shards may be put into.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::entry::Origin;
use super::inventory::Group;
use super::scan::Scan;
use crate::atomic::{folder_of, real, resolved};

#[derive(Clone, Debug)]
pub(super) struct Folder {
    pub path: PathBuf,
    pub real: PathBuf,
    /// It is made if it is not there, but only if this one is.
    pub base: PathBuf,
    /// Whether it is only for shards that cannot be written where the others are.
    pub is_reserve: bool,
    /// The sets in it that share no folder with this one, and so are kept on other disks.
    pub strangers: usize,
}

/// Which sets are in which folders.
pub(super) struct Tenancy<'a> {
    pub scan: &'a Scan,
    pub sets: &'a [Group],
    /// By real folder, the numbers of the sets.
    tenants: HashMap<&'a Path, BTreeSet<usize>>,
}

impl<'a> Tenancy<'a> {
    pub fn new(scan: &'a Scan, sets: &'a [Group]) -> Self {
        let mut tenants = HashMap::<_, BTreeSet<usize>>::new();
        for (number, set) in sets.iter().enumerate() {
            for &source in &set.sources {
                tenants.entry(folder_of(&scan.entries[source].real)).or_default().insert(number);
            }
        }
        Self { scan, sets, tenants }
    }

    /// The folders for `set`, in the order that the user gave them, and the most shards that a
    /// repair may bring one of them to.
    pub fn folders(&self, set: &Group) -> (Vec<Folder>, usize) {
        let (scan, n) = (self.scan, set.description.n());
        let entries = set.sources.iter().map(|&source| &scan.entries[source]).collect_vec();
        let loads = entries.iter().counts_by(|entry| folder_of(&entry.real));
        let within = entries.iter().filter_map(|entry| match &entry.origin {
            Origin::Within(subfolder) => Some(subfolder.as_path()),
            Origin::Named => None,
        });
        let within = within.unique().collect_vec();
        let is_together = loads.len() == 1 && (entries.len() > 1 || scan.folders.len() < 2);
        // Beside files, a name that is not there and has an extension is one of those.
        let named = scan
            .folders
            .iter()
            .filter(|folder| !within.is_empty() || folder.is_dir() || folder.extension().is_none());
        let subfolder = within.iter().exactly_one().ok().filter(|_| !is_together);
        let named = named.map(|folder| {
            (
                subfolder.map_or(folder.clone(), |subfolder| folder.join(subfolder)),
                folder_of(&resolved(folder)).to_owned(),
            )
        });
        let is_alike = |path: &Path| {
            let has_one_name = within.iter().map(|own| own.file_name()).all_equal();
            within.iter().any(|own| {
                own.iter().count() == path.iter().count()
                    && (!has_one_name || own.file_name() == path.file_name())
            })
        };
        let siblings =
            scan.subfolders.iter().filter(|(_, path)| within.len() > 1 && is_alike(path));
        let others = siblings.map(|(folder, _)| folder).chain(&set.folders);
        let neighbours: BTreeSet<usize> = loads
            .keys()
            .filter_map(|&folder| self.tenants.get(folder))
            .flatten()
            .copied()
            .collect();
        // Among sets that each have a folder, an empty one is not meant for any in particular.
        let keeps_to_itself =
            is_together && (entries[0].is_nested() || neighbours.len() < self.sets.len());
        let folder = |(path, base): (PathBuf, PathBuf)| {
            let real = real(&path);
            let tenants = self.tenants.get(real.as_path()).into_iter().flatten();
            let strangers = tenants.filter(|number| !neighbours.contains(number)).count();
            let is_own = loads.contains_key(real.as_path()) || set.folders.contains(&path);
            let is_above = !is_own && set.folders.iter().any(|own| own.starts_with(&path));
            let is_reserve = keeps_to_itself && !is_own;
            let is_out = is_above || (is_reserve && strangers > 0);
            (!is_out).then_some(Folder { path, real, base, is_reserve, strangers })
        };
        let all = named.chain(others.map(|path| (path.clone(), path.clone()))).filter_map(folder);
        let folders = all.unique_by(|folder| folder.real.clone()).collect_vec();
        let share = match (is_together, loads.values().all(|&load| load == 1)) {
            (true, _) => usize::MAX,
            (false, true) => 1,
            (false, false) => {
                n.div_ceil(folders.iter().filter(|folder| folder.strangers == 0).count().max(1))
            }
        };
        (folders, share)
    }
}
