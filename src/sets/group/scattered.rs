//! Joining the parts of a set that lie at several places under one path.
//!
//! Most often the user has named the folder above the disks, such as `/mnt` for `/mnt/a` and
//! `/mnt/b`. Those subfolders then count as the set's disks. Otherwise shards were moved or renamed.
//! Either way, parts are joined only if they have different shards, so two whole copies stay apart.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::set::StoredSet;
use crate::code::Shards;
use crate::sets::find::{Content, Disk, Scan};
use crate::sets::names::{Place, Stem};

/// Joins the `parts` that belong together. Each part has one place and one content.
pub(super) fn join(parts: Vec<StoredSet>, scan: &Scan) -> Vec<StoredSet> {
    let is_scattered =
        |part: &StoredSet| !part.has_all() && part.has_named_disks() && is_on_one_disk(part, scan);
    if !parts.iter().any(is_scattered) {
        return parts;
    }
    let implied =
        find_implied_disks(parts.iter().filter(|part| is_scattered(part)).collect(), scan);
    let (mut joined, mut numbers) = (Vec::<StoredSet>::new(), HashMap::<_, usize>::new());
    for mut part in parts {
        let mount = is_scattered(&part).then(|| implied_disk_of(&part, &implied)).flatten();
        let Some((parent, disks, folder)) = mount else {
            joined.push(part);
            continue;
        };
        (part.disks, part.place.folder) = (Arc::clone(disks), folder);
        let key = (part.named_disk, parent, part.place.clone(), part.content.clone());
        match numbers.get(&key) {
            Some(&number) => joined[number].merge(part),
            None => {
                numbers.insert(key, joined.len());
                joined.push(part);
            }
        }
    }
    join_moved(joined, scan)
}

fn is_on_one_disk(part: &StoredSet, scan: &Scan) -> bool {
    part.entries(scan).map(|entry| entry.folder.disk).all_equal()
}

/// The subfolders that stand for disks, by the number of the named disk and their parent within it.
type ImpliedDisks = HashMap<(usize, PathBuf), Arc<[Disk]>>;

/// Splits `path` after its first `depth + 1` components. Returns `None` if it has fewer.
fn split(path: &Path, depth: usize) -> Option<(&Path, &Path)> {
    let top = path.ancestors().nth(path.iter().count().checked_sub(depth + 1)?)?;
    Some((top, path.strip_prefix(top).ok()?))
}

/// Finds the subfolder that stands for the disk of `part`. Returns its parent, all the disks in
/// that parent, and the part's folder relative to its own disk.
fn implied_disk_of<'a>(
    part: &StoredSet,
    implied: &'a ImpliedDisks,
) -> Option<(PathBuf, &'a Arc<[Disk]>, PathBuf)> {
    (0..).map_while(|depth| split(&part.place.folder, depth)).find_map(|(top, rest)| {
        let parent = top.parent()?.to_owned();
        let disks = implied.get(&(part.named_disk, parent.clone()))?;
        disks.iter().any(|disk| disk.within == top).then(|| (parent, disks, rest.to_owned()))
    })
}

