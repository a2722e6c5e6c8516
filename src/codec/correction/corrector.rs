//! Finds the errors in a window of a stripe, without changing the stripe.

use std::cell::{Cell, OnceCell};
use std::ops::Range;

use itertools::Itertools;

use super::columns::{Column, non_zero_columns};
use super::decoder::ColumnDecoder;
use super::span::Span;
use crate::code::Shards;
use crate::codec::handle::Codec;
use crate::field::{Element, xor_into};

/// About how many bytes of each shard are checked at a time, so that they stay in the cache.
const CHUNK: usize = 16 << 10;
/// The columns that are decoded to guess which shards are wrong all through a chunk.
const SAMPLE: usize = 8;
/// Rebuilding a chunk's shards costs about as much as decoding one column for every so many bytes.
const BYTES_FOR_A_COLUMN: usize = 512;
/// What a column costs apart from its products, counted in products.
const COLUMN_OVERHEAD: usize = 256;

/// Errors in one shard: the bytes to XOR into it from `start` on.
pub(crate) struct Patch {
    pub shard: usize,
    pub start: usize,
    pub bytes: Vec<u8>,
}

impl Patch {
    pub fn apply(&self, shard: &mut [u8]) {
        xor_into(&mut shard[self.start..], &self.bytes);
    }
}

/// For each shard, how it differs in one chunk from what it should be. A shard that is not known to
/// differ has no bytes.
type Differences = Vec<Vec<u8>>;

/// Finds errors in the shards of a code with one layer and one region, apart from the lost shards.
pub(crate) struct Corrector<'a> {
    codec: &'a Codec,
    lost: Shards,
    /// The decoders of the code, and of its code for the last bytes.
    decoders: [OnceCell<ColumnDecoder>; 2],
    /// The work that is left for decoding columns, counted in products. At zero, no more errors are found.
    budget: &'a Cell<u64>,
}

impl<'a> Corrector<'a> {
    /// The code must be one that [`Codec::can_correct`], and at most m shards may be `lost`.
    pub fn new(codec: &'a Codec, lost: Shards, budget: &'a Cell<u64>) -> Self {
        Self { codec, lost, decoders: Default::default(), budget }
    }

    fn spare(&self) -> usize {
        self.codec.m() - self.lost.len()
    }

    /// Whether the budget has run out.
    pub fn is_spent(&self) -> bool {
        self.budget.get() == 0
    }

    /// The length of the fewest whole groups that have `len` bytes.
    pub fn whole_groups_len(&self, len: usize) -> usize {
        len.next_multiple_of(self.codec.code().layout.group_len())
    }

    /// Returns the patches that make `window` of the `shards` a stripe. The window must start at a whole
    /// group, and end at one or with the shards.
    pub fn patches(&self, shards: &[&[u8]], window: Range<usize>) -> Option<Vec<Patch>> {
        // Many wrong shards can have the syndromes of a few errors in each column. The few errors are
        // tried first, since `correct` promises to mend them.
        self.in_each_chunk(shards, window.clone(), |chunk| self.by_columns(chunk)).or_else(|| {
            let wrong = self.wrong_shards(shards, window.clone())?;
            self.in_each_chunk(shards, window, |chunk| self.errors_of(wrong, chunk))
        })
    }

    /// Lists the start of each chunk of `window`, and the shards' bytes in that chunk.
    fn chunks<'b>(
        &self,
        shards: &[&'b [u8]],
        window: Range<usize>,
    ) -> impl Iterator<Item = (usize, Vec<&'b [u8]>)> {
        let step = self.whole_groups_len(CHUNK);
        window.clone().step_by(step).map(move |start| {
            (start, shards.iter().map(|it| &it[start..window.end.min(start + step)]).collect())
        })
    }

    fn in_each_chunk(
        &self,
        shards: &[&[u8]],
        window: Range<usize>,
        errors_in: impl Fn(&[&[u8]]) -> Option<Differences>,
    ) -> Option<Vec<Patch>> {
        let mut patches = Vec::new();
        for (start, chunk) in self.chunks(shards, window) {
            for (shard, bytes) in errors_in(&chunk)?.iter().enumerate() {
                let Some(first) = bytes.iter().position(|&byte| byte != 0) else { continue };
                let last = bytes.iter().rposition(|&byte| byte != 0).unwrap_or(first);
                patches.push(Patch {
                    shard,
                    start: start + first,
                    bytes: bytes[first..=last].into(),
                });
            }
        }
        Some(patches)
    }

