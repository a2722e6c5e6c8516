//! Which of the named disks are meant for which sets.
//!
//! Disks that share a set, directly or through other disks, are one *collection*. If there is only
//! one, every set is meant for all the named disks. If there are several, as in `caco repair
//! backups/*`, spreading each set over all of them would mix what the user keeps apart.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::set::StoredSet;
use crate::sets::find::{Disk, Scan};
use crate::sets::spread::Spread;

/// Assigns each of the `sets` its disks. Returns whether any set gets only some of the named disks.
pub(super) fn assign_disks(sets: &mut [StoredSet], scan: &Scan) -> bool {
    let mut collections = UnionFind::new(scan.disks.len());
    let mut is_used = vec![false; scan.disks.len()];
    for set in sets.iter() {
        for entry in set.entries(scan) {
            collections.union(set.named_disk, entry.folder.disk);
            is_used[entry.folder.disk] = true;
        }
    }
    let by_collection = (0..scan.disks.len())
        .into_group_map_by(|&disk| is_used[disk].then(|| collections.find(disk)));
    let are_several = by_collection.keys().flatten().count() > 1;
    let same_name = sets.iter().filter(|_| are_several).into_group_map_by(|set| &set.place);
    let same_name =
        same_name.into_iter().filter(|(_, sets)| sets.len() > 1).map(|(place, sets)| {
            let disks =
                sets.iter().flat_map(|set| set.entries(scan)).map(|entry| entry.folder.disk);
            (place.clone(), disks.collect::<BTreeSet<_>>())
        });
    let by_place: HashMap<_, _> = same_name.collect();
    let all = (0..scan.disks.len()).collect_vec();
    let (mut shared, mut is_divided) = (HashMap::<Vec<usize>, Arc<[Disk]>>::new(), false);
    for set in sets.iter_mut() {
        let own =
            by_collection.get(&Some(collections.find(set.named_disk))).filter(|_| are_several);
        let numbers = own.and_then(|own| own_disks(set, (own, by_collection.get(&None)), scan));
        let mut numbers = numbers.unwrap_or_else(|| all.clone());
        if let Some(disks) = by_place.get(&set.place) {
            // If the set got a disk on which another set has its name, the two would conflict.
            let is_own = |disk: usize| set.entries(scan).any(|entry| entry.folder.disk == disk);
            numbers
                .retain(|&disk| disk == set.named_disk || is_own(disk) || !disks.contains(&disk));
        }
        is_divided |= numbers.len() < all.len();
        if !set.has_named_disks() {
            // Subfolders stand for disks only where no other disk is meant for the set.
            let first = set.entries(scan).next().filter(|_| numbers.len() > 1);
            let Some(first) = first else { continue };
            set.place.folder = first.folder.within.clone();
        }
        let disks =
            |numbers: &Vec<usize>| numbers.iter().map(|&it| scan.disks[it].clone()).collect();
        set.disks = Arc::clone(shared.entry(numbers).or_insert_with_key(disks));
    }
    // A tree's files get the disks of its manifest, even a file with few shards left.
    let tree = |set: &StoredSet| {
        set.membership.as_ref().filter(|_| set.has_named_disks()).map(|it| it.tree)
    };
    let manifests = sets.iter().filter(|set| set.is_manifest());
    let disks: HashMap<_, _> =
        manifests.filter_map(|set| Some((tree(set)?, Arc::clone(&set.disks)))).collect();
    for set in sets {
        if let Some(disks) = tree(set).and_then(|tree| disks.get(&tree)) {
            set.disks = Arc::clone(disks);
        }
    }
    is_divided
}

/// The disks of the set's `own` collection, with the `empty` disks unless the set lies mostly on a
/// single disk. Returns `None` if these are too few for the set, which then gets every disk.
fn own_disks(
    set: &StoredSet,
    (own, empty): (&Vec<usize>, Option<&Vec<usize>>),
    scan: &Scan,
) -> Option<Vec<usize>> {
    let n = set.content.n();
    if own.len() == 1 && 2 * set.indices.len() > n {
        return Some(own.clone());
    }
    let disks: BTreeSet<usize> = own.iter().chain(empty.into_iter().flatten()).copied().collect();
    let is_one_to_a_disk = set.entries(scan).map(|entry| entry.folder.disk).all_unique();
    let survives_a_loss = Spread::best((n, set.content.code.m.into()), disks.len()) > 0;
    let are_enough = disks.len() >= n || (survives_a_loss && !is_one_to_a_disk);
    (are_enough || set.has_all()).then(|| disks.into_iter().collect())
}
