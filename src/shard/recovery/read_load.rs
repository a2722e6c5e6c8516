//! Picking the shards to read in place of lost ones, so that the extra reads are spread evenly.

use itertools::Itertools;

use super::layer::Layer;
use crate::code::Shards;
use crate::shard::format::Geometry;

/// The number of blocks that each shard has been asked for.
pub(super) struct ReadLoad(Vec<u64>);

impl ReadLoad {
    pub fn new(geometry: &Geometry) -> Self {
        Self(vec![0; geometry.n()])
    }

    /// Counts one read for the shard of each of `roles`.
    fn add(&mut self, layer: &Layer<'_>, roles: Shards) {
        let rotation = layer.geometry.codec.rotation();
        roles.iter().for_each(|role| self.0[rotation.shard(layer.index, role)] += 1);
    }

    /// Counts the `needed` roles of each of a stripe's `layers`. Returns the roles to read in each:
    /// the needed ones, and sources for those of them that are known to be lost.
    pub fn plan(&mut self, layers: &[Layer<'_>], needed: &[Shards]) -> Vec<Shards> {
        layers.iter().zip(needed).for_each(|(layer, &needed)| self.add(layer, needed));
        let with_sources = |(layer, &needed): (&Layer<'_>, &Shards)| {
            if (needed & layer.lost).is_empty() {
                return needed;
            }
            needed | self.pick_sources(layer, needed).unwrap_or_default()
        };
        layers.iter().zip(needed).map(with_sources).collect()
    }

    /// Picks the roles from which to rebuild the lost ones among `needed`, and counts the reads
    /// that this adds. It prefers blocks that are read anyway, then the [`usual_roles`], and then
    /// the shards that have been read least. Returns `None` if too many are lost.
    pub fn pick_sources(&mut self, layer: &Layer<'_>, needed: Shards) -> Option<Shards> {
        let (codec, rotation) = (&layer.geometry.codec, layer.geometry.codec.rotation());
        let (free, usual) = (needed | layer.loaded, usual_roles(layer));
        let cost = |&role: &usize| match role {
            _ if free.has(role) => 0,
            _ if usual.has(role) => 1,
            _ => 2 + self.0[rotation.shard(layer.index, role)],
        };
        let cheapest = layer.lost.others(codec.n()).iter().sorted_by_key(cost).take(codec.k());
        let sources = layer.sources(needed & layer.lost, cheapest.collect())?;
        self.add(layer, sources - free);
        Some(sources)
    }
}

/// The data roles, and a substitute for each that is lost (section VII of the Carousel paper). The
/// i-th lost shard among the first p is replaced by the i-th sound shard after those p. So for as
/// long as there are enough substitutes, no more than k/p of any shard is read.
fn usual_roles(layer: &Layer<'_>) -> Shards {
    let (codec, rotation) = (&layer.geometry.codec, layer.geometry.codec.rotation());
    let role = |shard: usize| rotation.role(layer.index, shard);
    let lost = (0..rotation.p).map(role).filter(|&role| layer.lost.has(role));
    let spare = (rotation.p..codec.n()).map(role).filter(|&role| !layer.lost.has(role));
    let substitutes = lost.zip(spare).filter(|&(lost, _)| lost < codec.k()).map(|(_, spare)| spare);
    (0..codec.k()).chain(substitutes).collect()
}
