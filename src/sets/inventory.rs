//! Sorting files into sets.
//!
//! The shards of a set have one description. Two files with the same content have that in common
//! too, so their shards are told apart by their names and folders.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use itertools::Itertools;

use super::entry::{Entry, Origin};
use super::names::Stem;
use crate::shard::Description;
use crate::shard::Unlabelled;

/// The files of one set, as the numbers of their entries.
pub(crate) struct Group {
    pub description: Description,
    pub stem: Option<Stem>,
    pub sources: Vec<usize>,
    /// Other files with the same description, for when its own are not enough.
    pub donors: Rc<[usize]>,
    /// The folders in which they were found.
    pub(super) folders: BTreeSet<PathBuf>,
    indices: BTreeSet<usize>,
}

impl Group {
    /// Whether `entry` lies where this set's shard of that name would.
    fn covers(&self, entry: &Entry) -> bool {
        let is_spread = self.folders.len() > 1 || self.sources.len() == 1;
        let is_wanted =
            Stem::of_kin(&entry.path).is_some_and(|(_, index)| !self.indices.contains(&index));
        self.folders.contains(entry.folder()) || (is_spread && is_wanted)
    }
}

pub(crate) struct Inventory {
    /// In the order of their first files.
    pub sets: Vec<Group>,
    /// Shards that are not kept as a set: they were moved aside, or they are too few to decode and
    /// lie in the place of a larger set's, as on a disk that was away when the set was replaced.
    pub leftovers: Vec<Group>,
    /// For each name, the files that look like the shards of a set, of which none can be read.
    pub ruins: Vec<Vec<usize>>,
}

impl Inventory {
    /// With `id`, only the sets, and the leftovers, whose ids start with those digits.
    pub fn of(entries: &[Entry], id: Option<&str>) -> Self {
        let labels = entries.iter().enumerate().flat_map(|(source, entry)| {
            entry
                .labels()
                .iter()
                .map(move |label| (label.description.set_id(), (source, &label.description)))
        });
        let (mut groups, mut leftovers) = (Vec::new(), Vec::new());
        for files in labels.into_group_map().into_values() {
            let all = files.iter().map(|&(source, _)| source).dedup().collect();
            let sorter = Sorter { entries, description: files[0].1, all };
            let (strays, own): (Vec<usize>, Vec<usize>) =
                sorter.all.iter().partition(|&&source| entries[source].is_stray());
            match own.is_empty() {
                true => leftovers.push(sorter.group(strays)),
                false => groups
                    .extend(sorter.split(own).into_iter().map(|sources| sorter.group(sources))),
            }
        }
        groups.sort_by_key(|group| (Reverse(group.indices.len()), group.sources[0]));
        let (mut sets, mut by_stem) = (Vec::<Group>::new(), HashMap::<_, Vec<usize>>::new());
        for group in groups {
            let is_covered = |&source: &usize| {
                let entry = &entries[source];
                let mut namesakes =
                    by_stem.get(&entry.stem()).into_iter().flatten().map(|&set| &sets[set]);
                namesakes.any(|set| match entry.stem() {
                    Some(_) => set.indices.len() > group.indices.len() && set.covers(entry),
                    None => set.sources.contains(&source),
                })
            };
            let is_too_few = group.indices.len() < group.description.code.k.into();
            if is_too_few && group.sources.iter().all(is_covered) {
                leftovers.push(group);
            } else {
                let stems = group.sources.iter().map(|&source| entries[source].stem()).unique();
                stems.for_each(|stem| by_stem.entry(stem).or_default().push(sets.len()));
                sets.push(group);
            }
        }
        let is_unclaimed = |entry: &Entry| {
            let mut namesakes =
                [entry.stem(), None].into_iter().filter_map(|stem| by_stem.get(&stem)).flatten();
            !namesakes.any(|&set| match (&sets[set], &entry.origin) {
                (set, _) if set.stem.is_some() && set.stem != entry.stem() => false,
                (_, Origin::Named) => true,
                (set, _) => set.covers(entry),
            })
        };
        let ruins = if id.is_none() { ruins(entries, is_unclaimed) } else { Vec::new() };
        if sets.is_empty() || id.is_some() {
            sets.append(&mut leftovers);
            sets.retain(|set| id.is_none_or(|id| set.description.has_id(id)));
        }
        sets.sort_by_key(|set| set.sources.iter().min().copied());
        leftovers.sort_by_key(|set| set.sources[0]);
        Self { sets, leftovers, ruins }
    }
}

