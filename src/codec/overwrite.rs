//! A write to a stripe that has been encoded.

use std::ops::Range;

use itertools::Itertools;

use super::handle::{Codec, check_count};
use super::parity_change::{ParityChange, Piece};
use crate::{Error, Result};

impl Codec {
    /// Writes `bytes` over the data of all k + m `shards`, from `offset` on, and brings the parity up
    /// to date. Returns each shard's index with the ranges of it that were written, in ascending
    /// order. Nothing else is read, and a shard that the write does not reach may be empty. Except in
    /// TIP and Carousel codes, it reaches only the shards that hold those bytes, and parity shards.
    ///
    /// A write costs a microsecond or more, and then grows with its length. At most it costs about as much as
    /// copying its bytes and encoding the stripe two or three times.
    ///
    /// ```
    /// let codec = caco::Codec::tip(5)?;
    /// let mut shards = codec.split(&[7; 3000]);
    /// codec.encode_shards(&mut shards)?;
    /// let written = codec.overwrite(&mut shards, 1234, b"new")?;
    /// assert_eq!(written.len(), 4); // the data, and three cells of parity
    /// assert!(codec.verify(&shards)?);
    /// # Ok::<(), caco::Error>(())
    /// ```
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// If the count or a length is wrong, if `bytes` go past the end of the data, or if they reach a
    /// shard that is empty.
    pub fn overwrite(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        offset: usize,
        bytes: &[u8],
    ) -> Result<Vec<(usize, Range<usize>)>> {
        check_count("data and parity", self.n(), shards.len())?;
        let mut shards = shards.iter_mut().map(AsMut::as_mut).collect_vec();
        let lengths = shards.iter().map(|shard| shard.len()).enumerate();
        let len = self.common_len(lengths.filter(|&(_, len)| len > 0))?;
        let (held, count) = (len.saturating_mul(self.k()), bytes.len());
        if offset.checked_add(count).is_none_or(|end| end > held) {
            return Err(Error::parameters(format!(
                "cannot write {count} bytes at offset {offset}: the shards hold only {held}"
            )));
        }
        let region_len = self.region_len(len);
        let pieces = self.pieces(len, offset, bytes);
        let changes = pieces.chunk_by(|a, b| a.layer == b.layer);
        let changes =
            changes.flat_map(|layer| ParityChange::of(self, layer, region_len)).collect_vec();

        // Joining the ranges first leaves few to sort.
        let mut written = joined(changes.iter().flat_map(ParityChange::written));
        if let Some(&(index, _)) = written.iter().find(|(shard, _)| shards[*shard].is_empty()) {
            return Err(Error::UnequalLengths { index, expected: len, found: 0 });
        }
        changes.iter().for_each(|change| change.apply(&mut shards));
        written.sort_by_key(|(shard, range)| (*shard, range.start));
        Ok(joined(written))
    }

    /// Cuts a write at `offset` of the data, in shards of `len` bytes, at the ends of the regions. Returns
    /// the pieces in order of their layers.
    fn pieces<'a>(&self, len: usize, mut offset: usize, mut bytes: &'a [u8]) -> Vec<Piece<'a>> {
        let (region_len, regions) = (self.region_len(len), self.code().regions);
        let mut pieces = Vec::with_capacity(bytes.len() / region_len.max(1) + 2);
        for shard in 0..self.data_shards() {
            let data = self.data_range(shard, len);
            if !data.contains(&offset) {
                continue;
            }
            let (first, mut start) =
                ((offset - data.start) / region_len, (offset - data.start) % region_len);
            for nth in first..data.len() / region_len {
                let (own, rest) = bytes.split_at(bytes.len().min(region_len - start));
                if own.is_empty() {
                    break;
                }
                let layer = self.rotation.layer(shard, nth / regions);
                let id = (self.rotation.role(layer, shard), nth % regions);
                pieces.push(Piece {
                    layer,
                    id,
                    shard,
                    region_start: nth * region_len,
                    start,
                    bytes: own,
                });
                (offset, start, bytes) = (offset + own.len(), 0, rest);
            }
        }
        if self.rotation.layers > 1 {
            pieces.sort_by_key(|piece| piece.layer);
        }
        pieces
    }
}

/// Joins each range of a shard to the one before it, if it starts where that ends.
fn joined(ranges: impl IntoIterator<Item = (usize, Range<usize>)>) -> Vec<(usize, Range<usize>)> {
    let join = |a: (usize, Range<usize>), b: (usize, Range<usize>)| match (a.0, a.1.end)
        == (b.0, b.1.start)
    {
        true => Ok((a.0, a.1.start..b.1.end)),
        false => Err((a, b)),
    };
    ranges.into_iter().coalesce(join).collect()
}
