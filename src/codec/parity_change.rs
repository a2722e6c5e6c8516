//! Bringing the parity up to date with a change to some regions of the data.
//!
//! Codes are linear, so the parity changes by the parity of the data's change. That is what the encoder
//! makes of the change, with zeros for the other regions. Only the part of the encoder that the change
//! reaches has to run. That part is worked out for each write: a plan for each region would take far longer
//! to make, and a Clay code has thousands of regions.

use std::ops::Range;

use itertools::Itertools;

use super::handle::Codec;
use super::plan::Plan;
use crate::field::xor_into;
use crate::kernel::{Buffers, Mode, PreparedMatrix, Scratch};

/// About how many bytes of the regions are worked on at a time, so that they stay in the cache.
const STRIP_BYTES: usize = 128 << 10;
/// A strip has at least this many bytes of each region, so that the CPU's prefetcher gets up to speed.
const LEAST_STRIP: usize = 4096;
/// On regions of up to this many bytes, starting a run takes a large part of its time. A write across several
/// of them is therefore one change, at all their offsets.
const SHORT_REGION: usize = 1024;
/// A matrix's compiled code takes about as long on this many inputs as a precompiled loop on one.
const INPUTS_FOR_ONE: usize = 8;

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
        let clamp = |offset: usize| offset.max(offsets.start).min(offsets.end);
        clamp(self.start)..clamp(self.offsets().end)
    }

    /// The bytes of the shard that the piece replaces within `offsets`, and its own bytes for those.
    fn old_and_new<'a>(
        &self,
        offsets: &Range<usize>,
        shards: &'a mut [&mut [u8]],
    ) -> (&'a mut [u8], &[u8]) {
        let own = self.within(offsets);
        let old = &mut shards[self.shard][self.region_start + own.start..][..own.len()];
        (old, &self.bytes[own.start - self.start..][..own.len()])
    }
}

/// The way in which the parity is brought up to date.
enum Method {
    /// The write replaces all the data at its offsets, so the encoder makes the parity anew.
    Encode,
    /// This part of the encoder, which the pieces reach, adds to the parity.
    Restricted(Box<PreparedMatrix>),
    /// The whole encoder writes to scratch space, which is then added. Compiled code cannot add by itself.
    Whole,
}

/// What some pieces of one layer change at the same offsets of their regions.
pub(super) struct ParityChange<'a> {
    encoder: &'a PreparedMatrix,
    method: Method,
    /// These are whole groups.
    offsets: Range<usize>,
    pieces: Vec<&'a Piece<'a>>,
    /// The piece of each input of the matrix that runs. An input that has none is zeros.
    inputs: Vec<Option<&'a Piece<'a>>>,
    /// Each region of parity that changes, as its output of the encoder, its shard, and its start there.
    outputs: Vec<(usize, usize, usize)>,
}

