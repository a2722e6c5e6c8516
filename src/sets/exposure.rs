//! Whether too much of a set hangs on one folder or device.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;

use crate::Codec;
use crate::atomic::folder_of;
use crate::code::Shards;
use crate::shown::Show;

/// Where a set's files are.
pub(crate) struct Exposure<'a> {
    pub codec: &'a Codec,
    /// The index and the real path of each.
    pub files: Vec<(usize, &'a Path)>,
    /// How many folders are meant for the set, with or without a shard now.
    pub folders: usize,
    /// The losses that the set can take as it is.
    pub margin: usize,
}

/// The folders that would be lost together, and their shards.
type Domain<'a> = (Vec<&'a Path>, Shards);

impl Exposure<'_> {
    /// A sentence about each folder or device, of several, that holds more than its share.
    pub fn warnings(&self) -> Vec<String> {
        let mut by_folder = BTreeMap::<&Path, Shards>::new();
        for &(index, path) in &self.files {
            by_folder.entry(folder_of(path)).or_insert(Shards::NONE).insert(index);
        }
        let mut by_device = BTreeMap::<Option<u64>, Domain<'_>>::new();
        for (&folder, &shards) in &by_folder {
            let domain = by_device.entry(device(folder)).or_insert((Vec::new(), Shards::NONE));
            domain.0.push(folder);
            domain.1 = domain.1 | shards;
        }
        let folders =
            by_folder.into_iter().map(|(folder, shards)| (vec![folder], shards)).collect_vec();
        let devices = by_device.into_values().collect_vec();
        let all = [self.crowded(&folders, self.folders), self.crowded(&devices, 0)].concat();
        all.into_iter().unique().collect()
    }

    fn crowded(&self, domains: &[Domain<'_>], meant: usize) -> Vec<String> {
        let (n, count) = (self.codec.n(), domains.len().max(meant));
        let doubled = domains.iter().filter(|(_, shards)| shards.len() > 1).count();
        let warning = |(at, (folders, shards)): (usize, &Domain<'_>)| {
            let others = domains.iter().enumerate().filter(|&(other, _)| other != at);
            let left = others.fold(Shards::NONE, |all, (_, (_, shards))| all | *shards);
            let (held, lost) = ((*shards - left).len(), left.others(n));
            let is_fatal = self.codec.base().sources(lost, lost).is_none();
            // Where the shards do not divide evenly, one more than the others is as good as can be.
            let is_crowded = held > n.div_ceil(count)
                || (held > 1 && held * count > n && (is_fatal || doubled == 1));
            let cost = match self.margin.checked_sub(held) {
                _ if is_fatal => "would lose the file".into(),
                None => "could lose data".into(),
                Some(0) => "would leave no loss to spare".into(),
                Some(margin) => format!("would leave only {margin} to spare"),
            };
            let place = match folders[..] {
                [folder] => folder.shown().to_string(),
                _ => format!(
                    "the device of {}",
                    folders.iter().map(|folder| folder.shown()).join(", ")
                ),
            };
            is_crowded.then(|| {
                format!(
                    "{place} holds {held} of the {n} shards, more than its share; losing it {cost}"
                )
            })
        };
        domains.iter().enumerate().filter(|_| domains.len() > 1).filter_map(warning).collect()
    }
}

/// That of `folder`, or of where it would be made.
#[cfg(unix)]
pub(super) fn device(folder: &Path) -> Option<u64> {
    let metadata = folder.ancestors().find_map(|folder| folder.metadata().ok())?;
    Some(std::os::unix::fs::MetadataExt::dev(&metadata))
}

#[cfg(not(unix))]
pub(super) fn device(_: &Path) -> Option<u64> {
    None
}
