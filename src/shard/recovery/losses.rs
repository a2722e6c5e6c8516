//! Listing the parts of a file that cannot be recovered.

use std::ops::Range;

use super::layer::Layer;
use crate::code::Shards;
use crate::shard::read::insert_range;
use crate::shard::stripe::Stripe;
use crate::{Error, Result};

/// After this many ranges, the last one grows to cover the rest.
const MOST_RANGES: usize = 1000;

/// The ranges of a file that are beyond recovery, in ascending order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Losses {
    pub ranges: Vec<Range<u64>>,
    /// The number of sound blocks in the worst layer.
    intact: usize,
    /// Whether the list may grow beyond [`MOST_RANGES`].
    is_exact: bool,
}

impl Losses {
    /// An empty list with no limit on the number of ranges.
    pub fn exact() -> Self {
        Self { is_exact: true, ..Self::default() }
    }

    /// Adds `ranges` of the file, whose worst layer has `intact` sound blocks.
    pub fn add(&mut self, ranges: impl Iterator<Item = Range<u64>>, intact: usize) {
        for range in ranges.filter(|range| !range.is_empty()) {
            self.intact = if self.is_empty() { intact } else { self.intact.min(intact) };
            insert_range(&mut self.ranges, range);
            if self.ranges.len() > MOST_RANGES && !self.is_exact {
                let end = self.ranges[MOST_RANGES].end;
                self.ranges.truncate(MOST_RANGES);
                self.ranges[MOST_RANGES - 1].end = end;
            }
        }
    }

    /// Adds the output of `stripe` that is lost with `layer`, which has only `intact` sound blocks.
    pub(super) fn add_layer(&mut self, stripe: &Stripe<'_>, layer: &Layer<'_>, intact: usize) {
        self.add(
            lost_parts(stripe, layer).into_iter().flat_map(|part| stripe.in_file(part)),
            intact,
        );
    }

    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    /// Fails with [`Error::Unrecoverable`] if anything is lost. `needed` is the code's k.
    pub fn check(&self, needed: usize) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        Err(Error::Unrecoverable { ranges: self.ranges.clone(), intact: self.intact, needed })
    }
}

/// The parts of a stripe's data that count as lost, without the lost blocks of `layer`.
///
/// In the contiguous layout, those are the blocks that cannot be rebuilt, because the blocks of a
/// stripe lie far apart in the file. In the striped layout, any such block costs the whole stripe.
fn lost_parts(stripe: &Stripe<'_>, layer: &Layer<'_>) -> Vec<Range<usize>> {
    let (&Layer { geometry, index, lost, .. }, block_len) = (layer, stripe.block_len);
    let (base, data) = (&geometry.base, 0..stripe.data_len);
    let is_beyond_recovery = |&role: &usize| match base.code().is_mds() {
        true => lost.len() > base.m(),
        false => base.sources(lost, Shards::one(role)).is_none(),
    };
    let wanted = lost & geometry.roles_holding(index, block_len, data.clone());
    let mut roles = wanted.iter().filter(is_beyond_recovery);
    match geometry.is_contiguous {
        true => roles.map(|role| stripe.data_part(index, role)).collect(),
        false => roles.next().map(|_| data).into_iter().collect(),
    }
}
