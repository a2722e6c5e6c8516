//! Sets that are known to have been there, though no shard is left to describe them.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use itertools::Itertools;

use super::set::StoredSet;
use crate::sets::find::{Scan, ScannedFile};
use crate::sets::names::{Place, Stem};
use crate::shard::Unlabelled;

pub(crate) struct LostSet {
    /// The path that the set's shards would have, without the index and the extension.
    pub name: PathBuf,
    pub evidence: Evidence,
}

/// What shows that a lost set existed.
pub(crate) enum Evidence {
    /// The entries with these numbers are named like the set's shards, but have no readable label.
    Names(Vec<usize>),
    /// The version that the set replaced is still there. The string is the start of that version's
    /// id.
    EarlierVersion(String),
    /// A manifest lists the set, whose shards would be at one of `places`. `is_finished` says
    /// whether that manifest's `encode` finished.
    Manifest { places: Vec<Place>, is_finished: bool },
}

/// Finds the sets of which only files with shards' names are left, none with a readable label. That
/// takes names with two different indices, or one shard of a newer format. Sets that a manifest
/// already shows to be lost are in `known`, and are left out.
pub(super) fn unreadable_sets(
    (sets, known): (&[StoredSet], &[LostSet]),
    scan: &Scan,
) -> Vec<LostSet> {
    let is_newer = |entry: &ScannedFile| matches!(entry.labels, Err(Unlabelled::Newer(_)));
    let listed = known.iter().flat_map(|lost| match &lost.evidence {
        Evidence::Manifest { places, .. } => places.as_slice(),
        _ => &[],
    });
    let listed: HashSet<_> =
        listed.map(|place| (&place.folder, Some(place.stem.as_ref()))).collect();
    let is_suspect = |entry: &ScannedFile| {
        entry.why_not_a_shard().is_some()
            && !listed.contains(&(&entry.folder.within, entry.shard_name().map(|name| name.stem)))
            && entry.read_error().is_none()
            && (entry.shard_name().is_some() || is_newer(entry))
    };
    let suspects = scan.entries.iter().positions(is_suspect).collect_vec();
    if suspects.is_empty() {
        return Vec::new();
    }
    let key = |entry: &ScannedFile| (entry.folder.path.clone(), entry.shard_name().map(Stem::from));
    let mut claims: HashMap<_, bool> =
        suspects.iter().map(|&it| (key(&scan.entries[it]), false)).collect();
    for set in sets {
        let own = set.entries(scan).map(|entry| entry.folder.path.clone());
        let meant = set.folders().filter(|_| !set.is_in_one_folder(scan));
        for folder in own.chain(meant) {
            claims.entry((folder, Some(set.place.stem.clone()))).and_modify(|it| *it = true);
        }
    }
    let unclaimed = suspects.into_iter().filter(|&number| !claims[&key(&scan.entries[number])]);
    let is_a_set = |files: &Vec<usize>| {
        let entries = || files.iter().map(|&number| &scan.entries[number]);
        !entries().map(|entry| Some(entry.shard_name()?.index)).all_equal()
            || entries().any(is_newer)
    };
    let stem = |number: usize| scan.entries[number].shard_name().map(|name| name.stem);
    let by_place = unclaimed.into_group_map_by(|&it| (&scan.entries[it].folder.within, stem(it)));
    let (mut lost, single_files): (Vec<_>, Vec<_>) = by_place.into_values().partition(is_a_set);
    let by_disk = single_files
        .concat()
        .into_iter()
        .into_group_map_by(|&it| (scan.entries[it].folder.disk, stem(it)));
    lost.extend(by_disk.into_values().filter(is_a_set));
    let lost_set = |mut files: Vec<usize>| {
        files.sort_unstable();
        let first = &scan.entries[files[0]];
        let name = first.folder.path.join(stem(files[0]).unwrap_or(&first.name));
        LostSet { name, evidence: Evidence::Names(files) }
    };
    lost.into_iter().map(lost_set).collect()
}
