//! Decoding a file or a range of it, from no more blocks than that takes.

use std::ops::Range;

use super::layer::{Layer, load_all};
use super::losses::Losses;
use super::read_load::ReadLoad;
use super::rebuild::{Rebuilder, SourcePolicy};
use super::sink::Sink;
use crate::code::Shards;
use crate::shard::format::{Description, Geometry, clip};
use crate::shard::pipeline;
use crate::shard::read::BlockStore;
use crate::shard::stripe::Stripe;
use crate::{Error, Result};

/// What to do at a part of the file that is beyond recovery. Either way, the error names them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OnLoss {
    /// Write no more.
    Stop,
    /// Write zeros for each block that is lost, and go on.
    Salvage,
}

/// Writes `range` of the file to `sink`. If the range is the whole file, also checks its digest.
pub(crate) fn decode(
    (geometry, description): (&Geometry, &Description),
    store: &mut impl BlockStore,
    (range, on_loss): (Range<u64>, OnLoss),
    mut sink: Sink<'_>,
) -> Result<()> {
    let (file_len, Range { start, end }) = (description.file_len, range.clone());
    if start > end || end > file_len {
        return Err(Error::parameters(format!(
            "the range {start}-{end} is not within the file, which has {file_len} bytes"
        )));
    }
    let is_salvage = on_loss == OnLoss::Salvage;
    let stored = if is_salvage { u64::MAX } else { store.stripes() };
    // A sink that takes bytes only in order needs one pass over the stripes for each span.
    let passes: Vec<Range<u64>> = match sink.is_ordered {
        true => geometry.pieces(0..u64::MAX, file_len).map(|span| clip(span, &range)).collect(),
        false => [range.clone()].into(),
    };
    let mut steps = passes.iter().flat_map(|pass| {
        clip(geometry.stripes_holding(pass, file_len), &(0..stored))
            .map(move |number| (number, pass))
    });
    let mut rebuilder = Rebuilder::new(store, SourcePolicy::Balanced(ReadLoad::new(geometry)));
    let mut losses = if is_salvage { Losses::exact() } else { Losses::default() };
    let unstored = || geometry.pieces(stored..u64::MAX, file_len).map(|piece| clip(piece, &range));
    // If the shards end early, so does a span. A stream must not get the next span after that gap.
    let gap = unstored().find(|piece| !piece.is_empty()).map_or(end, |piece| piece.start);
    let fill = |stripe: &mut Stripe<'_>| -> Result<bool> {
        for (number, pass) in steps.by_ref() {
            stripe.reset(number, file_len);
            stripe.narrow(pass);
            recover_stripe(stripe, &mut rebuilder, on_loss, &mut losses)?;
            if is_salvage || (losses.is_empty() && pass.start < gap) {
                return Ok(true);
            }
        }
        Ok(false)
    };
    let digest = pipeline::run((geometry, file_len), fill, |stripe| {
        let put = |(offset, bytes): (u64, &[u8])| (sink.put)(offset - start, bytes);
        stripe.runs().try_for_each(put).map_err(|cause| Error::Output { shard: None, cause })
    })?;
    losses.add(unstored(), 0);
    losses.check(geometry.codec.k())?;
    if end - start == file_len && digest != description.digest {
        return Err(Error::Digest);
    }
    Ok(())
}

/// Puts the stripe's output in place, and adds what is beyond recovery to `losses`.
fn recover_stripe(
    stripe: &mut Stripe<'_>,
    rebuilder: &mut Rebuilder<'_, impl BlockStore>,
    on_loss: OnLoss,
    losses: &mut Losses,
) -> Result<()> {
    let (mut layers, needed): (Vec<Layer<'_>>, Vec<Shards>) = (0..stripe.geometry.layers())
        .map(|layer| (layer, stripe.output_roles(layer)))
        .filter(|(_, needed)| !needed.is_empty())
        .map(|(layer, needed)| (Layer::new(stripe, layer, rebuilder.store), needed))
        .unzip();
    // One request for the blocks of all the layers lets the store read its shards in parallel.
    if let SourcePolicy::Balanced(load) = &mut rebuilder.policy {
        let roles = load.plan(&layers, &needed);
        load_all(&mut layers, &roles, stripe, rebuilder.store)?;
    }
    for (layer, needed) in layers.iter_mut().zip(needed) {
        if rebuilder.recover_output(layer, stripe)? {
            continue;
        }
        let intact = layer.count_intact(stripe, rebuilder.store)?;
        if on_loss == OnLoss::Stop {
            losses.add_layer(stripe, layer, intact);
            continue;
        }
        // Salvage tries each block alone, since one group of an LRC may be whole when another is not.
        for role in needed.iter() {
            if !rebuilder.rebuild(Shards::one(role), layer, stripe)? {
                stripe.block_mut(layer.index, role).fill(0);
                losses.add(stripe.in_file(stripe.data_part(layer.index, role)), intact);
            }
            stripe.extract_data(layer.index, Shards::one(role));
        }
    }
    Ok(())
}
