//! `repair` under MPI: each rank rebuilds its own shards, from what the other ranks send it.
//!
//! Nothing of a set is written unless all of it can be recovered, and no file gets its name until
//! every rank has synced what it rebuilt. A rank that cannot write does not hold up the others.
//!
//! This file only keeps the ranks in step. `sets` supplies the rest, as it does for a local repair:
//! [`Spread`] picks the disks, and [`Restoration`] writes and commits the files.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::locations::{ShardLocations, ShardServer, StoredShard};
use super::remote::RemoteStore;
use crate::atomic::{Holder, with_writeback};
use crate::cluster::Job;
use crate::sets::{
    Inventory, RepairTarget, Restoration, Restored, Scan, ShardName, ShardRights, Snapshot, Spread,
    Stem, StoredSet, Transfer,
};
use crate::shard::{Description, Geometry, known_losses, repair_shards};
use crate::{Codec, Error, Table};

/// What rank 0 tells the other ranks to do for one set.
#[derive(Serialize, Deserialize)]
struct RepairPlan {
    /// For each rank, the shards that it has.
    stored: Vec<Vec<StoredShard>>,
    /// For each rank, the shards that it is to write.
    assigned: Vec<Vec<usize>>,
    /// For each rank, the numbers of its entries that are to be removed once the set is whole.
    backups: Vec<Vec<usize>>,
    stem: Stem,
    model: ShardRights,
    holder: Holder,
}

/// What each rank but 0 restored of a set, or why the set's repair could not start.
type SetResult = Result<Vec<Restored>>;

/// Rank 0's part of a repair. Returns the ranks' sets, and the result for each set.
pub(crate) fn repair(job: &mut Job, id: Option<&str>) -> Result<(Inventory, Vec<SetResult>)> {
    let locations = ShardLocations::collect(job, id)?;
    let inventory = &locations.inventory;
    if inventory.sets.is_empty() && inventory.lost.is_empty() {
        // With no set to choose from, this gives the error that says so.
        locations.choose(job, id)?;
    }
    let by_stem = inventory.sets.iter().into_group_map_by(|set| &set.place.stem);
    let mut outcomes = Vec::new();
    for set in &inventory.sets {
        outcomes.push(match &by_stem[&set.place.stem][..] {
            [_] => repair_set(job, &locations, set)?,
            // Sets with one name are refused, because each would move the other's shards aside.
            namesakes => {
                let line = |set: &&StoredSet| {
                    format!("{}: {} bytes", set.content.short_id(), set.content.file_len)
                };
                Err(Error::SeveralSets { sets: namesakes.iter().map(line).collect() }.into())
            }
        });
    }
    ShardLocations::close(job);
    Ok((locations.inventory, outcomes))
}

/// Directs the repair of one set. The outer error means that the job has failed, and the inner one
/// that this set cannot be repaired.
fn repair_set(job: &mut Job, locations: &ShardLocations, set: &StoredSet) -> Result<SetResult> {
    let (size, n) = (job.size(), set.content.n());
    let geometry = match Geometry::of(&set.content) {
        Ok(geometry) if size > n => geometry,
        Ok(_) => {
            return Ok(Err(anyhow!(
                "the job has {size} ranks, but a set of {n} shards needs {}: start it with `mpirun -n {0}`",
                n + 1
            )));
        }
        Err(error) => return Ok(Err(error.into())),
    };
    let (stored, models) = locations.open(job, &set.content, &set.files().collect_vec())?;
    let metadata = (&geometry, &*set.content);
    let mut remote = RemoteStore::new(job, metadata, &stored, None);
    let losses = known_losses(metadata, &mut remote);
    if let Err(lost) = remote.with_job_failure(losses)?.check(geometry.codec.k()) {
        job.broadcast(&None::<RepairPlan>);
        return Ok(Err(lost.into()));
    }
    let plan = RepairPlan {
        assigned: assign_shards(&stored, &geometry.codec),
        stored,
        backups: locations.by_rank(job, &set.backups),
        stem: set.place.stem.clone(),
        model: ShardRights::commonest(&models),
        holder: Holder::new(),
    };
    job.broadcast(&Some(plan));
    // The ranks serve blocks until all have synced their new files. Then they commit those, and
    // remove the backups only if every rank has succeeded.
    job.receive_from_all::<()>()?;
    job.broadcast(&());
    let is_whole = job.receive_from_all::<bool>()?.into_iter().all(|has_succeeded| has_succeeded);
    job.broadcast(&is_whole);
    job.receive_from_all().map(Ok)
}

