//! Products whose outputs overlap other buffers, which CaCo's coder forbids.
//!
//! Outputs that are one buffer become one row, and an input that an output overlaps is read from a copy.
//! Usually such buffers coincide exactly. Then no byte depends on another offset, so the copies are made
//! one strip at a time, and stay in the cache.

use std::cell::Cell;

use crate::product::Product;
use crate::tables::items;

/// The bytes of a cache line.
const LINE: usize = 64;
/// About how many bytes the copies of one strip take together.
const COPIES_LEN: usize = 64 << 10;

/// What a thread keeps between calls, so that a warm call allocates nothing.
#[derive(Default)]
struct Workspace {
    coefficients: Vec<u8>,
    inputs: Vec<*const u8>,
    outputs: Vec<*mut u8>,
    /// The distinct inputs that an output overlaps.
    overwritten: Vec<*const u8>,
    copies: Vec<u8>,
}

thread_local!(static WORKSPACE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) });

/// Whether any output overlaps an input or another output.
pub(crate) fn exists(product: &Product<'_>) -> bool {
    any_distance(product, |distance| distance < product.len)
}

/// Whether `test` holds for the distance from the start of any output to that of any other buffer.
fn any_distance(product: &Product<'_>, test: impl Fn(usize) -> bool) -> bool {
    product.outputs.iter().enumerate().any(|(index, output)| {
        let others = product.outputs[..index].iter().map(|other| other.addr());
        let starts = product.inputs.iter().map(|input| input.addr()).chain(others);
        starts.fold(false, |holds, start| holds | test(start.abs_diff(output.addr())))
    })
}

/// Computes the outputs from the inputs as they are now. Where outputs overlap, the last one wins, or all
/// are added if the product accumulates.
///
/// # Safety
/// There must be an output, and each buffer must have `len` bytes.
#[inline(never)]
pub(crate) unsafe fn run(product: &Product<'_>) {
    let mut workspace = WORKSPACE.try_with(Cell::take).ok().flatten().unwrap_or_default();
    workspace.merge_rows(product);
    workspace.find_overwritten(product);
    // SAFETY: the caller vouches for the buffers.
    unsafe { workspace.run_strips(product) };
    if workspace.copies.len() > 2 * COPIES_LEN {
        workspace.copies = Vec::new();
    }
    let _ = WORKSPACE.try_with(|kept| kept.set(Some(workspace)));
}

impl Workspace {
    /// Keeps only the last of the outputs that coincide. If they accumulate, its row is the sum of theirs.
    fn merge_rows(&mut self, product: &Product<'_>) {
        self.coefficients.clear();
        self.outputs.clear();
        for (row, output) in product.outputs.iter().enumerate() {
            if product.outputs[row + 1..].contains(output) {
                continue;
            }
            let start = self.coefficients.len();
            self.outputs.push(*output);
            self.coefficients.extend(product.row(row));
            for twin in (0..row).filter(|&it| product.accumulate && product.outputs[it] == *output)
            {
                let sums = self.coefficients[start..].iter_mut();
                sums.zip(product.row(twin)).for_each(|(sum, term)| *sum ^= term);
            }
        }
    }

    fn find_overwritten(&mut self, product: &Product<'_>) {
        self.overwritten.clear();
        for input in product.inputs {
            let overlaps = |output: &*mut u8| output.addr().abs_diff(input.addr()) < product.len;
            if self.outputs.iter().any(overlaps) && !self.overwritten.contains(input) {
                self.overwritten.push(*input);
            }
        }
    }

    /// # Safety
    /// The lists must have been made from `product`, which must meet the conditions of [`run`].
    unsafe fn run_strips(&mut self, product: &Product<'_>) {
        let merged = Product { outputs: &self.outputs, ..*product };
        let is_offset = any_distance(&merged, |distance| (1..product.len).contains(&distance));
        let strip_len = match self.overwritten.len() {
            count if count > 0 && !is_offset => {
                (COPIES_LEN / count).next_multiple_of(LINE).max(LINE)
            }
            _ => product.len,
        };
        let mut start = 0;
        while start < product.len {
            let len = strip_len.min(product.len - start);
            // SAFETY: the strip lies within each buffer.
            unsafe { self.copy_inputs(product.inputs, start, len) };
            let Self { coefficients, inputs, outputs, .. } = &*self;
            let strip = Product { coefficients, inputs, outputs, len, ..*product };
            // SAFETY: no output overlaps the strip's inputs, and outputs that may overlap one another
            // run one at a time.
            unsafe { if is_offset { row_by_row(&strip) } else { strip.run() } }
            self.outputs.iter_mut().for_each(|output| *output = output.wrapping_add(len));
            start += len;
        }
    }

    /// Lists the strips of `inputs` that begin at `start`, with a copy for each that will be overwritten.
    ///
    /// # Safety
    /// Each input must have `len` bytes from `start` on.
    unsafe fn copy_inputs(&mut self, inputs: &[*const u8], start: usize, len: usize) {
        let slot_len = len + LINE;
        self.copies.resize(self.copies.len().max(self.overwritten.len() * slot_len), 0);
        self.inputs.clear();
        self.inputs.extend(inputs.iter().map(|input| input.wrapping_add(start)));
        for (original, slot) in self.overwritten.iter().zip(self.copies.chunks_mut(slot_len)) {
            let original = original.wrapping_add(start);
            // The copy has the original's place in a cache line, so that its loads are as well aligned.
            let skew = original.addr().wrapping_sub(slot.as_ptr().addr()) % LINE;
            let copy = &mut slot[skew..][..len];
            // SAFETY: the caller vouches for these bytes.
            copy.copy_from_slice(unsafe { items(original, len) });
            self.inputs.iter_mut().filter(|it| **it == original).for_each(|it| *it = copy.as_ptr());
        }
    }
}

/// # Safety
/// Each buffer must have `len` bytes, and no output may overlap an input.
unsafe fn row_by_row(product: &Product<'_>) {
    for (row, outputs) in product.outputs.chunks(1).enumerate() {
        // SAFETY: a lone output overlaps no other.
        unsafe { Product { coefficients: product.row(row), outputs, ..*product }.run() };
    }
}
