//! How a file is cut into stripes and blocks, and where those lie.
//!
//! A *stripe* gives each shard one *block* for each *layer* of the code. Only a Carousel code has
//! several layers. Each layer is one codeword, and a block's *role* is its position in that
//! codeword. All blocks have one length, except that those of the last stripe are no longer than
//! its data needs.
//!
//! The file is one *span*, or in the contiguous layout one span for each shard that holds data. A
//! stripe's data is the next *piece* of each span. Only the end of the file is padded, so padding
//! always comes at the end of a stripe's data.

use std::ops::Range;

use super::description::Description;
use super::stored_code::StoredCode;
use crate::code::Shards;
use crate::kernel::Layout;
use crate::{Codec, Error, Result};

pub(crate) const CHECKSUM_LEN: usize = 8;

/// The lengths that the format allows for a full block.
const BLOCK_LENS: std::ops::RangeInclusive<usize> = 64..=1 << 20;
/// The most bytes that the format allows in a stripe, with its parity.
const MAX_STRIPE: usize = 16 << 20;
const MAX_FILE_LEN: u64 = 1 << 56;

/// The most that [`Geometry::max_shift`] can be.
pub(crate) const MAX_SHIFT: u64 = (*BLOCK_LENS.end() + CHECKSUM_LEN) as u64;

/// The block length that `encode` aims for. Blocks just short of a power of two do not compete for
/// cache sets.
const BLOCK_LEN: usize = (256 << 10) - 1;
/// The most bytes that `encode` puts in a stripe, with its parity.
const STRIPE: usize = 8 << 20;
/// How many blocks the contiguous layout cuts a span into. A reader of records also reads the first
/// block of the next span, to finish its last record, so a block should be a small part of a span.
const BLOCKS_IN_A_SPAN: u64 = 256;
/// The shortest block that the contiguous layout aims for.
const SHORT_BLOCK: u64 = 4 << 10;

/// The code, the block length and the layout of a set, from which every offset follows.
#[derive(Clone, Debug)]
pub(crate) struct Geometry {
    pub codec: Codec,
    /// The codec of one layer.
    pub base: Codec,
    pub code: StoredCode,
    /// The length of the blocks of a full stripe.
    pub block_len: usize,
    pub is_contiguous: bool,
}

impl Geometry {
    /// The geometry that `encode` uses in the striped layout.
    pub fn for_codec(codec: &Codec) -> Result<Self> {
        Self::with_blocks_near(codec, BLOCK_LEN)
    }

    /// The geometry that `encode` uses in the contiguous layout.
    pub fn contiguous(codec: &Codec, file_len: u64) -> Result<Self> {
        let aim = file_len / codec.data_shards() as u64 / BLOCKS_IN_A_SPAN;
        let geometry =
            Self::with_blocks_near(codec, aim.clamp(SHORT_BLOCK, BLOCK_LEN as u64) as usize)?;
        Ok(Self { is_contiguous: true, ..geometry })
    }

    /// A geometry with blocks of about `aim` bytes, or shorter ones if a stripe would get too long.
    fn with_blocks_near(codec: &Codec, aim: usize) -> Result<Self> {
        let code = codec.code();
        let most = BLOCK_LEN
            .max(code.regions * Layout::Bytes.group_len())
            .min(STRIPE / (code.n() * codec.rotation().layers));
        let grain = Self::grain(codec, most);
        Self::new(codec.clone(), aim.next_multiple_of(grain).min(most - most % grain))
    }

    /// What the length of a block of at most `most` bytes is made a multiple of. That is a whole group
    /// for each region, if so much fits.
    fn grain(codec: &Codec, most: usize) -> usize {
        let code = codec.code();
        let whole_groups = code.regions * code.layout.group_len();
        if whole_groups <= most { whole_groups } else { code.len_multiple() }
    }

