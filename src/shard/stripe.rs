//! One stripe in memory: its pieces of the file, followed by the parity of each layer.

use std::ops::Range;

use super::format::{Geometry, clip};
use crate::Result;
use crate::code::Shards;

const ALIGNMENT: usize = 64;

/// A buffer that holds one stripe at a time.
pub(crate) struct Stripe<'a> {
    pub geometry: &'a Geometry,
    bytes: Vec<u8>,
    /// The offset in `bytes` of the stripe's first byte, which is aligned.
    start: usize,
    pub file_len: u64,
    pub number: u64,
    pub data_len: usize,
    pub block_len: usize,
    /// The part of the stripe's data that is wanted. It is all of it, unless a range is being
    /// decoded.
    pub output: Range<usize>,
}

impl<'a> Stripe<'a> {
    /// A buffer with room for any stripe of a file of `file_len` bytes.
    pub fn new(geometry: &'a Geometry, file_len: u64) -> Self {
        Self::reusing(Vec::new(), geometry, file_len)
    }

    /// A buffer for any stripe of a file of `file_len` bytes, which reuses `bytes` if that is long
    /// enough.
    pub fn reusing(mut bytes: Vec<u8>, geometry: &'a Geometry, file_len: u64) -> Self {
        let block_len = geometry.block_len_in(0, file_len);
        let len = geometry.blocks_in_memory() * block_len + ALIGNMENT;
        if bytes.len() < len {
            bytes = vec![0; len];
        }
        let start = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        Self { geometry, bytes, start, file_len, number: 0, data_len: 0, block_len, output: 0..0 }
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Makes this stripe `number` of a file of `file_len` bytes, with all of its data as output.
    /// The bytes stay as they are.
    pub fn reset(&mut self, number: u64, file_len: u64) {
        (self.number, self.file_len) = (number, file_len);
        self.data_len = self.geometry.data_len(number, file_len);
        self.block_len = self.geometry.block_len_in(number, file_len);
        self.output = 0..self.data_len;
    }

    fn pieces(&self) -> impl Iterator<Item = Range<u64>> + use<> {
        self.geometry.pieces(self.number..self.number + 1, self.file_len)
    }

    /// Limits the output to the data that is within `range` of the file.
    pub fn narrow(&mut self, range: &Range<u64>) {
        let before = |offset: u64| {
            let part_before =
                |piece: Range<u64>| offset.clamp(piece.start, piece.end) - piece.start;
            self.pieces().map(part_before).sum::<u64>()
        };
        self.output = before(range.start) as usize..before(range.end) as usize;
    }

    /// The ranges of the file that make up the output within `part` of the stripe's data.
    pub fn in_file(&self, part: Range<usize>) -> impl Iterator<Item = Range<u64>> + use<> {
        self.geometry.in_file(self.number, clip(part, &self.output), self.file_len)
    }

    /// The output, as runs of bytes that are consecutive in the file, each with its offset there.
    pub fn runs(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let mut rest = self.output();
        self.in_file(self.output.clone()).filter_map(move |Range { start, end }| {
            Some((start, rest.split_off(..(end - start) as usize)?))
        })
    }

    /// The stripe's first `len` bytes, where its data goes.
    pub fn data_mut(&mut self, len: usize) -> &mut [u8] {
        &mut self.bytes[self.start..][..len]
    }

    /// The rest of the data blocks, after the data. These bytes are zero in a sound stripe.
    pub fn padding(&mut self) -> &mut [u8] {
        let (data_len, padded) = (self.data_len, self.geometry.data_blocks() * self.block_len);
        &mut self.data_mut(padded)[data_len..]
    }

    pub fn output(&self) -> &[u8] {
        &self.bytes[self.start..][self.output.clone()]
    }

    /// The bytes of the stripe that the block of `role` in `layer` takes up.
    fn place(&self, layer: usize, role: usize) -> Range<usize> {
        let start = self.geometry.position(layer, role) * self.block_len;
        start..start + self.block_len
    }

    /// The part of the stripe's data that the block of `role` in `layer` holds, at the block's
    /// start.
    pub fn data_part(&self, layer: usize, role: usize) -> Range<usize> {
        self.geometry.data_part(layer, role, self.block_len)
    }

    /// Copies the data in the blocks of `roles` to its place at the start of the stripe. With a
    /// systematic code, those blocks are that place, and nothing is copied.
    pub fn extract_data(&mut self, layer: usize, roles: Shards) {
        for role in roles.iter().filter(|_| !self.geometry.base.is_systematic()) {
            let (part, block) = (self.data_part(layer, role), self.place(layer, role).start);
            self.bytes[self.start..].copy_within(block..block + part.len(), part.start);
        }
    }

    /// Computes the blocks of `layer` from the data, which must have been padded.
    pub fn encode(&mut self, layer: usize) -> Result<()> {
        let base = &self.geometry.base;
        if !base.is_systematic() {
            let (data, blocks) = self.bytes[self.start..].split_at_mut(base.k() * self.block_len);
            base.copy_data(data, blocks.chunks_mut(self.block_len).take(base.n()));
        }
        base.encode_shards(&mut self.layer_mut(layer))
    }

    /// The roles of `layer` whose blocks hold some of the output.
    pub fn output_roles(&self, layer: usize) -> Shards {
        self.geometry.roles_holding(layer, self.block_len, self.output.clone())
    }

    pub fn block_mut(&mut self, layer: usize, role: usize) -> &mut [u8] {
        let place = self.place(layer, role);
        &mut self.bytes[self.start..][place]
    }

    /// The blocks of `shard`, in the order that it stores them.
    pub fn blocks_of(&self, shard: usize) -> impl Iterator<Item = &[u8]> {
        let rotation = self.geometry.codec.rotation();
        let layers = (0..rotation.layers).map(move |slot| rotation.layer(shard, slot));
        layers.map(move |layer| {
            &self.bytes[self.start..][self.place(layer, rotation.role(layer, shard))]
        })
    }

    /// The blocks of `layer`, by role.
    pub fn layer_mut(&mut self, layer: usize) -> Vec<&mut [u8]> {
        let geometry = self.geometry;
        self.blocks_at((0..geometry.n()).map(|role| geometry.position(layer, role)))
    }

    /// The blocks at `positions`, which must ascend.
    pub fn blocks_at(&mut self, positions: impl Iterator<Item = usize>) -> Vec<&mut [u8]> {
        let mut blocks = self.bytes[self.start..].chunks_exact_mut(self.block_len);
        let mut next = 0;
        let block =
            |position: usize| blocks.nth(position - std::mem::replace(&mut next, position + 1));
        positions.filter_map(block).collect()
    }

    /// The shard that has the block of `role` in `layer`, and that block's number in the shard.
    pub fn address(&self, layer: usize, role: usize) -> (usize, u64) {
        self.geometry.address(self.number, layer, role)
    }
}