    /// Returns the errors of `chunk`, if no column has more than half as many as there are spare shards.
    fn by_columns(&self, chunk: &[&[u8]]) -> Option<Differences> {
        let (code, len) = (self.codec.code(), chunk[0].len());
        let (syndromes, wrong_bits) = self.differences(Shards::NONE, chunk);
        let Some(wrong_bits) = wrong_bits else { return Some(Vec::new()) };
        let decode = |column: Column| {
            let (decoder, syndrome) = self.syndrome(column, &syndromes)?;
            decoder.decode(&syndrome)
        };
        // The kernel rebuilds the shards that are wrong in many columns, which leaves few to decode.
        let mut suspects = Shards::NONE;
        if wrong_bits.iter().filter(|&&byte| byte != 0).count() > SAMPLE + len / BYTES_FOR_A_COLUMN
        {
            for column in non_zero_columns(code, wrong_bits.clone()).take(SAMPLE) {
                let more = suspects | decode(column)?.iter().map(|&(shard, _)| shard).collect();
                suspects = if more.len() <= self.spare() / 2 { more } else { suspects };
            }
        }
        let (mut errors, left) = match suspects.is_empty() {
            true => (vec![Vec::new(); chunk.len()], Some(wrong_bits)),
            false => self.differences(suspects, chunk),
        };
        suspects.others(chunk.len()).iter().for_each(|shard| errors[shard].clear());
        for column in non_zero_columns(code, left.unwrap_or_default()) {
            suspects.iter().for_each(|shard| column.set(&mut errors[shard], 0));
            for (shard, error) in decode(column)? {
                errors[shard].resize(len, 0);
                column.set(&mut errors[shard], error);
            }
        }
        Some(errors)
    }

    /// Returns the errors of `chunk`, if they are all in the `wrong` shards.
    fn errors_of(&self, wrong: Shards, chunk: &[&[u8]]) -> Option<Differences> {
        let (errors, left) = self.differences(wrong, chunk);
        left.is_none().then_some(errors)
    }

    /// Returns the shards that the span of the syndromes points to. They are fewer than the spare ones.
    fn wrong_shards(&self, shards: &[&[u8]], window: Range<usize>) -> Option<Shards> {
        let (mut spans, mut wrong) = (<[Span; 2]>::default(), Shards::NONE);
        for (_, chunk) in self.chunks(shards, window) {
            let Some(left) = self.differences(wrong, &chunk).1 else { continue };
            let (syndromes, _) = self.differences(Shards::NONE, &chunk);
            for column in non_zero_columns(self.codec.code(), left) {
                let (decoder, syndrome) = self.syndrome(column, &syndromes)?;
                let span = &mut spans[usize::from(column.is_of_byte_code)];
                let has_changed = span.add(decoder.field(), syndrome);
                if span.dimension() == self.spare() {
                    return None;
                } else if let Some(found) = has_changed.then(|| span.shards(decoder)).flatten() {
                    wrong = Some(wrong | found).filter(|all| all.len() < self.spare())?;
                    if self.errors_of(wrong, &chunk).is_some() {
                        break;
                    }
                }
            }
        }
        Some(wrong)
    }

    /// Rebuilds the other shards from the first k that are neither lost nor `erased`, and returns the XOR of
    /// each with its stored bytes. The XORs of the shards that are not erased are the syndromes. Unless those
    /// are all zero, their bitwise OR is returned too.
    fn differences(&self, erased: Shards, chunk: &[&[u8]]) -> (Differences, Option<Vec<u8>>) {
        let (left, len) = (self.lost.others(chunk.len()), chunk[0].len());
        let sources: Shards = (left - erased).iter().take(self.codec.k()).collect();
        let checked = left - sources;
        let buffer = |shard: usize| vec![0; if checked.has(shard) { len } else { 0 }];
        let mut made = (0..chunk.len()).map(buffer).collect_vec();
        let outputs = made.iter_mut().map(|bytes| &mut bytes[..]).enumerate();
        let outputs = outputs.filter(|&(shard, _)| checked.has(shard));
        let outcome =
            self.codec.reconstruct_into(sources.iter().map(|it| (it, chunk[it])), outputs);
        outcome.expect("any k shards of an MDS code determine the others");

        let mut wrong_bits: Option<Vec<u8>> = None;
        for shard in checked.iter() {
            if made[shard] == chunk[shard] {
                made[shard].fill(0);
                continue;
            }
            xor_into(&mut made[shard], chunk[shard]);
            if !erased.has(shard) {
                let bits = wrong_bits.get_or_insert_with(|| vec![0; len]);
                bits.iter_mut().zip(&made[shard]).for_each(|(bits, byte)| *bits |= byte);
            }
        }
        (made, wrong_bits)
    }

    /// Returns the decoder of `column` and its syndrome, and charges the budget for the column. Returns
    /// `None` if the budget is spent, or too few shards are spare to locate an error.
    fn syndrome(
        &self,
        column: Column,
        syndromes: &Differences,
    ) -> Option<(&ColumnDecoder, Vec<Element>)> {
        let (code, spare) = (self.codec.code(), self.spare());
        if spare < 2 || self.is_spent() {
            return None;
        }
        let cost = COLUMN_OVERHEAD + spare * code.n();
        self.budget.set(self.budget.get().saturating_sub(cost as u64));
        let decoder = self.decoders[usize::from(column.is_of_byte_code)].get_or_init(|| {
            let byte_code = column.is_of_byte_code.then(|| code.for_last_bytes()).flatten();
            ColumnDecoder::new(byte_code.as_ref().unwrap_or(code), self.lost)
        });
        let elements = decoder.spare_shards().iter().map(|&shard| column.get(&syndromes[shard]));
        Some((decoder, elements.collect()))
    }
}
