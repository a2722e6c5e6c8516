//! Where the blocks of a set come from: files here, or other machines.

use serde::{Deserialize, Serialize};

use super::shard_reader::Radius;
use crate::Result;
use crate::code::Shards;
use crate::shard::format::Geometry;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Fetch {
    pub shard: usize,
    pub number: u64,
    /// Instead of the block, its message for the repair of this role.
    pub helping: Option<usize>,
    /// For a block that was not in its place: how far to search for it.
    pub search: Option<Radius>,
}

pub(crate) trait Store {
    /// False if the block is already known to be lost.
    fn may_have(&self, shard: usize, number: u64) -> bool;

    /// The roles of `layer` of `stripe` whose blocks are already known to be lost.
    fn known_lost(&self, geometry: &Geometry, stripe: u64, layer: usize) -> Shards {
        let is_lost = |&role: &usize| {
            let (shard, number) = geometry.address(stripe, layer, role);
            !self.may_have(shard, number)
        };
        (0..geometry.n()).filter(is_lost).collect()
    }

    /// No stripe from this one on has any block.
    fn stripes(&self) -> u64;

    /// Fills `into`, and says whether the block was sound.
    fn fetch(&mut self, fetch: Fetch, into: &mut [u8]) -> Result<bool>;

    /// The same for several, which a store may have under way at once.
    fn fetch_all(&mut self, wanted: Vec<(Fetch, &mut [u8])>) -> Result<Vec<bool>> {
        wanted.into_iter().map(|(fetch, into)| self.fetch(fetch, into)).collect()
    }
}
