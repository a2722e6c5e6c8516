//! The one routine that rebuilds a layer's blocks around those that are lost.
//!
//! A block is known to be sound only once it has been read, so [`Rebuilder::rebuild`] works by
//! trial. It loads the blocks that it is asked for. If some are lost, it picks sources for them and
//! loads those. If a source turns out to be lost too, it picks again. Every failed attempt marks
//! one more block as lost, so the loop ends, and no block is loaded twice.
//!
//! Decoding, verifying and repairing differ only in their [`SourcePolicy`].

use itertools::Itertools;

use super::correction::correct_blocks;
use super::layer::Layer;
use super::losses::Losses;
use super::read_load::ReadLoad;
use crate::code::Shards;
use crate::shard::read::{BlockStore, Wanted};
use crate::shard::stripe::Stripe;
use crate::{Repair, Result};

/// How to pick the blocks from which lost ones are rebuilt.
pub(super) enum SourcePolicy {
    /// For decoding: spread the extra reads evenly over the shards.
    Balanced(ReadLoad),
    /// For verifying, which has loaded every sound block already: use any of them.
    AllLoaded,
    /// For repairing: move the fewest bytes, by regenerating blocks where the code can.
    LeastTraffic,
}

/// Fills stripes with blocks from a store, and rebuilds the blocks that the store has lost.
pub(super) struct Rebuilder<'a, S> {
    pub store: &'a mut S,
    pub policy: SourcePolicy,
    /// The bytes of the blocks and the messages that have served to rebuild others.
    pub transferred: u64,
    /// The buffer for the helpers' messages, which every regeneration reuses.
    messages: Vec<u8>,
}

impl<'a, S: BlockStore> Rebuilder<'a, S> {
    pub fn new(store: &'a mut S, policy: SourcePolicy) -> Self {
        Self { store, policy, transferred: 0, messages: Vec::new() }
    }

    /// Puts the blocks of `roles` into the stripe, by loading or rebuilding each. Returns false if
    /// too many of the layer's blocks are lost.
    pub fn rebuild(
        &mut self,
        roles: Shards,
        layer: &mut Layer<'_>,
        stripe: &mut Stripe<'_>,
    ) -> Result<bool> {
        layer.load(roles, stripe, self.store)?;
        let mut wanted = roles & layer.lost;
        while let Some(first) = wanted.iter().next() {
            let sources = match &mut self.policy {
                SourcePolicy::Balanced(load) => load.pick_sources(layer, roles),
                SourcePolicy::AllLoaded => {
                    layer.sources(wanted, layer.loaded).map(|_| layer.loaded)
                }
                SourcePolicy::LeastTraffic => layer.sources(wanted, Shards::NONE),
            };
            let Some(sources) = sources else { return Ok(false) };
            let (base, len) = (&layer.geometry.base, stripe.block_len);
            if matches!(self.policy, SourcePolicy::LeastTraffic) {
                let repair =
                    base.repair(first, &layer.lost.others(base.n()).iter().collect_vec())?;
                // One decoding rebuilds all the wanted blocks, but a regeneration only one.
                let traffic = wanted.len() * repair.helpers().len() * repair.message_len(len);
                if repair.regenerates() && traffic < sources.len() * len {
                    if self.regenerate(&repair, first, layer, stripe)? {
                        wanted = wanted - Shards::one(first);
                    }
                    continue;
                }
            }
            if layer.load(sources, stripe, self.store)? {
                self.transferred += (sources.len() * len) as u64;
                return layer.decode(wanted, sources, stripe).map(|()| true);
            }
        }
        Ok(true)
    }

    /// Puts the layer's part of the stripe's output in place. If too many blocks are lost for that, it
    /// mends what it can, and then searches for shifted ones. Returns false if the layer is beyond recovery.
    pub fn recover_output(
        &mut self,
        layer: &mut Layer<'_>,
        stripe: &mut Stripe<'_>,
    ) -> Result<bool> {
        let roles = stripe.output_roles(layer.index);
        if !self.rebuild(roles, layer, stripe)? {
            correct_blocks(layer, stripe, self.store)?;
            // The loop ends, because each search loads a block, and a loaded block is never lost again.
            while !self.rebuild(roles, layer, stripe)? {
                if !layer.search(stripe, self.store)? {
                    return Ok(false);
                }
            }
        }
        stripe.extract_data(layer.index, roles);
        Ok(true)
    }

    /// Regenerates the block of `role` from its helpers' messages. Returns false if a helper's block
    /// turns out to be lost.
    fn regenerate(
        &mut self,
        repair: &Repair,
        role: usize,
        layer: &mut Layer<'_>,
        stripe: &mut Stripe<'_>,
    ) -> Result<bool> {
        let (helpers, len) = (repair.helpers(), repair.message_len(stripe.block_len));
        let fetch = |&helper| layer.request_for(stripe, helper, Wanted::Message(role));
        self.messages.resize(helpers.len() * len, 0);
        let fetches = helpers.iter().map(fetch).zip(self.messages.chunks_mut(len)).collect();
        for (&helper, is_sound) in helpers.iter().zip(self.store.fetch_all(fetches)?) {
            if is_sound {
                self.transferred += len as u64;
            } else {
                layer.lost.insert(helper);
            }
        }
        if helpers.iter().any(|&helper| layer.lost.has(helper)) {
            return Ok(false);
        }
        let messages = self.messages.chunks(len).collect_vec();
        repair.combine(&messages, stripe.block_mut(layer.index, role)).map(|()| true)
    }
}

/// Puts the layer's part of the stripe's output in place, or fails with the ranges that are lost.
pub(super) fn recover_or_fail(
    layer: &mut Layer<'_>,
    stripe: &mut Stripe<'_>,
    store: &mut impl BlockStore,
) -> Result<()> {
    let policy = SourcePolicy::Balanced(ReadLoad::new(layer.geometry));
    if Rebuilder::new(store, policy).recover_output(layer, stripe)? {
        return Ok(());
    }
    let (mut losses, intact) = (Losses::default(), layer.count_intact(stripe, store)?);
    losses.add_layer(stripe, layer, intact);
    losses.check(layer.geometry.codec.k())
}
