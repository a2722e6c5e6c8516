//! Finding blocks and descriptions again after bytes were inserted into a shard, or cut from it.
//!
//! One such *edit* shifts every later block, and a shifted block fails its checksum at the place
//! where it was written. If several shards have an edit, whole stripes look lost although almost
//! all of their bytes are there.
//!
//! # How it works
//!
//! A block's checksum covers its set, its shard and its number. So any offset can be tried: if the
//! bytes there are followed by the right checksum, they are the block. A wrong guess costs time,
//! but yields no wrong byte. `ShardReader` guesses in this order, cheapest first:
//!
//! 1. Every read tries the known shifts: that of the last sound block, none, those that searches
//!    have found nearby, those of the records at both ends of the shard, and the change in the file's length. These
//!    explain any single edit, which then costs only the blocks that it touched.
//! 2. A near search tries every shift within 64 bytes of the previous block's.
//! 3. A far search tries every shift within the length of a block. Several edits in blocks that
//!    were never read may shift a block further than that, so those edits are located first, by
//!    bisection.
//! 4. If both neighbours of a block are sound and their shifts differ, the edit is inside the
//!    block. Undoing it is tried at every position, for an insertion or for the cut of one byte.
//!
//! Steps 2 to 4 run only for a layer that cannot be rebuilt without them, because a far search
//! takes as long as hashing gigabytes, and rebuilding reads k blocks. The exception is a repair
//! under MPI, where a rank cannot see the other shards and searches at once. All searches of a set
//! share one `SearchBudget`, so that a set that is beyond recovery is refused within seconds.
//!
//! # The rejected alternative
//!
//! A rolling checksum, as in rsync, would test each offset in constant time. But the format has
//! none: released shards must stay readable, and a second checksum would slow every encode for the
//! sake of a rare fault. Instead, `sliding.rs` shares part of the work of XXH3 between offsets.

use std::io::{Read, Seek};
use std::ops::{Range, RangeInclusive};

use itertools::{Itertools, iproduct};
use memchr::memmem;
use twox_hash::XxHash3_64;

use super::sliding;
use crate::shard::format::{
    CHECKSUM_LEN, Description, MAGIC, MAX_LEN, MAX_SHIFT, PREFIX_LEN, read_at,
};

/// How many bytes later something lies than where it was written.
pub(super) type Shift = i64;

/// The most places that one search tries to parse as a description. The limit is needed because a
/// shard of an archive of shards is full of descriptions.
const MOST_DESCRIPTIONS: usize = 256;

/// The bytes that may be hashed to undo one edit.
const MOST_UNDO_WORK: u64 = 1 << 34;

/// The checksum that a shard stores after a block.
pub(super) type Checksum = [u8; CHECKSUM_LEN];

/// A sound copy of a description, with its offset in the file and the shard index that it names.
pub(super) struct DescriptionCopy {
    pub offset: u64,
    pub index: usize,
    pub description: Description,
}

/// Searches in one file of `len` bytes.
pub(super) struct FileSearch<'a, R> {
    pub reader: &'a mut R,
    pub len: u64,
}

impl<R: Read + Seek> FileSearch<'_, R> {
    /// Reads the part of `span` that is within the file. The result is empty if the read fails.
    fn window(&mut self, span: Range<u64>) -> Vec<u8> {
        let mut bytes = vec![0; span.end.min(self.len).saturating_sub(span.start) as usize];
        read_at(self.reader, span.start, &mut bytes).map(|()| bytes).unwrap_or_default()
    }

    /// The descriptions that start within `reach` of `offset`, the nearest first.
    pub fn descriptions_near(&mut self, offset: u64, reach: u64) -> Vec<DescriptionCopy> {
        let start = offset.saturating_sub(reach);
        let bytes = self.window(start..offset + reach + MAX_LEN as u64);
        let mut places: Vec<usize> = memmem::find_iter(&bytes, MAGIC).collect();
        places.sort_by_key(|&at| offset.abs_diff(start + at as u64));
        let read = |at: usize| {
            let len = u32::from_le_bytes(*bytes.get(at + PREFIX_LEN - 4..)?.first_chunk()?);
            let copy = bytes[at..].get(..(len as usize).min(MAX_LEN))?;
            let (index, description) = Description::from_bytes(copy)?;
            Some(DescriptionCopy { offset: start + at as u64, index, description })
        };
        places.into_iter().take(MOST_DESCRIPTIONS).filter_map(read).collect()
    }

    /// Looks for the block of `len` bytes that was written at `offset`, at each of `shifts`.
    /// `is_match` is given the hash of each window and the checksum that follows it. Returns the
    /// first match and its shift, or else the work that was done, in bytes hashed.
    pub fn block<T>(
        &mut self,
        (offset, len): (u64, usize),
        shifts: RangeInclusive<Shift>,
        is_match: impl Fn(u64, Checksum) -> Option<T>,
    ) -> Result<(Shift, T), u64> {
        let [start, last] =
            [shifts.start(), shifts.end()].map(|&shift| offset.saturating_add_signed(shift));
        let bytes = self.window(start..last + (len + CHECKSUM_LEN) as u64);
        // No checksum lies in a run of one byte, such as a disk's zeros.
        if bytes.len() < len + CHECKSUM_LEN || bytes[len..].iter().all_equal() {
            return Err(0);
        }
        let attempt = |at: usize, hash: u64| {
            let found = is_match(hash, *bytes[at + len..].first_chunk()?)?;
            Some(((start + at as u64) as Shift - offset as Shift, found))
        };
        let blocks = &bytes[..bytes.len() - CHECKSUM_LEN];
        sliding::find(blocks, len, attempt).ok_or(sliding::cost(blocks.len() + 1 - len, len))
    }

    /// Restores the block of `len` bytes at `offset`, which an edit has made `growth` bytes longer.
    /// The edit must be an insertion, or the cut of one byte, whose value is then guessed. Every
    /// position is tried, so a long block is given up at once. Also returns an upper bound on the
    /// work, in bytes hashed.
    pub fn block_without_edit(
        &mut self,
        (offset, len): (u64, usize),
        growth: Shift,
        is_match: impl Fn(u64, Checksum) -> Option<()>,
    ) -> (Option<Vec<u8>>, u64) {
        let (whole, guesses) = (len + CHECKSUM_LEN, if growth == -1 { 256 } else { 1 });
        let work = (guesses * whole) as u64 * len as u64;
        if !(growth == -1 || (1..=MAX_SHIFT as Shift).contains(&growth)) || work > MOST_UNDO_WORK {
            return (None, 0);
        }
        let edited_len = whole.saturating_add_signed(growth as isize);
        let edited = self.window(offset..offset + edited_len as u64);
        if edited.len() < edited_len {
            return (None, 0);
        }
        // For an edit at `at`, the block takes its bytes before `at` from the start of what was
        // read, and the rest from the end. Each step therefore changes only the bytes around `at`.
        let mut block =
            [&[0][..usize::from(growth < 0)], &edited[growth.max(0) as usize..]].concat();
        let is_right = |(at, guess): (usize, usize)| {
            if at > 0 {
                block[at - 1] = edited[at - 1];
            }
            if growth < 0 {
                block[at] = guess as u8;
            }
            let split = block.split_last_chunk();
            split
                .and_then(|(block, stored)| is_match(XxHash3_64::oneshot(block), *stored))
                .is_some()
        };
        let is_found = iproduct!(0..whole, 0..guesses).any(is_right);
        block.truncate(len);
        (is_found.then_some(block), work)
    }
}