/// Finds the subfolders that stand for disks. Sibling folders do if they hold different shards of
/// one content at the same relative place. So does any sibling of theirs with no files, since it
/// may be an emptied disk.
fn find_implied_disks(parts: Vec<&StoredSet>, scan: &Scan) -> ImpliedDisks {
    let mut found = HashMap::<(usize, &Path), BTreeSet<&Path>>::new();
    let alike =
        parts.into_iter().into_group_map_by(|it| (it.named_disk, &it.content, &it.place.stem));
    for ((disk, ..), mut parts) in alike {
        for depth in 0.. {
            if parts.len() < 2 {
                break;
            }
            // A part whose folder has no component at this depth is dropped here.
            let siblings = parts.drain(..).filter_map(|part| {
                let (top, rest) = split(&part.place.folder, depth)?;
                Some(((top.parent()?, rest), (top, part)))
            });
            for ((parent, _), group) in siblings.into_group_map() {
                let all = group.iter().fold(Shards::NONE, |all, (_, part)| all | part.indices);
                let count: usize = group.iter().map(|(_, part)| part.indices.len()).sum();
                match group.len() > 1 && count == all.len() {
                    true => {
                        found.entry((disk, parent)).or_default().extend(group.iter().map(|it| it.0))
                    }
                    false => parts.extend(group.iter().map(|it| it.1)),
                }
            }
        }
    }
    let with_files = scan.folders.iter().filter(|(_, entries)| !entries.is_empty());
    let with_files: HashSet<&Path> = with_files.flat_map(|(it, _)| it.path.ancestors()).collect();
    for (folder, _) in scan.folders.iter().filter(|(it, _)| !with_files.contains(&*it.path)) {
        let name = folder.within.file_name().unwrap_or_default();
        let is_ordinary = !name.as_encoded_bytes().starts_with(b".") && name != "lost+found";
        let parent = folder.within.parent().filter(|_| is_ordinary && folder.is_listed);
        if let Some(tops) = parent.and_then(|parent| found.get_mut(&(folder.disk, parent))) {
            tops.insert(&folder.within);
        }
    }
    let mount = |((disk, parent), tops): ((usize, &Path), BTreeSet<&Path>)| {
        let disk_at =
            |top: &Path| Disk { path: scan.disks[disk].path.join(top), within: top.into() };
        ((disk, parent.to_owned()), tops.into_iter().map(disk_at).collect())
    };
    found.into_iter().map(mount).collect()
}

/// Joins moved shards to their sets. A part that is on one disk, and has at most half of the
/// shards, joins a set of its content that is on the same disk and lacks those shards.
///
/// A part at the top of a named path may also join a set of its name on other disks, since the user
/// may have named the part's own folder. A part at the place of a larger set of other content stays
/// there, so that a repair moves it out of that set's way.
fn join_moved(parts: Vec<StoredSet>, scan: &Scan) -> Vec<StoredSet> {
    let mut largest = HashMap::<Place, usize>::new();
    let mut incomplete = HashMap::<Content, Vec<usize>>::new();
    let mut sets = Vec::<StoredSet>::new();
    for part in parts.into_iter().sorted_by_key(|part| std::cmp::Reverse(part.indices.len())) {
        let count = part.indices.len();
        let may_move = *largest.entry(part.place.clone()).or_insert(count) == count
            && 2 * count <= part.content.n()
            && is_on_one_disk(&part, scan);
        let others = incomplete.entry(part.content.clone()).or_default();
        let is_host = |set: &StoredSet| {
            let is_named_deeper =
                set.place.stem == part.place.stem && part.place.folder.as_os_str().is_empty();
            (set.indices & part.indices).is_empty()
                && (is_named_deeper
                    || set.entries(scan).any(|entry| entry.folder.disk == part.named_disk))
        };
        match others.iter().take_while(|_| may_move).find(|&&number| is_host(&sets[number])) {
            Some(&host) => sets[host].merge(part),
            None => {
                others.extend((!part.has_all()).then_some(sets.len()));
                sets.push(part);
            }
        }
    }
    sets
}

/// Adds each of the `files`, whose names are not shards' names, to a set of its content. A set that
/// lacks the file's shard is preferred, and then one in the file's folder. If the content has no
/// set, a new one is made on `disks`.
pub(super) fn add_renamed(
    sets: &mut Vec<StoredSet>,
    files: &[usize],
    (scan, disks): (&Scan, &Arc<[Disk]>),
) {
    if files.is_empty() {
        return;
    }
    let mut by_content =
        sets.iter().enumerate().map(|(at, set)| (set.content.clone(), at)).into_group_map();
    let labels =
        files.iter().flat_map(|&file| scan.entries[file].labels().iter().map(move |it| (file, it)));
    for (file, label) in labels.unique_by(|(file, label)| (*file, &label.content)) {
        let folder = &scan.entries[file].folder;
        let hosts = by_content.entry(label.content.clone()).or_insert_with(|| {
            let place = Place { folder: folder.within.clone(), stem: Stem::default() };
            let disks = (Arc::clone(disks), folder.disk);
            sets.push(StoredSet::new(label.content.clone(), place, disks));
            vec![sets.len() - 1]
        });
        let distance =
            |set: &StoredSet| (set.indices.has(label.index), set.place.folder != folder.within);
        if let Some(&host) = hosts.iter().min_by_key(|&&host| distance(&sets[host])) {
            sets[host].add(file, scan);
        }
    }
}
