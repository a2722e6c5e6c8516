//! The store for a set whose shards are on this machine.

use std::io::{Read, Seek};

#[cfg(feature = "mpi")]
use super::damage::Damage;
use super::shard_reader::{Radius, SearchBudget, ShardReader};
use super::store::{BlockRequest, BlockStore, Wanted};
use crate::Result;
use crate::shard::format::{Description, Geometry};

/// Reads blocks from a set's files, one at a time.
pub(crate) struct LocalStore<'a, R> {
    pub geometry: &'a Geometry,
    pub description: &'a Description,
    /// The files that hold each shard, by shard index.
    pub files: &'a mut [Vec<ShardReader<R>>],
    budget: &'a mut SearchBudget,
    /// Room for a block that is read but not handed to the caller.
    block: Vec<u8>,
}

impl<'a, R: Read + Seek> LocalStore<'a, R> {
    pub fn new(
        (geometry, description): (&'a Geometry, &'a Description),
        files: &'a mut [Vec<ShardReader<R>>],
        budget: &'a mut SearchBudget,
    ) -> Self {
        Self { geometry, description, files, budget, block: Vec::new() }
    }

    /// Whether a search finds block `number` in any file of `shard`.
    fn search(&mut self, shard: usize, number: u64, radius: Radius) -> bool {
        let search =
            |file: &mut ShardReader<R>| file.search(self.geometry, (number, radius), self.budget);
        self.files[shard].iter_mut().any(search)
    }

    /// Reads block `number` from every file of `shard`, so that each file's damage is recorded.
    /// Leaves the first sound copy in `into`, and returns whether there is one.
    pub fn read_every_copy(&mut self, shard: usize, number: u64, into: &mut [u8]) -> bool {
        let mut copies = self.files[shard].iter_mut();
        let is_sound = copies.any(|copy| copy.read(self.geometry, number, into));
        for copy in copies {
            self.block.resize(into.len(), 0);
            copy.read(self.geometry, number, &mut self.block);
        }
        is_sound
    }

    /// Reads every block of the files of `shard`, and calls `on_block` after each. Returns the
    /// blocks that none of the files has, and whether all the files are as `encode` wrote them.
    #[cfg(feature = "mpi")]
    pub fn inspect(&mut self, shard: usize, mut on_block: impl FnMut()) -> (Damage, bool) {
        let (geometry, file_len) = (self.geometry, self.description.file_len);
        let longest = self.files[shard].iter().map(|file| file.label.len).max();
        let stored = geometry.blocks_reachable(longest.unwrap_or(0), file_len);
        let (mut damage, mut block) = (Damage::default(), Vec::new());
        for number in 0..stored {
            block.resize(geometry.block(number, file_len).1, 0);
            // One rank cannot tell whether the others' blocks will do, so it searches at once.
            if !self.read_every_copy(shard, number, &mut block)
                && !Radius::ALL.into_iter().any(|radius| self.search(shard, number, radius))
            {
                damage.insert(number..number + 1);
            }
            on_block();
        }
        damage.insert(stored..geometry.blocks(file_len));
        (damage, self.files[shard].iter().all(ShardReader::is_sound))
    }
}

impl<R: Read + Seek> BlockStore for LocalStore<'_, R> {
    fn description(&self) -> &Description {
        self.description
    }

    fn may_have(&self, shard: usize, number: u64) -> bool {
        self.files[shard].iter().any(|file| !file.damage.has(number))
    }

    fn stripes(&self) -> u64 {
        let longest = self.files.iter().flatten().map(|file| file.label.len).max();
        longest.map_or(0, |len| self.geometry.stripes_reachable(len, self.description.file_len))
    }

    fn fetch(&mut self, fetch: BlockRequest, into: &mut [u8]) -> Result<bool> {
        let (BlockRequest { shard, number, wanted }, geometry) = (fetch, self.geometry);
        if matches!(wanted, Wanted::Searched(radius) if !self.search(shard, number, radius)) {
            return Ok(false);
        }
        let mut files = self.files[shard].iter_mut();
        Ok(match wanted {
            Wanted::Block | Wanted::Searched(_) => files.any(|it| it.read(geometry, number, into)),
            Wanted::Unchecked => files.any(|it| it.read_unchecked(geometry, number, into)),
            Wanted::Message(lost) => {
                self.block.resize(geometry.block(number, self.description.file_len).1, 0);
                let is_sound = files.any(|it| it.read(geometry, number, &mut self.block));
                geometry.base.help(lost, shard, &self.block, into);
                is_sound
            }
        })
    }
}
