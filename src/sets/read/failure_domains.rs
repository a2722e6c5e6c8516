//! Warnings about failure domains, that is folders and devices, that hold too much of a set.
//!
//! The warnings cover what the named disks do not show: links that lead elsewhere, and disks that
//! are folders of one device.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::Codec;
use crate::atomic::folder_of;
use crate::code::Shards;
use crate::sets::spread::Spread;
use crate::shown::Show;
use crate::system::device;

/// Folders that would be lost together, and their shards.
type FailureDomain<'a> = (Vec<&'a Path>, Shards);

/// A warning about each folder or device that holds more than an even share of the `files`, unless
/// it is the only one. Each file is given as its index and its real path.
///
/// `seem_disks` says that the folders are subfolders which stand for disks. A folder then also gets
/// a warning if it holds more shards than the code can lose.
pub(crate) fn imbalance_warnings(
    codec: &Codec,
    files: &[(usize, PathBuf)],
    seem_disks: bool,
) -> Vec<String> {
    let mut by_folder = BTreeMap::<&Path, Shards>::new();
    for (index, path) in files {
        by_folder.entry(folder_of(path)).or_default().insert(*index);
    }
    let mut by_device = BTreeMap::<Option<u64>, FailureDomain<'_>>::new();
    for (&folder, &shards) in &by_folder {
        let (folders, all) = by_device.entry(device(folder)).or_default();
        folders.push(folder);
        *all = *all | shards;
    }
    let folders =
        by_folder.into_iter().map(|(folder, shards)| (vec![folder], shards)).collect_vec();
    let devices = by_device.into_values().collect_vec();
    let most = if seem_disks { codec.tolerance() } else { codec.n() };
    let all = [overfull(codec, &folders, most), overfull(codec, &devices, codec.n())];
    all.into_iter().flatten().unique().collect()
}

/// A warning about each of the `domains` that alone holds more than its share, or more than `most`
/// shards.
fn overfull(codec: &Codec, domains: &[FailureDomain<'_>], most: usize) -> Vec<String> {
    let (n, tolerance, count) = (codec.n(), codec.tolerance(), domains.len());
    let held = domains.iter().map(|&(_, shards)| shards).collect();
    let spread = Spread { held, n, tolerance };
    // Where the shards do not divide evenly, too many domains may have the larger share.
    let share = if spread.is_unbalanced() { n / count } else { n.div_ceil(count.max(1)) };
    let warning = |(at, (folders, shards)): (usize, &FailureDomain<'_>)| {
        let others = domains.iter().enumerate().filter(|&(other, _)| other != at);
        let left = others.fold(Shards::NONE, |all, (_, (_, shards))| all | *shards);
        let held = Some((*shards - left).len()).filter(|&held| held > share.min(most).max(1))?;
        let excess = if held > share { ", more than its share" } else { "" };
        let cost = match tolerance.checked_sub(n - left.len()) {
            None if codec.code().is_mds() => "would lose the file".into(),
            None => "could lose the file".into(),
            Some(0) => "would leave no loss to spare".into(),
            Some(margin) => format!("would leave only {margin} to spare"),
        };
        let place = match folders[..] {
            [folder] => folder.shown().to_string(),
            _ => format!("the device of {}", folders.iter().map(Show::shown).join(", ")),
        };
        Some(format!("{place} holds {held} of the {n} shards{excess}; losing it {cost}"))
    };
    domains.iter().enumerate().filter(|_| count > 1).filter_map(warning).collect()
}
