//! A program's machine code: a main loop for the bulk of the regions, and narrow loops for what is
//! left.

use std::ops::Range;

use super::allocate::allocate;
use super::executable::Executable;
use super::listing::{Listing, LoopBody};
use super::lower::lower;
use super::main_loop::MainLoop;
use super::order::order;
use super::pages::CodePages;
use super::parameters::LoopParameters;
use super::segments::segments;
use super::whole_lines::in_whole_lines;
use crate::fork_safe::Once;
use crate::kernel::cpu::kernel::Kernel;
use crate::kernel::cpu::lanes::LINE;
use crate::kernel::cpu::system::ban_on_compiling;
use crate::kernel::cpu::target::Target;
use crate::kernel::extent::CachePolicy;
use crate::kernel::layout::Layout;
use crate::kernel::memory::heap_size;
use crate::kernel::program::Program;
use crate::kernel::regions::Regions;
use crate::rng::Rng;

/// The fewest bytes that a register can load and store.
pub(in crate::kernel) const NARROWEST: usize = 4;
/// The XORs, over all the orders that it tries, that the compiler may look at for a code's encoder.
const ENCODER_EFFORT: usize = 6000;
/// The same limit for any other schedule, which is compiled while a caller waits for its bytes.
const OTHER_EFFORT: usize = 600;

/// Says why nothing can be compiled for `kernel` in this process, if that is so.
pub(crate) fn why_not_compiling(kernel: Kernel) -> Option<&'static str> {
    ban_on_compiling().or_else(|| match kernel.compile_target().map(Target::of) {
        None => Some("compiling is switched off, as by CACO_COMPILE=0"),
        Some(None) => Some("the kernel in use has no compiler"),
        Some(Some(_)) => {
            CodePages::new(&[0]).is_none().then_some("the system denies executable memory")
        }
    })
}

#[derive(Debug)]
pub(in crate::kernel) struct Compiled {
    plain: MainLoop,
    parameters: LoopParameters,
    segments: Vec<Listing>,
    /// The main loop for each cache policy, which is assembled when first needed.
    by_policy: Box<[Once<Option<MainLoop>>; 16]>,
    /// The loop body for one lane, and the number of packets that it takes of each region.
    lane: (LoopBody, usize),
    /// The narrow loops, which run one lane at any stride, in registers of 4, 8, 16, 32 and 64
    /// bytes. Each is assembled when first needed.
    narrow: [Once<Option<Executable>>; 5],
    /// The masked loops, for lengths between those of the registers above.
    masked: [Once<Option<Executable>>; 4],
}

impl Compiled {
    /// Returns `None` if the kernel does not compile, or the system denies executable memory.
    ///
    /// A program on plain bytes keeps the order that its shortcut chose. Of a schedule, the
    /// compiler tries several orders, and keeps the one with the fewest loads and stores. It tries
    /// more if the program `encodes`.
    pub fn new(program: &Program, layout: Layout, kernel: Kernel, encodes: bool) -> Option<Self> {
        let target = Target::of(kernel.compile_target()?)?;
        let (listing, (packets, packet_len), mut lane) = match layout {
            Layout::Bytes => {
                let (lane, lanes) = (lower(program, target, 1), program.lanes);
                let wide = (lanes > 1).then(|| lower(program, target, lanes));
                let listing = allocate(wide.as_ref().unwrap_or(&lane), target, true);
                (listing, (lanes, target.width), (lane, 1))
            }
            Layout::Packets { len: ..LINE, .. } => return None,
            Layout::Packets { count, len } => {
                let effort = if encodes { ENCODER_EFFORT } else { OTHER_EFFORT };
                let mut rng = Rng::new(0);
                let attempts = (0..(effort / (program.xors() + 20)).max(1)).map(|_| {
                    let body = order(program, target.arity, &mut rng);
                    (allocate(&body, target, true), body)
                });
                let (listing, body) = attempts.min_by_key(|(listing, _)| listing.cost())?;
                (listing, (count, len), (body, count))
            }
        };
        let parameters = LoopParameters {
            target,
            width: target.width,
            inputs: lane.0.inputs / lane.1 * packets,
            packets,
            packet_len: Some(packet_len),
            is_masked: false,
            policy: CachePolicy::default(),
            has_frames: false,
            packets_ahead: 0,
            tuning: kernel.tuning,
        };
        let can_cut = layout == Layout::Bytes && target.is_x86;
        let mut segments = if can_cut { segments(&listing, parameters) } else { vec![listing] };
        let plain = MainLoop::new(&segments, parameters)?;
        // These are kept for the variants, and take several times as much memory as the code.
        segments.iter_mut().for_each(|segment| segment.instructions.shrink_to_fit());
        lane.0.ops.shrink_to_fit();
        Some(Self {
            plain,
            parameters,
            segments,
            by_policy: Default::default(),
            lane,
            narrow: Default::default(),
            masked: Default::default(),
        })
    }

