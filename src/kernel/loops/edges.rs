//! The ends of regions, which do not fill a column.

use std::ops::Range;
use std::ptr::copy_nonoverlapping;

use crate::field::Matrix;
use crate::kernel::cpu::lanes::{LINE, PRODUCTS, packed_products};
use crate::kernel::extent::Extent;
use crate::kernel::regions::Regions;
use crate::kernel::scratch::Scratch;

/// Copies `part`, which is one group and at most one column wide, into regions that have a
/// column for each packet, calls `run` on an extent of those, and copies the outputs back.
///
/// # Safety
/// The regions must be valid over `part`: the first `inputs` for reads, the rest for writes too.
pub(in crate::kernel) unsafe fn padded(
    regions: Regions<'_>,
    inputs: usize,
    packets: usize,
    part: Extent,
    run: impl FnOnce(Regions<'_>, Extent),
) {
    let mut scratch = Scratch::take();
    let base = scratch.bytes(regions.0.len() * packets * LINE).as_mut_ptr();
    let copies = scratch.pointers(regions.0.len());
    for (region, copy) in copies.iter_mut().enumerate() {
        *copy = base.wrapping_add(region * packets * LINE);
    }
    // Packets that adjoin can be copied as one, and end where `Extent::reaching_back` expects.
    let adjoin = part.stride == part.width && !part.accumulate;
    let (pieces, len, skip) = match adjoin {
        true => (1, packets * part.width, LINE - part.width),
        false => (packets, part.width, 0),
    };
    let places = |region: usize, piece: usize| {
        let real = regions.0[region].wrapping_add(part.start + piece * part.stride);
        (real, copies[region].wrapping_add(skip + piece * LINE))
    };
    for region in 0..if part.accumulate { copies.len() } else { inputs } {
        for (real, copy) in (0..pieces).map(|piece| places(region, piece)) {
            // SAFETY: the caller vouches for the real packets, and each copy has a column for each.
            unsafe { copy_nonoverlapping(real, copy, len) };
        }
    }
    let apart = Extent { start: 0, stride: LINE, width: LINE, ..part };
    run(Regions(copies), if adjoin { Extent::reaching_back(skip, part.width) } else { apart });
    for region in inputs..copies.len() {
        for (real, copy) in (0..pieces).map(|piece| places(region, piece)) {
            // SAFETY: as above, and these regions are outputs.
            unsafe { copy_nonoverlapping(copy, real, len) };
        }
    }
}

/// The bytes after the last group, fewer than w. Each holds 8/w whole elements.
///
/// # Safety
/// As for [`padded`], over `range`, with a region for each column and row of `matrix`.
pub(in crate::kernel) unsafe fn last_bytes(
    matrix: &Matrix,
    regions: Regions<'_>,
    range: Range<usize>,
    accumulate: bool,
) {
    static PAIRS: [[u8; 256]; 4] = packed_products();
    static NIBBLES: [[u8; 256]; 16] = packed_products();
    let products: &[[u8; 256]] = match matrix.field().w() {
        2 => &PAIRS,
        4 => &NIBBLES,
        8 => &PRODUCTS,
        _ => panic!("the length does not suit the layout"),
    };
    let times = |factor: u16, byte: u8| products[usize::from(factor)][usize::from(byte)];
    let (inputs, outputs) = regions.0.split_at(matrix.columns());
    for at in range {
        for (row, output) in outputs.iter().enumerate() {
            // SAFETY: `at` is in the range that the caller vouches for.
            unsafe {
                let first = if accumulate { *output.add(at) } else { 0 };
                let terms = matrix.row(row).iter().zip(inputs);
                *output.add(at) =
                    terms.fold(first, |sum, (&factor, input)| sum ^ times(factor, *input.add(at)));
            }
        }
    }
}
