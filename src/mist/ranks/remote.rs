//! The store that fetches blocks from other ranks, and serves this rank's blocks to them.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::num::NonZeroU64;

use anyhow::{Result, anyhow};
use itertools::Itertools;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::locations::StoredShard;
use super::rate_limit::RateLimiter;
use crate::Error;
use crate::cluster::{Job, Rank};
use crate::shard::{
    BlockRequest, BlockStore, CHECKSUM_LEN, Damage, Description, Geometry, LocalStore, Wanted,
};

#[derive(Serialize, Deserialize)]
enum BlockMessage {
    Request(BlockRequest),
    /// The reply to a request. The bytes are attached, unless the block is lost.
    Reply(BlockRequest),
}

/// The blocks of one set on all ranks. While it waits for a block, it serves other ranks' requests,
/// so that two ranks that need each other's blocks do not deadlock.
pub(super) struct RemoteStore<'a> {
    pub job: &'a mut Job,
    geometry: &'a Geometry,
    description: &'a Description,
    /// This rank's own shards. Rank 0 has none.
    local: Option<LocalStore<'a, File>>,
    /// For each shard, the ranks that have it, in the order to ask them.
    holders: Vec<Vec<(Rank, &'a Damage)>>,
    longest_shard: u64,
    /// The requests that this rank has sent, each with its reply once that has come.
    pending: HashMap<(Rank, BlockRequest), Option<Vec<u8>>>,
    /// The requests of other ranks that wait for the rate limiter.
    requests: VecDeque<(Rank, BlockRequest)>,
    limiter: RateLimiter,
    /// Why the job is ending. It is kept here because a store can return only the library's errors.
    failure: Option<anyhow::Error>,
    /// The bytes that have come from other ranks.
    pub received: u64,
}

impl<'a> RemoteStore<'a> {
    pub fn new(
        job: &'a mut Job,
        (geometry, description): (&'a Geometry, &'a Description),
        stored: &'a [Vec<StoredShard>],
        local: Option<LocalStore<'a, File>>,
    ) -> Self {
        let mut holders = vec![Vec::new(); geometry.n()];
        for (rank, shards) in stored.iter().enumerate() {
            shards.iter().for_each(|shard| holders[shard.index].push((rank, &shard.damage)));
        }
        // A rank prefers its own copy, and then the rank that `spread` gave the shard to. On a
        // shared file system every rank has every shard, and this keeps one rank from serving them
        // all.
        for (index, ranks) in holders.iter_mut().enumerate() {
            ranks.sort_by_key(|&(rank, _)| (rank != job.rank(), rank != index + 1));
        }
        let longest_shard = stored.iter().flatten().map(|shard| shard.len).max().unwrap_or(0);
        Self {
            job,
            geometry,
            description,
            local,
            holders,
            longest_shard,
            pending: HashMap::new(),
            requests: VecDeque::new(),
            limiter: RateLimiter::new(None),
            failure: None,
            received: 0,
        }
    }

    /// Limits the blocks that this rank serves to `rate` bytes a second.
    pub fn capped(self, rate: Option<NonZeroU64>) -> Self {
        Self { limiter: RateLimiter::new(rate), ..self }
    }

    /// Returns `result`, unless a fetch has failed because the job did. Then it returns that
    /// failure.
    pub fn with_job_failure<T>(&mut self, result: crate::Result<T>) -> Result<T> {
        self.failure.take().map_or(Ok(()), Err)?;
        Ok(result?)
    }

    /// Serves the other ranks until rank 0 announces something, and returns the announcement.
    pub fn serve<T: DeserializeOwned>(&mut self) -> Result<T> {
        loop {
            self.handle_messages()?;
            match self.job.try_receive(0)? {
                Some(word) => return Ok(word),
                None => self.job.back_off(),
            }
        }
    }

