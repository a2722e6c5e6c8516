//! Where the element of each column lies in the bytes of a shard.

use crate::code::Code;
use crate::field::Element;
use crate::kernel::Layout;

/// The bits that hold one element of each shard.
#[derive(Clone, Copy)]
pub(super) struct Column {
    /// The position of the element's lowest bit, counted in bits from the start of the shard.
    first: usize,
    /// The distance from each of the element's bits to the next.
    stride: usize,
    w: usize,
    /// Whether the column is a word of the [code for the last bytes](Code::for_last_bytes).
    pub is_of_byte_code: bool,
}

impl Column {
    /// The column that has bit number `bit`, in shards of `len` bytes.
    fn holding(code: &Code, len: usize, bit: usize) -> Self {
        let side_by_side = |w: usize, is_of_byte_code: bool| Self {
            first: bit - bit % w,
            stride: 1,
            w,
            is_of_byte_code,
        };
        let Layout::Packets { count: w, len: whole_len } = code.layout else {
            return side_by_side(8, false);
        };
        let (group_len, has_byte_code) = (w * whole_len, code.has_last_bytes());
        let group = bit / 8 / group_len * group_len;
        let packet_len = match len - group {
            rest if rest < group_len => Layout::short_packet_len(rest, w, has_byte_code),
            _ => whole_len,
        };
        if bit / 8 >= group + w * packet_len {
            return side_by_side(if has_byte_code { 8 } else { w }, has_byte_code);
        }
        let stride = 8 * packet_len;
        Self { first: 8 * group + (bit - 8 * group) % stride, stride, w, is_of_byte_code: false }
    }

    /// Lists the byte and the bit in it of each of the element's bits, from the lowest up.
    fn places(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.w).map(move |nth| self.first + nth * self.stride).map(|bit| (bit / 8, bit % 8))
    }

    pub fn get(self, shard: &[u8]) -> Element {
        let bits = self.places().map(|(byte, bit)| Element::from(shard[byte] >> bit & 1));
        bits.enumerate().fold(0, |element, (nth, bit)| element | bit << nth)
    }

    pub fn set(self, shard: &mut [u8], element: Element) {
        for (nth, (byte, bit)) in self.places().enumerate() {
            shard[byte] = shard[byte] & !(1 << bit) | ((element >> nth & 1) as u8) << bit;
        }
    }
}

/// Lists, once each, the columns whose element in `shard` is not zero.
pub(super) fn non_zero_columns(code: &Code, mut shard: Vec<u8>) -> impl Iterator<Item = Column> {
    let mut at = 0;
    std::iter::from_fn(move || {
        at += shard[at..].iter().position(|&byte| byte != 0)?;
        let bit = 8 * at + shard[at].trailing_zeros() as usize;
        let column = Column::holding(code, shard.len(), bit);
        column.set(&mut shard, 0);
        Some(column)
    })
}
