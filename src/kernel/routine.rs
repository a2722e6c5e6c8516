//! A matrix made ready to run: at once on a precompiled loop, and later perhaps as compiled code.

use std::ops::Range;
use std::sync::OnceLock;

use super::cpu::kernel::Kernel;
use super::cpu::lanes::{LINE, fence};
use super::extent::{CachePolicy, Extent};
use super::jit::Compiled;
use super::layout::Layout;
use super::loops::bounce::Bounce;
use super::loops::bytes::Passes;
use super::loops::edges;
use super::loops::interpreter::Interpreter;
use super::loops::nibbles::NibbleLoop;
use super::program::Program;
use super::regions::Regions;
use crate::field::Matrix;
use crate::schedule::Schedule;

/// Regions shorter than this are not worth aligning, prefetching or streaming.
const SHORT: usize = 32 * LINE;

/// A CPU prefetches for only about so many regions by itself, which shows once a call has more
/// bytes than the next constant, and so outgrows the second-level cache. A transform has
/// enough to do meanwhile.
const FOLLOWED: usize = 32;
const NEAR: usize = 1 << 20;

/// The loop that needs no schedule.
#[derive(Debug)]
enum PrecompiledLoop {
    Bytes(Passes),
    Nibbles,
    Interpreted(Program),
}

/// What a routine has gained since it was made.
#[derive(Debug)]
struct Promoted {
    program: Option<Program>,
    compiled: Option<Compiled>,
}

#[derive(Debug)]
pub(crate) struct Routine {
    matrix: Matrix,
    kernel: Kernel,
    inputs: usize,
    outputs: usize,
    packets: usize,
    packet_len: usize,
    precompiled: PrecompiledLoop,
    promoted: OnceLock<Box<Promoted>>,
}