    /// The least and the most bytes that the format lets one shard have of a full stripe.
    #[cfg(feature = "cli")]
    pub fn stripe_share_limits(&self) -> std::ops::RangeInclusive<usize> {
        let (layers, multiple) = (self.layers(), self.base.code().len_multiple());
        let most = (MAX_STRIPE / (self.n() * layers)).min(*BLOCK_LENS.end());
        BLOCK_LENS.start().next_multiple_of(multiple) * layers..=most * layers
    }

    /// This geometry, with the longest blocks at which a shard has at most `share` bytes of a stripe.
    /// `share` must be within [its limits](Self::stripe_share_limits).
    #[cfg(feature = "cli")]
    pub fn with_stripe_share(self, share: usize) -> Self {
        let most = share / self.layers();
        Self { block_len: most - most % Self::grain(&self.base, most), ..self }
    }

    pub fn new(codec: Codec, block_len: usize) -> Result<Self> {
        let (base, code) = (codec.base(), StoredCode::of(&codec)?);
        Ok(Self { base, code, codec, block_len, is_contiguous: false })
    }

    /// The geometry of an existing set. Refuses a description that is beyond the format's limits.
    pub fn of(description: &Description) -> Result<Self> {
        Self::of_known(description, description.code.codec()?)
    }

    /// The geometry of an existing set, with a `codec` that was made earlier from its stored code.
    /// Refuses any other codec, and a description that is beyond the format's limits.
    pub fn of_known(description: &Description, codec: Codec) -> Result<Self> {
        let (block_len, file_len) = (description.block_len as usize, description.file_len);
        let refuse = |why: String| {
            Err(Error::not_a_shard(format!("the shard is beyond the format's limits: {why}")))
        };
        if file_len > MAX_FILE_LEN {
            return refuse(format!("its file has {file_len} bytes, and the most is 2^56"));
        }
        if !BLOCK_LENS.contains(&block_len) {
            return refuse(format!(
                "its blocks have {block_len} bytes, and must have from 64 to 1 MiB"
            ));
        }
        let geometry = Self::new(codec, block_len)?;
        if geometry.code != description.code {
            let codec = geometry.codec;
            return Err(Error::parameters(format!("the shard was not written with this {codec}")));
        }
        let (multiple, blocks) =
            (geometry.base.code().len_multiple(), geometry.n() * geometry.layers());
        if !block_len.is_multiple_of(multiple) {
            return refuse(format!(
                "its blocks have {block_len} bytes, and its code needs a multiple of {multiple}"
            ));
        }
        if block_len > MAX_STRIPE / blocks {
            return refuse(format!(
                "its stripes have {blocks} blocks of {block_len} bytes, and the most is 16 MiB"
            ));
        }
        Ok(Self { is_contiguous: description.is_contiguous, ..geometry })
    }

    pub fn describe(&self, file_len: u64, digest: [u8; blake3::OUT_LEN]) -> Description {
        let (code, block_len) = (self.code.clone(), self.block_len as u32);
        Description { code, is_contiguous: self.is_contiguous, block_len, file_len, digest }
    }

    pub fn n(&self) -> usize {
        self.codec.n()
    }

    pub fn layers(&self) -> usize {
        self.codec.rotation().layers
    }

    /// The number of blocks that the data of a stripe fills.
    pub fn data_blocks(&self) -> usize {
        self.codec.k() * self.layers()
    }

    /// The bytes of data in a full stripe.
    pub fn stripe_len(&self) -> usize {
        self.data_blocks() * self.block_len
    }

    pub fn stripes(&self, file_len: u64) -> u64 {
        file_len.div_ceil(self.stripe_len() as u64)
    }

