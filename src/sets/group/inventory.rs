//! The inventory, which is a scan's files sorted into sets, and the steps that build it.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::lost_sets::{self, LostSet};
use super::set::StoredSet;
use super::trees::{Tree, TreeSorter};
use super::versions::Versions;
use super::{collections, scattered};
use crate::Result;
use crate::sets::find::{Content, Disk, Scan};
use crate::sets::names::{Place, Stem};
use crate::shard::{Unlabelled, choose};
use crate::shown::Show;

/// The most files of other sets that are opened, to lend a set their blocks.
const MAX_LENDERS: usize = 128;

pub(crate) struct Inventory {
    pub scan: Scan,
    /// The sets, in the order of their places.
    pub sets: Vec<StoredSet>,
    /// Shards that count as no set: another version has their place, or they were moved aside.
    pub leftovers: Vec<StoredSet>,
    pub lost: Vec<LostSet>,
    pub trees: Vec<Tree>,
    /// Whether the named disks form several collections, so that a set uses only some of the disks.
    pub is_divided: bool,
    /// For each entry, whether it is a member of one of the sets.
    is_member: Vec<bool>,
    /// For each content, the numbers of a few files of each shard index.
    lenders: HashMap<Content, Vec<usize>>,
}

impl Inventory {
    /// Sorts the files of `scan` into sets. With `id`, the result has only the sets whose ids start
    /// with those digits, or failing that one such leftover. Fails if there is a manifest that this
    /// release cannot use.
    pub fn of(scan: Scan, id: Option<&str>) -> Result<Self> {
        let is_chosen = |set: &StoredSet| id.is_some_and(|id| set.content.has_id(id));
        let disks: Arc<[Disk]> = scan.disks.clone().into();
        let FilesByName { at_places, renamed, lenders_only } = FilesByName::of(&scan, &disks);

        // The manifests come first, because they decide which version is the set at a listed place.
        let mut sorter = TreeSorter::new(&scan, &is_chosen);
        let unlisted = sorter.sort(at_places)?;
        let TreeSorter { mut versions, mut lost, mut trees, .. } = sorter;

        let mut sets = std::mem::take(&mut versions.sets);
        sets.extend(scattered::join(unlisted, &scan));
        scattered::add_renamed(&mut sets, &renamed, (&scan, &disks));
        lost.extend(versions.pick_versions(sets, is_chosen, &scan));
        let Versions { mut sets, mut leftovers } = versions;
        leftovers.extend(lenders_only);

        let is_divided = collections::assign_disks(&mut sets, &scan);
        lost.extend(lost_sets::unreadable_sets((&sets, &lost), &scan));
        add_unlabelled_backups(&mut sets, &scan);

        if id.is_some() {
            sets.retain(is_chosen);
            if sets.is_empty() {
                sets.extend(leftovers.extract_if(.., |set| is_chosen(set)).take(1));
            }
            sets.iter_mut().for_each(|set| set.membership = None);
            (leftovers, lost, trees) = (Vec::new(), Vec::new(), Vec::new());
        }
        sets.sort_by_cached_key(|set| (set.place.clone(), set.files().min()));
        leftovers.sort_by_cached_key(|set| (set.place.clone(), set.files().min()));
        lost.sort_by(|a, b| a.name.cmp(&b.name));
        let mut is_member = vec![false; scan.entries.len()];
        sets.iter().flat_map(|set| &set.members).for_each(|&number| is_member[number] = true);
        let lenders = lenders(&scan);
        Ok(Self { scan, sets, leftovers, lost, trees, is_divided, is_member, lenders })
    }

    /// Picks the one set to decode, and returns its number, or `None` if there is no set. Sets of
    /// the same content count as one. `id` must be what [`of`](Self::of) was given.
    pub fn choose(&self, id: Option<&str>) -> Result<Option<usize>> {
        let entries = &self.scan.entries;
        let contents: HashSet<&Content> =
            self.sets.iter().filter(|set| !set.is_manifest()).map(|set| &set.content).collect();
        let labels = entries.iter().enumerate().flat_map(|(number, entry)| {
            let labels =
                entry.labels().iter().filter(|it| id.is_some() || contents.contains(&it.content));
            labels.map(move |label| (number, label.index, &*label.content))
        });
        let chosen = choose(labels, id, |number| entries[number].path().shown().to_string())?;
        let sets = self.sets.iter().positions(|set| Some(&*set.content) == chosen);
        Ok(sets.max_by_key(|&number| self.sets[number].indices.len()))
    }

