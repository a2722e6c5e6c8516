//! Bringing the parity up to date with a change to some regions of the data.
//!
//! Codes are linear, so the parity changes by the parity of the data's change. That is what the encoder
//! makes of the change, with zeros for the other regions. Only the part of the encoder that the change
//! reaches has to run. That part is worked out for each write: a plan for each region would take far longer
//! to make, and a Clay code has thousands of regions.

use std::ops::Range;

use itertools::Itertools;

use super::handle::Codec;
use crate::kernel::{Buffers, Mode, PreparedMatrix};

/// About how many bytes the changes take at a time, so that they stay in the cache.
const STRIP_BYTES: usize = 128 << 10;
/// A strip has at least this many bytes of each region, however many regions change.
const LEAST_STRIP: usize = 1024;
/// A matrix's compiled code takes about as long on this many inputs as a precompiled loop on one.
const INPUTS_FOR_ONE: usize = 8;
const LINE: usize = 64;

/// The part of a write that lies in one region, from offset `start` of that region on.
pub(super) struct Piece<'a> {
    pub layer: usize,
    /// The region's role, and its number in that role.
    pub id: (usize, usize),
    pub shard: usize,
    /// Where the region starts in its shard.
    pub region_start: usize,
    pub start: usize,
    pub bytes: &'a [u8],
}

impl Piece<'_> {
    fn offsets(&self) -> Range<usize> {
        self.start..self.start + self.bytes.len()
    }

    /// The offsets that the piece has in common with `offsets`, if any.
    fn within(&self, offsets: &Range<usize>) -> Range<usize> {
        let clamp = |offset: usize| offset.clamp(offsets.start, offsets.end);
        clamp(self.start)..clamp(self.offsets().end)
    }

    /// Writes the piece's bytes at `offsets` of its region, and fills `change` with how those offsets change.
    /// The piece must have some of them.
    fn write(&self, offsets: &Range<usize>, shard: &mut [u8], change: &mut [u8]) {
        let own = self.within(offsets);
        let (before, change) = change[..offsets.len()].split_at_mut(own.start - offsets.start);
        let (change, after) = change.split_at_mut(own.len());
        [before, after].into_iter().filter(|it| !it.is_empty()).for_each(|it| it.fill(0));
        let new = &self.bytes[own.start - self.start..];
        let old = &mut shard[self.region_start + own.start..];
        for (change, (old, &new)) in change.iter_mut().zip(old.iter_mut().zip(new)) {
            *change = std::mem::replace(old, new) ^ new;
        }
    }
}

/// What some pieces of one layer change at the same offsets of their regions.
pub(super) struct ParityChange<'a> {
    encoder: &'a PreparedMatrix,
    /// The part of the encoder that the pieces reach, which adds to the parity. Without one, the whole
    /// encoder runs.
    restricted: Option<PreparedMatrix>,
    /// These are whole groups.
    offsets: Range<usize>,
    pieces: Vec<&'a Piece<'a>>,
    /// For each input of the matrix that runs, the number of its piece, or one more than the last for zeros.
    inputs: Vec<usize>,
    /// Each region of parity that changes, as its output of the encoder, its shard, and its start there.
    outputs: Vec<(usize, usize, usize)>,
}

