//! `repair` under MPI: each rank rebuilds its own shard, from messages made where the data is.
//!
//! Nothing of a set is written unless all of it can be recovered, and nothing gets its name until
//! every rank has synced what it rebuilt. A rank that cannot write does not hold up the others.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::locations::{Census, Holding, Keeper};
use super::remote::Remote;
use crate::atomic::{Holder, with_writeback};
use crate::cluster::Job;
use crate::sets::{
    Inventory, Model, Restoration, Restored, Scan, ShardName, Snapshot, Spread, Stem, StoredSet,
    Target, Transfer,
};
use crate::shard::{Description, Geometry, Losses, mend};
use crate::{Codec, Error, Table};

#[derive(Serialize, Deserialize)]
struct Orders {
    holdings: Vec<Vec<Holding>>,
    /// For each rank, the shards that it is to write.
    duties: Vec<Vec<usize>>,
    /// For each rank, the numbers of its entries that are to be removed once the set is whole.
    backups: Vec<Vec<usize>>,
    stem: Stem,
    model: Model,
    holder: Holder,
}

/// What each rank but 0 restored of a set, or why none could start on it.
type SetOutcome = Result<Vec<Restored>>;

/// Rank 0's part. Returns the ranks' sets, and how each of those fared.
pub(crate) fn repair(job: &mut Job, id: Option<&str>) -> Result<(Inventory, Vec<SetOutcome>)> {
    let census = Census::take(job, id)?;
    let inventory = &census.inventory;
    if inventory.sets.is_empty() && inventory.lost.is_empty() {
        census.choose(job, id)?;
    }
    let by_stem = inventory.sets.iter().into_group_map_by(|set| &set.place.stem);
    let mut outcomes = Vec::new();
    for set in &inventory.sets {
        outcomes.push(match &by_stem[&set.place.stem][..] {
            [_] => repair_set(job, &census, set)?,
            // Each would move the other's shards out of its way.
            namesakes => {
                let line = |set: &&StoredSet| {
                    format!("{}: {} bytes", set.content.short_id(), set.content.file_len)
                };
                Err(Error::SeveralSets { sets: namesakes.iter().map(line).collect() }.into())
            }
        });
    }
    Census::close(job);
    Ok((census.inventory, outcomes))
}

/// Fails only if the job has.
fn repair_set(job: &mut Job, census: &Census, set: &StoredSet) -> Result<SetOutcome> {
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
    let (holdings, models) = census.summon(job, &set.content, &set.files().collect_vec())?;
    let remote = Remote::new(job, (&geometry, &set.content), &holdings, None);
    if let Err(lost) =
        Losses::known_to(&remote, &geometry, set.content.file_len).check(geometry.codec.k())
    {
        job.announce(&None::<Orders>);
        return Ok(Err(lost.into()));
    }
    let orders = Orders {
        duties: duties(&holdings, &geometry.codec),
        holdings,
        backups: census.by_rank(job, &set.backups),
        stem: set.place.stem.clone(),
        model: Model::commonest(&models),
        holder: Holder::new(),
    };
    job.announce(&Some(orders));
    job.hear_all::<()>()?;
    job.announce(&());
    let is_whole = job.hear_all::<bool>()?.into_iter().all(|has_succeeded| has_succeeded);
    job.announce(&is_whole);
    job.hear_all().map(Ok)
}

