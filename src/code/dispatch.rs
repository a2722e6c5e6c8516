//! The questions that some families answer in a way of their own.

use std::borrow::Cow;

use itertools::Itertools;

use super::families::clay::Grid;
use super::families::{hsrc, tip};
use super::{Code, Family, Shards};
use crate::field::{Matrix, Stages, Symbol};

impl Code {
    /// Whether its operations are stages, which [`complete`](Self::complete) makes.
    pub fn is_staged(&self) -> bool {
        matches!(self.family, Family::Clay { .. } | Family::Tip)
    }

    /// `cells` has the symbol of each region of each shard, where that is known. Fills in the others,
    /// if those determine them.
    pub fn complete(&self, cells: &mut [Option<Symbol>], stages: &mut Stages) {
        match self.family {
            Family::Clay { d } => Grid::new(self.k, self.m, d).complete(&self.check, cells, stages),
            Family::Tip => tip::complete(self.k, cells, stages),
            _ => {}
        }
    }

    /// The regions of data in the shards before `shard`. Each shard starts with its own.
    #[inline]
    pub fn data_before(&self, shard: usize) -> usize {
        match self.family {
            Family::Tip => tip::data_before(self.k, shard),
            _ => shard.min(self.k) * self.regions,
        }
    }

    /// Whether the first k shards are the data.
    #[inline]
    pub fn is_systematic(&self) -> bool {
        !matches!(self.family, Family::Tip) || self.k == 1
    }

    /// The first d of `available` from which `lost` can be regenerated, if it can.
    pub fn helpers(&self, lost: usize, available: &[usize]) -> Option<Shards> {
        let (d, available) = (self.d()?, available.iter().copied().filter(|&shard| shard != lost));
        let required = match self.family {
            Family::Clay { d } => Grid::new(self.k, self.m, d).mates(lost),
            _ => Shards::NONE,
        };
        let ordered = available.sorted_by_key(|&shard| !required.has(shard));
        let helpers: Shards = ordered.unique().take(d).collect();
        (helpers.len() == d && (required - helpers).is_empty()).then_some(helpers)
    }

    /// The regions that each helper of a staged code sends for `lost`, as they are.
    pub fn sent(&self, lost: usize) -> Vec<usize> {
        match self.family {
            Family::Clay { d } => Grid::new(self.k, self.m, d).planes_of(lost).collect(),
            _ => Vec::new(),
        }
    }

    /// The check matrix, led by any equations that make one of `wanted` more cheaply than its own do.
    #[inline]
    pub fn equations(&self, lost: Shards, wanted: Shards) -> Cow<'_, Matrix> {
        match self.family {
            Family::Hsrc => Cow::Owned(hsrc::equations(self, lost, wanted)),
            _ => Cow::Borrowed(&self.check),
        }
    }
}
