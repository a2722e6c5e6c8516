//! Mending the blocks of a layer that has too few sound ones to rebuild the others.
//!
//! A block that fails its checksum is usually right in most of its bytes. So the damaged blocks are read
//! as they are, and the code locates their errors. Beyond its bound the code may locate wrong ones, and
//! so a mended block counts only if it then passes its checksum.

use std::cell::Cell;
use std::cmp::Reverse;
use std::ops::Range;

use itertools::Itertools;

use super::layer::Layer;
use crate::Result;
use crate::code::Shards;
use crate::codec::{Corrector, Patch};
use crate::shard::format::{CHECKSUM_LEN, passes_checksum};
use crate::shard::read::{BlockStore, Wanted};
use crate::shard::stripe::Stripe;

/// The products in the field that a layer may cost for each of its bytes. Each layer has a budget of its
/// own, so that a hopeless one spoils no other, and every command comes to the same result.
const PRODUCTS_FOR_A_BYTE: usize = 32;
/// A layer of small blocks has the budget of one of this many bytes.
const LEAST_BUDGETED: usize = 1 << 20;
/// Where errors cannot be located, the blocks are cut into windows of these lengths in turn. Each window
/// may then have other shards that are wrong throughout, and a hopeless one spoils little.
const WINDOW_LENS: [usize; 2] = [4096, 256];
/// It takes two spare blocks to locate an error.
const LEAST_SPARE: usize = 2;

/// Loads as many of the layer's lost blocks as the code can mend.
pub(super) fn correct_blocks(
    layer: &mut Layer<'_>,
    stripe: &mut Stripe<'_>,
    store: &mut impl BlockStore,
) -> Result<()> {
    let (base, len) = (&layer.geometry.base, stripe.block_len);
    let Some(most_erased) = base.m().checked_sub(LEAST_SPARE).filter(|_| base.can_correct()) else {
        return Ok(());
    };
    let Some(damaged) = read_damaged(layer, most_erased, stripe, store)? else { return Ok(()) };
    let mut erased: Shards = layer.lost.iter().filter(|&role| damaged[role].is_empty()).collect();
    let budget = Cell::new((PRODUCTS_FOR_A_BYTE * (base.n() * len).max(LEAST_BUDGETED)) as u64);
    let set = store.description().set_id();
    loop {
        let in_stripe = stripe.layer_mut(layer.index);
        let block = |role: usize| match (layer.lost - erased).has(role) {
            true => &damaged[role][..len],
            false => &*in_stripe[role],
        };
        let (blocks, corrector) =
            ((0..base.n()).map(block).collect_vec(), Corrector::new(base, erased, &budget));
        let patches = likely_patches(&corrector, &blocks, 0..len, &WINDOW_LENS);

        let mut unconfirmed = Vec::new();
        for role in (layer.lost - erased).iter() {
            let (stored, (shard, number)) = (&damaged[role], stripe.address(layer.index, role));
            let (block, own) =
                (stripe.block_mut(layer.index, role), patches.iter().filter(|it| it.shard == role));
            block.copy_from_slice(&stored[..len]);
            own.clone().for_each(|patch| patch.apply(block));
            if passes_checksum((&set, shard, number), block, &stored[len..]) {
                layer.lost = layer.lost - Shards::one(role);
                layer.loaded.insert(role);
                layer.corrected.insert(role);
            } else {
                let changed = own.flat_map(|patch| &patch.bytes).filter(|&&byte| byte != 0);
                unconfirmed.push((role, changed.count()));
            }
        }
        let worst: Shards = worst_of(unconfirmed).take(most_erased - erased.len()).collect();
        if layer.lost.len() <= base.m() || worst.is_empty() || corrector.is_spent() {
            return Ok(());
        }
        // An error costs two spare blocks, and an erasure only one.
        erased = erased | worst;
    }
}

/// Loads every sound block of the layer. Returns, by role, each lost block and its checksum as they are
/// stored, or no bytes. Returns `None` as soon as more than `most_absent` are not there to read.
fn read_damaged(
    layer: &mut Layer<'_>,
    most_absent: usize,
    stripe: &mut Stripe<'_>,
    store: &mut impl BlockStore,
) -> Result<Option<Vec<Vec<u8>>>> {
    let (n, known) = (layer.geometry.n(), layer.lost);
    let (mut damaged, mut absent) = (vec![Vec::new(); n], 0);
    for role in known.iter().chain(known.others(n).iter()) {
        if layer.load(Shards::one(role), stripe, store)? {
            continue;
        }
        let mut stored = vec![0; stripe.block_len + CHECKSUM_LEN];
        if store.fetch(layer.request_for(stripe, role, Wanted::Unchecked), &mut stored)? {
            damaged[role] = stored;
        } else if absent == most_absent {
            return Ok(None);
        } else {
            absent += 1;
        }
    }
    Ok(Some(damaged))
}

/// Returns the patches for `window` of the `blocks`, or else for as many parts of it as have some. The
/// parts have the first of `part_lens`, and those that fail are cut by the others.
fn likely_patches(
    corrector: &Corrector<'_>,
    blocks: &[&[u8]],
    window: Range<usize>,
    part_lens: &[usize],
) -> Vec<Patch> {
    if corrector.is_spent() {
        return Vec::new();
    }
    corrector.patches(blocks, window.clone()).unwrap_or_else(|| {
        let mut lens = part_lens.iter().map(|&len| corrector.whole_groups_len(len));
        let Some(step) = lens.find(|&len| len < window.len()) else { return Vec::new() };
        let parts = window.clone().step_by(step).map(|start| start..window.end.min(start + step));
        parts.flat_map(|part| likely_patches(corrector, blocks, part, part_lens)).collect()
    })
}

/// Given some roles and how many bytes of each seem wrong, lists those with at least half as many as the
/// worst, from the worst down.
fn worst_of(mut counts: Vec<(usize, usize)>) -> impl Iterator<Item = usize> {
    counts.sort_by_key(|&(_, count)| Reverse(count));
    let least = counts.first().map_or(0, |&(_, count)| count / 2).max(1);
    counts.into_iter().take_while(move |&(_, count)| count >= least).map(|(role, _)| role)
}