    /// The range of each span in the padded file, and the length of its piece in a full stripe.
    pub fn spans(&self, file_len: u64) -> impl Iterator<Item = (Range<u64>, u64)> + use<> {
        let (codec, regions) = (&self.codec, self.layers() * self.codec.code().regions);
        let spans: Vec<Range<usize>> = match self.is_contiguous {
            true => (0..codec.data_shards()).map(|shard| codec.data_regions(shard)).collect(),
            false => std::iter::once(0..codec.k() * regions).collect(),
        };
        let whole = self.payload_len(file_len) / regions as u64;
        let piece = self.block_len / codec.code().regions;
        spans.into_iter().map(move |span| {
            (span.start as u64 * whole..span.end as u64 * whole, (span.len() * piece) as u64)
        })
    }

    /// For each span in turn, the bytes of the file that `stripes` hold.
    pub fn pieces(
        &self,
        stripes: Range<u64>,
        file_len: u64,
    ) -> impl Iterator<Item = Range<u64>> + use<> {
        self.spans(file_len).map(move |(span, piece_len)| {
            let start = |stripe: u64| {
                let offset = stripe.saturating_mul(piece_len).saturating_add(span.start);
                offset.min(span.end).min(file_len)
            };
            start(stripes.start)..start(stripes.end)
        })
    }

    /// The ranges of the file that make up `part` of the data of `stripe`.
    pub fn in_file(
        &self,
        stripe: u64,
        part: Range<usize>,
        file_len: u64,
    ) -> impl Iterator<Item = Range<u64>> + use<> {
        let mut at = 0;
        let place = move |piece: Range<u64>| {
            let own = at..at + (piece.end - piece.start) as usize;
            let Range { start, end } = clip(part.clone(), &own);
            at = own.end;
            piece.start + (start - own.start) as u64..piece.start + (end - own.start) as u64
        };
        self.pieces(stripe..stripe + 1, file_len).map(place).filter(|range| !range.is_empty())
    }

    /// A range of stripes that includes all that hold any of `range`, which must be within the
    /// file.
    pub fn stripes_holding(&self, range: &Range<u64>, file_len: u64) -> Range<u64> {
        let first = self.spans(file_len).find(|(span, _)| span.contains(&range.start));
        match first.filter(|_| !range.is_empty()) {
            None => 0..0,
            Some((span, _)) if range.end > span.end => 0..self.stripes(file_len),
            Some((span, piece_len)) => {
                (range.start - span.start) / piece_len..(range.end - span.start).div_ceil(piece_len)
            }
        }
    }

    /// The bytes of data in `stripe`.
    pub fn data_len(&self, stripe: u64, file_len: u64) -> usize {
        self.pieces(stripe..stripe + 1, file_len).map(|piece| piece.end - piece.start).sum::<u64>()
            as usize
    }

    /// The length of the blocks of `stripe`.
    pub fn block_len_in(&self, stripe: u64, file_len: u64) -> usize {
        let full = self.stripe_len() as u64;
        self.block_len_for(file_len.saturating_sub(stripe.saturating_mul(full)).min(full) as usize)
    }

    /// The length of the shortest blocks with which a stripe has room for `data_len` bytes.
    pub fn block_len_for(&self, data_len: usize) -> usize {
        data_len.div_ceil(self.data_blocks()).next_multiple_of(self.base.code().len_multiple())
    }

    /// The bytes of a shard's blocks, without their checksums.
    pub fn payload_len(&self, file_len: u64) -> u64 {
        let (full, rest) =
            (file_len / self.stripe_len() as u64, file_len % self.stripe_len() as u64);
        (full * self.block_len as u64 + self.block_len_for(rest as usize) as u64)
            * self.layers() as u64
    }

    pub fn description_len(&self) -> u64 {
        Description::len_for(&self.code) as u64
    }

    /// The number of blocks in each shard.
    pub fn blocks(&self, file_len: u64) -> u64 {
        self.stripes(file_len) * self.layers() as u64
    }

    /// The offset of block `number` in its shard, and the block's length.
    pub fn block(&self, number: u64, file_len: u64) -> (u64, usize) {
        let (stripe, slot) = (number / self.layers() as u64, number % self.layers() as u64);
        let len = self.block_len_in(stripe, file_len);
        let before = (number - slot) * (self.block_len + CHECKSUM_LEN) as u64
            + slot * (len + CHECKSUM_LEN) as u64;
        (self.description_len() + before, len)
    }

