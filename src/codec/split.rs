//! From one buffer to shards, and back.

use std::ops::Range;

use super::handle::{Codec, check_count};
use crate::{Error, Result};

impl Codec {
    /// The length of the shards that [`split`](Self::split) makes of `len` bytes.
    pub fn shard_len(&self, len: usize) -> usize {
        len.div_ceil(self.k()).div_ceil(self.len_multiple).saturating_mul(self.len_multiple)
    }

    /// The bytes of the data that shard `index` starts with, in shards of `shard_len` bytes, which
    /// must be a length that the codec [takes](Self::takes_len). It is empty if the shard has none.
    pub fn data_range(&self, index: usize, shard_len: usize) -> Range<usize> {
        let (regions, len) = (self.data_regions(index), self.region_len(shard_len));
        regions.start.saturating_mul(len)..regions.end.saturating_mul(len)
    }

    /// The data that shard `index` starts with, counted in regions.
    pub(crate) fn data_regions(&self, index: usize) -> Range<usize> {
        let (code, rotation) = (self.code(), &self.rotation);
        let before = |shard: usize| match rotation.layers {
            1 => code.data_before(shard),
            _ => shard.min(rotation.p) * rotation.data_slots * code.regions,
        };
        before(index)..before(index.saturating_add(1))
    }

    /// Lays `bytes` out in k + m new shards, with zeros after them and in the place of the parity.
    pub fn split(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut shards = vec![vec![0; self.shard_len(bytes.len())]; self.n()];
        self.copy_data(bytes, shards.iter_mut().map(Vec::as_mut_slice));
        shards
    }

    /// Copies `bytes` into their places in the first of the `shards`, and touches nothing else.
    pub(crate) fn copy_data<'a>(
        &self,
        mut bytes: &[u8],
        shards: impl Iterator<Item = &'a mut [u8]>,
    ) {
        for (index, shard) in shards.enumerate() {
            let (own, rest) =
                bytes.split_at(self.data_range(index, shard.len()).len().min(bytes.len()));
            shard[..own.len()].copy_from_slice(own);
            bytes = rest;
        }
    }

    /// The first `len` bytes of the data in `shards`. Only the first
    /// [`data_shards`](Self::data_shards) are needed.
    ///
    /// # Errors
    /// If those shards are not there, differ in length, or hold fewer than `len` bytes.
    pub fn join(&self, shards: &[impl AsRef<[u8]>], len: usize) -> Result<Vec<u8>> {
        let count = self.data_shards();
        check_count("data", count, shards.len().min(count))?;
        let shards = shards[..count].iter().map(AsRef::as_ref);
        let each = self.common_len(shards.clone().map(<[u8]>::len).enumerate())?;
        let held = each.saturating_mul(self.k());
        if len > held {
            return Err(Error::parameters(format!(
                "cannot join {len} bytes: the shards hold only {held}"
            )));
        }
        let mut bytes = Vec::with_capacity(len);
        for (index, shard) in shards.enumerate() {
            bytes.extend_from_slice(
                &shard[..self.data_range(index, each).len().min(len - bytes.len())],
            );
        }
        Ok(bytes)
    }
}
