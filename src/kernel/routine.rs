//! A matrix made ready to run: at once on a precompiled loop, and later perhaps as compiled code.

use std::ops::Range;

use super::cpu::kernel::Kernel;
use super::cpu::lanes::fence;
use super::cpu::target::Target;
use super::extent::Extent;
use super::jit::{Compiled, NARROWEST};
use super::layout::Layout;
use super::loops::bytes::Passes;
use super::loops::interpreter::Interpreter;
use super::loops::last_bytes::{self, ColumnTables};
use super::loops::nibbles::NibbleLoop;
use super::loops::subsets::{SUBSET_WORD_SIZES, SubsetLoop};
use super::loops::{bounce, edges};
use super::memory::note_growth;
use super::program::Program;
use super::regions::Regions;
use super::shortcut::{Hints, pick};
use super::split::{Method, Splitter};
use crate::field::Matrix;
use crate::fork_safe::Once;

/// The precompiled loop that suits the layout and the field.
#[derive(Debug)]
enum PrecompiledLoop {
    Bytes(Passes),
    Nibbles,
    Subsets,
    Interpreted(Program),
}

/// What a promotion adds to a routine.
#[derive(Debug)]
struct Promoted {
    /// The program for the interpreter, which runs whatever the compiled code cannot.
    schedule: Option<Program>,
    compiled: Option<Compiled>,
    /// The tables for a few last bytes, which are made when first needed.
    last_bytes: Once<ColumnTables>,
    /// The byte code is promoted only when a run first has last bytes for it.
    byte_code: Once<()>,
}

#[derive(Debug)]
pub(crate) struct Routine {
    matrix: Matrix,
    /// The routine for the bytes that are in no packet, if those hold no whole elements of `matrix`.
    byte_code: Option<Box<Self>>,
    kernel: Kernel,
    inputs: usize,
    outputs: usize,
    layout: Layout,
    precompiled: PrecompiledLoop,
    promoted: Once<Promoted>,
}

impl Routine {
    /// Prepares `matrix`, which has a row for each output region and a column for each input
    /// region.
    pub fn new(matrix: Matrix, layout: Layout, kernel: Kernel) -> Self {
        let (w, depth) = (matrix.field().w(), layout.depth(matrix.field()));
        let (packets, packet_len) = layout.packets();
        assert!(packet_len > 0 && packet_len.checked_mul(packets).is_some());
        assert!(layout == Layout::Bytes || packets == w * depth);
        let regions = |lines: usize| if depth == 1 { lines } else { lines / depth };
        let (inputs, outputs) = (regions(matrix.columns()), regions(matrix.rows()));
        assert!((inputs * depth, outputs * depth) == (matrix.columns(), matrix.rows()));
        let precompiled = match layout {
            Layout::Bytes => PrecompiledLoop::Bytes(Passes::new(&matrix, kernel)),
            Layout::Packets { .. } if w == 4 => PrecompiledLoop::Nibbles,
            Layout::Packets { .. } if depth == 1 && SUBSET_WORD_SIZES.contains(&w) => {
                PrecompiledLoop::Subsets
            }
            Layout::Packets { .. } => PrecompiledLoop::Interpreted(Program::of_matrix(&matrix)),
        };
        let promoted = Once::new();
        Self { matrix, byte_code: None, kernel, inputs, outputs, layout, precompiled, promoted }
    }

    /// Lets the routine take any length, by running `matrix` on the bytes that are in no packet.
    pub fn with_byte_code(self, matrix: Matrix) -> Self {
        assert!((matrix.columns(), matrix.rows()) == self.regions());
        Self { byte_code: Some(Box::new(Self::new(matrix, Layout::Bytes, self.kernel))), ..self }
    }

    /// The numbers of input regions and of output regions.
    #[inline]
    pub fn regions(&self) -> (usize, usize) {
        (self.inputs, self.outputs)
    }

    #[inline]
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// The outputs that depend on any of `inputs`.
    pub fn reached_by(&self, inputs: &[usize]) -> Vec<usize> {
        let is_reached = |output: &usize| {
            let mut rows = self.lines_of([*output]).map(|row| self.matrix.row(row));
            rows.any(|row| self.lines_of(inputs.iter().copied()).any(|column| row[column] != 0))
        };
        (0..self.outputs).filter(is_reached).collect()
    }

    /// The routine that computes what `inputs` alone contribute to `outputs`.
    pub fn restricted(&self, inputs: &[usize], outputs: &[usize]) -> Self {
        let [columns, rows]: [Vec<usize>; 2] =
            [inputs, outputs].map(|regions| self.lines_of(regions.iter().copied()).collect());
        let entry = |i: usize, j: usize| self.matrix[(rows[i], columns[j])];
        let matrix = Matrix::from_fn(self.matrix.field(), rows.len(), columns.len(), entry);
        let byte_code = self.byte_code.as_ref().map(|it| Box::new(it.restricted(inputs, outputs)));
        Self { byte_code, ..Self::new(matrix, self.layout, self.kernel) }
    }

