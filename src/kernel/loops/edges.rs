//! The ends of regions and of packets, which do not fill a cache line.

use std::ptr::copy_nonoverlapping;

use crate::kernel::cpu::lanes::LINE;
use crate::kernel::extent::Extent;
use crate::kernel::regions::Regions;
use crate::kernel::scratch::Scratch;

/// Runs `extent`, whose packets need not fill cache lines, one line of one group at a time. It copies
/// each into regions that have a whole line for each packet, calls `run` on those, and copies the
/// outputs back.
///
/// # Safety
/// The regions must be valid over `extent`: the first `inputs` for reads, the rest for writes too.
#[inline(never)]
pub(in crate::kernel) unsafe fn padded(
    regions: Regions<'_>,
    inputs: usize,
    &extent: &Extent,
    run: impl Fn(Regions<'_>, &Extent),
) {
    let (mut scratch, packets) = (Scratch::take(), extent.packets);
    let base = scratch.bytes(regions.0.len() * packets * LINE).as_mut_ptr();
    let copies = scratch.pointers(regions.0.len());
    for (region, copy) in copies.iter_mut().enumerate() {
        *copy = base.wrapping_add(region * packets * LINE);
    }
    for group in extent.pieces(1) {
        for line in (0..extent.width).step_by(LINE) {
            let (start, width) = (group.start + line, LINE.min(extent.width - line));
            // Packets that adjoin can be copied as one, and end where `reaching_back` expects.
            let adjoin = extent.stride == width && !extent.accumulate;
            let (pieces, len, skip) =
                if adjoin { (1, packets * width, LINE - width) } else { (packets, width, 0) };
            let addresses = |region: usize, piece: usize| {
                let real = regions.0[region].wrapping_add(start + piece * extent.stride);
                (real, copies[region].wrapping_add(skip + piece * LINE))
            };
            for region in 0..if extent.accumulate { copies.len() } else { inputs } {
                for (real, copy) in (0..pieces).map(|piece| addresses(region, piece)) {
                    // SAFETY: the caller vouches for the real packets, and each has a line in the copy.
                    unsafe { copy_nonoverlapping(real, copy, len) };
                }
            }
            let apart = Extent { start: 0, stride: LINE, width: LINE, ..group };
            let adjoining = Extent::reaching_back(skip, packets, LINE - skip);
            run(Regions(copies), if adjoin { &adjoining } else { &apart });
            for region in inputs..copies.len() {
                for (real, copy) in (0..pieces).map(|piece| addresses(region, piece)) {
                    // SAFETY: these are the same bytes as above, and these regions are outputs.
                    unsafe { copy_nonoverlapping(copy, real, len) };
                }
            }
        }
    }
}
