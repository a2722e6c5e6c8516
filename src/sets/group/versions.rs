//! Which version is the set, where shards of several contents are at one place.
//!
//! That happens when a disk was away while the set was replaced, or an `encode` was killed. It also
//! happens when two unrelated files have one name, each on disks of its own. Both are then sets.

use std::cmp::Reverse;

use itertools::Itertools;

use super::lost_sets::{Evidence, LostSet};
use super::set::StoredSet;
use crate::sets::find::{Scan, ScannedFile};

/// The versions that have been judged so far: each is either a set or a leftover.
#[derive(Default)]
pub(super) struct Versions {
    pub sets: Vec<StoredSet>,
    pub leftovers: Vec<StoredSet>,
}

impl Versions {
    /// Records `set` as the set at its place, and the `others` as leftovers.
    pub fn keep(&mut self, mut set: StoredSet, mut others: Vec<StoredSet>) {
        set.backups.extend(others.iter().flat_map(|other| &other.backups));
        self.sets.push(set);
        self.leftovers.append(&mut others);
    }

    /// Judges the `sets` that no manifest lists, place by place, and keeps the listed ones as they
    /// are. Returns the lost sets of which only an earlier version is left.
    pub fn pick_versions(
        &mut self,
        mut sets: Vec<StoredSet>,
        is_chosen: impl Fn(&StoredSet) -> bool,
        scan: &Scan,
    ) -> Vec<LostSet> {
        self.sets.extend(sets.extract_if(.., |set| set.membership.is_some()));
        let replaced = sets.extract_if(.., |set| is_replaced(set, scan) && !is_chosen(set));
        let mut replaced = replaced.into_group_map_by(StoredSet::key);
        for at_one_place in sets.into_iter().into_group_map_by(StoredSet::key).into_values() {
            self.pick_version(at_one_place, &is_chosen, scan);
        }
        for set in &mut self.sets {
            for version in replaced.remove(&set.key()).unwrap_or_default() {
                set.backups.extend(&version.backups);
                self.leftovers.push(version);
            }
        }
        let lost = |version: StoredSet| LostSet {
            name: version.name(scan),
            evidence: Evidence::EarlierVersion(version.content.short_id()),
        };
        replaced.into_values().flatten().map(lost).collect()
    }

    /// Judges the `versions` at one place, the likeliest first. Each becomes a leftover if a
    /// likelier one displaces it, and otherwise a set. A version for which `is_chosen` holds
    /// displaces all that it clashes with.
    fn pick_version(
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
            let beats = |set: &StoredSet| {
                if is_chosen(set) || version.members.is_empty() {
                    (is_chosen(set) || is_current(set)) && clash(&version, set, scan)
                } else {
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
                let conflicts =
                    |set: &&mut StoredSet| set.has_enough() && clash(&version, set, scan);
                if let Some(conflict) = kept.iter_mut().find(conflicts) {
                    conflict.conflict = Some(version.content.clone());
                    version.conflict = Some(conflict.content.clone());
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

/// Whether `set` consists only of backups, left by an `encode` that did finish.
pub(super) fn is_replaced(set: &StoredSet, scan: &Scan) -> bool {
    set.members.is_empty() && !set.backups.is_empty() && !set.is_interrupted(scan)
}

/// Whether `version` cannot be a set of its own beside `set`, which has the same place.
fn clash(version: &StoredSet, set: &StoredSet, scan: &Scan) -> bool {
    version.entries(scan).any(|entry| shares_folder(entry, set, scan))
        || version.entries(scan).all(|entry| is_in_the_place_of(entry, set, scan))
}

fn shares_folder(entry: &ScannedFile, set: &StoredSet, scan: &Scan) -> bool {
    set.entries(scan).any(|own| own.folder.path == entry.folder.path)
}

/// Whether `entry`, which has the place of `set`, is where a shard of that set is or would be.
fn is_in_the_place_of(entry: &ScannedFile, set: &StoredSet, scan: &Scan) -> bool {
    let is_lacking = |index: usize| index >= set.content.n() || !set.indices.has(index);
    shares_folder(entry, set, scan)
        || (!set.is_in_one_folder(scan)
            && entry.shard_name().is_some_and(|it| is_lacking(it.index)))
}
