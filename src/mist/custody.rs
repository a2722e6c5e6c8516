//! How the ranks agree on a set, and on who has which of its shards.

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::Result;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::cluster::{Job, Rank};
use crate::sets::{Depth, Entry, Model, Origin, Scan};
use crate::shard::{Damage, Description, Label, Set, Unlabelled};

/// One shard that a rank has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Holding {
    pub index: usize,
    /// The length of its file.
    pub len: u64,
    /// What is known to be wrong with it.
    pub damage: Damage,
    pub is_sound: bool,
}

/// A file as a rank tells of it: the number of its entry, its path and its labels.
type Listed = (usize, OsString, Vec<Label>);
/// A set, and for each rank the numbers of its entries that belong to it. `None` ends the job.
type Summons = Option<(Description, Vec<Vec<usize>>)>;

/// What rank 0 knows of the other ranks' files.
pub(super) struct Census {
    /// Of them all, with each path under its rank's name.
    pub scan: Scan,
    /// For each entry, its rank and its number there.
    homes: Vec<(Rank, usize)>,
}

impl Census {
    pub fn take(job: &mut Job) -> Result<Self> {
        let mut census = Self { scan: Scan::default(), homes: Vec::new() };
        for (rank, files) in (1..).zip(job.hear_all::<Vec<Listed>>()?) {
            for (source, own, labels) in files {
                let mut path = OsString::from(format!("rank {rank}:"));
                path.push(own);
                let (path, origin) = (PathBuf::from(path), Origin::Within(PathBuf::new()));
                let labels = if labels.is_empty() { Err(Unlabelled::Foreign) } else { Ok(labels) };
                census.scan.entries.push(Entry {
                    real: path.clone(),
                    path,
                    origin,
                    labels,
                    rights: None,
                });
                census.homes.push((rank, source));
            }
        }
        Ok(census)
    }

    /// The one set that is meant. `id` is the start of its id.
    pub fn choose(&self, job: &Job, id: Option<&str>) -> Result<&Description> {
        let hint =
            if job.size() == 1 { "; rank 0 keeps none, so start k + m + 1 ranks" } else { "" };
        let none = || Error::not_a_shard(format!("no rank has a shard there{hint}"));
        Ok(self.scan.choose(id)?.ok_or_else(none)?)
    }

    /// Has the ranks open the entries in `sources`. Returns what each has, and its files' rights.
    pub fn summon(
        &self,
        job: &mut Job,
        description: &Description,
        sources: &[usize],
    ) -> Result<(Vec<Vec<Holding>>, Vec<Model>)> {
        let mut by_rank = vec![Vec::new(); job.size()];
        sources
            .iter()
            .map(|&source| self.homes[source])
            .for_each(|(rank, own)| by_rank[rank].push(own));
        let summons: Summons = Some((description.clone(), by_rank));
        job.announce(&summons);
        let answers = job.hear_all::<(Vec<Holding>, Vec<Model>)>()?;
        let (holdings, models): (Vec<_>, Vec<_>) =
            [Default::default()].into_iter().chain(answers).unzip();
        Ok((holdings, models.concat()))
    }

    pub fn close(job: &mut Job) {
        job.announce(&Summons::None);
    }
}

/// A rank other than 0, and its files.
pub(super) struct Keeper {
    pub scan: Scan,
}

impl Keeper {
    /// Answers the census.
    pub fn report(job: &mut Job, paths: &[impl AsRef<Path>]) -> Self {
        let scan = Scan::new(paths, Depth::Shallow);
        let is_told = |entry: &Entry| {
            entry.labels.is_ok() || matches!(entry.suspicion(), Some(Unlabelled::Foreign))
        };
        let told = scan.entries.iter().enumerate().filter(|(_, entry)| is_told(entry));
        let listed = |(source, entry): (usize, &Entry)| -> Listed {
            (source, entry.path.clone().into(), entry.labels().to_vec())
        };
        job.tell(&told.map(listed).collect_vec());
        Self { scan }
    }

    /// Opens the next set that rank 0 asks for, and returns it with the numbers of its entries.
    /// With `inspect`, reads every block first.
    pub fn answer(
        &mut self,
        job: &mut Job,
        inspect: bool,
    ) -> Result<Option<(Set<File>, Vec<usize>)>> {
        let Some((description, mut by_rank)) = job.hear::<Summons>()? else { return Ok(None) };
        let mut sources = by_rank.swap_remove(job.rank());
        sources.extend(self.scan.adopt(&description));
        let mut set = self.scan.open(&description, &sources)?;
        let entries = sources.iter().map(|&source| &self.scan.entries[source]);
        let labels = entries.clone().filter_map(|entry| entry.label_in(&description));
        let mut holdings = Vec::new();
        for (index, len) in labels
            .map(|label| (label.index, label.len))
            .into_grouping_map()
            .max()
            .into_iter()
            .sorted()
        {
            let (damage, is_sound) = if inspect {
                set.parts().1.inspect(index, || job.beat())
            } else {
                (Damage::default(), true)
            };
            holdings.push(Holding { index, len, damage, is_sound });
        }
        job.tell(&(holdings, entries.map(Model::of).collect_vec()));
        Ok(Some((set, sources)))
    }
}
