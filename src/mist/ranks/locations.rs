//! How the ranks agree on a set, and on which rank has which of its shards.
//!
//! Each [`ShardServer`] reports its files to rank 0, whose [`ShardLocations`] sorts them into sets.
//! Rank 0 then asks the servers to open one set at a time, and each replies with the shards that it
//! has.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::cluster::{Job, Rank};
use crate::sets::{Codecs, Depth, Inventory, Scan, ScannedFile, ShardRights, StoredSet};
use crate::shard::{Damage, Description, Label, Set, Unlabelled};
use crate::{Error, Table};

/// One shard that a rank has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct StoredShard {
    pub index: usize,
    /// The length of the shard's longest file on that rank.
    pub len: u64,
    /// The shard's blocks that the rank is known to lack.
    pub damage: Damage,
    /// False if the shard is known to need rewriting.
    pub is_sound: bool,
}

/// A file as a rank reports it: the number of its entry in the rank's scan, its name and its
/// labels.
type ReportedFile = (usize, OsString, Vec<Label>);
/// A rank's first folder, its files, and each path that it could not read, with the reason.
type FolderReport = (OsString, Vec<ReportedFile>, Vec<(OsString, String)>);
/// The set to open, and for each rank the numbers of its entries in that set. `None` ends the job.
type OpenRequest = Option<(Description, Vec<Vec<usize>>)>;

/// What rank 0 knows of the other ranks' files.
pub(super) struct ShardLocations {
    /// The sets on all the ranks. Each rank counts as one disk.
    pub inventory: Inventory,
    /// For each entry of the inventory, the rank that has the file, and its number on that rank.
    owners: Vec<(Rank, usize)>,
}

impl ShardLocations {
    /// Waits for every rank's report. With `id`, only the sets whose ids start with those digits
    /// count.
    pub fn collect(job: &mut Job, id: Option<&str>) -> Result<Self> {
        let (mut scan, mut owners) = (Scan::default(), Vec::new());
        for (rank, (folder, files, unreadable)) in
            (1..).zip(job.receive_from_all::<FolderReport>()?)
        {
            owners.extend(files.iter().map(|&(number, ..)| (rank, number)));
            let on_rank = |path: OsString| {
                PathBuf::from(OsString::from_iter([format!("rank {rank}:").into(), path]))
            };
            let unreadable =
                unreadable.into_iter().map(|(path, why)| (on_rank(path), io::Error::other(why)));
            scan.unread.extend(unreadable);
            let files = files.into_iter().map(|(_, name, labels)| (name.into(), labels));
            scan.add_remote(on_rank(folder), files);
        }
        Ok(Self { inventory: Inventory::of(scan, id)?, owners })
    }

    /// The one set that the user means. `id` is the start of its id, if the user gave one.
    pub fn choose(&self, job: &Job, id: Option<&str>) -> Result<&StoredSet> {
        let hint =
            if job.size() == 1 { "; rank 0 keeps none, so start k + m + 1 ranks" } else { "" };
        let none = || Error::not_a_shard(format!("no rank has a shard there{hint}"));
        Ok(&self.inventory.sets[self.inventory.choose(id)?.ok_or_else(none)?])
    }

    /// Sorts the inventory's entries numbered in `files` by rank, and gives each its number there.
    pub fn by_rank(&self, job: &Job, files: &[usize]) -> Vec<Vec<usize>> {
        let mut by_rank = vec![Vec::new(); job.size()];
        files.iter().map(|&file| self.owners[file]).for_each(|(rank, own)| by_rank[rank].push(own));
        by_rank
    }

    /// Has the ranks open the entries numbered in `sources`. Returns the shards that each rank has,
    /// by rank, and the rights of all the files.
    pub fn open(
        &self,
        job: &mut Job,
        description: &Description,
        sources: &[usize],
    ) -> Result<(Vec<Vec<StoredShard>>, Vec<ShardRights>)> {
        let request: OpenRequest = Some((description.clone(), self.by_rank(job, sources)));
        job.broadcast(&request);
        let answers = job.receive_from_all::<(Vec<StoredShard>, Vec<ShardRights>)>()?;
        let (stored, models): (Vec<_>, Vec<_>) =
            [Default::default()].into_iter().chain(answers).unzip();
        Ok((stored, models.concat()))
    }

    /// Tells the ranks that no more sets will be opened.
    pub fn close(job: &mut Job) {
        job.broadcast(&OpenRequest::None);
    }
}

/// The files of a rank other than 0, which it opens at rank 0's request.
pub(super) struct ShardServer {
    pub scan: Scan,
    codecs: Codecs,
}

impl ShardServer {
    /// Scans `paths`, and reports the files to rank 0.
    pub fn start(job: &mut Job, paths: &[impl AsRef<Path>], table: Option<Table>) -> Self {
        let scan = Scan::new(paths, Depth::Shallow);
        let is_reported = |entry: &ScannedFile| {
            !entry.labels().is_empty()
                || matches!(entry.why_not_a_shard(), Some(Unlabelled::Foreign))
        };
        let reported = scan.entries.iter().enumerate().filter(|(_, entry)| is_reported(entry));
        let describe = |(number, entry): (usize, &ScannedFile)| -> ReportedFile {
            let labels = entry.labels().iter().map(|label| label.to_label());
            (number, entry.name.to_os_string(), labels.collect())
        };
        let folder = scan.disks.first().map(|disk| disk.path.as_os_str()).unwrap_or_default();
        let unreadable = scan.unreadable().map(|(path, why)| (path.into(), why.to_string()));
        let report: FolderReport =
            (folder.into(), reported.map(describe).collect(), unreadable.collect());
        job.send_to_root(&report);
        Self { scan, codecs: Codecs::new(table) }
    }

    /// Opens the next set that rank 0 asks for, and tells rank 0 which of its shards are here.
    /// Returns the set with the numbers of its entries, or `None` if there are no more. With
    /// `inspect`, every block is read first, so that the reply lists the damage.
    pub fn open_next(
        &mut self,
        job: &mut Job,
        inspect: bool,
    ) -> Result<Option<(Set<File>, Vec<usize>)>> {
        let Some((description, mut by_rank)) = job.receive_from_root::<OpenRequest>()? else {
            return Ok(None);
        };
        let mut sources = by_rank.swap_remove(job.rank());
        sources.extend(self.scan.label_from(&description));
        let mut set = self.codecs.open(&self.scan, &description, &sources)?;
        let entries = sources.iter().map(|&source| &self.scan.entries[source]);
        let labels = entries.clone().filter_map(|entry| {
            let label = entry.labels().iter().find(|label| *label.content == description)?;
            Some((label.index, (label.len, entry.is_backup())))
        });
        let mut stored = Vec::new();
        for (index, files) in labels.into_group_map().into_iter().sorted() {
            let (damage, is_sound) = if inspect {
                set.parts().1.inspect(index, || job.report_progress())
            } else {
                (Damage::default(), true)
            };
            let len = files.iter().map(|&(len, _)| len).max().unwrap_or(0);
            // A backup's blocks can be used, but a sound shard must also exist under its own name.
            let is_sound = is_sound && !files.iter().all(|&(_, is_backup)| is_backup);
            stored.push(StoredShard { index, len, damage, is_sound });
        }
        job.send_to_root(&(stored, entries.map(ShardRights::of).collect_vec()));
        Ok(Some((set, sources)))
    }
}