    /// The bytes of memory that the code owns, with the variants that have been assembled so far.
    pub fn memory_size(&self) -> usize {
        let variants = self.by_policy.iter().filter_map(|variant| variant.get()?.as_ref());
        let narrow = self.narrow.iter().chain(&self.masked).filter_map(|code| code.get()?.as_ref());
        let LoopBody { tables, ops, outputs, .. } = &self.lane.0;
        let main_loops = variants.chain([&self.plain]).map(MainLoop::memory_size);
        let listings = self.segments.iter().map(|segment| heap_size(&segment.instructions));
        let lists =
            [heap_size(&self.segments), heap_size(tables), heap_size(ops), heap_size(outputs)];
        let parts = main_loops.chain(narrow.map(Executable::memory_size)).chain(listings);
        size_of_val(&*self.by_policy) + parts.chain(lists).sum::<usize>()
    }

    /// The bytes of each region that one iteration of the main loop covers.
    #[inline]
    pub fn iteration_len(&self) -> usize {
        self.plain.iteration_len()
    }

    /// Whether the main loop takes each line in two halves, and can be rewritten to take it whole.
    #[inline]
    pub fn can_join_halves(&self) -> bool {
        let LoopParameters { target, width, packet_len, .. } = self.parameters;
        let takes_halves =
            2 * width == LINE && (self.iteration_len() == width || packet_len == Some(LINE));
        takes_halves && target.is_x86 && self.segments.len() == 1
    }

    /// Runs the main loop over `range`. It ignores `policy` if that variant cannot be assembled.
    ///
    /// # Safety
    /// The conditions are those of [`Executable::run`]. With any policy but the default, the range must be
    /// whole cache lines.
    #[inline]
    pub unsafe fn run(&self, regions: Regions<'_>, range: Range<usize>, policy: CachePolicy) {
        // SAFETY: the caller's promises are the same.
        unsafe {
            match policy == CachePolicy::default() {
                true => self.plain.run(regions, range),
                false => self.run_variant(regions, range, self.for_policy(policy)),
            }
        }
    }

    /// # Safety
    /// The conditions are those of [`Executable::run`], and the range must be whole cache lines.
    unsafe fn run_variant(&self, regions: Regions<'_>, range: Range<usize>, code: &MainLoop) {
        let room = range.len().saturating_sub(code.len_ahead);
        let end =
            range.start + room - if code.len_ahead > 0 { room % code.iteration_len() } else { 0 };
        // SAFETY: a variant that does not read ahead has the iteration of the plain loop.
        // One that does gets whole iterations, and leaves at least a line or a group for the plain loop.
        unsafe {
            if end > range.start {
                code.run(regions, range.start..end);
            }
            if end < range.end {
                self.plain.run(regions, end..range.end);
            }
        }
    }

    fn for_policy(&self, policy: CachePolicy) -> &MainLoop {
        let flags = [policy.prefetch, policy.stream, policy.copies_inputs, policy.is_bounced];
        let nth = flags.into_iter().fold(0, |nth, flag| 2 * nth + usize::from(flag));
        self.by_policy[nth].get_or_init(|| self.variant(policy)).as_ref().unwrap_or(&self.plain)
    }

    #[cold]
    fn variant(&self, mut policy: CachePolicy) -> Option<MainLoop> {
        if self.can_join_halves() && policy.copies_inputs {
            let (listing, parameters) =
                in_whole_lines(&self.lane.0, LoopParameters { policy, ..self.parameters });
            return MainLoop::new(&[listing], parameters);
        }
        // Part of a line that is streamed long before the rest costs more than it saves.
        policy.stream &= self.iteration_len() >= LINE;
        MainLoop::new(&self.segments, LoopParameters { policy, ..self.parameters })
    }

    /// The loop over one group whose packets have `len` bytes. It is a masked loop if one iteration of
    /// that saves two, and otherwise has the widest registers that fit. Returns `None` if there is no
    /// such code.
    #[inline]
    pub fn narrow_loop(&self, len: usize) -> Option<&Executable> {
        let widest = self.parameters.target.width;
        // Comparisons are quicker here than a logarithm, whose instruction is slow on AMD's CPUs.
        let nth = match len.min(widest) / NARROWEST {
            0 => return None,
            1 => 0,
            2..4 => 1,
            4..8 => 2,
            8..16 => 3,
            16.. => 4,
        };
        let (width, has_masks) = (NARROWEST << nth, widest == LINE);
        let code = match self.masked.get(nth).filter(|_| has_masks && len > width) {
            Some(code) => code.get_or_init(|| self.narrowed((2 * width).max(16), true)),
            None => self.narrow[nth].get_or_init(|| self.narrowed(width, false)),
        };
        code.as_ref()
    }

    #[cold]
    fn narrowed(&self, width: usize, is_masked: bool) -> Option<Executable> {
        let (body, packets) = (&self.lane.0, self.lane.1);
        let parameters = LoopParameters {
            width,
            inputs: body.inputs,
            packets,
            packet_len: None,
            is_masked,
            ..self.parameters
        };
        Executable::new(&allocate(body, parameters.target, parameters.reads_memory()), parameters)
    }
}
