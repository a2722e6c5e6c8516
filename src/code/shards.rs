//! A set of shard indices.

use std::ops::{BitAnd, BitOr, Sub};

use serde::{Deserialize, Serialize};

use crate::field::{Shape, bits};
use crate::{Error, Result};

/// A set of indices below [`Shape::MAX_SHARDS`], as bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Shards([u64; Shape::MAX_SHARDS / 64]);

impl Shards {
    pub const NONE: Self = Self([0; Shape::MAX_SHARDS / 64]);

    /// The set of a caller's `indices`, or an error if one is not below `limit`.
    #[inline(always)]
    pub fn checked(indices: &[usize], limit: usize) -> Result<Self> {
        match indices.iter().find(|&&index| index >= limit) {
            Some(&index) => Err(Error::BadIndex { index, limit }),
            None if limit <= 64 => {
                Ok(Self([indices.iter().fold(0, |word, index| word | 1 << index), 0, 0, 0]))
            }
            None => Ok(indices.iter().copied().collect()),
        }
    }

    pub fn one(shard: usize) -> Self {
        [shard].into_iter().collect()
    }

    /// All of `0..n` that are not in this set.
    #[inline]
    pub fn others(self, n: usize) -> Self {
        let below_n = |word: usize| !u64::MAX.unbounded_shl(n.saturating_sub(64 * word) as u32);
        Self(std::array::from_fn(below_n)) - self
    }

    #[inline]
    pub fn insert(&mut self, shard: usize) {
        debug_assert!(shard < Shape::MAX_SHARDS);
        // Indexing would keep the set in memory, where reading it back whole stalls the CPU.
        *self =
            *self | Self(std::array::from_fn(|word| u64::from(word == shard / 64) << (shard % 64)));
    }

    #[inline]
    pub fn has(&self, shard: usize) -> bool {
        bits::has(&self.0, shard)
    }

    #[inline]
    pub fn len(&self) -> usize {
        bits::count(&self.0)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        *self == Self::NONE
    }

    /// Whether two sets of indices below `n` are equal. Where one word holds them, only that is read, since
    /// reading several words at once stalls the CPU if they have just been stored one by one.
    #[inline(always)]
    pub fn equals_below(&self, other: &Self, n: usize) -> bool {
        self.0[0] == other.0[0] && (n <= 64 || self == other)
    }

    /// The indices, in ascending order.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let (mut words, mut at) = (self.0, 0);
        std::iter::from_fn(move || {
            while *words.get(at)? == 0 {
                at += 1;
            }
            let bit = words[at].trailing_zeros() as usize;
            words[at] &= words[at] - 1;
            Some(64 * at + bit)
        })
    }

    #[inline]
    fn zip(self, other: Self, word: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|i| word(self.0[i], other.0[i])))
    }
}

impl FromIterator<usize> for Shards {
    #[inline]
    fn from_iter<I: IntoIterator<Item = usize>>(shards: I) -> Self {
        let mut set = Self::NONE;
        shards.into_iter().for_each(|shard| set.insert(shard));
        set
    }
}

impl BitOr for Shards {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        self.zip(other, |a, b| a | b)
    }
}

impl BitAnd for Shards {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        self.zip(other, |a, b| a & b)
    }
}

impl Sub for Shards {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a & !b)
    }
}
