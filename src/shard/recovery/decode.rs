//! From shards back to the file, or to a part of it, reading no more than that takes.

use std::ops::Range;

use itertools::iproduct;

use super::rebuild::{OnLoss, Recovery};
use super::sink::Sink;
use crate::shard::format::{Description, Geometry, clip};
use crate::shard::pipeline;
use crate::shard::read::Store;
use crate::shard::stripe::Stripe;
use crate::{Error, Result};

/// Writes `range` of the file.
pub(crate) fn decode(
    (geometry, description): (&Geometry, &Description),
    store: &mut impl Store,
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
    let held = if is_salvage { u64::MAX } else { store.stripes() };
    let passes: Vec<Range<u64>> = match sink.is_ordered {
        true => geometry.pieces(0..u64::MAX, file_len).map(|span| clip(span, &range)).collect(),
        false => [range.clone()].into(),
    };
    let mut steps = passes.iter().flat_map(|pass| {
        clip(geometry.stripes_holding(pass, file_len), &(0..held)).map(move |number| (number, pass))
    });
    let mut recovery = Recovery::new(geometry, on_loss);
    let unheld = || geometry.pieces(held..u64::MAX, file_len).map(|piece| clip(piece, &range));
    // A stream must not get the next span after a gap.
    let gap = unheld().find(|piece| !piece.is_empty()).map_or(end, |piece| piece.start);
    let fill = |stripe: &mut Stripe<'_>| -> Result<bool> {
        for (number, pass) in steps.by_ref() {
            stripe.reset(number, file_len);
            stripe.narrow(pass);
            recovery.stripe(stripe, store)?;
            if is_salvage || (recovery.losses.is_empty() && pass.start < gap) {
                return Ok(true);
            }
        }
        Ok(false)
    };
    let digest = pipeline::run((geometry, file_len), fill, |stripe| {
        let put = |(offset, bytes): (u64, &[u8])| (sink.put)(offset - start, bytes);
        stripe.runs().try_for_each(put).map_err(|cause| Error::Output { shard: None, cause })
    })?;
    recovery.losses.add(unheld(), 0);
    recovery.losses.check(geometry.codec.k())?;
    if end - start == file_len && digest != description.digest {
        return Err(Error::Digest);
    }
    Ok(())
}

/// Fills the start of `into` from the block that holds `offset`, and returns how much that was.
/// `memory` is kept for the next call.
pub(crate) fn read_block(
    (geometry, description): (&Geometry, &Description),
    (store, memory): (&mut impl Store, &mut Vec<u8>),
    offset: u64,
    into: &mut [u8],
) -> Result<usize> {
    let file_len = description.file_len;
    let range = clip(offset..offset.saturating_add(into.len() as u64), &(0..file_len));
    if range.is_empty() {
        return Ok(0);
    }
    let mut stripe = Stripe::reusing(std::mem::take(memory), geometry, file_len);
    stripe.reset(geometry.stripes_holding(&(offset..offset + 1), file_len).start, file_len);
    stripe.narrow(&range);
    let ends = iproduct!(0..geometry.layers(), 0..geometry.n())
        .map(|(layer, role)| stripe.held(layer, role).end);
    stripe.output.end =
        ends.filter(|&end| end > stripe.output.start).fold(stripe.output.end, usize::min);
    let mut recovery = Recovery::new(geometry, OnLoss::Stop);
    recovery.stripe(&mut stripe, store)?;
    recovery.losses.check(geometry.codec.k())?;
    let len = stripe.output.len();
    into[..len].copy_from_slice(stripe.output());
    *memory = stripe.into_bytes();
    Ok(len)
}
