//! Which version is the set, where shards of several contents are at one place.
//!
//! That happens when a disk was away while the set was replaced, or an `encode` was killed. It also
//! happens when two unrelated files have one name, each on disks of its own. Both are then sets.

use std::cmp::Reverse;

use itertools::Itertools;

use super::set::StoredSet;
use crate::sets::find::{Entry, Scan};

/// The versions at one place, sorted into the sets and what is left over from others.
#[derive(Default)]
pub(super) struct Versions {
    pub sets: Vec<StoredSet>,
    pub leftovers: Vec<StoredSet>,
}

impl Versions {
    /// A version for which `is_chosen` holds wins over all that it clashes with.
    pub fn settle(
        &mut self,
        versions: Vec<StoredSet>,
        is_chosen: impl Fn(&StoredSet) -> bool,
        scan: &Scan,
    ) {
        let rank = |set: &StoredSet| {
            Reverse((is_chosen(set), is_current(set), set.has_enough(), set.indices.len()))
        };
        let mut kept = Vec::<StoredSet>::new();
        for mut version in versions.into_iter().sorted_by_key(rank) {
            let beats = |set: &StoredSet| match () {
                () if is_chosen(set) => clash(&version, set, scan),
                () if version.members.is_empty() => is_current(set) && clash(&version, set, scan),
                () => {
                    !version.has_enough()
                        && (set.has_enough() || set.indices.len() > version.indices.len())
                        && version.entries(scan).all(|entry| is_in_the_place_of(entry, set, scan))
                }
            };
            if let Some(winner) = kept.iter_mut().find(|set| beats(set)) {
                winner.backups.extend(&version.backups);
                self.leftovers.push(version);
                continue;
            }
            if version.has_enough() {
                let is_rival =
                    |set: &&mut StoredSet| set.has_enough() && clash(&version, set, scan);
                if let Some(rival) = kept.iter_mut().find(is_rival) {
                    rival.rival = Some(version.content.clone());
                    version.rival = Some(rival.content.clone());
                }
            }
            kept.push(version);
        }
        self.sets.append(&mut kept);
    }
}

/// Whether `set` can be decoded, and is not only a backup.
pub(super) fn is_current(set: &StoredSet) -> bool {
    set.has_enough() && !set.members.is_empty()
}

/// Whether `set` is only a backup, of an `encode` that did finish.
pub(super) fn is_replaced(set: &StoredSet, scan: &Scan) -> bool {
    set.members.is_empty() && !set.backups.is_empty() && !set.is_interrupted(scan)
}

/// Whether `version` cannot be a set of its own beside `set`, which has the same place.
fn clash(version: &StoredSet, set: &StoredSet, scan: &Scan) -> bool {
    version.entries(scan).any(|entry| shares_folder(entry, set, scan))
        || version.entries(scan).all(|entry| is_in_the_place_of(entry, set, scan))
}

fn shares_folder(entry: &Entry, set: &StoredSet, scan: &Scan) -> bool {
    set.entries(scan).any(|own| own.folder.path == entry.folder.path)
}

/// Whether `entry`, which has the place of `set`, is where a shard of that set is or would be.
fn is_in_the_place_of(entry: &Entry, set: &StoredSet, scan: &Scan) -> bool {
    let is_lacking = |index: usize| index >= set.content.n() || !set.indices.has(index);
    shares_folder(entry, set, scan)
        || (!set.is_in_one_folder(scan)
            && entry.shard_name().is_some_and(|it| is_lacking(it.index)))
}