/// A damaged shard is rewritten where it is. The others are spread as over disks, but to ranks that
/// have none where possible. A rank that is left with none gets the replica that `spread` gave it.
fn duties(holdings: &[Vec<Holding>], codec: &Codec) -> Vec<Vec<usize>> {
    let (k, n, receivers) = (codec.k(), codec.n(), holdings.len() - 1);
    let is_shared = |rank: usize, index: usize| {
        rank != index + 1 && holdings[rank].len() > 1 && holdings[rank] == holdings[index + 1]
    };
    let damaged = |rank: usize| {
        holdings[rank].iter().filter(move |own| !own.is_sound && !is_shared(rank, own.index))
    };
    let mut duties = (0..holdings.len())
        .map(|rank| damaged(rank).map(|own| own.index).collect_vec())
        .collect_vec();
    // Rank r is disk r − 1, to which `spread` deals shard r − 1.
    let held =
        (0..receivers).flat_map(|disk| holdings[disk + 1].iter().map(move |own| (own.index, disk)));
    let (mut spread, dealt) = (Spread::new(held, receivers, (n, codec.tolerance())), [(0, 0)]);
    for step in 0..3 {
        let transfers = match step {
            0 => spread.fill(&dealt, |_, disk| spread.held[disk].is_empty()),
            1 => spread.fill(&dealt, |_, _| true),
            _ => spread.balance(|_, _| true),
        };
        for Transfer { index, to, .. } in transfers {
            spread.held[to].insert(index);
            duties[to + 1].push(index);
        }
    }
    if (receivers - n).is_multiple_of(k) {
        for disk in (0..receivers).filter(|&disk| spread.held[disk].is_empty()) {
            duties[disk + 1].push(if disk < n { disk } else { (disk - n) % k });
        }
    }
    duties
}

/// Any other rank's part.
pub(crate) fn help_repair(job: &mut Job, paths: &[PathBuf], table: Option<Table>) -> Result<()> {
    let mut keeper = Keeper::report(job, paths, table);
    while let Some((mut set, sources)) = keeper.answer(job, true)? {
        let Some(Orders { holdings, duties, backups, stem, model, holder }) = job.hear()? else {
            continue;
        };
        let (scan, (about, local)) = (&keeper.scan, set.parts());
        let (duties, backups) = (&duties[job.rank()], &backups[job.rank()]);
        let targets = duties
            .iter()
            .flat_map(|&index| targets(index, (about.1, &stem), (scan, &sources), &paths[0]));
        let restoration = Restoration::start(targets.collect(), model);
        let mut remote = Remote::new(job, about, &holdings, Some(local));
        let mut supplied = 0;
        if restoration.files().next().is_some() {
            let mended = with_writeback(restoration.files(), None, || {
                mend(about, &mut remote, &mut restoration.outputs())
            });
            supplied = remote.outcome(mended)?;
            restoration.sync();
        }
        remote.job.tell(&());
        remote.serve::<()>()?;
        // A helper on this rank's own disk sends nothing, and a replica sends without being a helper.
        let mut restored =
            Restored { bytes_transferred: remote.received.max(supplied), ..Restored::default() };
        let mut snapshot = Snapshot::new(scan, (about.1, &stem), sources.iter().copied());
        for (target, outcome) in restoration.commit((&mut snapshot, holder), &mut restored)? {
            restored.left.extend(outcome.err().map(|error| (target.index, error.to_string())));
        }
        job.tell(&restored.left.is_empty());
        if job.hear()? {
            restored.remove_backups((&mut snapshot, holder), (scan, backups))?;
        }
        job.tell(&restored);
    }
    keeper.scan.tidy();
    Ok(())
}

/// The files to write for shard `index`: those of `sources` that hold it, or else a new one in the
/// `first` folder that the rank was given, which is made as `spread` would make it.
fn targets(
    index: usize,
    (description, stem): (&Description, &Stem),
    (scan, sources): (&Scan, &[usize]),
    first: &Path,
) -> Vec<Target> {
    let own = sources.iter().map(|&source| &scan.entries[source]).filter(|entry| {
        !entry.is_backup()
            && entry.labels().iter().any(|it| it.index == index && *it.content == *description)
    });
    let own = own.map(|entry| Target::in_place(entry, index)).collect_vec();
    if !own.is_empty() {
        return own;
    }
    let names_a_shard = scan.entry_at(first).is_some_and(|entry| entry.labels.is_ok())
        || ShardName::plain(first).is_some();
    let folder = if names_a_shard { first.parent().unwrap_or(first) } else { first };
    vec![Target::at(stem.path(folder, index), index, ".".into(), scan)]
}
