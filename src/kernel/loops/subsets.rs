//! The precompiled loop for packets at w = 3, 5 and 6. It needs no schedule, and nothing that is made
//! for its matrix.
//!
//! This is the method of the Four Russians. The loop cuts the packets of each input into two halves, and
//! writes down the sum of every subset of each half. Any row of an element's bit block is then two of
//! those sums.

use crate::field::Matrix;
use crate::kernel::cpu::lanes::{LINE, Lane, XorLoop, block_row};
use crate::kernel::extent::Extent;
use crate::kernel::regions::Regions;
use crate::kernel::scratch::Scratch;

/// The values of w that the loop takes. At w = 4 a jump for each element is faster, and from 7 up there
/// are too many subsets.
pub(in crate::kernel) const SUBSET_WORD_SIZES: [usize; 3] = [3, 5, 6];
/// The packets in the lower half.
const LOWER: usize = 3;
/// The elements of the largest field.
const ELEMENTS: usize = 1 << (2 * LOWER);

pub(in crate::kernel) struct SubsetLoop<'a> {
    pub matrix: &'a Matrix,
    pub regions: Regions<'a>,
    pub extent: Extent,
}

/// The bytes of an input's sums. Those of the lower half come first, and each takes a line.
const fn sums_len(w: usize) -> usize {
    ((1 << LOWER) + (1 << (w - LOWER))) * LINE
}

/// For each element and each row of its bit block, the offsets of its two sums.
const fn offsets<const W: usize>() -> [[[u16; 2]; W]; ELEMENTS] {
    let (mut offsets, mut index) = ([[[0; 2]; W]; ELEMENTS], 0);
    while index < W << W {
        let bits = block_row(W, (index / W) as u8, index % W);
        let (lower, upper) = (bits % (1 << LOWER), (1 << LOWER) + (bits >> LOWER));
        offsets[index / W][index % W] = [(lower * LINE) as u16, (upper * LINE) as u16];
        index += 1;
    }
    offsets
}

/// Stores the sum of each subset of the first `count` packets, which must be at most [`LOWER`], one line
/// after another from `to`.
#[cfg_attr(not(unoptimised), inline(always))]
unsafe fn store_subsets<V: Lane>(count: usize, packet: impl Fn(usize) -> *mut u8, to: *mut u8) {
    // SAFETY: the caller vouches for the instruction set, for a lane of each packet, and for the lines.
    unsafe {
        let mut sums = [V::zero(); 1 << LOWER];
        V::zero().store(to);
        for nth in 0..count {
            let own = V::load(packet(nth));
            for without in 0..1 << nth {
                let subset = without | 1 << nth;
                sums[subset] = sums[without].xor(own);
                sums[subset].store(to.add(subset * LINE));
            }
        }
    }
}

impl SubsetLoop<'_> {
    /// Runs the line at `offset` of each packet of a group. `L` lanes make a line, and `room` is for the
    /// sums of all the inputs.
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn line<V: Lane, const L: usize, const W: usize>(&self, offset: usize, room: *mut u8) {
        let Self { matrix, regions, extent } = *self;
        let (inputs, outputs) = regions.0.split_at(matrix.columns());
        // SAFETY: the packets are those of a group of the extent, in regions that the caller vouches
        // for. Each offset is that of a line within an input's sums.
        unsafe {
            let at = |region: *mut u8, packet: usize, lane: usize| {
                region.add(offset + packet * extent.stride + lane * V::BYTES)
            };
            let sums_of =
                |input: usize, lane: usize| room.add(input * sums_len(W) + lane * V::BYTES);
            for (j, &input) in inputs.iter().enumerate() {
                for lane in 0..L {
                    let (lower, upper) = (sums_of(j, lane), sums_of(j, lane).add(LINE << LOWER));
                    store_subsets::<V>(LOWER, |nth| at(input, nth, lane), lower);
                    store_subsets::<V>(W - LOWER, |nth| at(input, LOWER + nth, lane), upper);
                }
            }
            for (row, &output) in outputs.iter().enumerate() {
                let mut totals = [[V::zero(); L]; W];
                for (j, &element) in matrix.row(row).iter().enumerate() {
                    let block = &(const { &offsets::<W>() })[usize::from(element) % ELEMENTS];
                    for (totals, &[lower, upper]) in totals.iter_mut().zip(block) {
                        for (lane, total) in totals.iter_mut().enumerate() {
                            let [lower, upper] =
                                [lower, upper].map(|it| sums_of(j, lane).add(it.into()));
                            *total = total.xor3(V::load(lower), V::load(upper));
                        }
                    }
                }
                // The packets are written from last to first, as `Extent::reaching_back` needs.
                for (packet, totals) in totals.into_iter().enumerate().rev() {
                    for (lane, total) in totals.into_iter().enumerate() {
                        extent.put(total, at(output, packet, lane));
                    }
                }
            }
        }
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn lines<V: Lane, const W: usize>(&self) {
        let (mut scratch, extent) = (Scratch::take(), self.extent);
        let room = scratch.bytes(self.matrix.columns() * sums_len(W)).as_mut_ptr();
        for group in 0..extent.groups {
            for line in (0..extent.width).step_by(LINE) {
                let offset = extent.start + group * W * extent.stride + line;
                // SAFETY: the line is in the extent, and `L` lanes fill it.
                unsafe {
                    match V::BYTES {
                        64 => self.line::<V, 1, W>(offset, room),
                        32 => self.line::<V, 2, W>(offset, room),
                        _ => self.line::<V, 4, W>(offset, room),
                    }
                }
            }
        }
    }
}

impl XorLoop for SubsetLoop<'_> {
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn run<V: Lane>(self) {
        // SAFETY: the caller's promises are the same, and a group has w packets.
        unsafe {
            match self.extent.packets {
                3 => self.lines::<V, 3>(),
                5 => self.lines::<V, 5>(),
                6 => self.lines::<V, 6>(),
                w => unreachable!("the loop does not take w = {w}"),
            }
        }
    }
}
