//! Finding what is beyond recovery in a set whose damage is known, without reading the rest.

use itertools::iproduct;

use super::correction::correct_blocks;
use super::layer::Layer;
use super::losses::Losses;
use crate::Result;
use crate::shard::format::{Description, Geometry};
use crate::shard::read::BlockStore;
use crate::shard::stripe::Stripe;

/// The losses that follow from what `store` already knows of its blocks. A layer is read only if it has
/// too few sound blocks, and then to see whether the others can be mended.
pub(crate) fn known_losses(
    (geometry, description): (&Geometry, &Description),
    store: &mut impl BlockStore,
) -> Result<Losses> {
    let (file_len, mut losses) = (description.file_len, Losses::default());
    let stripe = &mut Stripe::new(geometry, file_len);
    for (number, index) in iproduct!(0..store.stripes(), 0..geometry.layers()) {
        stripe.reset(number, file_len);
        let layer = &mut Layer::new(stripe, index, store);
        if layer.lost.len() > geometry.base.tolerance() {
            correct_blocks(layer, stripe, store)?;
            losses.add_layer(stripe, layer, geometry.n() - layer.lost.len());
        }
    }
    losses.add(geometry.pieces(store.stripes()..u64::MAX, file_len), 0);
    Ok(losses)
}