impl<'a> ParityChange<'a> {
    /// Lists the changes that the `pieces` of one layer make, in regions of `region_len` bytes. Only the
    /// first piece and the last may be partial, so there are at most three, and no two share an offset.
    pub fn of(
        codec: &'a Codec,
        pieces: &'a [Piece<'a>],
        region_len: usize,
    ) -> impl Iterator<Item = Self> {
        let widened = |piece: &Piece| codec.whole_groups(piece.offsets(), region_len);
        let [first, last] = [&pieces[0], &pieces[pieces.len() - 1]].map(widened);
        let mut ends = [first.start, first.end, last.start, last.end];
        if pieces.len() > 2 && region_len <= SHORT_REGION {
            ends = [0, 0, 0, region_len];
        }
        ends.sort_unstable();
        ends.into_iter().dedup().tuple_windows().filter_map(move |(start, end)| {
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
        let (plan, layer) = (codec.planner.encoder(), pieces[0].layer);
        let (encoder, (mut inputs, read)) = (&plan.prepared, inputs_of(plan, &pieces));
        let (input_count, output_count) = encoder.regions();
        let (method, reached) = match encoder {
            _ if read.len() == input_count
                && pieces.iter().all(|it| it.within(&offsets) == offsets) =>
            {
                (Method::Encode, (0..output_count).collect())
            }
            PreparedMatrix::Staged(staged) => {
                let (restricted, reached) = staged.restricted(&read);
                inputs.push(None);
                (Method::Restricted(PreparedMatrix::Staged(Box::new(restricted)).into()), reached)
            }
            PreparedMatrix::Whole(routine) => {
                let reached = routine.reached_by(&read);
                if (1..=(input_count / INPUTS_FOR_ONE).max(1)).contains(&read.len()) {
                    let restricted = PreparedMatrix::Whole(routine.restricted(&read, &reached));
                    (Method::Restricted(restricted.into()), reached)
                } else {
                    let changed = std::mem::replace(&mut inputs, vec![None; input_count]);
                    read.iter().zip(changed).for_each(|(&input, piece)| inputs[input] = piece);
                    (Method::Whole, reached)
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
        Self { encoder, method, offsets, pieces, inputs, outputs }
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
        let step = STRIP_BYTES / (self.pieces.len() + self.outputs.len());
        let step = step.max(LEAST_STRIP).next_multiple_of(self.encoder.group_len());
        for start in self.offsets.clone().step_by(step) {
            let strip = start..self.offsets.end.min(start + step);
            // The data holds its own change while the parity follows it.
            if !matches!(self.method, Method::Encode) {
                for piece in &self.pieces {
                    let (old, new) = piece.old_and_new(&strip, shards);
                    xor_into(old, new);
                }
                self.run(&strip, shards);
            }
            for piece in &self.pieces {
                let (old, new) = piece.old_and_new(&strip, shards);
                old.copy_from_slice(new);
            }
            if matches!(self.method, Method::Encode) {
                self.run(&strip, shards);
            }
        }
    }

    /// Runs the matrix on what the pieces' places in `strip` hold.
    fn run(&self, strip: &Range<usize>, shards: &mut [&mut [u8]]) {
        // The scratch space has a row of zeros, two for the partial pieces, and then any for the outputs.
        let is_whole = matches!(self.method, Method::Whole);
        let made = 3..3 + if is_whole { self.encoder.regions().1 } else { 0 };
        let (mut space, stride) = (Scratch::take(), Scratch::stride(strip.len()));
        let (scratch, in_scratch) = (space.bytes(made.end * stride), shards.len());
        scratch[..strip.len()].fill(0);
        let mut rows = (1..made.start).map(|row| row * stride);
        let locate = |piece: &Option<&Piece>| match piece {
            None => (in_scratch, 0),
            Some(it) if it.within(strip) == *strip => (it.shard, it.region_start + strip.start),
            Some(partial) => {
                let row = rows.next().expect("only two pieces are partial");
                let (change, at) =
                    (partial.old_and_new(strip, shards).0, partial.within(strip).start);
                scratch[row..][..strip.len()].fill(0);
                scratch[row + at - strip.start..][..change.len()].copy_from_slice(change);
                (in_scratch, row)
            }
        };
        let mut locations = Vec::with_capacity(self.inputs.len() + self.outputs.len());
        locations.extend(self.inputs.iter().map(locate));
        match is_whole {
            true => locations.extend(made.clone().map(|row| (in_scratch, row * stride))),
            false => locations.extend(self.outputs.iter().map(|it| (it.1, it.2 + strip.start))),
        }
        let (matrix, accumulate) = match &self.method {
            Method::Restricted(restricted) => (&**restricted, true),
            Method::Encode | Method::Whole => (self.encoder, false),
        };
        let mut buffers = Buffers::new();
        buffers.outputs(shards);
        buffers.output(scratch);
        buffers.run(matrix, strip.len(), Mode::serial(accumulate), locations.into_iter());
        drop(buffers);
        for &(output, shard, at) in self.outputs.iter().filter(|_| is_whole) {
            let change = &scratch[(made.start + output) * stride..][..strip.len()];
            xor_into(&mut shards[shard][at + strip.start..], change);
        }
    }
}

/// Returns those of the ascending `pieces` that the `encoder` reads, and the number of each one's input.
fn inputs_of<'a>(
    encoder: &Plan,
    pieces: &[&'a Piece<'a>],
) -> (Vec<Option<&'a Piece<'a>>>, Vec<usize>) {
    let first = encoder.inputs_before(pieces[0].id);
    let inputs = encoder.inputs().enumerate().skip(first);
    let inputs = inputs.take_while(|&(_, id)| id <= pieces[pieces.len() - 1].id);
    let joined = inputs.merge_join_by(pieces, |(_, id), piece| id.cmp(&piece.id));
    joined.filter_map(|pair| pair.both()).map(|((input, _), &piece)| (Some(piece), input)).unzip()
}
