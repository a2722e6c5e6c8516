//! `repair` under MPI: each rank rebuilds its own shard, from messages made where the data is.
//!
//! Nothing of a set is written unless all of it can be recovered, and nothing gets its name until
//! every rank has synced what it rebuilt. A rank that cannot write does not hold up the others.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::custody::{Census, Holding, Keeper};
use super::remote::Remote;
use crate::atomic::{folder_of, real, with_writeback};
use crate::cluster::Job;
use crate::code::Shards;
use crate::sets::{Entry, Group, Inventory, Model, Restoration, Restored, Scan, Stem, Target};
use crate::shard::{Description, Geometry, Losses, Store, mend};
use crate::{Error, Table};

#[derive(Serialize, Deserialize)]
struct Orders {
    holdings: Vec<Vec<Holding>>,
    /// For each rank, the shards that it is to write.
    duties: Vec<Vec<usize>>,
    stem: Stem,
    model: Model,
}

/// What each rank but 0 restored of a set, or why none could start on it.
type SetOutcome = Result<Vec<Restored>>;

/// Rank 0's part. Returns the ranks' files, their sets, and how each of those fared.
pub(crate) fn repair(
    job: &mut Job,
    id: Option<&str>,
) -> Result<(Scan, Inventory, Vec<SetOutcome>)> {
    let census = Census::take(job)?;
    let inventory = Inventory::of(&census.scan.entries, id);
    if inventory.sets.is_empty() && inventory.ruins.is_empty() {
        census.choose(job, id)?;
    }
    let by_stem = inventory.sets.iter().into_group_map_by(|set| &set.stem);
    let mut outcomes = Vec::new();
    for set in &inventory.sets {
        outcomes.push(match &by_stem[&set.stem][..] {
            [_] => repair_set(job, &census, set)?,
            // Each would move the other's shards out of its way.
            namesakes => {
                let line = |set: &&Group| {
                    format!("{}: {} bytes", set.description.short_id(), set.description.file_len)
                };
                Err(Error::SeveralSets { sets: namesakes.iter().map(line).collect() }.into())
            }
        });
    }
    Census::close(job);
    Ok((census.scan, inventory, outcomes))
}

/// Fails only if the job has.
fn repair_set(job: &mut Job, census: &Census, set: &Group) -> Result<SetOutcome> {
    let (size, n) = (job.size(), set.description.n());
    let geometry = match Geometry::of(&set.description) {
        Ok(geometry) if size > n => geometry,
        Ok(_) => {
            return Ok(Err(anyhow!(
                "the job has {size} ranks, but a set of {n} shards needs {}: start it with `mpirun -n {0}`",
                n + 1
            )));
        }
        Err(error) => return Ok(Err(error.into())),
    };
    let (holdings, models) = census.summon(job, &set.description, &set.sources)?;
    let (about, k) = ((&geometry, &set.description), geometry.codec.k());
    if let Err(lost) = losses(about, &Remote::new(job, about, &holdings, None)).check(k) {
        job.announce(&None::<Orders>);
        return Ok(Err(lost.into()));
    }
    let (stem, model) = (set.stem.clone().unwrap_or_default(), Model::commonest(&models));
    job.announce(&Some(Orders { duties: duties(&holdings, k, n), holdings, stem, model }));
    job.hear_all::<()>()?;
    job.announce(&());
    job.hear_all().map(Ok)
}

fn losses((geometry, description): (&Geometry, &Description), store: &impl Store) -> Losses {
    Losses::known_to(store, geometry, description.file_len)
}

/// A damaged shard is rewritten where it is. A rank that has none gets the shard that `spread`
/// would have given it, unless another is missing that no other rank is there to take.
fn duties(holdings: &[Vec<Holding>], k: usize, n: usize) -> Vec<Vec<usize>> {
    let is_shared = |rank: usize, index: usize| {
        rank != index + 1 && holdings[rank].len() > 1 && holdings[rank] == holdings[index + 1]
    };
    let damaged = |rank: usize| {
        holdings[rank].iter().filter(move |own| !own.is_sound && !is_shared(rank, own.index))
    };
    let mut duties = (0..holdings.len())
        .map(|rank| damaged(rank).map(|own| own.index).collect_vec())
        .collect_vec();
    let mut empty = (1..holdings.len()).filter(|&rank| holdings[rank].is_empty()).collect_vec();
    let missing = holdings.iter().flatten().map(|own| own.index).collect::<Shards>().others(n);
    for index in missing.iter().sorted_by_key(|index| !holdings[index + 1].is_empty()) {
        let taker =
            empty.iter().position(|&rank| rank == index + 1).or((!empty.is_empty()).then_some(0));
        duties[taker.map_or(index + 1, |at| empty.remove(at))].push(index);
    }
    if (holdings.len() - 1 - n).is_multiple_of(k) {
        empty.into_iter().for_each(|rank| {
            duties[rank].push(if rank <= n { rank - 1 } else { (rank - 1 - n) % k })
        });
    }
    duties
}

/// Any other rank's part.
pub(crate) fn help_repair(job: &mut Job, paths: &[PathBuf], table: Option<&Table>) -> Result<()> {
    let mut keeper = Keeper::report(job, paths);
    while let Some((mut set, sources)) = keeper.answer(job, true)? {
        let Some(Orders { holdings, duties, stem, model }) = job.hear()? else { continue };
        table.map(|table| set.follow(table)).transpose()?;
        let (about, local) = set.parts();
        let targets = duties[job.rank()].iter().flat_map(|&index| {
            let own = sources.iter().map(|&source| &keeper.scan.entries[source]);
            let own = own
                .filter(|entry| entry.label_in(about.1).is_some_and(|label| label.index == index));
            let own = own.map(|entry| Target::in_place(entry, index)).collect_vec();
            if own.is_empty() { vec![new_home(&keeper.scan, &paths[0], &stem, index)] } else { own }
        });
        let restoration = Restoration::start(targets.collect(), model);
        let mut remote = Remote::new(job, about, &holdings, Some(local));
        let mut supplied = 0;
        if restoration.files().next().is_some() {
            let mended = with_writeback(restoration.files(), None, || {
                mend(about, &mut remote, &mut restoration.outputs())
            });
            supplied = remote.outcome(mended)?;
            // A file that fails says so again when it is committed.
            restoration.files().for_each(|file| drop(file.sync()));
        }
        remote.job.tell(&());
        remote.serve::<()>()?;
        // A helper on this rank's own disk sends nothing, and a replica sends without being a helper.
        let mut restored =
            Restored { bytes_transferred: remote.received.max(supplied), ..Restored::default() };
        for (target, outcome) in restoration.commit(&mut restored) {
            restored.left.extend(outcome.err().map(|error| (target.index, error.to_string())));
        }
        job.tell(&restored);
    }
    Ok(())
}

/// For a shard that this rank does not have: in the first folder that it was given, which is made
/// as `spread` would make it.
fn new_home(scan: &Scan, first: &Path, stem: &Stem, index: usize) -> Target {
    let is_a_shard = |entry: &Entry| entry.path == first && entry.labels.is_ok();
    let names_a_shard = scan.entries.iter().any(is_a_shard) || Stem::of_shard(first).is_some();
    let path = stem.path(if names_a_shard { folder_of(first) } else { first }, index);
    let place = real(&path);
    let target = Target::at(&path, index, scan.entries.iter().find(|entry| entry.real == place));
    if path.is_symlink() { target } else { Target { base: ".".into(), ..target } }
}
