//! `repair` under MPI: each rank rebuilds its own shard, from messages made where the data is.
//!
//! Nothing is written unless the whole set can be recovered, and nothing gets its name until every
//! rank has synced what it rebuilt.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::custody::{Holding, Keeper, census};
use super::remote::Remote;
use crate::atomic::{create_folder, folder_of, with_writeback};
use crate::cluster::Job;
use crate::code::Shards;
use crate::shard::files::{Restoration, Restored, Stem, Target};
use crate::shard::{Description, Geometry, Losses, Store, mend};

#[derive(Serialize, Deserialize)]
struct Orders {
    holdings: Vec<Vec<Holding>>,
    /// For each rank, the shards that it is to write.
    duties: Vec<Vec<usize>>,
    stem: Stem,
}

/// Rank 0's part. Returns what each other rank restored.
pub(crate) fn repair(job: &mut Job, id: Option<&str>) -> Result<Vec<Restored>> {
    let (description, holdings, stem) = census(job, id)?;
    let (geometry, size) = (Geometry::of(&description)?, job.size());
    let (k, n) = (geometry.codec.k(), geometry.n());
    ensure!(
        size > n,
        "the job has {size} ranks, but a set of {n} shards needs {}: start it with `mpirun -n {0}`",
        n + 1
    );
    let about = (&geometry, &description);
    losses(about, &Remote::new(job, about, &holdings, None)).check(k)?;
    job.announce(&Orders { duties: duties(&holdings, k, n), holdings, stem });
    job.hear_all::<()>()?;
    job.announce(&());
    job.hear_all()
}

fn losses((geometry, description): (&Geometry, &Description), store: &impl Store) -> Losses {
    let (base, rotation, file_len) =
        (&geometry.base, geometry.codec.rotation(), description.file_len);
    let mut losses = Losses::default();
    for (stripe, layer) in (0..store.stripes()).cartesian_product(0..rotation.layers) {
        let number =
            |shard: usize| stripe * rotation.layers as u64 + rotation.slot(layer, shard) as u64;
        let lost: Shards =
            (0..base.n()).filter(|&shard| !store.may_have(shard, number(shard))).collect();
        if lost.len() <= base.tolerance() {
            continue;
        }
        let data_len = geometry.data_len(stripe, file_len);
        let holding = geometry.roles_holding(layer, geometry.block_len_for(data_len), 0..data_len);
        if base.sources(lost, lost & holding).is_none() {
            losses.add(geometry.span(stripe..stripe + 1, file_len), base.n() - lost.len());
        }
    }
    losses.add(geometry.span(store.stripes()..u64::MAX, file_len), 0);
    losses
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

impl Keeper {
    /// Any other rank's part in a repair.
    pub fn mend(job: &mut Job, paths: &[PathBuf]) -> Result<()> {
        let Self { scan, mut set } = Self::report(job, paths, true)?;
        let Orders { holdings, duties, stem } = job.hear()?;
        let (about, local) = set.parts();
        let mut targets = Vec::new();
        for &index in &duties[job.rank()] {
            let is_own = |label: &crate::shard::Label| label.index == index;
            let own =
                scan.entries.iter().filter(|entry| entry.label_in(about.1).is_some_and(is_own));
            let before = targets.len();
            targets.extend(own.map(|entry| Target::in_place(entry, index)));
            if targets.len() == before {
                let names_a_file = paths[0].is_file() || Stem::of_shard(&paths[0]).is_some();
                let folder = if names_a_file { folder_of(&paths[0]) } else { &paths[0] };
                create_folder(folder)?;
                targets.push(Target::at(stem.path(folder, index), index, &scan));
            }
        }
        let restoration = Restoration::start(targets)?;
        let mut remote = Remote::new(job, about, &holdings, Some(local));
        let mut supplied = 0;
        if !restoration.files.is_empty() {
            let mended = with_writeback(&restoration.files, || {
                mend(about, &mut remote, &mut restoration.outputs())
            });
            supplied = remote.outcome(mended.map_err(|error| restoration.named(error)))?;
            restoration.files.iter().try_for_each(|file| file.sync())?;
        }
        remote.job.tell(&());
        remote.serve::<()>()?;
        // A helper on this rank's own disk sends nothing, and a replica sends without being a helper.
        let restored = restoration.commit(remote.received.max(supplied))?;
        job.tell(&restored);
        Ok(())
    }
}
