//! Tracking which blocks of one layer of a stripe are loaded and which are lost, and loading more.

use itertools::{Itertools, iproduct};

use crate::Result;
use crate::code::Shards;
use crate::shard::format::Geometry;
use crate::shard::read::{BlockRequest, BlockStore, Radius, Wanted};
use crate::shard::stripe::Stripe;

/// The state of the blocks of one layer of a stripe. A role that is neither lost nor loaded has not
/// been read yet.
pub(super) struct Layer<'a> {
    pub geometry: &'a Geometry,
    /// Which layer of the stripe this is.
    pub index: usize,
    /// The roles that have no sound block in the store. A role stays here after it is rebuilt.
    pub lost: Shards,
    /// The roles whose blocks have been read into the stripe, and have passed their checksums.
    pub loaded: Shards,
    /// The loaded roles whose blocks have passed their checksums only after a correction.
    pub corrected: Shards,
}

impl<'a> Layer<'a> {
    /// Layer `index` of `stripe`, with nothing loaded, and with the losses that `store` knows of.
    pub fn new(stripe: &Stripe<'a>, index: usize, store: &impl BlockStore) -> Self {
        let lost = store.known_lost(stripe.geometry, stripe.number, index);
        Self {
            geometry: stripe.geometry,
            index,
            lost,
            loaded: Shards::NONE,
            corrected: Shards::NONE,
        }
    }

    /// The request for what is `wanted` of the block of `role`.
    pub fn request_for(&self, stripe: &Stripe<'_>, role: usize, wanted: Wanted) -> BlockRequest {
        let (shard, number) = stripe.address(self.index, role);
        BlockRequest { shard, number, wanted }
    }

    /// Reads the blocks of `roles` into the stripe, and returns whether they are all sound.
    pub fn load(
        &mut self,
        roles: Shards,
        stripe: &mut Stripe<'_>,
        store: &mut impl BlockStore,
    ) -> Result<bool> {
        load_all(std::slice::from_mut(self), &[roles], stripe, store)?;
        Ok((roles & self.lost).is_empty())
    }

    /// Searches the shards for lost blocks that have only shifted, until it has loaded one. Returns
    /// whether it has. Every near search comes before the first far one, which costs much more.
    pub fn search(&mut self, stripe: &mut Stripe<'_>, store: &mut impl BlockStore) -> Result<bool> {
        for (radius, role) in iproduct!(Radius::ALL, self.lost.iter().collect_vec()) {
            let fetch = self.request_for(stripe, role, Wanted::Searched(radius));
            if store.fetch(fetch, stripe.block_mut(self.index, role))? {
                self.lost = self.lost - Shards::one(role);
                self.loaded.insert(role);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The roles from which to decode `wanted`, or `None` if too many are lost. An MDS code takes
    /// k roles, starting with the `preferred` ones. Any other code takes those that its plan reads.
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

    /// Computes the `wanted` blocks, which are lost, from the `sources`, which must be loaded.
    pub fn decode(&self, wanted: Shards, sources: Shards, stripe: &mut Stripe<'_>) -> Result<()> {
        let base = &self.geometry.base;
        let unread = if base.code().is_mds() { sources.others(base.n()) } else { self.lost };
        base.rebuild(&mut stripe.layer_mut(self.index), &unread, &wanted)
    }

    /// Loads every block that has not been read yet, and returns how many of all are sound.
    pub fn count_intact(
        &mut self,
        stripe: &mut Stripe<'_>,
        store: &mut impl BlockStore,
    ) -> Result<usize> {
        self.load(Shards::NONE.others(self.geometry.n()), stripe, store)?;
        Ok(self.loaded.len())
    }
}

/// Reads the blocks of `roles[i]` of each `layers[i]` into the stripe, in one call to the store.
/// Blocks that are already loaded or lost are skipped.
pub(super) fn load_all(
    layers: &mut [Layer<'_>],
    roles: &[Shards],
    stripe: &mut Stripe<'_>,
    store: &mut impl BlockStore,
) -> Result<()> {
    let mut unread = Vec::new();
    for (at, (layer, &roles)) in layers.iter().zip(roles).enumerate() {
        let entry = |role: usize| (layer.geometry.position(layer.index, role), at, role);
        unread.extend((roles - layer.loaded - layer.lost).iter().map(entry));
    }
    unread.sort_unstable();
    let fetches =
        unread.iter().map(|&(_, at, role)| layers[at].request_for(stripe, role, Wanted::Block));
    let fetches = fetches.collect_vec();
    let blocks = stripe.blocks_at(unread.iter().map(|&(position, ..)| position));
    let outcomes = store.fetch_all(fetches.into_iter().zip(blocks).collect())?;
    for ((_, at, role), is_sound) in unread.into_iter().zip(outcomes) {
        if is_sound { &mut layers[at].loaded } else { &mut layers[at].lost }.insert(role);
    }
    Ok(())
}
