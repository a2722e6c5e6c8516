//! Getting a stripe's output into place, around whatever blocks are lost.

use std::ops::Range;

use super::losses::Losses;
use super::read_load::Burden;
use crate::Result;
use crate::code::Shards;
use crate::shard::format::Geometry;
use crate::shard::read::{Layer, Store, load_all};
use crate::shard::stripe::Stripe;

/// What to do at a part of the file that is beyond recovery. Either way, the error names them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OnLoss {
    /// Write no more.
    Stop,
    /// Write zeros for each block that is lost, and go on.
    Salvage,
}

/// What lasts from one stripe to the next.
pub(super) struct Recovery<'a> {
    geometry: &'a Geometry,
    on_loss: OnLoss,
    burden: Burden,
    pub losses: Losses,
}

impl<'a> Recovery<'a> {
    pub fn new(geometry: &'a Geometry, on_loss: OnLoss) -> Self {
        let losses = if on_loss == OnLoss::Salvage { Losses::exact() } else { Losses::default() };
        Self { geometry, on_loss, burden: Burden::new(geometry), losses }
    }

    /// Asks at once for every block that the stripe is known to need, and later for others if some
    /// of those turn out to be lost.
    pub fn stripe(&mut self, stripe: &mut Stripe<'_>, store: &mut impl Store) -> Result<()> {
        let (geometry, burden) = (self.geometry, &mut self.burden);
        let (mut layers, mut roles): (Vec<Layer<'_>>, Vec<Shards>) = (0..geometry.layers())
            .map(|layer| (layer, stripe.output_roles(layer)))
            .filter(|(_, needed)| !needed.is_empty())
            .map(|(layer, needed)| (Layer::new(geometry, stripe, layer, store), needed))
            .unzip();
        layers.iter().zip(&roles).for_each(|(layer, &needed)| burden.add(layer, needed));
        for (layer, roles) in layers.iter().zip(&mut roles) {
            if !(*roles & layer.lost).is_empty() {
                *roles = *roles | burden.sources(layer, *roles).unwrap_or_default();
            }
        }
        load_all(&mut layers, &roles, stripe, store)?;
        for layer in &mut layers {
            if !recover(layer, stripe, (store, burden))? {
                let intact = layer.count_intact(stripe, store)?;
                if self.on_loss == OnLoss::Salvage {
                    let holes = salvage(layer, stripe, (store, burden))?.into_iter();
                    self.losses.add(holes.flat_map(|hole| stripe.in_file(hole)), intact);
                } else {
                    self.losses.add(stripe.lost_ranges(layer.index, layer.lost), intact);
                }
            }
        }
        Ok(())
    }
}

/// Gets the layer's part of the stripe's output into place. False if it cannot be done.
pub(super) fn recover(
    layer: &mut Layer<'_>,
    stripe: &mut Stripe<'_>,
    (store, burden): (&mut impl Store, &mut Burden),
) -> Result<bool> {
    let needed = stripe.output_roles(layer.index);
    // Each turn but the last finds a block, and none is lost again once it is loaded.
    while !recover_roles(needed, layer, stripe, (store, burden))? {
        if !layer.search(stripe, store)? {
            return Ok(false);
        }
    }
    stripe.gather(layer.index, needed);
    Ok(true)
}

fn recover_roles(
    needed: Shards,
    layer: &mut Layer<'_>,
    stripe: &mut Stripe<'_>,
    (store, burden): (&mut impl Store, &mut Burden),
) -> Result<bool> {
    if layer.load(needed, stripe, store)? {
        return Ok(true);
    }
    while let Some(sources) = burden.sources(layer, needed) {
        if layer.load(sources, stripe, store)? {
            return layer.rebuild(needed & layer.lost, sources, stripe).map(|()| true);
        }
    }
    Ok(false)
}

/// For a layer that cannot be recovered whole: gets what it can of the output into place, and
/// zeros the rest. Returns those parts of the stripe.
fn salvage(
    layer: &mut Layer<'_>,
    stripe: &mut Stripe<'_>,
    (store, burden): (&mut impl Store, &mut Burden),
) -> Result<Vec<Range<usize>>> {
    let mut holes = Vec::new();
    for role in stripe.output_roles(layer.index).iter() {
        // One group of an LRC may be whole when another is not.
        if !recover_roles(Shards::one(role), layer, stripe, (store, burden))? {
            stripe.block_mut(layer.index, role).fill(0);
            holes.push(stripe.held(layer.index, role));
        }
        stripe.gather(layer.index, Shards::one(role));
    }
    Ok(holes)
}
