//! The shape of the loop that a back end is to write.

use crate::kernel::cpu::lanes::LINE;
use crate::kernel::cpu::target::Target;
use crate::kernel::extent::{CachePolicy, PREFETCH_AHEAD};

/// The most packets of a group that a narrow loop can reach, since each takes a register.
pub(in crate::kernel) const MOST_STRIDED: usize = 8;
/// In bytes. Outputs are prefetched only from a near cache, so this is short.
const NEAR_AHEAD: usize = 256;

/// The function takes the table of region pointers, the offsets of its first turn and of its last,
/// and a stride. The last turn may overlap the one before it.
#[derive(Clone, Copy, Debug)]
pub(super) struct LoopParameters {
    pub target: Target,
    /// The bytes of a register that are used.
    pub width: usize,
    /// The number of input packets.
    pub inputs: usize,
    /// The packets of a region in one turn.
    pub packets: usize,
    /// Their length, which is a register or at least a column. With `None`, a turn is one register
    /// of each packet, and the stride says how far apart those are.
    pub packet_len: Option<usize>,
    pub policy: CachePolicy,
    /// See [`Tuning::eager`](crate::kernel::cpu::tuning::Tuning::eager).
    pub prefetches_near: bool,
}

impl LoopParameters {
    /// From one turn to the next.
    pub fn step(&self) -> usize {
        self.packet_len.map_or(self.width, |len| self.packets * len)
    }

    /// The registers' worth of each packet that a turn covers, one after another.
    pub fn lanes(&self) -> usize {
        self.packet_len.map_or(1, |len| ((len - len % LINE) / self.width).max(1))
    }

    /// How far ahead of `packet` to prefetch, if at all.
    pub fn ahead(&self, packet: usize) -> Option<usize> {
        let (len, is_input) = (self.packet_len?, packet < self.inputs);
        // The rest of a line comes with its start.
        if len < LINE && !(packet % self.packets * len).is_multiple_of(LINE) {
            return None;
        }
        if self.policy.prefetch {
            return is_input.then(|| PREFETCH_AHEAD.next_multiple_of(self.step()));
        }
        let iteration = if len == LINE { self.step() } else { LINE };
        (self.prefetches_near && !is_input).then(|| NEAR_AHEAD.next_multiple_of(iteration))
    }
}
