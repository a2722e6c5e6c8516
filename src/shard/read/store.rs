//! The interface to the blocks of a set, whether they are in local files or on other machines.

use serde::{Deserialize, Serialize};

use super::shard_reader::Radius;
use crate::Result;
use crate::code::Shards;
use crate::shard::format::{Description, Geometry};

/// A request for block `number` of `shard`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct BlockRequest {
    pub shard: usize,
    pub number: u64,
    pub wanted: Wanted,
}

/// What a request wants of its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Wanted {
    /// The block, from any known shift.
    Block,
    /// The block's message towards regenerating this role.
    Message(usize),
    /// The block, which was not at any known shift. The store is to search this far for it.
    Searched(Radius),
    /// The bytes of a block that has failed its checksum, and then that checksum.
    Unchecked,
}

/// A source of checked blocks.
pub(crate) trait BlockStore {
    fn description(&self) -> &Description;

    /// Returns false if block `number` of `shard` is already known to be lost.
    fn may_have(&self, shard: usize, number: u64) -> bool;

    /// The roles of `layer` of `stripe` whose blocks are already known to be lost.
    fn known_lost(&self, geometry: &Geometry, stripe: u64, layer: usize) -> Shards {
        let is_lost = |&role: &usize| {
            let (shard, number) = geometry.address(stripe, layer, role);
            !self.may_have(shard, number)
        };
        (0..geometry.n()).filter(is_lost).collect()
    }

    /// The number of stripes that the shards are long enough to hold. All later stripes are lost.
    fn stripes(&self) -> u64;

    /// Fills `into`, and returns whether the block was sound, or for [`Wanted::Unchecked`] whether it could
    /// be read. If not, `into` holds garbage.
    fn fetch(&mut self, fetch: BlockRequest, into: &mut [u8]) -> Result<bool>;

    /// Fetches several blocks, at once if the store can. Returns whether each was sound.
    fn fetch_all(&mut self, wanted: Vec<(BlockRequest, &mut [u8])>) -> Result<Vec<bool>> {
        wanted.into_iter().map(|(fetch, into)| self.fetch(fetch, into)).collect()
    }
}