/// One stray file with a shard's name is no sign of a set, unless it says that it is a shard.
fn ruins(entries: &[Entry], is_unclaimed: impl Fn(&Entry) -> bool) -> Vec<Vec<usize>> {
    let is_newer = |&source: &usize| matches!(entries[source].labels, Err(Unlabelled::Newer(_)));
    let suspects = (0..entries.len()).filter(|source| {
        let entry = &entries[*source];
        entry.suspicion().is_some()
            && (entry.stem().is_some() || is_newer(source))
            && is_unclaimed(entry)
    });
    let by_stem = suspects.into_group_map_by(|&source| entries[source].stem()).into_values();
    by_stem.filter(|files| files.len() > 1 || files.iter().any(is_newer)).sorted().collect()
}

/// The files that have one description.
struct Sorter<'a> {
    entries: &'a [Entry],
    description: &'a Description,
    all: Rc<[usize]>,
}

impl<'a> Sorter<'a> {
    fn indices(&self, sources: &[usize]) -> BTreeSet<usize> {
        let label = |&source: &usize| self.entries[source].label_in(self.description);
        sources.iter().filter_map(label).map(|label| label.index).collect()
    }

    fn group(&self, sources: Vec<usize>) -> Group {
        let entries = || sources.iter().map(|&source| &self.entries[source]);
        Group {
            description: self.description.clone(),
            stem: Stem::commonest(entries().filter_map(Entry::stem)),
            donors: self.all.clone(),
            folders: entries().map(|entry| entry.folder().to_owned()).collect(),
            indices: self.indices(&sources),
            sources,
        }
    }

    /// By name, and then by subfolder where one holds most of the shards.
    fn split(&self, sources: Vec<usize>) -> Vec<Vec<usize>> {
        let n = self.description.n();
        let by_folder = |sources: Vec<usize>| {
            let folder = |entry: &'a Entry| {
                Some(if entry.is_nested() { entry.folder() } else { Path::new("") })
            };
            let parts = self.split_by(&sources, folder);
            let is_spread = |part: &Vec<usize>| {
                let counts = part.iter().counts_by(|&source| self.entries[source].folder());
                counts.into_values().all(|count| 2 * count <= n)
            };
            if parts.iter().all(is_spread) { vec![sources] } else { parts }
        };
        self.split_by(&sources, Entry::stem).into_iter().flat_map(by_folder).collect()
    }

    /// Files with another key are a set of their own if they are several, and repeat an index of
    /// the largest. Otherwise they are its shards, renamed, moved or copied.
    fn split_by<K: Eq + Hash>(
        &self,
        sources: &[usize],
        key: impl Fn(&'a Entry) -> Option<K>,
    ) -> Vec<Vec<usize>> {
        let parts = sources.iter().copied().into_group_map_by(|&source| key(&self.entries[source]));
        let mut parts = parts
            .into_iter()
            .map(|(key, sources)| (key.is_some(), self.indices(&sources), sources))
            .sorted_by_key(|(has_key, indices, sources)| {
                (!has_key, Reverse(indices.len()), sources[0])
            });
        let Some((_, largest, sources)) = parts.next() else { return Vec::new() };
        let mut sets = vec![sources];
        for (has_key, indices, sources) in parts {
            match has_key && indices.len() > 1 && !indices.is_disjoint(&largest) {
                true => sets.push(sources),
                false => sets[0].extend(sources),
            }
        }
        sets
    }
}