    /// The columns, or the rows, of the matrix that stand for `regions`.
    fn lines_of(&self, regions: impl IntoIterator<Item = usize>) -> impl Iterator<Item = usize> {
        let depth = self.layout.depth(self.matrix.field());
        regions.into_iter().flat_map(move |region| region * depth..(region + 1) * depth)
    }

    /// A region may be cut at any multiple of this, and its parts run one by one.
    pub fn group_len(&self) -> usize {
        self.layout.group_len()
    }

    /// Picks the cheapest program for the matrix, and compiles it if the kernel allows that. Runs that
    /// start afterwards use it. Only the first call has any effect.
    pub fn promote(&self, hints: Hints<'_>) {
        let Self { ref matrix, layout, kernel, .. } = *self;
        let target = kernel.compile_target().and_then(Target::of);
        let Some(program) = pick(matrix, layout, hints, target) else { return };
        let compiled = Compiled::new(&program, layout, kernel, hints.is_encoder);
        let schedule = (layout != Layout::Bytes).then_some(program);
        self.promoted.get_or_init(|| Promoted {
            schedule,
            compiled,
            last_bytes: Once::new(),
            byte_code: Once::new(),
        });
        note_growth();
    }

    /// The XORs of the schedule that a promotion has picked.
    #[cfg(test)]
    pub fn scheduled_xors(&self) -> Option<usize> {
        self.promoted.get()?.schedule.as_ref().map(Program::xors)
    }

    /// The bytes of memory that the routine takes now.
    pub fn memory_size(&self) -> usize {
        let precompiled = match &self.precompiled {
            PrecompiledLoop::Bytes(passes) => passes.memory_size(),
            PrecompiledLoop::Interpreted(program) => program.memory_size(),
            PrecompiledLoop::Nibbles | PrecompiledLoop::Subsets => 0,
        };
        let promoted = self.promoted.get().map_or(0, |own| {
            size_of::<Promoted>()
                + own.schedule.as_ref().map_or(0, Program::memory_size)
                + own.compiled.as_ref().map_or(0, Compiled::memory_size)
                + own.last_bytes.get().map_or(0, ColumnTables::memory_size)
        });
        let byte_code = self.byte_code.as_deref().map_or(0, Self::memory_size);
        size_of::<Self>() + size_of_val(self.matrix.elements()) + precompiled + promoted + byte_code
    }

    /// Whether the routine runs as code that was compiled for this very matrix.
    pub fn is_compiled(&self) -> bool {
        self.compiled().is_some()
    }

    #[inline]
    fn compiled(&self) -> Option<&Compiled> {
        self.promoted.get()?.compiled.as_ref()
    }

    /// Runs over `range`, which must start at a whole group. The call that this run is part of reads
    /// and writes `working_set` bytes.
    ///
    /// # Safety
    /// The regions must be the inputs and then the outputs of the matrix. Over `range`, each
    /// must be valid for reads, the outputs for writes too, and no other thread may write there.
    #[inline(never)]
    pub(super) unsafe fn run(
        &self,
        regions: Regions<'_>,
        range: Range<usize>,
        working_set: usize,
        accumulate: bool,
    ) {
        // SAFETY: the caller's promises are the same.
        unsafe { self.split_and_dispatch(regions, range, working_set, accumulate) }
    }

    /// Overwrites the first `len` bytes of the outputs. With a length of this type, the compiler drops
    /// whatever in the split concerns a long range.
    ///
    /// # Safety
    /// The regions must meet the conditions of [`run`](Self::run) over those bytes.
    #[inline(never)]
    pub(super) unsafe fn run_tiny(&self, regions: Regions<'_>, len: u8) {
        // SAFETY: the caller's promises are the same.
        unsafe { self.split_and_dispatch(regions, 0..len.into(), 0, false) }
    }

    /// # Safety
    /// The regions must meet the conditions of [`run`](Self::run).
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn split_and_dispatch(
        &self,
        regions: Regions<'_>,
        range: Range<usize>,
        working_set: usize,
        accumulate: bool,
    ) {
        let Self { layout, kernel, inputs, .. } = *self;
        // Another thread may promote the routine meanwhile, so this is read only once.
        let compiled = self.compiled();
        let iteration_len = compiled.map(Compiled::iteration_len);
        let has_byte_code = self.byte_code.is_some();
        let can_join_halves = compiled.is_some_and(Compiled::can_join_halves);
        Splitter {
            layout,
            has_byte_code,
            kernel,
            iteration_len,
            can_join_halves,
            regions,
            inputs,
            working_set,
            accumulate,
        }
        .split(
            range,
            #[cfg_attr(not(unoptimised), inline(always))]
            // SAFETY: the extents are those of the caller's range.
            |method, extent| unsafe { self.dispatch(regions, compiled, method, extent) },
        );
    }

