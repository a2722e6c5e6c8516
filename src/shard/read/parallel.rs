//! The store that reads from all local shards at once, since each may have a disk of its own.

use std::io::{Read, Seek};

use itertools::Itertools;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::local::LocalStore;
use super::store::{BlockRequest, BlockStore, Wanted};
use crate::Result;
use crate::shard::format::Description;
use crate::threads::affordable;

/// The most reading threads. They mostly wait, so their number does not depend on the cores.
const MOST_THREADS: usize = 64;

/// Reads a batch of whole blocks with one task for each shard, and anything else on this thread.
pub(crate) struct Parallel<'a, R> {
    local: LocalStore<'a, R>,
    /// The reading threads. `None` if the system has none to spare, or the file has only one
    /// stripe.
    pool: Option<ThreadPool>,
}

impl<'a, R> Parallel<'a, R> {
    pub fn new(local: LocalStore<'a, R>) -> Self {
        let shards = local.files.iter().filter(|copies| !copies.is_empty()).count();
        let is_small = local.geometry.stripes(local.description.file_len) <= 1;
        let threads = if is_small { 1 } else { affordable(shards.min(MOST_THREADS)) };
        // The threads keep the default stack, because the readers are the caller's code.
        let pool = ThreadPoolBuilder::new().num_threads(threads);
        Self { local, pool: (threads > 1).then(|| pool.build().ok()).flatten() }
    }
}

impl<R: Read + Seek + Send> BlockStore for Parallel<'_, R> {
    fn description(&self) -> &Description {
        self.local.description
    }

    fn may_have(&self, shard: usize, number: u64) -> bool {
        self.local.may_have(shard, number)
    }

    fn stripes(&self) -> u64 {
        self.local.stripes()
    }

    fn fetch(&mut self, fetch: BlockRequest, into: &mut [u8]) -> Result<bool> {
        self.local.fetch(fetch, into)
    }

    fn fetch_all(&mut self, wanted: Vec<(BlockRequest, &mut [u8])>) -> Result<Vec<bool>> {
        let is_plain = |(fetch, _): &(BlockRequest, _)| fetch.wanted == Wanted::Block;
        let is_worth_it =
            wanted.iter().all(is_plain) && !wanted.iter().map(|(fetch, _)| fetch.shard).all_equal();
        let Some(pool) = self.pool.as_ref().filter(|_| is_worth_it) else {
            return self.local.fetch_all(wanted);
        };
        let (mut outcomes, geometry) = (vec![false; wanted.len()], self.local.geometry);
        let mut jobs = wanted.into_iter().zip(&mut outcomes).into_group_map_by(|job| job.0.0.shard);
        pool.in_place_scope(|scope| {
            for (shard, copies) in self.local.files.iter_mut().enumerate() {
                let Some(mut jobs) = jobs.remove(&shard) else { continue };
                jobs.sort_by_key(|((fetch, _), _)| fetch.number);
                scope.spawn(move |_| {
                    for ((BlockRequest { number, .. }, into), is_sound) in jobs {
                        *is_sound = copies.iter_mut().any(|copy| copy.read(geometry, number, into));
                    }
                });
            }
        });
        Ok(outcomes)
    }
}