impl<'a> ParityChange<'a> {
    /// Lists the changes that the `pieces` of one layer make, in regions of `region_len` bytes. Only a
    /// write's first and last piece may be partial, so there are at most three, and no two share an offset.
    pub fn of(
        codec: &'a Codec,
        pieces: &'a [Piece<'a>],
        region_len: usize,
    ) -> impl Iterator<Item = Self> {
        let ends = pieces.iter().map(Piece::offsets).dedup();
        let ends =
            ends.map(|it| codec.whole_groups(it, region_len)).flat_map(|it| [it.start, it.end]);
        ends.sorted_unstable().dedup().tuple_windows().filter_map(move |(start, end)| {
            let own = pieces.iter().filter(|it| !it.within(&(start..end)).is_empty()).collect_vec();
            (!own.is_empty()).then(|| Self::new(codec, own, start..end, region_len))
        })
    }

    fn new(
        codec: &'a Codec,
        pieces: Vec<&'a Piece<'a>>,
        offsets: Range<usize>,
        region_len: usize,
    ) -> Self {
        let (plan, layer, zeros) = (codec.planner.encoder(), pieces[0].layer, pieces.len());
        let (mut inputs, read): (Vec<usize>, Vec<usize>) = (pieces.iter().enumerate())
            .filter_map(|(nth, piece)| Some((nth, plan.input_number(piece.id)?)))
            .unzip();
        let (restricted, reached) = match &plan.prepared {
            PreparedMatrix::Staged(staged) => {
                let (restricted, reached) = staged.restricted(&read);
                inputs.push(zeros);
                (Some(PreparedMatrix::Staged(Box::new(restricted))), reached)
            }
            PreparedMatrix::Whole(routine) => {
                let (reached, count) = (routine.reached_by(&read), routine.regions().0);
                if (1..=(count / INPUTS_FOR_ONE).max(1)).contains(&read.len()) {
                    (Some(PreparedMatrix::Whole(routine.restricted(&read, &reached))), reached)
                } else {
                    let of_pieces = std::mem::replace(&mut inputs, vec![zeros; count]);
                    read.iter().zip(of_pieces).for_each(|(&input, nth)| inputs[input] = nth);
                    (None, reached)
                }
            }
            PreparedMatrix::Transformed(_) => unreachable!("a transform only rebuilds data"),
        };
        let locate = |output: usize| {
            let (role, region) = plan.output(output);
            let (shard, region) = codec.locate(layer, role, region);
            (output, shard, region * region_len)
        };
        let outputs = reached.into_iter().map(locate).collect();
        Self { encoder: &plan.prepared, restricted, offsets, pieces, inputs, outputs }
    }

    /// Lists each shard with a range of it that [`apply`](Self::apply) writes.
    pub fn written(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let data =
            self.pieces.iter().map(|it| (it.shard, it.region_start, it.within(&self.offsets)));
        let parity = self.outputs.iter().map(|&(_, shard, at)| (shard, at, self.offsets.clone()));
        data.chain(parity).map(|(shard, at, offsets)| (shard, at + offsets.start..at + offsets.end))
    }

    /// Writes the pieces, and changes the parity to match.
    pub fn apply(&self, shards: &mut [&mut [u8]]) {
        // The scratch space has a row for each piece, one of zeros, and any for the whole encoder's outputs.
        let first_output = self.pieces.len() + 1;
        let rows = first_output + self.restricted.as_ref().map_or(self.encoder.regions().1, |_| 0);
        let step = (STRIP_BYTES / rows).max(LEAST_STRIP).next_multiple_of(self.encoder.group_len());
        // A stride of an odd number of lines spreads the rows over the cache's sets.
        let stride = step.min(self.offsets.len()).next_multiple_of(LINE) | LINE;
        let mut scratch = vec![0; rows * stride + LINE];
        let aligned = scratch.as_ptr().addr().wrapping_neg() % LINE;
        let scratch = &mut scratch[aligned..];

        for start in self.offsets.clone().step_by(step) {
            let (strip, in_scratch) = (start..self.offsets.end.min(start + step), shards.len());
            for (piece, change) in self.pieces.iter().zip(scratch.chunks_mut(stride)) {
                piece.write(&strip, shards[piece.shard], change);
            }
            let mut buffers = Buffers::new();
            buffers.outputs(shards);
            buffers.output(scratch);
            let inputs = self.inputs.iter().map(|row| (in_scratch, row * stride));
            if let Some(restricted) = &self.restricted {
                let outputs = self.outputs.iter().map(|&(_, shard, at)| (shard, at + start));
                buffers.run(restricted, strip.len(), Mode::serial(true), inputs.chain(outputs));
                continue;
            }
            // Compiled code cannot add to its outputs.
            let outputs = (first_output..rows).map(|row| (in_scratch, row * stride));
            buffers.run(self.encoder, strip.len(), Mode::default(), inputs.chain(outputs));
            drop(buffers);
            for &(output, shard, at) in &self.outputs {
                let change = &scratch[(first_output + output) * stride..][..strip.len()];
                shards[shard][at + start..]
                    .iter_mut()
                    .zip(change)
                    .for_each(|(byte, it)| *byte ^= it);
            }
        }
    }
}