    /// Takes in the messages that have come, and replies to as many requests as the rate allows.
    fn handle_messages(&mut self) -> Result<()> {
        while let Some((rank, call, bytes)) = self.job.next_call()? {
            match call {
                BlockMessage::Reply(asked) => _ = self.pending.insert((rank, asked), Some(bytes)),
                BlockMessage::Request(request) => self.requests.push_back((rank, request)),
            }
        }
        while let Some(&(rank, request)) = self.requests.front() {
            let len = self.geometry.block(request.number, self.description.file_len).1;
            let len = match request.wanted {
                Wanted::Block | Wanted::Searched(_) => len,
                Wanted::Message(_) => self.geometry.codec.code().message_len(len),
                Wanted::Unchecked => len + CHECKSUM_LEN,
            };
            if !self.limiter.admits(len) {
                break;
            }
            self.requests.pop_front();
            let mut bytes = vec![0; len];
            let is_sound = self.fetch_local(request, &mut bytes)?;
            self.job.call(rank, &BlockMessage::Reply(request), if is_sound { &bytes } else { &[] });
        }
        Ok(())
    }

    fn fetch_local(&mut self, request: BlockRequest, into: &mut [u8]) -> crate::Result<bool> {
        self.local.as_mut().map_or(Ok(false), |local| local.fetch(request, into))
    }

    /// The ranks that may have what `request` wants, in the order to ask them.
    fn candidates(&self, request: BlockRequest) -> impl Iterator<Item = Rank> {
        let BlockRequest { shard, number, wanted } = request;
        self.holders[shard]
            .iter()
            .filter(move |(_, damage)| wanted == Wanted::Unchecked || !damage.has(number))
            .map(|&(rank, _)| rank)
    }

    /// Sends `request` to `rank`, unless that is this rank, or the request is already pending.
    fn request(&mut self, rank: Rank, request: BlockRequest) {
        if rank != self.job.rank() && !self.pending.contains_key(&(rank, request)) {
            self.pending.insert((rank, request), None);
            self.job.call(rank, &BlockMessage::Request(request), &[]);
        }
    }

    /// Fills `into` from `rank`, and returns whether that rank had a sound block.
    fn fetch_from(&mut self, rank: Rank, request: BlockRequest, into: &mut [u8]) -> Result<bool> {
        self.request(rank, request);
        self.handle_messages()?;
        if rank == self.job.rank() {
            return Ok(self.fetch_local(request, into)?);
        }
        while self.pending.get(&(rank, request)) == Some(&None) {
            self.job.back_off();
            self.handle_messages()?;
        }
        let reply = self.pending.remove(&(rank, request)).flatten();
        let bytes = reply.ok_or_else(|| anyhow!("an answer went astray"))?;
        self.received += bytes.len() as u64;
        Ok(bytes.len() == into.len() && {
            into.copy_from_slice(&bytes);
            true
        })
    }
}

impl BlockStore for RemoteStore<'_> {
    fn description(&self) -> &Description {
        self.description
    }

    fn may_have(&self, shard: usize, number: u64) -> bool {
        self.candidates(BlockRequest { shard, number, wanted: Wanted::Block }).next().is_some()
    }

    fn stripes(&self) -> u64 {
        self.geometry.stripes_reachable(self.longest_shard, self.description.file_len)
    }

    fn fetch_all(&mut self, wanted: Vec<(BlockRequest, &mut [u8])>) -> crate::Result<Vec<bool>> {
        for &(request, _) in &wanted {
            let first = self.candidates(request).next();
            first.into_iter().for_each(|rank| self.request(rank, request));
        }
        wanted.into_iter().map(|(request, into)| self.fetch(request, into)).collect()
    }

    fn fetch(&mut self, request: BlockRequest, into: &mut [u8]) -> crate::Result<bool> {
        for rank in self.candidates(request).collect_vec() {
            match self.fetch_from(rank, request, into) {
                Ok(false) => {}
                Ok(true) => return Ok(true),
                Err(failure) => {
                    self.failure = Some(failure);
                    return Err(Error::Input {
                        cause: std::io::ErrorKind::ConnectionAborted.into(),
                    });
                }
            }
        }
        Ok(false)
    }
}
