//! GF(2^4) on packets, with no schedule: one body for each of the 15 coefficients.

use super::lanes::{COLUMN, Lane, XorLoop, prefetch};
use super::span::Span;
use super::stripe::Regions;
use crate::field::{Element, Matrix};

/// With several passes over the inputs, each covers this many bytes while they are in the cache.
const PASS_BYTES: usize = 2048;
const PREFETCH_AHEAD: usize = 1024;

pub(super) struct Nibbles<'a> {
    pub matrix: &'a Matrix,
    pub regions: Regions<'a>,
    pub span: Span,
}

/// The 4 × 4 bit block of `element`, as `block[row][column]`.
const fn block(element: u8) -> [[bool; 4]; 4] {
    let mut block = [[false; 4]; 4];
    let (mut product, mut bit) = (element, 0);
    while bit < 16 {
        block[bit % 4][bit / 4] = product >> (bit % 4) & 1 == 1;
        bit += 1;
        if bit % 4 == 0 {
            product = (product << 1) ^ ((product >> 3) * 0x13);
        }
    }
    block
}

/// `sums += E · packets`. The compiler unrolls it, and fuses pairs of XORs where the CPU can.
#[inline(always)]
unsafe fn add_times<V: Lane, const E: u8>(sums: &mut [V; 4], packets: &[V; 4]) {
    for (sum, row) in sums.iter_mut().zip(const { block(E) }) {
        for (&packet, is_one) in packets.iter().zip(row) {
            if is_one {
                // SAFETY: the caller vouches for the instruction set.
                *sum = unsafe { sum.xor(packet) };
            }
        }
    }
}

#[inline(always)]
unsafe fn add_product<V: Lane>(sums: &mut [V; 4], packets: &[V; 4], element: Element) {
    macro_rules! by_element {
        ($($value:literal)*) => {
            match element & 15 {
                $($value => add_times::<V, $value>(sums, packets),)*
                _ => {}
            }
        };
    }
    // SAFETY: the caller vouches for the instruction set.
    unsafe { by_element!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) }
}

impl Nibbles<'_> {
    /// Computes `N` outputs, from row `first` on, with all their packets in registers.
    #[inline(always)]
    unsafe fn pass<V: Lane, const N: usize>(&self, first: usize, span: Span) {
        let (inputs, outputs) = self.regions.0.split_at(self.matrix.columns());
        let outputs: [*mut u8; N] = std::array::from_fn(|i| outputs[first + i]);
        let rows: [&[Element]; N] =
            std::array::from_fn(|i| &self.matrix.row(first + i)[..inputs.len()]);
        for group in 0..span.groups {
            for column in (0..span.width).step_by(V::BYTES) {
                let offset = span.start + group * 4 * span.stride + column;
                // SAFETY: these are the four packets of a group of the span, in regions that the
                // caller vouches for. Streamed outputs are aligned, as `Access` promises.
                unsafe {
                    let at =
                        |region: *mut u8, packet: usize| region.add(offset + packet * span.stride);
                    let mut sums = [[V::zero(); 4]; N];
                    for (j, &input) in inputs.iter().enumerate() {
                        let mut packets = [V::zero(); 4];
                        for (c, packet) in packets.iter_mut().enumerate() {
                            *packet = V::load(at(input, c));
                        }
                        if span.access.prefetch && first == 0 && column % COLUMN == 0 {
                            (0..4)
                                .for_each(|c| prefetch(at(input, c).wrapping_add(PREFETCH_AHEAD)));
                        }
                        // Written out, since the compiler will not unroll a loop over these jumps,
                        // and the sums would then live in memory.
                        macro_rules! each_output {
                            ($($i:literal)*) => {$(
                                if let (Some(sums), Some(row)) = (sums.get_mut($i), rows.get($i)) {
                                    add_product(sums, &packets, row[j]);
                                }
                            )*};
                        }
                        each_output!(0 1 2 3);
                    }
                    for (sums, output) in sums.iter().zip(outputs) {
                        for (r, &sum) in sums.iter().enumerate() {
                            span.put(sum, at(output, r));
                        }
                    }
                }
            }
        }
    }
}

impl XorLoop for Nibbles<'_> {
    #[inline(always)]
    unsafe fn run<V: Lane>(self) {
        let (rows, most) = (self.matrix.rows(), V::REGISTERS / 8);
        let step = if rows > most { PASS_BYTES.div_ceil(4 * self.span.stride) } else { usize::MAX };
        for span in self.span.pieces(4, step) {
            for first in (0..rows).step_by(most) {
                // SAFETY: a piece lies within the span, and there are at least that many rows left.
                unsafe {
                    match most.min(rows - first) {
                        1 => self.pass::<V, 1>(first, span),
                        2 => self.pass::<V, 2>(first, span),
                        3 => self.pass::<V, 3>(first, span),
                        _ => self.pass::<V, 4>(first, span),
                    }
                }
            }
        }
    }
}
