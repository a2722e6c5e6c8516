//! The questions about a code whose answers depend on its family.

use std::borrow::Cow;
use std::fmt;

use itertools::Itertools;

use super::families::clay::Grid;
use super::families::hsrc;
use super::{Code, Family, Name, Raid6, Shards};
use crate::field::{Matrix, Stages, Symbol};

impl Code {
    /// A number of losses that the code always survives. Where no formula gives it, this runs a
    /// search, which needs one column to a shard.
    pub fn tolerance(&self) -> usize {
        match self.family {
            Family::Lrc { local } => self.m - local + 1,
            _ if self.is_mds() => self.m,
            _ => self.parity_matrix().proven_tolerance(),
        }
    }

    /// Whether the code is known to be MDS: any k shards determine the others, and fewer determine
    /// none.
    pub fn is_mds(&self) -> bool {
        match self.family {
            Family::ReedSolomon
            | Family::Msr(_)
            | Family::Raid6(_)
            | Family::Clay { .. }
            | Family::Tip(_) => true,
            Family::Lrc { .. } | Family::Hsrc | Family::Arbitrary => false,
        }
    }

    /// The number of helpers, for a code that can regenerate a shard from a part of each.
    pub fn d(&self) -> Option<usize> {
        match self.family {
            Family::Msr(ref msr) => Some(msr.d()),
            Family::Clay { d } => Some(d),
            _ => None,
        }
    }

    /// How much a helper sends of a shard that has `len` bytes or regions.
    pub fn message_len(&self, len: usize) -> usize {
        self.d().map_or(len, |d| len / (d - self.k + 1))
    }

    /// The name of the code's family.
    pub fn name(&self) -> Name {
        match self.family {
            Family::ReedSolomon => Name::Rs,
            Family::Lrc { .. } => Name::Lrc,
            Family::Msr(_) => Name::Msr,
            Family::Raid6(Raid6::Rdp) => Name::Rdp,
            Family::Raid6(Raid6::BlaumRoth) => Name::BlaumRoth,
            Family::Clay { .. } => Name::Clay,
            Family::Tip(_) => Name::Tip,
            Family::Hsrc => Name::Hsrc,
            Family::Arbitrary => Name::Matrix,
        }
    }

    /// Whether the code runs as stages, which [`complete`](Self::complete) makes, and not as one
    /// matrix.
    pub fn is_staged(&self) -> bool {
        matches!(self.family, Family::Clay { .. } | Family::Tip(_))
    }

    /// Adds the stages that compute the unknown `cells`, if the known ones determine them, and
    /// fills in their symbols. `cells` has an entry for each region of each shard.
    pub fn complete(&self, cells: &mut [Option<Symbol>], stages: &mut Stages) {
        match self.family {
            Family::Clay { d } => Grid::new(self.k, self.m, d).complete(&self.check, cells, stages),
            Family::Tip(ref array) => array.complete(cells, stages),
            _ => {}
        }
    }

    /// The number of regions of data in the shards before `shard`. Within a shard, the data comes
    /// first.
    #[inline]
    pub fn data_before(&self, shard: usize) -> usize {
        match self.family {
            Family::Tip(ref array) => array.data_before(shard),
            _ => shard.min(self.k) * self.regions,
        }
    }

    /// Whether the first k shards are the data.
    #[inline]
    pub fn is_systematic(&self) -> bool {
        !matches!(self.family, Family::Tip(_)) || self.k == 1
    }

    /// The d shards of `available` from which to regenerate `lost`: any that the family requires,
    /// and then the first of the others. `None` if they are not there, or the code does not
    /// regenerate.
    pub fn helpers(&self, lost: usize, available: &[usize]) -> Option<Shards> {
        let (d, available) = (self.d()?, available.iter().copied().filter(|&shard| shard != lost));
        let required = match self.family {
            Family::Clay { d } => Grid::new(self.k, self.m, d).row_peers(lost),
            _ => Shards::NONE,
        };
        let ordered = available.sorted_by_key(|&shard| !required.has(shard));
        let helpers: Shards = ordered.unique().take(d).collect();
        (helpers.len() == d && (required - helpers).is_empty()).then_some(helpers)
    }

    /// The regions that each helper of a staged code sends, unchanged, to regenerate `lost`.
    pub fn sent(&self, lost: usize) -> Vec<usize> {
        match self.family {
            Family::Clay { d } => Grid::new(self.k, self.m, d).planes_of(lost).collect(),
            _ => Vec::new(),
        }
    }

    /// The parity-check matrix, below any further equations that rebuild one of `wanted` more
    /// cheaply than the matrix's own rows do.
    #[inline]
    pub fn equations(&self, lost: Shards, wanted: Shards) -> Cow<'_, Matrix> {
        match self.family {
            Family::Hsrc => Cow::Owned(hsrc::equations(self, lost, wanted)),
            _ => Cow::Borrowed(&self.check),
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}+{}", self.name(), self.k, self.m)?;
        match (&self.family, self.d()) {
            (_, Some(d)) => write!(f, " (d = {d})"),
            (Family::Lrc { local }, _) => write!(f, " ({local} local)"),
            (Family::ReedSolomon | Family::Raid6(_), _) => write!(f, " (w = {})", self.w()),
            _ => Ok(()),
        }
    }
}
