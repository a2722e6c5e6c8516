//! Writing shards anew: their sound blocks are copied, and the others rebuilt the cheapest way.

use std::io::Write;

use itertools::Itertools;

use super::losses::Losses;
use super::read_load::Burden;
use super::rebuild::recover;
use crate::code::Shards;
use crate::shard::format::{Description, Geometry};
use crate::shard::read::{Layer, Store};
use crate::shard::stripe::Stripe;
use crate::shard::write::Copy;
use crate::{Repair, Result};

/// Writes each of `outputs` as the shard of its index. Returns the bytes that helpers supplied.
pub(crate) fn mend(
    (geometry, description): (&Geometry, &Description),
    store: &mut impl Store,
    outputs: &mut [(usize, impl Write)],
) -> Result<u64> {
    let shards =
        Shards::checked(&outputs.iter().map(|&(index, _)| index).collect_vec(), geometry.n())?;
    let copies = outputs.iter_mut().map(|(index, output)| Copy::new(output, *index, description));
    let mut copies: Vec<Copy<_>> = copies.try_collect()?;
    let file_len = description.file_len;
    let mut mender =
        Mender { stripe: Stripe::new(geometry, file_len), messages: Vec::new(), transferred: 0 };
    for number in 0..geometry.stripes(file_len) {
        mender.stripe.reset(number, file_len);
        for index in 0..geometry.layers() {
            let mut layer = Layer::new(geometry, &mender.stripe, index, store);
            if !mender.mend(&mut layer, geometry.codec.rotation().roles(index, shards), store)? {
                let mut losses = Losses::default();
                let intact = layer.count_intact(&mut mender.stripe, store)?;
                losses.add(mender.stripe.lost_ranges(index, layer.lost), intact);
                losses.check(geometry.codec.k())?;
            }
        }
        for copy in &mut copies {
            mender.stripe.blocks_of(copy.index).try_for_each(|block| copy.push(block))?;
        }
    }
    copies.into_iter().try_for_each(Copy::finish)?;
    Ok(mender.transferred)
}

struct Mender<'a> {
    stripe: Stripe<'a>,
    messages: Vec<u8>,
    transferred: u64,
}

impl Mender<'_> {
    /// Gets the blocks of `roles` into the stripe. False if it cannot be done.
    fn mend(
        &mut self,
        layer: &mut Layer<'_>,
        roles: Shards,
        store: &mut impl Store,
    ) -> Result<bool> {
        layer.load(roles, &mut self.stripe, store)?;
        let (base, len) = (&layer.geometry.base, self.stripe.block_len);
        let mut wanted = roles & layer.lost;
        while let Some(first) = wanted.iter().next() {
            let Some(sources) = layer.sources(wanted, Shards::NONE) else {
                return self.encode_again(layer, store);
            };
            let repair = base.repair(first, &layer.lost.others(base.n()).iter().collect_vec())?;
            // One decoding serves all the losses, but each regeneration only one.
            let regenerating = wanted.len() * repair.helpers().len() * repair.message_len(len);
            if repair.regenerates() && regenerating < sources.len() * len {
                if self.regenerate(&repair, first, layer, store)? {
                    wanted = wanted - Shards::one(first);
                }
            } else if layer.load(sources, &mut self.stripe, store)? {
                self.transferred += (sources.len() * len) as u64;
                return layer.rebuild(wanted, sources, &mut self.stripe).map(|()| true);
            }
        }
        Ok(true)
    }

    /// Where some data blocks are only padding, fewer than k blocks may hold all of the data.
    fn encode_again(&mut self, layer: &mut Layer<'_>, store: &mut impl Store) -> Result<bool> {
        if !recover(layer, &mut self.stripe, (store, &mut Burden::new(layer.geometry)))? {
            return Ok(false);
        }
        self.transferred += (layer.loaded.len() * self.stripe.block_len) as u64;
        self.stripe.padding().fill(0);
        self.stripe.encode(layer.index).map(|()| true)
    }

    /// False if a helper's block turns out to be lost.
    fn regenerate(
        &mut self,
        repair: &Repair,
        role: usize,
        layer: &mut Layer<'_>,
        store: &mut impl Store,
    ) -> Result<bool> {
        let (helpers, len) = (repair.helpers(), repair.message_len(self.stripe.block_len));
        let fetches =
            helpers.iter().map(|&helper| layer.fetch_of(&self.stripe, helper, Some(role)));
        self.messages.resize(helpers.len() * len, 0);
        let outcomes = store.fetch_all(fetches.zip(self.messages.chunks_mut(len)).collect())?;
        for (&helper, is_sound) in helpers.iter().zip(outcomes) {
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
        repair.combine(&messages, self.stripe.block_mut(layer.index, role)).map(|()| true)
    }
}
