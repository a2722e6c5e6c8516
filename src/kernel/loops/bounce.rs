//! Streams the outputs of a loop that cannot do so itself, as when they do not start on a cache
//! line. The loop fills a small bounce buffer instead, whose bytes then go out in whole lines.

use std::mem::MaybeUninit;

use arrayvec::ArrayVec;

use crate::kernel::cpu::kernel::Kernel;
use crate::kernel::cpu::lanes::{LINE, Lane, XorLoop, fence};
use crate::kernel::extent::Extent;
use crate::kernel::regions::Regions;

const MAX_REGIONS: usize = 256;
/// About how much of each output is buffered at a time. Longer pieces stop reads and writes from
/// overlapping. An iteration of compiled code on plain bytes has one to four lines, and so divides
/// this.
const PIECE_LEN: usize = 12 * LINE;
/// A buffer of this many bytes stays in the first-level cache.
const BUFFER_LEN: usize = 16 << 10;

#[repr(align(64))]
struct AlignedBuffer(MaybeUninit<[u8; BUFFER_LEN]>);

/// Whether `extent` can go through the buffer: it must be three pieces or more with no gaps, and the
/// buffer must hold a piece of each output. The first `inputs` of the regions are only read.
pub(in crate::kernel) fn fits(regions: Regions<'_>, inputs: usize, extent: Extent) -> bool {
    let piece_len = PIECE_LEN.next_multiple_of(extent.packets * extent.stride);
    regions.0.len() <= MAX_REGIONS
        && (regions.0.len() - inputs).saturating_mul(LINE + piece_len) <= BUFFER_LEN
        && extent.range().len() / 3 >= piece_len
        && extent.width == extent.stride
}

/// Runs `compute` over `extent` piece by piece, and streams its outputs. The first piece and the last
/// are written in place, so that no streamed line leaves the extent.
///
/// # Safety
/// The extent must [fit](fits) and must not accumulate, and the regions must be valid over it.
/// `compute` must write all of the extent that it is given in each output that it is given, and reach
/// no further in any region.
#[inline(never)]
pub(in crate::kernel) unsafe fn run(
    regions: Regions<'_>,
    inputs: usize,
    &extent: &Extent,
    kernel: Kernel,
    compute: impl Fn(Regions<'_>, &Extent),
) {
    let (group_len, (sources, outputs)) =
        (extent.packets * extent.stride, regions.0.split_at(inputs));
    let piece_len = PIECE_LEN.next_multiple_of(group_len);
    let mut buffer = AlignedBuffer(MaybeUninit::uninit());
    let buffer: *mut u8 = buffer.0.as_mut_ptr().cast();
    // The buffer has a row for each output. The line before a row holds the end of the piece before.
    let row = |output: usize| buffer.wrapping_add(LINE + output * (LINE + piece_len));
    let mut buffered: ArrayVec<*mut u8, MAX_REGIONS> =
        sources.iter().copied().chain((0..outputs.len()).map(row)).collect();
    let piece = Extent { groups: piece_len / group_len, ..extent };
    let (mut at, end) = (extent.start + piece_len, extent.range().end);
    // SAFETY: `at` stays a piece or more from both ends of the extent, and a piece is at least a
    // line. `fits` checked that the buffer holds the rows, and each of their bytes is written before
    // it is read.
    unsafe {
        compute(regions, &piece);
        for (row, output) in buffered[inputs..].iter().zip(outputs) {
            row.sub(LINE).copy_from_nonoverlapping(output.add(at - LINE), LINE);
        }
        while end - at >= 2 * piece_len {
            buffered.iter_mut().zip(sources).for_each(|(start, source)| *start = source.add(at));
            compute(Regions(&buffered), &Extent { start: 0, ..piece });
            kernel.xor(Flush { rows: &buffered[inputs..], outputs, at, len: piece_len });
            at += piece_len;
        }
        // The next copy overlaps the last streamed line, which nothing may touch before a fence.
        fence();
        for (row, output) in buffered[inputs..].iter().zip(outputs) {
            output.add(at - LINE).copy_from_nonoverlapping(row.sub(LINE), LINE);
        }
        compute(regions, &Extent { start: at, groups: (end - at) / group_len, ..extent });
    }
}

/// Streams each line that ends within `at..at + len` of an output, and keeps the row's last line
/// for the next piece.
struct Flush<'a> {
    rows: &'a [*mut u8],
    outputs: &'a [*mut u8],
    at: usize,
    len: usize,
}

impl XorLoop for Flush<'_> {
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn run<V: Lane>(self) {
        for (&row, &output) in self.rows.iter().zip(self.outputs) {
            let skew = (output.addr() + self.at) % LINE;
            // SAFETY: the row and the output both have a line before the piece, and `to` is
            // aligned.
            unsafe {
                let (from, to) = (row.sub(skew), output.add(self.at - skew));
                for lane in 0..self.len / V::BYTES {
                    V::load(from.add(lane * V::BYTES)).stream(to.add(lane * V::BYTES));
                }
                row.sub(LINE).copy_from_nonoverlapping(row.add(self.len - LINE), LINE);
            }
        }
    }
}
