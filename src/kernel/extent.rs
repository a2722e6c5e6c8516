//! The part of the regions that a loop covers, and how the loop uses the caches there.

use std::ops::Range;

use super::cpu::lanes::{LINE, Lane};

/// How many bytes ahead a loop prefetches. A kibibyte ahead, into the second-level cache, keeps
/// memory busiest.
pub(super) const PREFETCH_AHEAD: usize = 1024;

/// How a loop uses the caches, which depends on how much memory the whole call touches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct CachePolicy {
    /// Whether the loop prefetches its inputs.
    pub prefetch: bool,
    /// Whether the loop streams its outputs. Every output packet must then start on a cache line.
    pub stream: bool,
    /// Whether compiled code copies its inputs side by side, because they compete for the cache's sets.
    pub copies_inputs: bool,
    /// Whether the outputs are a bounce buffer. The inputs then wait while that is streamed, and so are
    /// prefetched further ahead.
    pub is_bounced: bool,
}

/// An extent is `groups` groups from byte `start` on, and of each of their packets the first
/// `width` bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub start: usize,
    pub groups: usize,
    /// The packets in a group.
    pub packets: usize,
    /// The bytes from the start of one packet to the start of the next.
    pub stride: usize,
    /// The precompiled loops need a whole number of cache lines here.
    pub width: usize,
    /// Whether the loop XORs into the outputs, instead of overwriting them.
    pub accumulate: bool,
    pub policy: CachePolicy,
}

impl Extent {
    /// The extent that overwrites one group at `start`, of `packets` packets that have `len` bytes.
    #[inline]
    pub fn one_group(start: usize, packets: usize, len: usize) -> Self {
        let policy = CachePolicy::default();
        Self { start, groups: 1, packets, stride: len, width: len, accumulate: false, policy }
    }

    /// The extent that covers one group at `start`, whose packets have `len` bytes and are shorter
    /// than a cache line, with the whole lines that end where those packets end.
    ///
    /// Each such line spoils the end of the packet before. A loop writes a group's packets from last
    /// to first, so it overwrites what it has spoiled, apart from some of the line before `start`.
    #[inline]
    pub fn reaching_back(start: usize, packets: usize, len: usize) -> Self {
        Self { width: LINE, ..Self::one_group(start + len - LINE, packets, len) }
    }

    /// The bytes of each region that the groups take up.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.groups * self.packets * self.stride
    }

    /// Cuts the extent into pieces of at most `step` groups.
    #[inline]
    pub fn pieces(self, step: usize) -> impl Iterator<Item = Self> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let piece = Self { groups: rest.groups.min(step.max(1)), ..rest };
            rest.start += piece.range().len();
            rest.groups -= piece.groups;
            (piece.groups > 0).then_some(piece)
        })
    }

    /// Writes a finished lane to an output, in the way that the extent asks for.
    ///
    /// # Safety
    /// The CPU must have `V`'s instructions, and `to` must be a lane of an output within the extent.
    #[cfg_attr(not(unoptimised), inline(always))]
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
