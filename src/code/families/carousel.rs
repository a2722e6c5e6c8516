//! Carousel codes (Li and Li, 2017), which spread the data over p shards instead of k.
//!
//! With K/N = k/p in lowest terms, a shard has N slots, and the stripe N layers that each take one
//! slot of every shard. Each layer is a word of the base code. The paper remaps symbols so that the
//! k shards chosen in a layer hold data; here those shards play the base code's data roles, which
//! gives the same layout and lets every layer run the base code's own encoder.

use crate::code::{Code, Shards};
use crate::{Error, Result};

/// The assignment, in each layer, of shards to *roles*, which are the shard numbers of the base
/// code. With p = k, each shard has the role of its own number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rotation {
    /// The number of shards that hold data.
    pub p: usize,
    /// The paper's N: the number of layers, and of slots in a shard.
    pub layers: usize,
    /// The paper's K: the first this many slots of each of the first p shards hold data.
    pub data_slots: usize,
    n: usize,
    /// The shard and the slot of each role, layer by layer. It is empty if there is one layer.
    by_role: Vec<ShardSlot>,
}

/// A slot of a shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ShardSlot {
    pub shard: u8,
    pub slot: u8,
}

impl Rotation {
    /// The rotation that leaves `code` as it is.
    pub fn none(code: &Code) -> Self {
        Self { p: code.k, layers: 1, data_slots: 1, n: code.n(), by_role: Vec::new() }
    }

    pub fn new(code: &Code, p: usize) -> Result<Self> {
        let (k, m, n) = (code.k, code.m, code.n());
        if !(k..=n).contains(&p) {
            let rule =
                format!("a Carousel code needs k ≤ p ≤ k + m, but p is {p}, k is {k} and m is {m}");
            return Err(Error::suggesting(&rule, &[("p", p.clamp(k, n))]));
        }
        let common = (1..=k)
            .rfind(|&divisor| k.is_multiple_of(divisor) && p.is_multiple_of(divisor))
            .unwrap_or(1);
        let mut rotation =
            Self { p, layers: p / common, data_slots: k / common, n, by_role: Vec::new() };
        for layer in (0..rotation.layers).filter(|_| p > k) {
            let seat = |shard: usize| ShardSlot {
                shard: shard as u8,
                slot: rotation.slot(layer, shard) as u8,
            };
            let mut shard_slots: Vec<ShardSlot> = (0..n).map(seat).collect();
            shard_slots.sort_by_key(|seat| !rotation.holds_data(layer, seat.shard.into()));
            rotation.by_role.extend(shard_slots);
        }
        Ok(rotation)
    }

    fn holds_data(&self, layer: usize, shard: usize) -> bool {
        shard < self.p && self.slot(layer, shard) < self.data_slots
    }

    /// The slot in which `shard` keeps its part of `layer`.
    #[inline]
    pub fn slot(&self, layer: usize, shard: usize) -> usize {
        match self.layers {
            layers @ 2.. if shard < self.p => (layer + self.p - shard) % layers,
            _ => layer,
        }
    }

    /// The layer that `slot` of `shard` belongs to.
    pub fn layer(&self, shard: usize, slot: usize) -> usize {
        if shard < self.p { (slot + shard) % self.layers } else { slot }
    }

    /// The shard that plays `role` in `layer`.
    #[inline]
    pub fn shard(&self, layer: usize, role: usize) -> usize {
        self.by_role.get(layer * self.n + role).map_or(role, |seat| seat.shard.into())
    }

    /// The shard and the slot of each role in `layer`. The code must have more than one layer.
    #[inline]
    pub fn shard_slots(&self, layer: usize) -> &[ShardSlot] {
        &self.by_role[layer * self.n..][..self.n]
    }

    /// The role that `shard` plays in `layer`.
    pub fn role(&self, layer: usize, shard: usize) -> usize {
        self.roles(layer, Shards::one(shard)).iter().next().unwrap_or(shard)
    }

    /// The roles that `shards` play in `layer`.
    #[inline]
    pub fn roles(&self, layer: usize, shards: Shards) -> Shards {
        if self.layers == 1 {
            return shards;
        }
        (0..self.n).filter(|&role| shards.has(self.shard(layer, role))).collect()
    }
}