    pub fn shard_len(&self, file_len: u64) -> u64 {
        2 * self.description_len()
            + self.payload_len(file_len)
            + self.blocks(file_len) * CHECKSUM_LEN as u64
    }

    /// How many stripes a shard of `len` bytes can have any part of.
    pub fn stripes_within(&self, len: u64, file_len: u64) -> u64 {
        let each = (self.layers() * (self.block_len + CHECKSUM_LEN)) as u64;
        len.saturating_sub(self.description_len()).div_ceil(each).min(self.stripes(file_len))
    }

    /// How many stripes a shard of `len` bytes can have any part of, if it may have had as many
    /// bytes cut from it as are left, and a block more.
    pub fn stripes_reachable(&self, len: u64, file_len: u64) -> u64 {
        self.stripes_within(len.saturating_mul(2).saturating_add(self.max_shift()), file_len)
    }

    /// The number of blocks that a shard has in its [reachable stripes](Self::stripes_reachable).
    pub fn blocks_reachable(&self, len: u64, file_len: u64) -> u64 {
        self.stripes_reachable(len, file_len) * self.layers() as u64
    }

    /// The largest shift that is searched for: a block, with its checksum.
    pub fn max_shift(&self) -> u64 {
        (self.block_len + CHECKSUM_LEN) as u64
    }

    /// The number of blocks that a stripe takes in memory. A stripe starts with its data. If the
    /// code mixes data and parity in one block, that data is an extra copy.
    pub fn blocks_in_memory(&self) -> usize {
        self.n() * self.layers() + if self.base.is_systematic() { 0 } else { self.data_blocks() }
    }

    /// Where the block of `role` in `layer` lies in a stripe's memory, counted in blocks. Within a
    /// layer, the position grows with the role.
    pub fn position(&self, layer: usize, role: usize) -> usize {
        let (codec, rotation) = (&self.codec, self.codec.rotation());
        let shard = rotation.shard(layer, role);
        match role.checked_sub(codec.k()) {
            _ if !self.base.is_systematic() => self.data_blocks() + role,
            None => shard * rotation.data_slots + rotation.slot(layer, shard),
            Some(parity) => self.data_blocks() + layer * codec.m() + parity,
        }
    }

    /// The shard that has the block of `role` in `layer` of `stripe`, and that block's number there.
    pub fn address(&self, stripe: u64, layer: usize, role: usize) -> (usize, u64) {
        let rotation = self.codec.rotation();
        let shard = rotation.shard(layer, role);
        (shard, stripe * rotation.layers as u64 + rotation.slot(layer, shard) as u64)
    }

    /// The part of a stripe's data that the block of `role` in `layer` holds, at the block's start.
    pub fn data_part(&self, layer: usize, role: usize, block_len: usize) -> Range<usize> {
        match self.position(layer, role) * block_len {
            start if self.layers() > 1 && role < self.codec.k() => start..start + block_len,
            _ => self.base.data_range(role, block_len),
        }
    }

    /// The roles of `layer` that hold some of `data`, in a stripe whose blocks have `block_len` bytes.
    pub fn roles_holding(&self, layer: usize, block_len: usize, data: Range<usize>) -> Shards {
        let holds = |&role: &usize| {
            let part = self.data_part(layer, role, block_len);
            part.start < data.end && data.start < part.end
        };
        (0..self.base.data_shards()).filter(holds).collect()
    }
}

/// The part of `range` that is within `bounds`. If there is none, the result is empty, and not
/// reversed.
pub(crate) fn clip<T: Ord + Copy>(range: Range<T>, bounds: &Range<T>) -> Range<T> {
    range.start.clamp(bounds.start, bounds.end)..range.end.clamp(bounds.start, bounds.end)
}