impl Routine {
    /// `matrix` has a row for each output region and a column for each input region.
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
            Layout::Packets { .. } => PrecompiledLoop::Interpreted(Program::of_matrix(&matrix)),
        };
        let promoted = OnceLock::new();
        Self { matrix, kernel, inputs, outputs, packets, packet_len, precompiled, promoted }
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

    /// A region may be cut at any multiple of this, and its parts run one by one.
    pub fn group_len(&self) -> usize {
        self.packets * self.packet_len
    }

    /// From now on, follows `schedule`, compiled if that can be done. `effort` is the number of
    /// orders of its steps to try. False, with nothing changed, if it is not a schedule of this matrix.
    pub fn follow(&self, schedule: &Schedule, effort: usize) -> bool {
        let fits = !matches!(self.precompiled, PrecompiledLoop::Bytes(_))
            && schedule.computes(&self.matrix.to_bits());
        if fits {
            let program = Program::of_schedule(schedule);
            let packets = (self.packets, self.packet_len);
            let compiled = Compiled::on_packets(&program, self.kernel, packets, effort);
            let _ = self.promoted.set(Box::new(Promoted { compiled, program: Some(program) }));
        }
        fits
    }

    /// Compiles a routine on plain bytes, if that gains anything. If its matrix is a Cauchy matrix,
    /// `points` are the likeliest ones of its regions.
    pub fn compile_bytes(&self, points: &[usize]) {
        assert!(matches!(self.precompiled, PrecompiledLoop::Bytes(_)));
        let compiled = Compiled::on_bytes(&self.matrix, points, self.kernel);
        let _ = self.promoted.set(Box::new(Promoted { compiled, program: None }));
    }

    /// About how many bytes it takes up, once it has been compiled.
    pub fn memory_size(&self) -> usize {
        let (w, elements) = (self.matrix.field().w(), self.matrix.elements().len());
        let own = match self.precompiled {
            // Only so many products are ever compiled.
            PrecompiledLoop::Bytes(_) => 16 * elements + 1280 * elements.min(2048),
            _ => 48 * w * w * elements,
        };
        (16 << 10) + own
    }

    /// Whether it runs as code that was compiled for this very matrix.
    pub fn is_compiled(&self) -> bool {
        self.compiled().is_some()
    }

    #[inline]
    fn compiled(&self) -> Option<&Compiled> {
        self.promoted.get()?.compiled.as_ref()
    }

    /// Runs over `range`, which must start at a whole group, in a call that reaches `footprint` bytes.
    ///
    /// # Safety
    /// The regions must be the inputs and then the outputs of the matrix. Over `range`, each
    /// must be valid for reads, the outputs for writes too, and no other thread may write there.
    #[inline]
    pub(super) unsafe fn run(
        &self,
        regions: Regions<'_>,
        range: Range<usize>,
        working_set: usize,
        accumulate: bool,
    ) {
        // SAFETY: the caller's promises are the same.
        unsafe {
            if let Some(compiled) = self.compiled().filter(|_| !accumulate && range.len() < SHORT)
                && self.run_short(compiled, regions, range.clone())
            {
                return;
            }
            self.run_any(regions, range, working_set, accumulate);
        }
    }

    /// For a call in which each nanosecond shows. False if some of it is left undone.
    ///
    /// # Safety
    /// As for [`run`](Self::run).
    #[inline]
    unsafe fn run_short(
        &self,
        compiled: &Compiled,
        regions: Regions<'_>,
        range: Range<usize>,
    ) -> bool {
        let Range { start, end } = range;
        // SAFETY: each call below stays within the range.
        unsafe {
            match self.precompiled {
                PrecompiledLoop::Bytes(_) => {
                    cover(compiled, regions, range, CachePolicy::default())
                }
                PrecompiledLoop::Nibbles
                    if self.packet_len == LINE && range.len().is_multiple_of(4) =>
                {
                    let (whole, short) = (end - range.len() % (4 * LINE), range.len() / 4 % LINE);
                    if short > 0 && !compiled.run_part(regions, whole..whole + short, short) {
                        return false;
                    }
                    if whole > start {
                        compiled.run(regions, start..whole, CachePolicy::default());
                    }
                    true
                }
                _ => false,
            }
        }
    }

    /// # Safety
    /// As for [`run`](Self::run).
    unsafe fn run_any(
        &self,
        regions: Regions<'_>,
        range: Range<usize>,
        working_set: usize,
        accumulate: bool,
    ) {
        let Self { packets, packet_len, .. } = *self;
        if matches!(self.precompiled, PrecompiledLoop::Bytes(_))
            && !accumulate
            && range.len() >= LINE
        {
            // SAFETY: the caller's promises are the same.
            return unsafe { self.overwrite_bytes(regions, range, working_set) };
        }
        let (start, group_len) = (range.start, self.group_len());
        let groups =
            if group_len == 4 * LINE { range.len() / (4 * LINE) } else { range.len() / group_len };
        let width = packet_len - packet_len % LINE;
        let policy = CachePolicy::default();
        let extent = Extent { start, groups, stride: packet_len, width, accumulate, policy };
        let done = start + groups * group_len;
        let short = if done < range.end { (range.end - done) / packets } else { 0 };
        let reaches_back = short > 0 && groups > 0 && packet_len == LINE && !accumulate;
        // SAFETY: whole groups, then a group of shorter packets, and then the last few bytes make
        // up the range. Each call below stays within one of those, or reaches back into a whole group.
        unsafe {
            let compiled = self.compiled().filter(|_| !accumulate);
            if compiled.is_some_and(|code| code.run_part(regions, done..done + short, short)) {
            } else if reaches_back {
                self.run_precompiled(regions, Extent::reaching_back(done, short));
            } else if short > 0 {
                self.run_packets(regions, done, short, 0, accumulate);
            }
            if groups > 0 && width > 0 {
                self.run_body(regions, extent, working_set);
            }
            for group in (0..groups).take(if width < packet_len { groups } else { 0 }) {
                self.run_packets(regions, start + group * group_len, packet_len, width, accumulate);
            }
            let last = done + short * packets..range.end;
            if !last.is_empty() {
                edges::last_bytes(&self.matrix, regions, last, accumulate);
            }
        }
    }

    /// Plain bytes can be cut anywhere, and written twice. So the loop starts where the first output
    /// meets a cache line, and a column at each end overlaps it.
    ///
    /// # Safety
    /// As for [`run`](Self::run), over a `range` of at least a column.
    unsafe fn overwrite_bytes(
        &self,
        regions: Regions<'_>,
        range: Range<usize>,
        working_set: usize,
    ) {
        let output = regions.0.get(self.inputs).map_or(0, |output| output.addr());
        let head =
            if range.len() < 16 * LINE { 0 } else { (output + range.start).wrapping_neg() % LINE };
        let (start, groups) = (range.start + head, (range.len() - head) / LINE);
        let policy = CachePolicy::default();
        let body = Extent { start, groups, stride: LINE, width: LINE, accumulate: false, policy };
        let column = |start: usize| Extent { start, groups: 1, ..body };
        // SAFETY: each of these extents lies within the range.
        unsafe {
            if head > 0 {
                self.run_whole_groups(regions, column(range.start));
            }
            self.run_body(regions, body, working_set);
            if start + groups * LINE < range.end {
                self.run_whole_groups(regions, column(range.end - LINE));
            }
        }
    }

    /// Runs the bulk of the regions, reaching memory in the way that suits the `footprint`.
    ///
    /// # Safety
    /// As for [`run_whole_groups`](Self::run_whole_groups).
    #[inline]
    unsafe fn run_body(&self, regions: Regions<'_>, extent: Extent, working_set: usize) {
        let tuning = self.kernel.tuning;
        let is_wide = regions.0.len() > FOLLOWED && working_set > NEAR && !self.is_compiled();
        let policy =
            CachePolicy { prefetch: is_wide || working_set > tuning.prefetch_above, stream: false };
        // SAFETY: the caller's promises are the same.
        unsafe {
            if working_set > tuning.stream_above && !extent.accumulate {
                self.run_past_the_caches(regions, Extent { policy, ..extent });
            } else {
                self.run_whole_groups(regions, Extent { policy, ..extent });
            }
        }
    }

    /// # Safety
    /// As for [`run_whole_groups`](Self::run_whole_groups).
    #[inline(never)]
    unsafe fn run_past_the_caches(&self, regions: Regions<'_>, extent: Extent) {
        let starts = regions.0[self.inputs..].iter().map(|output| output.addr() + extent.start);
        let is_aligned = starts.chain([extent.stride]).all(|at| at.is_multiple_of(LINE));
        // Half a line that is streamed long before its other half costs more than it saves.
        let fills_lines = self.packets == 1 || self.kernel.has_whole_lines();
        // SAFETY: only aligned outputs are streamed, and a loop writes all of its extent and no more.
        unsafe {
            if is_aligned && fills_lines {
                let policy = CachePolicy { stream: true, ..extent.policy };
                self.run_whole_groups(regions, Extent { policy, ..extent });
            } else if let Some(bounce) = Bounce::new(regions, self.inputs, self.packets, extent) {
                bounce.run(self.kernel, |regions, extent| self.run_whole_groups(regions, extent));
            } else {
                self.run_whole_groups(regions, extent);
            }
        }
        fence();
    }

    /// # Safety
    /// As for [`run`](Self::run), over an `extent` whose stride is the routine's own.
    unsafe fn run_whole_groups(&self, regions: Regions<'_>, extent: Extent) {
        let range = extent.start..extent.start + extent.groups * self.group_len();
        // SAFETY: it was compiled from this matrix, and the caller's promises are the same.
        unsafe {
            match (self.compiled().filter(|_| !extent.accumulate), &self.precompiled) {
                (Some(code), PrecompiledLoop::Bytes(_))
                    if cover(code, regions, range.clone(), extent.policy) => {}
                (Some(code), PrecompiledLoop::Nibbles | PrecompiledLoop::Interpreted(_)) => {
                    code.run(regions, range, extent.policy)
                }
                _ => self.run_precompiled(regions, extent),
            }
        }
    }

    /// Runs one group whose packets have `len` bytes, from byte `from` of each packet on.
    ///
    /// # Safety
    /// As for [`run`](Self::run), over that group.
    unsafe fn run_packets(
        &self,
        regions: Regions<'_>,
        start: usize,
        len: usize,
        from: usize,
        accumulate: bool,
    ) {
        for column in (from..len).step_by(LINE) {
            let (start, width, policy) =
                (start + column, LINE.min(len - column), CachePolicy::default());
            let part = Extent { start, groups: 1, stride: len, width, accumulate, policy };
            // SAFETY: `part` lies in the group, and the padded copies have a column for each packet.
            unsafe {
                edges::padded(regions, self.inputs, self.packets, part, |copies, extent| {
                    self.run_precompiled(copies, extent);
                });
            }
        }
    }

    /// # Safety
    /// As for [`run`](Self::run), over `extent`.
    unsafe fn run_precompiled(&self, regions: Regions<'_>, extent: Extent) {
        let Self { kernel, ref matrix, packets, .. } = *self;
        // SAFETY: each loop stays within `extent` of the regions of the matrix that it was made from.
        unsafe {
            match &self.precompiled {
                PrecompiledLoop::Bytes(passes) => passes.run((matrix, kernel), regions, extent),
                PrecompiledLoop::Nibbles => kernel.xor(NibbleLoop { matrix, regions, extent }),
                PrecompiledLoop::Interpreted(unscheduled) => {
                    let scheduled = self.promoted.get().and_then(|own| own.program.as_ref());
                    let program = scheduled.unwrap_or(unscheduled);
                    kernel.xor(Interpreter { program, packets, regions, extent });
                }
            }
        }
    }
}

/// Runs compiled code over `range` of plain bytes, writing some twice. False if it has none for that.
///
/// # Safety
/// As for [`Routine::run`]. What is streamed must be whole columns.
#[inline]
unsafe fn cover(
    compiled: &Compiled,
    regions: Regions<'_>,
    range: Range<usize>,
    policy: CachePolicy,
) -> bool {
    let (turn, Range { start, end }) = (compiled.iteration_len(), range.clone());
    // SAFETY: each call stays within the range, and one of whole turns has at least one.
    unsafe {
        if range.len() < turn {
            return compiled.run_part(regions, range, 0);
        }
        // One more turn, which overlaps the last, is cheaper than another call unless it is long.
        let over = if turn > LINE { range.len() % turn } else { 0 };
        let is_apart = (1..=turn / 2).contains(&over)
            && compiled.run_part(regions, end - over.next_multiple_of(LINE)..end, 0);
        compiled.run(regions, start..if is_apart { end - over } else { end }, policy);
    }
    true
}
