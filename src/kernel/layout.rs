//! How the bytes of a region stand for elements of a field.

use super::cpu::lanes::LINE;
use crate::field::Field;

/// Where a byte code takes the last bytes anyway, it also takes a group of packets that would be shorter
/// than this. Stored parity depends on this number.
const LEAST_SHORT_PACKET: usize = 32;

/// Where the bits of the field's elements lie in a region. `docs/formats.md` has the details.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Each byte is an element of GF(2^8).
    Bytes,
    /// Groups of `count` packets of `len` bytes. Over GF(2^w) the count is w, and packet c holds
    /// bit c of each element of its group. Over GF(2), each packet is a column of the matrix.
    Packets { count: usize, len: usize },
}

impl Layout {
    /// The layout of CaCo's own codes, in which a packet is one cache line, or one AVX-512
    /// register.
    pub const fn native(count: usize) -> Self {
        Self::Packets { count, len: LINE }
    }

    /// The packets in a group, and their length. Plain bytes count as groups of one packet.
    pub(super) fn packets(self) -> (usize, usize) {
        match self {
            Self::Bytes => (1, LINE),
            Self::Packets { count, len } => (count, len),
        }
    }

    /// A region may be cut at any multiple of this, and its parts run one by one.
    pub fn group_len(self) -> usize {
        self.packets().0 * self.packets().1
    }

    /// The length of the `packets` in the short group, if `rest` bytes follow the whole groups.
    #[inline(always)]
    pub fn short_packet_len(rest: usize, packets: usize, has_byte_code: bool) -> usize {
        let is_on_bytes =
            has_byte_code && rest < LEAST_SHORT_PACKET * packets && !rest.is_multiple_of(packets);
        if is_on_bytes { 0 } else { rest / packets }
    }

    /// How many columns, or rows, of a matrix over `field` stand for one region.
    #[inline]
    pub fn depth(self, field: &Field) -> usize {
        match self {
            Self::Packets { count, .. } if field.w() == 1 => count,
            _ => 1,
        }
    }

    /// What the length of a region must be a multiple of.
    pub fn len_multiple(self, field: &Field) -> usize {
        match self {
            Self::Packets { count, .. } if field.w() == 1 || 8 % count != 0 => count,
            _ => 1,
        }
    }
}
