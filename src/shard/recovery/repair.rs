//! Writing shards again, from their own sound blocks and rebuilt ones in place of the others.

use std::io::Write;

use itertools::Itertools;

use super::layer::Layer;
use super::rebuild::{Rebuilder, SourcePolicy, recover_or_fail};
use crate::Result;
use crate::code::Shards;
use crate::shard::format::{Description, Geometry};
use crate::shard::read::BlockStore;
use crate::shard::stripe::Stripe;
use crate::shard::write::ShardWriter;

/// Writes each of `outputs` as the shard of its index. Returns the bytes that other shards supplied
/// for rebuilding blocks.
pub(crate) fn repair_shards(
    (geometry, description): (&Geometry, &Description),
    store: &mut impl BlockStore,
    outputs: &mut [(usize, impl Write)],
) -> Result<u64> {
    let shards =
        Shards::checked(&outputs.iter().map(|&(index, _)| index).collect_vec(), geometry.n())?;
    let writers =
        outputs.iter_mut().map(|(index, output)| ShardWriter::new(output, *index, description));
    let mut writers: Vec<_> = writers.try_collect()?;
    let stripe = &mut Stripe::new(geometry, description.file_len);
    let mut rebuilder = Rebuilder::new(store, SourcePolicy::LeastTraffic);
    for number in 0..geometry.stripes(description.file_len) {
        stripe.reset(number, description.file_len);
        for index in 0..geometry.layers() {
            let layer = &mut Layer::new(stripe, index, rebuilder.store);
            if !rebuilder.rebuild(geometry.codec.rotation().roles(index, shards), layer, stripe)? {
                rebuilder.transferred += encode_again(layer, stripe, rebuilder.store)?;
            }
        }
        for writer in &mut writers {
            stripe.blocks_of(writer.index).try_for_each(|block| writer.push(block))?;
        }
    }
    writers.into_iter().try_for_each(ShardWriter::finish)?;
    Ok(rebuilder.transferred)
}

/// The fallback for a layer with too few sound blocks: recovers the layer's data, and encodes that.
/// That succeeds if blocks can be mended, if a search finds shifted ones, or if some data blocks are
/// only padding, so that fewer than k hold all of the data. Returns the bytes of the loaded blocks.
fn encode_again(
    layer: &mut Layer<'_>,
    stripe: &mut Stripe<'_>,
    store: &mut impl BlockStore,
) -> Result<u64> {
    recover_or_fail(layer, stripe, store)?;
    stripe.padding().fill(0);
    stripe.encode(layer.index)?;
    Ok((layer.loaded.len() * stripe.block_len) as u64)
}
