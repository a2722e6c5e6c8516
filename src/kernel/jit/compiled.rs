//! A program's machine code: a main loop for the bulk of the regions, and narrow loops for what is
//! left.

use std::sync::OnceLock;

use super::allocate::allocate;
use super::executable::Executable;
use super::listing::{Listing, LoopBody};
use super::lower::lower;
use super::order::order;
use super::parameters::LoopParameters;
use crate::kernel::cpu::kernel::Kernel;
use crate::kernel::cpu::lanes::LINE;
use crate::kernel::cpu::target::Target;
use crate::kernel::extent::CachePolicy;
use crate::kernel::layout::Layout;
use crate::kernel::program::Program;
use crate::rng::Rng;

/// The fewest bytes that a register can load and store.
pub(in crate::kernel) const NARROWEST: usize = 4;
/// The XORs, over all the orders that it tries, that the compiler may look at for a code's encoder.
const ENCODER_EFFORT: usize = 6000;
/// The same limit for any other schedule, which is compiled while a caller waits for its bytes.
const OTHER_EFFORT: usize = 600;

/// A function that is assembled when first needed.
type LazyCode = OnceLock<Option<Executable>>;

#[derive(Debug)]
pub(in crate::kernel) struct Compiled {
    plain: Executable,
    parameters: LoopParameters,
    listing: Listing,
    /// The main loop with prefetches, and the one that also streams its outputs.
    prefetching: [LazyCode; 2],
    /// The loop body for one lane, and the number of packets that it takes of each region.
    lane: (LoopBody, usize),
    /// The narrow loops, which run one lane at any stride, in registers of 4, 8, 16, 32 and 64
    /// bytes.
    narrow: [LazyCode; 5],
}

impl Compiled {
    /// Returns `None` if the kernel does not compile, or the system denies executable memory.
    ///
    /// A program on plain bytes keeps the order that its shortcut chose. Of a schedule, the
    /// compiler tries several orders, and keeps the one with the fewest loads and stores. It tries
    /// more if the program `encodes`.
    pub fn new(program: &Program, layout: Layout, kernel: Kernel, encodes: bool) -> Option<Self> {
        let target = Target::of(kernel.compile_target()?)?;
        let (listing, (packets, packet_len), lane) = match layout {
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
            policy: CachePolicy::default(),
            prefetches_near: kernel.tuning.prefetches_near,
        };
        let plain = Executable::new(&listing, parameters)?;
        Some(Self {
            plain,
            parameters,
            listing,
            prefetching: Default::default(),
            lane,
            narrow: Default::default(),
        })
    }

    /// The bytes of each region that one iteration of the main loop covers.
    #[inline]
    pub fn iteration_len(&self) -> usize {
        self.plain.iteration_len
    }

    /// The loop over whole iterations. It ignores `policy` if that variant cannot be assembled.
    #[inline]
    pub fn main_loop(&self, policy: CachePolicy) -> &Executable {
        if policy.prefetch { self.prefetching_loop(policy) } else { &self.plain }
    }

    fn prefetching_loop(&self, mut policy: CachePolicy) -> &Executable {
        // Part of a line that is streamed long before the rest costs more than it saves.
        policy.stream &= self.iteration_len() >= LINE;
        let assemble =
            || Executable::new(&self.listing, LoopParameters { policy, ..self.parameters });
        let code = self.prefetching[usize::from(policy.stream)].get_or_init(assemble);
        code.as_ref().unwrap_or(&self.plain)
    }

    /// The loop over one group whose packets have `len` bytes, in the widest registers that fit
    /// those. Returns `None` if there is no such code.
    #[inline]
    pub fn narrow_loop(&self, len: usize) -> Option<&Executable> {
        let nth = (len.min(self.parameters.target.width) / NARROWEST).checked_ilog2()?;
        self.narrow[nth as usize].get_or_init(|| self.narrowed(NARROWEST << nth)).as_ref()
    }

    #[cold]
    fn narrowed(&self, width: usize) -> Option<Executable> {
        let (body, packets) = (&self.lane.0, self.lane.1);
        let parameters = LoopParameters {
            width,
            inputs: body.inputs,
            packets,
            packet_len: None,
            ..self.parameters
        };
        // An XOR with a term in memory reads at least 16 bytes, which is too many for a narrower
        // lane.
        Executable::new(&allocate(body, parameters.target, width >= 16), parameters)
    }
}
