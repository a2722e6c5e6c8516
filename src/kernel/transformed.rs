//! Rebuilding with no plan of its own: one compiled transform serves every loss of a Cauchy code.
//!
//! The matrix of any loss is rᵢ·cⱼ/(xᵢ + yⱼ) on the code's own points, and only its scales depend on the
//! loss. So a run scales the sources, multiplies by 1/(x + y) between all the points, with zeros for the
//! other inputs, and scales the wanted outputs. The middle step is the FFT of `shortcut/fft.rs`, which
//! amounts to an inverse FFT, a formal derivative and an FFT.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use super::cpu::kernel::Kernel;
use super::cpu::lanes::LINE;
use super::cpu::target::Target;
use super::extent::CachePolicy;
use super::jit::Compiled;
use super::layout::Layout;
use super::loops::scale::Scale;
use super::memory::{heap_size, note_growth};
use super::regions::Regions;
use super::routine::Routine;
use super::scratch::Scratch;
use super::shortcut::{Hints, between_all};
use crate::field::{Element, Field, Matrix};
use crate::fork_safe::Once;

/// About how many bytes of each region go through the three steps at a time.
const STRIP: usize = 512;

/// The compiled transform from all the shards of a code to its first few.
#[derive(Debug)]
pub(crate) struct Transform {
    code: Compiled,
    kernel: Kernel,
    points: Vec<usize>,
    outputs: usize,
}

impl Transform {
    /// `points` has that of each shard, and the first `outputs` shards can be made. Returns `None` if the
    /// kernel does not compile.
    pub fn new(points: Vec<usize>, outputs: usize, kernel: Kernel) -> Option<Self> {
        let program = between_all(&points, outputs, Target::of(kernel.compile_target()?)?)?;
        Some(Self {
            code: Compiled::new(&program, Layout::Bytes, kernel, true)?,
            kernel,
            points,
            outputs,
        })
    }

    /// Whether a transform on points below `end` is likely to beat the precompiled loop on a matrix of so
    /// many `elements`.
    pub fn beats_rows(end: usize, elements: usize, kernel: Kernel) -> bool {
        let has_compiler = kernel.compile_target().and_then(Target::of).is_some();
        // A transform takes as long as two and a half elements for each point and level.
        has_compiler && 2 * elements > 5 * end * end.next_power_of_two().ilog2() as usize
    }
}

/// A shard that a run reads or writes, and its scale.
type ScaledShard = (u16, Element);

#[derive(Debug)]
pub(crate) struct TransformedRoutine {
    transform: Arc<Transform>,
    sources: Vec<ScaledShard>,
    wanted: Vec<ScaledShard>,
    /// The routine of this very loss, which takes over once the loss has been seen enough.
    promoted: Once<Routine>,
}

impl TransformedRoutine {
    /// The routine for the matrix with these `scales` of its columns and rows, which stand for `shards`.
    pub fn new(transform: Arc<Transform>, shards: [&[u16]; 2], scales: [Vec<Element>; 2]) -> Self {
        let scaled =
            |nth: usize| shards[nth].iter().copied().zip_eq(scales[nth].iter().copied()).collect();
        let [sources, wanted]: [Vec<ScaledShard>; 2] = [0, 1].map(scaled);
        assert!(wanted.iter().all(|it| usize::from(it.0) < transform.outputs));
        assert!(sources.iter().all(|it| usize::from(it.0) < transform.points.len()));
        Self { transform, sources, wanted, promoted: Once::new() }
    }

    /// The numbers of input regions and of output regions.
    #[inline]
    pub fn regions(&self) -> (usize, usize) {
        (self.sources.len(), self.wanted.len())
    }

    pub fn promote(&self, hints: Hints<'_>) {
        let (field, point) = (Field::of(8), |shard: u16| self.transform.points[usize::from(shard)]);
        let matrix = Matrix::from_fn(field, self.wanted.len(), self.sources.len(), |i, j| {
            let ((x, row), (y, column)) = (self.wanted[i], self.sources[j]);
            field.div(field.mul(row, column), (point(x) ^ point(y)) as Element)
        });
        let routine = Routine::new(matrix, Layout::Bytes, self.transform.kernel);
        routine.promote(hints);
        // The transform is faster than the routine's precompiled loop.
        if routine.is_compiled() {
            self.promoted.get_or_init(|| routine);
            note_growth();
        }
    }

    /// The bytes of memory that the routine takes now, apart from the transform.
    pub fn memory_size(&self) -> usize {
        let promoted = self.promoted.get().map_or(0, Routine::memory_size);
        size_of::<Self>() + heap_size(&self.sources) + heap_size(&self.wanted) + promoted
    }

    pub fn is_promoted(&self) -> bool {
        self.promoted.get().is_some()
    }

    /// Overwrites `range` of the outputs. The call that this run is part of reads and writes
    /// `working_set` bytes.
    ///
    /// # Safety
    /// The regions must be the sources and then the wanted shards. Over `range`, each must be valid for
    /// reads, the wanted ones for writes too, and no other thread may write there.
    pub(super) unsafe fn run(&self, regions: Regions<'_>, range: Range<usize>, working_set: usize) {
        if let Some(routine) = self.promoted.get() {
            // SAFETY: the caller's promises are the same.
            return unsafe { routine.run(regions, range, working_set, false) };
        }
        let Transform { ref code, kernel, ref points, outputs } = *self.transform;
        let strips = (range.len() / STRIP).max(1);
        let strip = range.len().div_ceil(strips).max(1).next_multiple_of(LINE);
        let (stride, count, mut scratch) =
            (Scratch::stride(strip), regions.0.len(), Scratch::take());
        // Each region has a row. The next row is zeros, and the last takes the outputs that are not wanted.
        let rows = scratch.bytes((count + 2) * stride);
        rows[count * stride..][..strip].fill(0);
        let rows = rows.as_mut_ptr();
        let row = |nth: usize| rows.wrapping_add(nth * stride);
        let pointers = scratch.pointers(points.len() + outputs);
        pointers[..points.len()].fill(row(count));
        pointers[points.len()..].fill(row(count + 1));
        let places = self.sources.iter().map(|it| usize::from(it.0));
        let places = places.chain(self.wanted.iter().map(|it| points.len() + usize::from(it.0)));
        places.enumerate().for_each(|(nth, place)| pointers[place] = row(nth));

        for start in range.clone().step_by(strip) {
            let len = strip.min(range.end - start);
            let ends = |nth: usize| [regions.0[nth].wrapping_add(start), row(nth)];
            // SAFETY: each region has `len` bytes from `start`, and each row has `strip` bytes, which are
            // whole iterations of the transform. Its pointers are all to rows.
            unsafe {
                for (nth, &(_, factor)) in self.sources.iter().enumerate() {
                    let [from, to] = ends(nth);
                    kernel.multiply(Scale { from, to, len, factor: factor as u8 });
                }
                let whole = len.next_multiple_of(code.iteration_len());
                code.run(Regions(pointers), 0..whole, CachePolicy::default());
                for (nth, &(_, factor)) in (self.sources.len()..).zip(&self.wanted) {
                    let [to, from] = ends(nth);
                    kernel.multiply(Scale { from, to, len, factor: factor as u8 });
                }
            }
        }
    }
}
