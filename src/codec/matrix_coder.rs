//! Multiplying by a matrix that comes with each call.

use std::cell::Cell;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};

use twox_hash::XxHash3_64;

use super::promotion::{LEAST_COUNTED, bytes_break_even};
use crate::field::{Field, Matrix, Shape};
use crate::kernel::{
    Buffers, Hints, Kernel, Layout, Mode, PreparedMatrix, Routine, why_not_compiling,
};
use crate::{Error, Result};

/// The most compiled matrices that are kept. The compiler's limits bound the size of each.
const ENTRIES: usize = 128;

/// Multiplies buffers by matrices over GF(2^8), for a caller that has no code but only its
/// coefficients, as with ISA-L's `ec_encode_data`.
///
/// A new matrix runs at once. One that keeps coming back is recognised by its content and compiled,
/// and up to 128 of those are kept. Threads may share a coder, and never wait for one another.
///
/// ```
/// let coder = caco::MatrixCoder::new(caco::Kernel::chosen()?);
/// let mut outputs = [[0; 2]; 2];
/// coder.multiply(&[1, 1, 2, 0], &[[3, 4], [5, 6]], &mut outputs)?;
/// assert_eq!(outputs, [[3 ^ 5, 4 ^ 6], [6, 8]]);
/// # Ok::<(), caco::Error>(())
/// ```
pub struct MatrixCoder {
    kernel: Kernel,
    entries: Box<[CacheEntry]>,
}

/// An entry serves all the matrices whose hashes lead to it. A race can only misjudge when to
/// compile.
#[derive(Default)]
struct CacheEntry {
    /// The hash of the matrix that last ran here without being compiled.
    recent_hash: AtomicU64,
    /// The bytes of each buffer that have passed through that matrix since its first call.
    recent_bytes: AtomicUsize,
    compiled_hash: AtomicU64,
    /// Threads only try this lock, so a process that forks cannot be left waiting for it.
    compiled: Mutex<Option<Arc<CompiledMatrix>>>,
}

struct CompiledMatrix {
    kernel: Kernel,
    coefficients: Box<[u8]>,
    prepared: PreparedMatrix,
}

thread_local! {
    /// The matrix that this thread used last. Threads that keep to one matrix thus write no shared
    /// memory.
    static LAST: Cell<Option<Arc<CompiledMatrix>>> = const { Cell::new(None) };
}

impl MatrixCoder {
    /// Makes a coder that has seen no matrix yet.
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, entries: (0..ENTRIES).map(|_| CacheEntry::default()).collect() }
    }

    /// Overwrites output i with the sum, over each j, of input j times
    /// `coefficients[i * inputs.len() + j]`. The polynomial is 0x11D.
    ///
    /// # Errors
    /// If there is no input or no output, or over 256 buffers in all; if their lengths differ; or if
    /// there is not one coefficient for each input and output.
    pub fn multiply(
        &self,
        coefficients: &[u8],
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<()> {
        self.run(coefficients, inputs, outputs, false)
    }

    /// Like [`multiply`](Self::multiply), but adds to what the outputs hold, and never compiles.
    ///
    /// # Errors
    /// If there is no input or no output, or over 256 buffers in all; if their lengths differ; or
    /// if there is not one coefficient for each input and output.
    pub fn multiply_add(
        &self,
        coefficients: &[u8],
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<()> {
        self.run(coefficients, inputs, outputs, true)
    }

    /// Says why matrices that keep coming back will not be compiled, or returns `None` if they will. The
    /// words are for a log, and may change. Each call asks the system anew for executable memory, unless
    /// compiling is ruled out already.
    ///
    /// ```
    /// let coder = caco::MatrixCoder::new(caco::Kernel::chosen()?.without_compiling());
    /// assert!(coder.why_not_compiling().is_some());
    /// # Ok::<(), caco::Error>(())
    /// ```
    pub fn why_not_compiling(&self) -> Option<&'static str> {
        why_not_compiling(self.kernel)
    }

    fn run(
        &self,
        coefficients: &[u8],
        inputs: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
        accumulate: bool,
    ) -> Result<()> {
        let (columns, rows) = (inputs.len(), outputs.len());
        Shape::check_counts(columns, rows)?;
        Shape::check_coefficients(columns, rows, coefficients.len())?;
        let mut buffers = Buffers::new();
        buffers.inputs(inputs);
        buffers.outputs(outputs);
        let len = buffers.lengths().next().unwrap_or(0);
        if let Some((index, found)) = buffers.lengths().enumerate().find(|&(_, found)| found != len)
        {
            return Err(Error::UnequalLengths { index, expected: len, found });
        }
        let mut run = |prepared: &PreparedMatrix| {
            let locations = (0..columns + rows).map(|buffer| (buffer, 0));
            buffers.run(prepared, len, Mode::serial(accumulate), locations);
        };
        match (!accumulate).then(|| self.compiled(coefficients, columns, len)).flatten() {
            Some(compiled) => {
                run(&compiled.prepared);
                let _ = LAST.try_with(|last| last.set(Some(compiled)));
            }
            None => run(&PreparedMatrix::Whole(self.routine(coefficients, columns))),
        }
        Ok(())
    }

    fn routine(&self, coefficients: &[u8], columns: usize) -> Routine {
        let elements = coefficients.iter().copied().map(u16::from).collect();
        let matrix =
            Matrix::from_elements(Field::of(8), coefficients.len() / columns, columns, elements);
        Routine::new(matrix.expect("the count was checked"), Layout::Bytes, self.kernel)
    }

    /// Counts `len` bytes as passing through the matrix. Returns its compiled form, if enough bytes
    /// have passed to repay compiling it.
    fn compiled(
        &self,
        coefficients: &[u8],
        columns: usize,
        len: usize,
    ) -> Option<Arc<CompiledMatrix>> {
        let is_this = |compiled: &Arc<CompiledMatrix>| {
            (compiled.prepared.regions().0, &*compiled.coefficients) == (columns, coefficients)
                && compiled.kernel == self.kernel
        };
        if let Some(last) = LAST.try_with(Cell::take).ok().flatten().filter(is_this) {
            return Some(last);
        }
        let hash = XxHash3_64::oneshot(coefficients).wrapping_add(columns as u64);
        let entry = &self.entries[hash as usize % ENTRIES];
        if entry.compiled_hash.load(Relaxed) == hash {
            return entry.compiled.try_lock().ok()?.clone().filter(is_this);
        }
        let is_back = entry.recent_hash.load(Relaxed) == hash;
        let recent_bytes = if is_back {
            entry.recent_bytes.load(Relaxed).saturating_add(len.max(LEAST_COUNTED))
        } else {
            0
        };
        entry.recent_hash.store(hash, Relaxed);
        let is_due = recent_bytes >= bytes_break_even(coefficients.len());
        entry.recent_bytes.store(if is_due { 0 } else { recent_bytes }, Relaxed);
        if !is_due {
            return None;
        }
        let routine = self.routine(coefficients, columns);
        let points = &Vec::from_iter(0..columns + coefficients.len() / columns);
        routine.promote(Hints { points, ..Hints::default() });
        let compiled = Arc::new(CompiledMatrix {
            kernel: self.kernel,
            coefficients: coefficients.into(),
            prepared: PreparedMatrix::Whole(routine),
        });
        if let Ok(mut cached) = entry.compiled.try_lock() {
            *cached = Some(Arc::clone(&compiled));
            entry.compiled_hash.store(hash, Relaxed);
        }
        Some(compiled)
    }
}

