//! Multiplying buffers that do not overlap by a matrix. CaCo's coder limits a matrix's size, so a large
//! one is cut into tiles.

use arrayvec::ArrayVec;
use caco::{Kernel, MatrixCoder};
use once_cell::race::OnceBox;

use crate::tables::{items, items_mut};

/// The most inputs, and the most outputs, that go to CaCo at once.
const TILE: usize = 128;

/// The kernel that `CACO_KERNEL` names, or else the fastest.
pub(crate) fn kernel() -> Kernel {
    Kernel::chosen().unwrap_or_else(|_| Kernel::available().last().expect("every CPU has a kernel"))
}

pub(crate) fn coder() -> &'static MatrixCoder {
    static CODER: OnceBox<MatrixCoder> = OnceBox::new();
    CODER.get_or_init(|| Box::new(MatrixCoder::new(kernel())))
}

/// A matrix and its buffers.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    /// The matrix, which has a row for each output.
    pub coefficients: &'a [u8],
    pub inputs: &'a [*const u8],
    pub outputs: &'a [*mut u8],
    pub len: usize,
    /// Whether to add to the outputs, instead of overwriting them.
    pub accumulate: bool,
}

impl<'a> Product<'a> {
    /// The coefficients of output number `row`.
    pub fn row(&self, row: usize) -> &'a [u8] {
        &self.coefficients[row * self.inputs.len()..][..self.inputs.len()]
    }

    /// # Safety
    /// There must be an output. Each buffer must have `len` bytes, and no output may overlap another
    /// buffer.
    pub unsafe fn run(&self) {
        // SAFETY: the caller's promises are the same.
        unsafe {
            match (self.inputs.len(), self.outputs.len()) {
                (1..=TILE, ..=TILE) => self.run_tile(),
                _ => self.run_in_tiles(),
            }
        }
    }

    /// # Safety
    /// The conditions are those of [`run`](Self::run).
    unsafe fn run_in_tiles(&self) {
        if self.inputs.is_empty() && !self.accumulate {
            // SAFETY: the caller vouches that each output has `len` bytes.
            self.outputs.iter().for_each(|&output| unsafe { output.write_bytes(0, self.len) });
        }
        let mut coefficients = Vec::new();
        for (first, outputs) in (0..).step_by(TILE).zip(self.outputs.chunks(TILE)) {
            for (column, inputs) in (0..).step_by(TILE).zip(self.inputs.chunks(TILE)) {
                coefficients.clear();
                for row in first..first + outputs.len() {
                    coefficients.extend(&self.row(row)[column..][..inputs.len()]);
                }
                let accumulate = self.accumulate || column > 0;
                let tile =
                    Product { coefficients: &coefficients, inputs, outputs, accumulate, ..*self };
                // SAFETY: the tile's buffers are among those that the caller vouches for.
                unsafe { tile.run_tile() };
            }
        }
    }

    /// # Safety
    /// The conditions are those of [`run`](Self::run).
    unsafe fn run_tile(&self) {
        let mut read: ArrayVec<&[u8], TILE> = ArrayVec::new();
        let mut written: ArrayVec<&mut [u8], TILE> = ArrayVec::new();
        // SAFETY: the caller vouches that each buffer has `len` bytes, and that the outputs overlap nothing.
        unsafe {
            read.extend(self.inputs.iter().map(|&input| items(input, self.len)));
            written.extend(self.outputs.iter().map(|&output| items_mut(output, self.len)));
        }
        let outcome = match self.accumulate {
            true => coder().multiply_add(self.coefficients, &read, &mut written),
            false => coder().multiply(self.coefficients, &read, &mut written),
        };
        outcome.expect("a tile is within the coder's limits");
    }
}
