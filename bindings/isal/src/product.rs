//! Multiplying a caller's buffers by its matrix. CaCo's coder limits a matrix's size and forbids
//! overlapping buffers, so a large matrix is cut into tiles, and overlapping inputs are copied.

use std::io::Write;
use std::ops::Range;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrayvec::ArrayVec;
use caco::{Kernel, MatrixCoder};

use crate::stack::on_own_stack;
use crate::tables::{TableEntry, items, items_mut};

/// The most inputs, and the most outputs, that go to CaCo at once.
const TILE: usize = 128;
/// The most coefficients that are gathered without allocating.
const ON_STACK: usize = 1024;

static KERNEL: LazyLock<Kernel> = LazyLock::new(|| {
    Kernel::chosen().unwrap_or_else(|error| {
        log(format_args!("{error}"));
        Kernel::available().last().expect("every CPU has a kernel")
    })
});
static CODER: LazyLock<MatrixCoder> = LazyLock::new(|| MatrixCoder::new(*KERNEL));

fn log(message: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stderr(), "caco-isal: {message}");
}

/// One call's matrix and buffers.
pub(crate) struct Product<'a> {
    /// The matrix. Row i has its entry for input j at `i * stride + j`.
    pub tables: *const TableEntry,
    pub stride: usize,
    pub inputs: &'a [*const u8],
    pub outputs: &'a [*mut u8],
    pub len: usize,
    /// Whether to add to the outputs, instead of overwriting them.
    pub accumulate: bool,
}

impl Product<'_> {
    /// # Safety
    /// `tables` must have an entry for each output and input, and each buffer must have `len`
    /// bytes.
    pub unsafe fn run(&self) {
        // SAFETY: the caller's promises are the same.
        on_own_stack(|| unsafe { self.run_here() })
    }

    /// # Safety
    /// The conditions are those of [`run`](Self::run). The frame is large, and so must not become part
    /// of one that lies on the host's stack.
    #[inline(never)]
    unsafe fn run_here(&self) {
        let Self { inputs, outputs, len, .. } = *self;
        if len == 0 || outputs.is_empty() {
            return;
        }
        self.log_first_call();
        // SAFETY: the caller vouches for the buffers, and each tile's outputs overlap nothing in it.
        unsafe {
            if !self.overlaps() {
                return self.tiles(inputs, TILE);
            }
            // An output may also be an input, or another output. So the inputs are copied first,
            // and the outputs are written one at a time.
            let copies: Vec<Vec<u8>> =
                inputs.iter().map(|&input| items(input, len).to_vec()).collect();
            self.tiles(&copies.iter().map(Vec::as_ptr).collect::<Vec<*const u8>>(), 1);
        }
    }

    /// If `CACO_ISAL_VERBOSE` is set, reports the first call, to show that this library is in use.
    fn log_first_call(&self) {
        static HAS_RUN: AtomicBool = AtomicBool::new(false);
        if !HAS_RUN.load(Relaxed)
            && !HAS_RUN.swap(true, Relaxed)
            && std::env::var_os("CACO_ISAL_VERBOSE").is_some_and(|value| value != "0")
        {
            let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
            log(format_args!(
                "coding {inputs} inputs into {outputs} outputs on the {} kernel",
                *KERNEL
            ));
        }
    }

    /// Whether any output overlaps an input or another output.
    fn overlaps(&self) -> bool {
        let overlaps = |(index, output): (usize, &*mut u8)| {
            let others = self.outputs[..index].iter().map(|other| other.addr());
            let starts = self.inputs.iter().map(|input| input.addr()).chain(others);
            starts.fold(false, |overlaps, start| {
                overlaps | (start.abs_diff(output.addr()) < self.len)
            })
        };
        self.outputs.iter().enumerate().any(overlaps)
    }

    /// # Safety
    /// `tables` must have an entry for each output and input, and each buffer must have `len`
    /// bytes. The outputs are written `height` at a time. None may overlap an input, or another
    /// output of its group.
    unsafe fn tiles(&self, inputs: &[*const u8], height: usize) {
        for (first, outputs) in (0..).step_by(height).zip(self.outputs.chunks(height)) {
            let mut written: ArrayVec<&mut [u8], TILE> = ArrayVec::new();
            // SAFETY: the caller vouches that these outputs have `len` bytes and overlap nothing.
            written.extend(outputs.iter().map(|&output| unsafe { items_mut(output, self.len) }));
            if inputs.is_empty() && !self.accumulate {
                written.iter_mut().for_each(|output| output.fill(0));
            }
            for (column, inputs) in (0..).step_by(TILE).zip(inputs.chunks(TILE)) {
                // SAFETY: the caller vouches for the inputs, and for the tables' entries.
                unsafe { self.tile(first..first + outputs.len(), column, inputs, &mut written) };
            }
        }
    }

    /// # Safety
    /// `tables` must have the entries of `rows` for the `inputs`, which are those from number
    /// `column` on. Each input must have `len` bytes, and overlap no output.
    unsafe fn tile(
        &self,
        rows: Range<usize>,
        column: usize,
        inputs: &[*const u8],
        outputs: &mut [&mut [u8]],
    ) {
        let mut read: ArrayVec<&[u8], TILE> = ArrayVec::new();
        // SAFETY: the caller vouches that each input has `len` bytes.
        read.extend(inputs.iter().map(|&input| unsafe { items(input, self.len) }));
        let (mut few, mut many) = (ArrayVec::<u8, ON_STACK>::new(), Vec::new());
        let is_small = rows.len() * inputs.len() <= ON_STACK;
        for row in rows {
            // SAFETY: the caller vouches for the entries of each row.
            let entries =
                unsafe { items(self.tables.add(row * self.stride + column), inputs.len()) };
            let coefficients = entries.iter().map(|entry| entry[1]);
            if is_small { few.extend(coefficients) } else { many.extend(coefficients) }
        }
        let coefficients = if is_small { &few[..] } else { &many };
        let outcome = match self.accumulate || column > 0 {
            true => CODER.multiply_add(coefficients, &read, outputs),
            false => CODER.multiply(coefficients, &read, outputs),
        };
        outcome.expect("a tile is within the coder's limits");
    }
}