impl fmt::Debug for MatrixCoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MatrixCoder(on {})", self.kernel)
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::reference;
    use crate::rng::Rng;

    fn compiled(coder: &MatrixCoder) -> usize {
        coder.entries.iter().filter(|entry| entry.compiled.lock().unwrap().is_some()).count()
    }

    #[test]
    fn a_matrix_is_compiled_only_when_it_comes_back_and_only_so_many_are_kept() {
        let coder = MatrixCoder::new(Kernel::chosen().unwrap());
        let (input, mut output) = ([vec![7; bytes_break_even(1)]], [vec![0; bytes_break_even(1)]]);
        (0..=255).for_each(|factor| coder.multiply(&[factor], &input, &mut output).unwrap());
        assert_eq!(compiled(&coder), 0);
        for factor in (0..=255).flat_map(|factor| [factor; 3]) {
            coder.multiply(&[factor], &input, &mut output).unwrap();
            assert_eq!(u16::from(output[0][999]), reference::mul(8, factor.into(), 7));
        }
        assert!((ENTRIES / 2..=ENTRIES).contains(&compiled(&coder)));
    }

    #[test]
    fn threads_get_the_right_bytes_from_matrices_that_differ_only_in_shape() {
        let coder = &MatrixCoder::new(Kernel::chosen().unwrap());
        let coefficients = &Rng::new(70).bytes(12);
        let work = move |columns: usize| {
            let (mut rng, rows) = (Rng::new(71), 12 / columns);
            let inputs = (0..columns).map(|_| rng.bytes(50_001)).collect_vec();
            let element = |i: usize, j: usize| coefficients[i * columns + j].into();
            let matrix = Matrix::from_fn(Field::of(8), rows, columns, element);
            let expected = reference::multiply_bytes(&matrix, &inputs);
            let mut outputs = vec![vec![9; 50_001]; rows];
            for _ in 0..2 * bytes_break_even(12) / 50_001 {
                coder.multiply(coefficients, &inputs, &mut outputs).unwrap();
                assert!(outputs == expected);
                coder.multiply_add(coefficients, &inputs, &mut outputs).unwrap();
                assert!(outputs == vec![vec![0; 50_001]; rows]);
            }
        };
        std::thread::scope(|scope| {
            for shapes in [[3, 4], [4, 3], [12, 1]] {
                scope.spawn(move || shapes.map(work));
            }
        });
        assert!(compiled(coder) > 1);
        assert!(coder.multiply(&[1], &[[0; 2]], &mut [[0; 3]]).is_err());
        assert!(coder.multiply(&[1, 2], &[[0; 2]], &mut [[0; 2]]).is_err());
    }
}
