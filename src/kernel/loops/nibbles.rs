//! The precompiled loop for GF(2^4) on packets. It needs no schedule, because it has a piece of
//! code for each of the 15 coefficients, and jumps to that.

use crate::field::{Element, Matrix};
use crate::kernel::cpu::lanes::{LINE, Lane, XorLoop, block_row, prefetch};
use crate::kernel::extent::{CachePolicy, Extent, PREFETCH_AHEAD};
use crate::kernel::regions::Regions;

/// With several passes over the inputs, each covers this many bytes while they are in the cache.
const CACHED_BYTES: usize = 2048;

pub(in crate::kernel) struct NibbleLoop<'a> {
    pub matrix: &'a Matrix,
    pub regions: Regions<'a>,
    pub extent: Extent,
}

/// Repeats `$body` for `$i` from 0 to 3. The compiler does not unroll a loop over the jumps below,
/// and the sums would then live in memory.
macro_rules! unrolled {
    ($i:ident => $body:expr) => {
        unrolled!($i => $body; 0 1 2 3)
    };
    ($i:ident => $body:expr; $($value:literal)*) => {{$({
        const $i: usize = $value;
        $body;
    })*}};
}

/// The four packets of an input, in `U` lanes each.
type Packets<V, const U: usize> = [[V; 4]; U];

/// Adds the packets that are among the `bits` of a block's row to `sum`. `low` has the sums of packets
/// 0 and 1, and `high` those of packets 2 and 3, so any row is one three-way XOR.
#[cfg_attr(not(unoptimised), inline(always))]
unsafe fn add_row<V: Lane>(sum: V, low: &[V; 3], high: &[V; 3], bits: usize) -> V {
    // SAFETY: the caller vouches for the instruction set.
    unsafe {
        match (bits % 4, bits / 4) {
            (0, bits) => sum.xor(high[bits - 1]),
            (bits, 0) => sum.xor(low[bits - 1]),
            (first, second) => sum.xor3(low[first - 1], high[second - 1]),
        }
    }
}

/// `sums += E · packets`.
#[cfg_attr(not(unoptimised), inline(always))]
unsafe fn add_times<V: Lane, const U: usize, const E: u8>(
    sums: &mut Packets<V, U>,
    input: &[*mut u8; 4],
) {
    // SAFETY: the caller vouches for the instruction set, and for these lanes.
    unsafe {
        unrolled!(LANE => if const { LANE < U } {
            let sums = &mut sums[LANE];
            let load = |packet: usize| input[packet].add(LANE * V::BYTES);
            let (a, b, c, d) = (V::load(load(0)), V::load(load(1)), V::load(load(2)), V::load(load(3)));
            let (low, high) = ([a, b, a.xor(b)], [c, d, c.xor(d)]);
            unrolled!(ROW => sums[ROW] = add_row(sums[ROW], &low, &high, const { block_row(4, E, ROW) }));
        });
    }
}

#[cfg_attr(not(unoptimised), inline(always))]
unsafe fn add_product<V: Lane, const U: usize>(
    sums: &mut Packets<V, U>,
    input: &[*mut u8; 4],
    element: Element,
) {
    macro_rules! by_element {
        ($($value:literal)*) => {
            match element & 15 {
                $($value => add_times::<V, U, $value>(sums, input),)*
                _ => {}
            }
        };
    }
    // SAFETY: the caller vouches for the instruction set.
    unsafe { by_element!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) }
}

impl NibbleLoop<'_> {
    /// Runs one pass. The usual stride gets a copy of the loop in which it is a constant, so that a
    /// packet's address takes no instruction.
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn pass<V: Lane, const N: usize, const U: usize>(&self, first: usize, extent: Extent) {
        // SAFETY: the caller's promises are the same.
        unsafe {
            if (extent.stride, extent.width, extent.policy.prefetch) == (LINE, LINE, false) {
                let policy = CachePolicy { prefetch: false, ..extent.policy };
                self.rows::<V, N, U>(first, Extent { stride: LINE, width: LINE, policy, ..extent });
            } else {
                self.rows::<V, N, U>(first, extent);
            }
        }
    }

    /// Computes `N` outputs, from row `first` on, with `U` lanes of each packet in registers.
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn rows<V: Lane, const N: usize, const U: usize>(&self, first: usize, extent: Extent) {
        let (inputs, outputs) = self.regions.0.split_at(self.matrix.columns());
        let outputs: [*mut u8; N] = std::array::from_fn(|i| outputs[first + i]);
        let rows: [&[Element]; N] =
            std::array::from_fn(|i| &self.matrix.row(first + i)[..inputs.len()]);
        for group in 0..extent.groups {
            for lane in (0..extent.width).step_by(U * V::BYTES) {
                let offset = extent.start + group * 4 * extent.stride + lane;
                // SAFETY: these are the four packets of a group of the extent, in regions that the
                // caller vouches for. Each row has an element for each input. Streamed outputs are
                // aligned, as `CachePolicy` promises.
                unsafe {
                    let at = |region: *mut u8, packet: usize| {
                        region.add(offset + packet * extent.stride)
                    };
                    let mut sums = [[[V::zero(); 4]; U]; N];
                    for (j, &input) in inputs.iter().enumerate() {
                        let packets = [at(input, 0), at(input, 1), at(input, 2), at(input, 3)];
                        if extent.policy.prefetch && first == 0 {
                            unrolled!(C => prefetch(packets[C].wrapping_add(PREFETCH_AHEAD)));
                        }
                        unrolled!(I => if let (Some(sums), Some(row)) = (sums.get_mut(I), rows.get(I)) {
                            add_product(sums, &packets, *row.get_unchecked(j));
                        });
                    }
                    unrolled!(I => if let (Some(sums), Some(&output)) = (sums.get(I), outputs.get(I)) {
                        // The packets are written from last to first, as `Extent::reaching_back`
                        // needs.
                        unrolled!(ROW => unrolled!(LANE => if let Some(sums) = sums.get(LANE) {
                            extent.put(sums[ROW], at(output, ROW).add(LANE * V::BYTES));
                        }); 3 2 1 0);
                    });
                }
            }
        }
    }
}

impl XorLoop for NibbleLoop<'_> {
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn run<V: Lane>(self) {
        // A jump costs as much as a lane's XORs, so registers go to more lanes before more rows.
        let (rows, most) = (self.matrix.rows(), if V::BYTES == LINE { 4 } else { 1 });
        let step =
            if rows > most { CACHED_BYTES.div_ceil(4 * self.extent.stride) } else { usize::MAX };
        for extent in self.extent.pieces(step) {
            for first in (0..rows).step_by(most) {
                // SAFETY: a piece lies within the extent, and there are at least that many rows left.
                unsafe {
                    match most.min(rows - first) {
                        _ if const { V::BYTES == 16 && V::REGISTERS == 32 } => {
                            self.pass::<V, 1, 4>(first, extent)
                        }
                        _ if const { V::BYTES < LINE } => self.pass::<V, 1, 2>(first, extent),
                        1 => self.pass::<V, 1, 1>(first, extent),
                        2 => self.pass::<V, 2, 1>(first, extent),
                        3 => self.pass::<V, 3, 1>(first, extent),
                        _ => self.pass::<V, 4, 1>(first, extent),
                    }
                }
            }
        }
    }
}
