//! The shape of the loop that a back end is to write.

use super::listing::Listing;
use crate::kernel::cpu::lanes::LINE;
use crate::kernel::cpu::target::Target;
use crate::kernel::cpu::tuning::Tuning;
use crate::kernel::extent::{CachePolicy, PREFETCH_AHEAD};

/// The most packets of a group that a narrow loop can reach, since each takes a register.
pub(in crate::kernel) const MOST_STRIDED: usize = 8;
/// How many bytes ahead outputs are prefetched. They come from a near cache, so the distance is
/// short.
const NEAR_AHEAD: usize = 256;
/// How many bytes ahead AVX2 prefetches at least. On Zen 3, a loop that prefetches by
/// [`PREFETCH_AHEAD`] instead is a third slower.
const AVX2_AHEAD: usize = 2 * LINE;
/// A loop for AVX-512 over more regions than this prefetches only two lines ahead, or one iteration.
/// Any further lines would leave the first-level cache before they are read.
pub(in crate::kernel) const MANY_REGIONS: usize = 17;

/// The compiled function takes the table of region pointers, the offsets of its first iteration and
/// of its last, and a stride or the address of its frames. The last iteration may overlap the one before it.
/// A masked loop takes the end of its range in the place of the last offset.
#[derive(Clone, Copy, Debug)]
pub(super) struct LoopParameters {
    pub target: Target,
    /// The bytes of each register that the loop uses.
    pub width: usize,
    /// The number of input packets.
    pub inputs: usize,
    /// The packets of each region that one iteration covers. On plain bytes, each lane counts as a
    /// packet.
    pub packets: usize,
    /// How many of those packets the iteration only reads ahead, for the next one.
    pub packets_ahead: usize,
    /// The length of a packet, which is one register or at least a cache line. `None` makes a
    /// narrow loop: an iteration then covers one register of each packet, and the stride says how
    /// far apart the packets are.
    pub packet_len: Option<usize>,
    /// Whether a narrow loop runs only once, and masks its loads and stores to a range that is shorter
    /// than a register. That needs AVX-512.
    pub is_masked: bool,
    pub policy: CachePolicy,
    /// Whether the loop is one of several [`segments`](super::segments). Each iteration then spills to the
    /// next of the caller's frames, and not to the stack.
    pub has_frames: bool,
    pub tuning: &'static Tuning,
}

impl LoopParameters {
    /// Whether an XOR may take a term from memory. It would read at least 16 bytes, and no mask cuts
    /// those at a byte.
    pub fn reads_memory(&self) -> bool {
        self.width >= 16 && !self.is_masked
    }

    /// The number of regions that the loop over `listing` reads or writes.
    pub fn regions(&self, listing: &Listing) -> usize {
        (self.inputs + listing.outputs) / self.packets
    }

    /// The bytes from the start of one iteration to the start of the next.
    pub fn step(&self) -> usize {
        self.packet_len.map_or(self.width, |len| (self.packets - self.packets_ahead) * len)
    }

    /// The registers' worth of each packet that an iteration covers, one after another.
    pub fn lanes(&self) -> usize {
        self.packet_len.map_or(1, |len| ((len - len % LINE) / self.width).max(1))
    }

    /// Whether the loop prefetches by [`AVX2_AHEAD`].
    fn prefetches_shortly(&self) -> bool {
        self.target.is_x86 && self.target.width < LINE && !self.policy.is_bounced
    }

    /// Whether any prefetches are only [`AVX2_AHEAD`] bytes ahead.
    fn prefetches_two_lines(&self) -> bool {
        self.prefetches_shortly() && self.step() <= AVX2_AHEAD
    }

    /// Whether the loop prefetches by each region's share of [`Tuning::prefetch_len`].
    fn prefetches_by_share(&self) -> bool {
        self.target.width == LINE && !self.policy.is_bounced
    }

    /// Whether any prefetches are into the first-level cache.
    pub fn prefetches_to_first_level(&self) -> bool {
        self.tuning.prefetches_near || self.prefetches_two_lines() || self.prefetches_by_share()
    }

    /// How many bytes ahead a loop over so many `regions` prefetches if its policy asks for that.
    fn distance(&self, regions: usize) -> usize {
        let step = self.step();
        if self.prefetches_by_share() {
            let share = if regions > MANY_REGIONS { 0 } else { self.tuning.prefetch_len / regions };
            let share = share.clamp(2 * LINE, PREFETCH_AHEAD);
            return step.max(share - share % step);
        }
        if self.prefetches_shortly() { AVX2_AHEAD } else { PREFETCH_AHEAD }.next_multiple_of(step)
    }

    /// How far ahead of `packet` a loop over so many `regions` prefetches, if at all.
    pub fn ahead(&self, packet: usize, regions: usize) -> Option<usize> {
        let (len, is_input) = (self.packet_len?, packet < self.inputs);
        // Only the packet that starts a cache line needs a prefetch.
        if len < LINE && !(packet % self.packets * len).is_multiple_of(LINE) {
            return None;
        }
        if self.policy.prefetch {
            // The CPU cannot foresee the stores to a group's packets, which come in any order.
            let is_unordered = self.prefetches_by_share() && self.packets > 2;
            let has_outputs_too =
                (self.prefetches_two_lines() || is_unordered) && !self.policy.stream;
            return (is_input || has_outputs_too).then(|| self.distance(regions));
        }
        let iteration = if len == LINE { self.step() } else { LINE };
        (self.tuning.prefetches_near && !is_input).then(|| NEAR_AHEAD.next_multiple_of(iteration))
    }
}
