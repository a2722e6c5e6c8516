//! The part of the regions that a loop covers, and how it should reach them.

use std::ops::Range;

use super::cpu::lanes::{LINE, Lane};

/// In bytes. A kibibyte ahead, into the second-level cache, keeps memory busiest.
pub(super) const PREFETCH_AHEAD: usize = 1024;

/// How to reach memory, which depends on how far from the core the regions are likely to lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct CachePolicy {
    /// Ask for the lines ahead of time.
    pub prefetch: bool,
    /// Write past the caches. Every output packet is then aligned to a column.
    pub stream: bool,
}

/// `groups` groups from byte `start` on, and of each of their packets the first `width` bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub start: usize,
    pub groups: usize,
    /// From one packet to the next.
    pub stride: usize,
    /// A whole number of columns, for any loop.
    pub width: usize,
    /// XOR into the outputs, instead of overwriting them.
    pub accumulate: bool,
    pub policy: CachePolicy,
}

impl Extent {
    /// The extent that overwrites one group at `start`, whose packets have `len` bytes.
    #[inline]
    pub fn one_group(start: usize, len: usize) -> Self {
        let policy = CachePolicy::default();
        Self { start, groups: 1, stride: len, width: len, accumulate: false, policy }
    }

    /// The extent that covers one group at `start`, whose packets have `len` bytes and are shorter
    /// than a cache line, with the whole lines that end where those packets end.
    ///
    /// Each such line spoils the end of the packet before. A loop writes a group's packets from last
    /// to first, so it overwrites what it has spoiled, apart from some of the line before `start`.
    #[inline]
    pub fn reaching_back(start: usize, len: usize) -> Self {
        Self { width: LINE, ..Self::one_group(start + len - LINE, len) }
    }

    /// The bytes of each region that the groups take up, if each group has `packets` packets.
    #[inline]
    pub fn range(&self, packets: usize) -> Range<usize> {
        self.start..self.start + self.groups * packets * self.stride
    }

    /// This extent in pieces of at most `step` groups, of `packets` packets each.
    #[inline]
    pub fn pieces(self, packets: usize, step: usize) -> impl Iterator<Item = Self> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let piece = Self { groups: rest.groups.min(step.max(1)), ..rest };
            rest.start += piece.groups * packets * rest.stride;
            rest.groups -= piece.groups;
            (piece.groups > 0).then_some(piece)
        })
    }

    /// Delivers a finished lane.
    ///
    /// # Safety
    /// The CPU must have `V`'s instructions, and `to` must be a lane of an output within the extent.
    #[inline(always)]
    pub unsafe fn put<V: Lane>(&self, lane: V, to: *mut u8) {
        // SAFETY: the caller vouches for `to`, and `CachePolicy` for its alignment.
        unsafe {
            if self.accumulate {
                lane.xor(V::load(to)).store(to);
            } else if self.policy.stream {
                lane.stream(to);
            } else {
                lane.store(to);
            }
        }
    }
}
