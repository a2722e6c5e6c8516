//! The public view of one shard's description.

use std::io::{Read, Seek};
use std::ops::Range;

use itertools::Itertools;

use super::geometry::Geometry;
use super::label::{Label, Unlabelled};
use crate::{Codec, Error, Result};

/// A shard's description. Reading it does not check the shard's blocks.
#[derive(Clone, Debug)]
pub struct Info {
    label: Label,
    geometry: Geometry,
}

impl Info {
    /// Reads whichever copy of the description is sound.
    ///
    /// # Errors
    /// If the reader fails, or does not hold a shard that this release can read.
    pub fn read(mut shard: impl Read + Seek) -> Result<Self> {
        let label = match Label::read(&mut shard) {
            Ok(mut labels) => labels.swap_remove(0),
            Err(Unlabelled::Unreadable(cause)) => return Err(Error::Input { cause }),
            Err(why) => return Err(Error::not_a_shard(why.to_string())),
        };
        Ok(Self { geometry: Geometry::of(&label.description)?, label })
    }

    /// Which of the k + m shards this is.
    pub fn index(&self) -> usize {
        self.label.index
    }

    /// The code that the shard was written with.
    pub fn codec(&self) -> &Codec {
        &self.geometry.codec
    }

    /// The length of the file that was encoded.
    pub fn file_len(&self) -> u64 {
        self.label.description.file_len
    }

    /// The BLAKE3 hash of the file that was encoded.
    pub fn digest(&self) -> [u8; 32] {
        self.label.description.digest
    }

    /// The id that the shards of one set, and no others, have in common.
    pub fn set_id(&self) -> [u8; 32] {
        self.label.description.set_id()
    }

    /// The length of a span, for a shard from
    /// [`encode_contiguous`](crate::shard::encode_contiguous). Shard i holds the span that starts
    /// at i times this length, unless that is past the file's end. It is `None` in the striped
    /// layout, and where the spans differ in length, as TIP's mostly do: see [`data_ranges`](Self::data_ranges).
    pub fn span_len(&self) -> Option<u64> {
        let lens = self.geometry.spans(self.file_len()).map(|(span, _)| span.end - span.start);
        lens.filter(|_| self.is_contiguous()).all_equal_value().ok()
    }

    pub(crate) fn is_contiguous(&self) -> bool {
        self.geometry.is_contiguous
    }

    #[cfg(feature = "cli")]
    pub(crate) fn block_len(&self) -> usize {
        self.geometry.block_len
    }

    /// The ranges of the file that this shard holds uncoded, in ascending order.
    /// [`Set::decode_range`](crate::shard::Set::decode_range) serves them from this shard alone.
    pub fn data_ranges(&self) -> impl Iterator<Item = Range<u64>> {
        let (geometry, file_len, codec) = (&self.geometry, self.file_len(), self.codec());
        let stripes = if self.index() < codec.data_shards() {
            geometry.stripes_within(self.label.len, file_len)
        } else {
            0
        };
        let range = move |stripe: u64| {
            let mut pieces = geometry.pieces(stripe..stripe + 1, file_len);
            if geometry.is_contiguous {
                return pieces.nth(self.index()).unwrap_or_default();
            }
            let piece = pieces.next().unwrap_or_default();
            let len = geometry.layers() * geometry.block_len_in(stripe, file_len);
            let own = codec.data_range(self.index(), len);
            piece.start + own.start as u64..piece.end.min(piece.start + own.end as u64)
        };
        let join = |a: Range<u64>, b: Range<u64>| {
            if a.end == b.start { Ok(a.start..b.end) } else { Err((a, b)) }
        };
        (0..stripes).map(range).filter(|range| !range.is_empty()).coalesce(join)
    }
}