/// For each rank, the shards that it is to write.
///
/// A damaged shard is rewritten where it is. Missing shards go first to ranks that have none, and
/// then to those with the fewest. Shards of crowded ranks are then copied to others. A rank that is
/// still left with none gets the replica that `spread` gave it.
fn assign_shards(stored: &[Vec<StoredShard>], codec: &Codec) -> Vec<Vec<usize>> {
    let (k, n, receivers) = (codec.k(), codec.n(), stored.len() - 1);
    // On a shared file system all ranks see the same files, and only one may rewrite each shard.
    let is_shared = |rank: usize, index: usize| {
        rank != index + 1 && stored[rank].len() > 1 && stored[rank] == stored[index + 1]
    };
    let damaged = |rank: usize| {
        stored[rank].iter().filter(move |own| !own.is_sound && !is_shared(rank, own.index))
    };
    let mut assigned = (0..stored.len())
        .map(|rank| damaged(rank).map(|own| own.index).collect_vec())
        .collect_vec();
    // Rank r is disk r − 1, to which `spread` deals shard r − 1.
    let held =
        (0..receivers).flat_map(|disk| stored[disk + 1].iter().map(move |own| (own.index, disk)));
    let (mut spread, dealt) = (Spread::new(held, receivers, (n, codec.tolerance())), [(0, 0)]);
    for step in 0..3 {
        let transfers = match step {
            0 => spread.fill(&dealt, |_, disk| spread.held[disk].is_empty()),
            1 => spread.fill(&dealt, |_, _| true),
            _ => spread.balance(|_, _| true),
        };
        for Transfer { index, to, .. } in transfers {
            spread.held[to].insert(index);
            assigned[to + 1].push(index);
        }
    }
    if (receivers - n).is_multiple_of(k) {
        for disk in (0..receivers).filter(|&disk| spread.held[disk].is_empty()) {
            assigned[disk + 1].push(if disk < n { disk } else { (disk - n) % k });
        }
    }
    assigned
}

/// The part of every other rank in a repair: rebuilds its shards of each set, and serves its
/// blocks.
pub(crate) fn help_repair(job: &mut Job, paths: &[PathBuf], table: Option<Table>) -> Result<()> {
    let mut server = ShardServer::start(job, paths, table);
    while let Some((mut set, sources)) = server.open_next(job, true)? {
        // Before it plans, rank 0 may ask for blocks, to see whether the damaged ones can be mended.
        let (metadata, local) = set.parts();
        let plan = RemoteStore::new(job, metadata, &[], Some(local)).serve()?;
        let Some(RepairPlan { stored, assigned, backups, stem, model, holder }) = plan else {
            continue;
        };
        let (scan, (metadata @ (_, description), local)) = (&server.scan, set.parts());
        let (assigned, backups) = (&assigned[job.rank()], &backups[job.rank()]);
        let targets = assigned.iter().flat_map(|&index| {
            targets_of(index, (description, &stem), (scan, &sources), &paths[0])
        });
        let restoration = Restoration::start(targets.collect(), model);
        let mut remote = RemoteStore::new(job, metadata, &stored, Some(local));
        let mut supplied = 0;
        if restoration.files().next().is_some() {
            let repaired = with_writeback(restoration.files(), None, || {
                repair_shards(metadata, &mut remote, &mut restoration.outputs())
            });
            supplied = remote.with_job_failure(repaired)?;
            restoration.sync();
        }
        remote.job.send_to_root(&());
        remote.serve::<()>()?;
        // Neither count is complete: a helper on this rank's own disk supplies bytes without
        // sending them, and a replica sends bytes without being a helper.
        let mut restored =
            Restored { bytes_transferred: remote.received.max(supplied), ..Restored::default() };
        let mut snapshot = Snapshot::new(scan, (description, &stem), sources.iter().copied());
        for (target, outcome) in restoration.commit((&mut snapshot, holder), &mut restored)? {
            restored.left.extend(outcome.err().map(|error| (target.index, error.to_string())));
        }
        job.send_to_root(&restored.left.is_empty());
        if job.receive_from_root()? {
            restored.remove_backups((&mut snapshot, holder), (scan, backups))?;
        }
        job.send_to_root(&restored);
    }
    server.scan.remove_abandoned();
    Ok(())
}

/// The files to write for shard `index`: those of `sources` that hold it, or else a new file. That
/// goes in the `first` folder that the rank was given, which is created as `spread` would create
/// it.
fn targets_of(
    index: usize,
    (description, stem): (&Description, &Stem),
    (scan, sources): (&Scan, &[usize]),
    first: &Path,
) -> Vec<RepairTarget> {
    let own = sources.iter().map(|&source| &scan.entries[source]).filter(|entry| {
        !entry.is_backup()
            && entry.labels().iter().any(|it| it.index == index && *it.content == *description)
    });
    let own = own.map(|entry| RepairTarget::in_place(entry, index)).collect_vec();
    if !own.is_empty() {
        return own;
    }
    let names_a_shard = scan.entry_at(first).is_some_and(|entry| entry.labels.is_ok())
        || ShardName::plain(first).is_some();
    let folder = if names_a_shard { first.parent().unwrap_or(first) } else { first };
    vec![RepairTarget::at(stem.path(folder, index), index, ".".into(), scan)]
}
