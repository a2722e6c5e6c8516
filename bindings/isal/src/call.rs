//! One coding call: it leaves the host's stack, reads the matrix from the tables, and runs the product.

use arrayvec::ArrayVec;

use crate::overlap;
use crate::product::Product;
use crate::stack::on_own_stack;
use crate::status::log_first_call;
use crate::tables::{TableEntry, items};

/// The most coefficients that are gathered without allocating.
const ON_STACK: usize = 1024;

/// One call's tables and buffers.
pub(crate) struct Call<'a> {
    /// The matrix. Row i has its entry for input j at `i * stride + j`.
    pub tables: *const TableEntry,
    pub stride: usize,
    pub inputs: &'a [*const u8],
    pub outputs: &'a [*mut u8],
    pub len: usize,
    /// Whether to add to the outputs, instead of overwriting them.
    pub accumulate: bool,
}

impl Call<'_> {
    /// # Safety
    /// `tables` must have an entry for each output and input, and each buffer must have `len`
    /// bytes.
    pub unsafe fn run(&self) {
        if self.len > 0 && !self.outputs.is_empty() {
            // SAFETY: the caller's promises are the same.
            on_own_stack(|| unsafe { self.run_here() })
        }
    }

    /// This function's frame is large, and so must not become part of one on the host's stack.
    ///
    /// # Safety
    /// The conditions are those of [`run`](Self::run), and there must be an output.
    #[inline(never)]
    unsafe fn run_here(&self) {
        let Self { tables, stride, inputs, outputs, len, accumulate } = *self;
        let (mut few, mut many) = (ArrayVec::<u8, ON_STACK>::new(), Vec::new());
        let is_small = outputs.len() * inputs.len() <= ON_STACK;
        for row in 0..outputs.len() {
            // SAFETY: the caller vouches for the entries of each row.
            let entries = unsafe { items(tables.wrapping_add(row * stride), inputs.len()) };
            let coefficients = entries.iter().map(|entry| entry[1]);
            if is_small { few.extend(coefficients) } else { many.extend(coefficients) }
        }
        let coefficients = if is_small { &few[..] } else { &many };
        let product = Product { coefficients, inputs, outputs, len, accumulate };
        log_first_call(inputs.len(), outputs.len());
        // SAFETY: the caller vouches for the buffers, and `Product::run` gets none that overlap.
        unsafe { if overlap::exists(&product) { overlap::run(&product) } else { product.run() } }
    }
}