    /// Whether the file at `path` is a member of any of the sets.
    pub fn is_member(&self, path: &Path) -> bool {
        self.scan.number_at(path).is_some_and(|number| self.is_member[number])
    }

    /// The numbers of files that have `content`, whichever sets they are in.
    pub fn lenders(&self, content: &Content) -> &[usize] {
        self.lenders.get(content).map_or(&[], Vec::as_slice)
    }
}

/// Adds to each set the backups at its place that hold no shard, so that they are removed with its
/// other backups.
fn add_unlabelled_backups(sets: &mut [StoredSet], scan: &Scan) {
    let entries = scan.entries.iter().enumerate();
    let unlabelled =
        entries.filter(|(_, it)| it.is_backup() && matches!(it.labels, Err(Unlabelled::Foreign)));
    let unlabelled = unlabelled
        .filter_map(|(number, it)| Some((it.folder.path.join(it.shard_name()?.stem), number)));
    let mut by_name = unlabelled.into_group_map();
    if by_name.is_empty() {
        return;
    }
    for set in sets {
        let names = set.folders().map(|folder| folder.join(set.place.stem.as_ref())).collect_vec();
        set.backups.extend(names.iter().filter_map(|name| by_name.remove(name)).flatten());
    }
}

/// The files of a scan, sorted by what their names say. A *part* is the files that have one place
/// and one content. Later steps join parts into sets.
struct FilesByName {
    /// The parts made of files that have shards' names.
    at_places: Vec<StoredSet>,
    /// The numbers of the files that have other names.
    renamed: Vec<usize>,
    /// The parts made of files that only lend blocks.
    lenders_only: Vec<StoredSet>,
}

impl FilesByName {
    fn of(scan: &Scan, disks: &Arc<[Disk]>) -> Self {
        let mut files =
            Self { at_places: Vec::new(), renamed: Vec::new(), lenders_only: Vec::new() };
        let mut numbers = HashMap::new();
        for (number, entry) in scan.entries.iter().enumerate() {
            let (name, only_lends) = (entry.shard_name(), entry.only_lends());
            if name.is_none() && !only_lends {
                files.renamed.push(number);
                continue;
            }
            let parts = if only_lends { &mut files.lenders_only } else { &mut files.at_places };
            for content in entry.labels().iter().map(|label| &label.content).dedup() {
                let key =
                    (entry.folder.within.as_os_str(), name.map(|it| it.stem), content, only_lends);
                let part = *numbers.entry(key).or_insert_with(|| {
                    let stem = name.map_or_else(Stem::default, Stem::from);
                    let place = Place { folder: entry.folder.within.clone(), stem };
                    let disks = (Arc::clone(disks), entry.folder.disk);
                    parts.push(StoredSet::new(content.clone(), place, disks));
                    parts.len() - 1
                });
                parts[part].add(number, scan);
            }
        }
        files
    }
}

/// Picks, for each content, the files that may lend blocks: up to a limit for each shard index.
fn lenders(scan: &Scan) -> HashMap<Content, Vec<usize>> {
    let mut by_content = HashMap::<Content, Vec<usize>>::new();
    for (number, entry) in scan.entries.iter().enumerate() {
        for label in entry.labels() {
            by_content.entry(label.content.clone()).or_default().push(number);
        }
    }
    for (content, files) in &mut by_content {
        let (mut counts, most) = (vec![0; content.n()], (MAX_LENDERS / content.n()).max(2));
        files.dedup();
        files.retain(|&number| {
            let index = scan.entries[number].label_in(content).map_or(0, |label| label.index);
            counts[index] += 1;
            counts[index] <= most
        });
    }
    by_content
}
