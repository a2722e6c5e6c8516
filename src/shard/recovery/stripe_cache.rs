//! Reading at any offset of a file, with the blocks of the last stripe kept for the next read.

use std::fmt;

use itertools::iproduct;

use super::layer::Layer;
use super::rebuild::recover_or_fail;
use crate::Result;
use crate::code::Shards;
use crate::shard::format::{Description, Geometry, clip};
use crate::shard::read::BlockStore;
use crate::shard::stripe::Stripe;

/// The blocks of one stripe that earlier reads have checked or rebuilt.
#[derive(Default)]
pub(crate) struct StripeCache {
    bytes: Vec<u8>,
    number: u64,
    /// For each layer, the roles whose blocks `bytes` has.
    held: Vec<Shards>,
}

impl StripeCache {
    /// Fills the start of `into` with the file's bytes from `offset` on, up to the end of the block
    /// that holds `offset`. Returns the count.
    pub fn read(
        &mut self,
        (geometry, description): (&Geometry, &Description),
        store: &mut impl BlockStore,
        offset: u64,
        into: &mut [u8],
    ) -> Result<usize> {
        let file_len = description.file_len;
        let range = clip(offset..offset.saturating_add(into.len() as u64), &(0..file_len));
        if range.is_empty() {
            return Ok(0);
        }
        let number = geometry.stripes_holding(&(offset..offset + 1), file_len).start;
        if std::mem::replace(&mut self.number, number) != number {
            self.held.clear();
        }
        self.held.resize(geometry.layers(), Shards::NONE);
        let mut stripe = Stripe::reusing(std::mem::take(&mut self.bytes), geometry, file_len);
        stripe.reset(number, file_len);
        stripe.narrow(&range);
        let outcome = self.recover_first_block(&mut stripe, store).map(|()| {
            into[..stripe.output.len()].copy_from_slice(stripe.output());
            stripe.output.len()
        });
        self.bytes = stripe.into_bytes();
        outcome
    }

    /// Limits the stripe's output to the first block that has some of it, and puts that in place.
    fn recover_first_block(
        &mut self,
        stripe: &mut Stripe<'_>,
        store: &mut impl BlockStore,
    ) -> Result<()> {
        let geometry = stripe.geometry;
        let has_start = |&(index, role): &(usize, usize)| {
            stripe.data_part(index, role).contains(&stripe.output.start)
        };
        let (index, role) = iproduct!(0..geometry.layers(), 0..geometry.n())
            .find(has_start)
            .expect("every byte of the data is in a block");
        stripe.output.end = stripe.output.end.min(stripe.data_part(index, role).end);

        let mut layer = Layer::new(stripe, index, store);
        (layer.lost, layer.loaded) = (layer.lost - self.held[index], self.held[index]);
        recover_or_fail(&mut layer, stripe, store)?;
        self.held[index] = layer.loaded | Shards::one(role);
        Ok(())
    }
}

impl fmt::Debug for StripeCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StripeCache").field("number", &self.number).finish_non_exhaustive()
    }
}
