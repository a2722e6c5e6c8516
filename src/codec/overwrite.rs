//! A small write to a stripe that has been encoded.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use super::handle::{Codec, check_count};
use super::operation::Operation;
use super::plan::Plan;
use crate::kernel::{Buffers, Mode};
use crate::{Error, Result};

/// The part of a write that lies in one region, from offset `start` of that region on.
struct Piece<'a> {
    shard: usize,
    region: usize,
    start: usize,
    bytes: &'a [u8],
}

impl Codec {
    /// Writes `bytes` over the data of all k + m `shards`, from `offset` on, and brings the parity up
    /// to date. Returns each shard's index with the ranges of it that were written, in ascending
    /// order. Nothing else is read, and a shard that the write does not reach may be empty. Except in
    /// TIP and Carousel codes, it reaches only the shards that hold those bytes, and parity shards.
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
        mut bytes: &[u8],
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
        let (region_len, mut pieces) = (self.region_len(len), Vec::new());
        for shard in 0..self.data_shards() {
            let data = self.data_range(shard, len);
            while !bytes.is_empty() && data.contains(&(offset + count - bytes.len())) {
                let at = offset + count - bytes.len() - data.start;
                let (own, rest) = bytes.split_at(bytes.len().min(region_len - at % region_len));
                pieces.push(Piece {
                    shard,
                    region: at / region_len,
                    start: at % region_len,
                    bytes: own,
                });
                bytes = rest;
            }
        }
        if shards.iter().any(|shard| shard.is_empty()) {
            let parity =
                |piece: &Piece| self.parity_of(piece).1.into_iter().map(|(shard, _)| shard);
            let mut reached = pieces.iter().flat_map(|piece| parity(piece).chain([piece.shard]));
            if let Some(index) = reached.find(|&shard| shards[shard].is_empty()) {
                return Err(Error::UnequalLengths { index, expected: len, found: 0 });
            }
        }
        let mut written = Vec::new();
        pieces.iter().for_each(|piece| self.change(&mut shards, piece, &mut written));
        written.sort_unstable_by_key(|(shard, range)| (*shard, range.start));
        let join = |a: (usize, Range<usize>), b: (usize, Range<usize>)| match a.0 == b.0
            && b.1.start <= a.1.end
        {
            true => Ok((a.0, a.1.start..a.1.end.max(b.1.end))),
            false => Err((a, b)),
        };
        Ok(written.into_iter().coalesce(join).collect())
    }

    /// Returns the plan for a change to the region of `piece`, and the shard and the region of each of
    /// its outputs.
    fn parity_of(&self, &Piece { shard, region, .. }: &Piece) -> (Arc<Plan>, Vec<(usize, usize)>) {
        let regions = self.code().regions;
        let layer = self.rotation.layer(shard, region / regions);
        let (role, region) = (self.rotation.role(layer, shard), region % regions);
        let plan = self.planner.plan(Operation::Change { shard: role, region });
        let plan = plan.expect("data determines parity");
        let outputs =
            plan.outputs().map(|(role, region)| self.locate(layer, role, region)).collect();
        (plan, outputs)
    }

    /// Writes `piece`, and adds the ranges that this changes to `written`.
    fn change(
        &self,
        shards: &mut [&mut [u8]],
        piece @ &Piece { shard, region, start: first, bytes }: &Piece,
        written: &mut Vec<(usize, Range<usize>)>,
    ) {
        let region_len = self.region_len(shards[shard].len());
        let at = region * region_len + first;
        let part = self.whole_groups(first..first + bytes.len(), region_len);
        let (old, mut change) = (&mut shards[shard][at..][..bytes.len()], vec![0; part.len()]);
        for (change, (old, new)) in
            change[first - part.start..].iter_mut().zip(old.iter().zip(bytes))
        {
            *change = old ^ new;
        }
        old.copy_from_slice(bytes);
        written.push((shard, at..at + bytes.len()));

        let (plan, outputs) = self.parity_of(piece);
        let located = |(shard, region): (usize, usize)| (shard, region * region_len + part.start);
        let outputs = outputs.into_iter().map(located).collect_vec();
        written.extend(outputs.iter().map(|&(shard, start)| (shard, start..start + part.len())));
        let mut buffers = Buffers::new();
        buffers.outputs(shards);
        buffers.input(&change);
        let locations = plan.inputs().chain(outputs);
        buffers.run(&plan.prepared, part.len(), Mode::serial(true), locations);
    }
}