    /// Runs one extent by its method. Every loop and all compiled code are reached from here. The
    /// loops take the extent by reference, since a copy of it would stall the CPU.
    ///
    /// # Safety
    /// The regions must meet the conditions of [`run`](Self::run) over a range, and `extent` must come
    /// from the split of that range for the routine's own `compiled` code.
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn dispatch(
        &self,
        regions: Regions<'_>,
        compiled: Option<&Compiled>,
        method: Method,
        extent: Extent,
    ) {
        let Self { kernel, inputs, .. } = *self;
        let (Extent { start, width, stride, policy, .. }, range) = (extent, extent.range());
        // SAFETY: all the code below was made from this matrix. Each call stays within its extent,
        // which the split has fitted to the method and kept within the range.
        unsafe {
            let precompiled =
                |regions: Regions<'_>, part: &Extent| self.run_precompiled(regions, part);
            let narrow =
                compiled.filter(|_| method == Method::Narrow).and_then(|it| it.narrow_loop(width));
            match (method, compiled, narrow) {
                (Method::Compiled, Some(code), _) => code.run(regions, range, policy),
                (Method::Narrow, _, Some(code)) => code.run(regions, start..start + width, stride),
                (Method::Compiled | Method::Precompiled, ..) => precompiled(regions, &extent),
                (Method::Bounced, Some(code), _) => {
                    bounce::run(regions, inputs, &extent, kernel, |at, part| {
                        code.run(at, part.range(), policy)
                    });
                }
                (Method::Bounced, None, _) => {
                    bounce::run(regions, inputs, &extent, kernel, precompiled)
                }
                (Method::Narrow | Method::Padded, ..) => {
                    edges::padded(regions, inputs, &extent, precompiled)
                }
                (Method::LastBytes, ..) => self.run_last_bytes(regions, &extent),
            }
        }
        if policy.stream {
            fence();
        }
    }

    /// # Safety
    /// The regions must meet the conditions of [`run`](Self::run) over `extent`.
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn run_last_bytes(&self, regions: Regions<'_>, extent: &Extent) {
        let (byte_code, promoted) = (self.byte_code.as_deref(), self.promoted.get());
        let (matrix, range) = (&byte_code.unwrap_or(self).matrix, extent.range());
        // SAFETY: the byte code and the tables have the routine's regions, and stay within `extent`.
        unsafe {
            match (byte_code.filter(|_| range.len() >= NARROWEST), promoted) {
                (Some(routine), _) => {
                    promoted.inspect(|own| {
                        own.byte_code.get_or_init(|| routine.promote(Hints::default()));
                    });
                    match u8::try_from(range.end) {
                        Ok(len) if range.start == 0 && !extent.accumulate => {
                            routine.run_tiny(regions, len)
                        }
                        _ => routine.run(regions, range, 0, extent.accumulate),
                    }
                }
                (None, Some(own)) if !extent.accumulate => {
                    own.last_bytes.get_or_init(|| ColumnTables::new(matrix)).run(regions, range)
                }
                (None, _) => last_bytes::by_elements(matrix, regions, extent),
            }
        }
    }

    /// # Safety
    /// The regions must meet the conditions of [`run`](Self::run) over `extent`, whose width must be
    /// a whole number of cache lines.
    #[inline(never)]
    unsafe fn run_precompiled(&self, regions: Regions<'_>, &extent: &Extent) {
        let Self { kernel, ref matrix, .. } = *self;
        let scheduled = self.promoted.get().and_then(|own| own.schedule.as_ref());
        // SAFETY: each loop stays within `extent` of the regions of the matrix that it was made from.
        unsafe {
            match (&self.precompiled, scheduled) {
                (PrecompiledLoop::Bytes(passes), _) => {
                    passes.run((matrix, kernel), regions, extent)
                }
                (PrecompiledLoop::Nibbles, _) => kernel.xor(NibbleLoop { matrix, regions, extent }),
                (PrecompiledLoop::Subsets, None) => {
                    kernel.xor(SubsetLoop { matrix, regions, extent })
                }
                (_, Some(program)) | (PrecompiledLoop::Interpreted(program), None) => {
                    kernel.xor(Interpreter { program, regions, extent })
                }
            }
        }
    }
}
