//! Where the blocks of a set come from: files here, or other machines.

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use super::shard_reader::Radius;
use crate::Result;
use crate::code::Shards;
use crate::shard::format::Geometry;
use crate::shard::stripe::Stripe;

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

    /// No stripe from this one on has any block.
    fn stripes(&self) -> u64;

    /// Fills `into`, and says whether the block was sound.
    fn fetch(&mut self, fetch: Fetch, into: &mut [u8]) -> Result<bool>;

    /// The same for several, which a store may have under way at once.
    fn fetch_all(&mut self, wanted: Vec<(Fetch, &mut [u8])>) -> Result<Vec<bool>> {
        wanted.into_iter().map(|(fetch, into)| self.fetch(fetch, into)).collect()
    }
}

/// Brings into the stripe the blocks of the `roles` of each of `layers`, all at once.
pub(crate) fn load_all(
    layers: &mut [Layer<'_>],
    roles: &[Shards],
    stripe: &mut Stripe<'_>,
    store: &mut impl Store,
) -> Result<()> {
    let mut new = Vec::new();
    for (at, (layer, &roles)) in layers.iter().zip(roles).enumerate() {
        let entry = |role: usize| (layer.geometry.position(layer.index, role), at, role);
        new.extend((roles - layer.loaded - layer.lost).iter().map(entry));
    }
    new.sort_unstable();
    let fetches = new.iter().map(|&(_, at, role)| layers[at].fetch_of(stripe, role, None));
    let fetches = fetches.collect_vec();
    let blocks = stripe.blocks_at(new.iter().map(|&(position, ..)| position));
    let outcomes = store.fetch_all(fetches.into_iter().zip(blocks).collect())?;
    for ((_, at, role), is_sound) in new.into_iter().zip(outcomes) {
        if is_sound { &mut layers[at].loaded } else { &mut layers[at].lost }.insert(role);
    }
    Ok(())
}

/// What is known of the blocks of one layer of a stripe, by role.
pub(crate) struct Layer<'a> {
    pub geometry: &'a Geometry,
    pub index: usize,
    pub lost: Shards,
    pub loaded: Shards,
}

impl<'a> Layer<'a> {
    pub fn new(
        geometry: &'a Geometry,
        stripe: &Stripe<'_>,
        index: usize,
        store: &impl Store,
    ) -> Self {
        let is_lost = |&role: &usize| {
            let (shard, number) = stripe.home(index, role);
            !store.may_have(shard, number)
        };
        Self {
            geometry,
            index,
            lost: (0..geometry.n()).filter(is_lost).collect(),
            loaded: Shards::NONE,
        }
    }

    pub fn fetch_of(&self, stripe: &Stripe<'_>, role: usize, helping: Option<usize>) -> Fetch {
        let (shard, number) = stripe.home(self.index, role);
        Fetch { shard, number, helping, search: None }
    }

    /// Brings the blocks of `roles` into the stripe, and says whether they are all there.
    pub fn load(
        &mut self,
        roles: Shards,
        stripe: &mut Stripe<'_>,
        store: &mut impl Store,
    ) -> Result<bool> {
        load_all(std::slice::from_mut(self), &[roles], stripe, store)?;
        Ok((roles & self.lost).is_empty())
    }

    /// The last resort: searches for the lost blocks until it has loaded one, and says if it has.
    pub fn search(&mut self, stripe: &mut Stripe<'_>, store: &mut impl Store) -> Result<bool> {
        for (radius, role) in iproduct!(Radius::ALL, self.lost.iter().collect::<Vec<_>>()) {
            let fetch = Fetch { search: Some(radius), ..self.fetch_of(stripe, role, None) };
            if store.fetch(fetch, stripe.block_mut(self.index, role))? {
                self.lost = self.lost - Shards::one(role);
                self.loaded.insert(role);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The roles to read for rebuilding `wanted`. An MDS code takes the first k of `preferred`,
    /// and then of the others.
    pub fn sources(&self, wanted: Shards, preferred: Shards) -> Option<Shards> {
        let base = &self.geometry.base;
        if !base.code().is_mds() {
            return base.sources(self.lost, wanted);
        }
        let left = self.lost.others(base.n());
        let sources: Shards =
            (left & preferred).iter().chain((left - preferred).iter()).take(base.k()).collect();
        (sources.len() == base.k()).then_some(sources)
    }

    /// Makes the `wanted` blocks, which are lost, from `sources`, which are loaded.
    pub fn rebuild(&self, wanted: Shards, sources: Shards, stripe: &mut Stripe<'_>) -> Result<()> {
        let base = &self.geometry.base;
        let unread = if base.code().is_mds() { sources.others(base.n()) } else { self.lost };
        base.rebuild(&mut stripe.layer_mut(self.index), unread, wanted)
    }

    /// The number of its blocks that are sound. Reads them all to find out.
    pub fn count_intact(
        &mut self,
        stripe: &mut Stripe<'_>,
        store: &mut impl Store,
    ) -> Result<usize> {
        self.load(Shards::NONE.others(self.geometry.n()), stripe, store)?;
        Ok(self.loaded.len())
    }
}
