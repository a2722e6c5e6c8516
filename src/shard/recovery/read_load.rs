//! Which shards stand in for the lost ones, so that none has to give much more than the others.

use itertools::Itertools;

use crate::code::Shards;
use crate::shard::format::Geometry;
use crate::shard::read::Layer;

/// The blocks that each shard has been asked for.
pub(super) struct Burden(Vec<u64>);

impl Burden {
    pub fn new(geometry: &Geometry) -> Self {
        Self(vec![0; geometry.n()])
    }

    /// Counts the blocks of `roles`.
    pub fn add(&mut self, layer: &Layer<'_>, roles: Shards) {
        let rotation = layer.geometry.codec.rotation();
        roles.iter().for_each(|role| self.0[rotation.shard(layer.index, role)] += 1);
    }

    /// The roles from which to rebuild those of `needed` that are lost; `None` if too few are left.
    /// Those that are neither needed nor loaded are counted.
    pub fn sources(&mut self, layer: &Layer<'_>, needed: Shards) -> Option<Shards> {
        let (codec, rotation) = (&layer.geometry.codec, layer.geometry.codec.rotation());
        let (at_hand, usual) = (needed | layer.loaded, usual_roles(layer));
        let cost = |&role: &usize| match role {
            _ if at_hand.has(role) => 0,
            _ if usual.has(role) => 1,
            _ => 2 + self.0[rotation.shard(layer.index, role)],
        };
        let cheapest = layer.lost.others(codec.n()).iter().sorted_by_key(cost).take(codec.k());
        let sources = layer.sources(needed & layer.lost, cheapest.collect())?;
        self.add(layer, sources - at_hand);
        Some(sources)
    }
}

/// The data roles, and a stand-in for each that is lost (section VII of the Carousel paper). The
/// i-th lost shard among the first p always has the i-th sound one after them, so that no shard
/// gives more than k/p of itself for as long as there are enough of those.
fn usual_roles(layer: &Layer<'_>) -> Shards {
    let (codec, rotation) = (&layer.geometry.codec, layer.geometry.codec.rotation());
    let role = |shard: usize| rotation.role(layer.index, shard);
    let lost = (0..rotation.p).map(role).filter(|&role| layer.lost.has(role));
    let spare = (rotation.p..codec.n()).map(role).filter(|&role| !layer.lost.has(role));
    let stand_ins = lost.zip(spare).filter(|&(lost, _)| lost < codec.k()).map(|(_, spare)| spare);
    (0..codec.k()).chain(stand_ins).collect()
}
