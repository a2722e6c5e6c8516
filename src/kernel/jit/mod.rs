//! Compiles a program to straight-line AVX-512 or AVX2 code, with its values in registers.

mod allocate;
mod assemble;
mod order;

use std::sync::OnceLock;

use memmap2::{Mmap, MmapMut};

use super::cpu::{Isa, Kernel};
use super::lanes::COLUMN;
use super::program::Program;
use super::span::{Access, Span};
use super::stripe::Regions;
use crate::rng::Rng;
use allocate::Listing;
use assemble::{Target, Width};

/// The most spilled values: they live on the caller's stack, which may be a small one.
const MAX_SPILLS: usize = 1024;

#[derive(Debug)]
pub(super) struct Compiled {
    listing: Listing,
    target: Target,
    plain: Mmap,
    /// With prefetches, and with streamed stores too. They are assembled when first needed.
    far: [OnceLock<Option<Mmap>>; 2],
}

impl Compiled {
    /// Tries `effort` orders of the program's XORs, and assembles the one that takes the fewest
    /// instructions. `None` if the kernel does not compile, or the system denies executable memory.
    pub fn new(
        program: &Program,
        kernel: Kernel,
        packets: usize,
        packet_len: usize,
        effort: usize,
    ) -> Option<Self> {
        let width = match kernel.compile_target()? {
            Isa::Avx512 { .. } => Width::Zmm,
            Isa::Avx2 { .. } => Width::Ymm,
            Isa::Portable | Isa::Ssse3 => return None,
        };
        if packet_len < COLUMN {
            return None;
        }
        let mut rng = Rng::new(0);
        let attempt =
            |_| allocate::allocate(program, &order::order(program, width.arity(), &mut rng), width);
        let listing = (0..effort).map(attempt).min_by_key(Listing::cost)?;
        let target = Target { width, inputs: program.inputs(), packets, packet_len };
        let plain = (listing.spills <= MAX_SPILLS)
            .then(|| executable(&listing, target, Access::default()))??;
        Some(Self { listing, target, plain, far: Default::default() })
    }

    /// # Safety
    /// `regions` must be those of the program, and valid over `span`, which must have at least one
    /// group, the packets that this was compiled for, and all of their whole columns.
    #[inline]
    pub unsafe fn run(&self, regions: Regions<'_>, span: Span) {
        let far = &self.far[usize::from(span.access.stream)];
        let assemble = || executable(&self.listing, self.target, span.access);
        let code = span.access.prefetch.then(|| far.get_or_init(assemble).as_ref()).flatten();
        let end = span.start + span.groups * self.target.packets * span.stride;
        // SAFETY: `assemble` wrote a function of this type, for an instruction set that the CPU has.
        // It touches only the packets of the groups from `start` to `end`, and its own stack frame.
        unsafe {
            let function: unsafe extern "sysv64" fn(*const *mut u8, usize, usize) =
                std::mem::transmute(code.unwrap_or(&self.plain).as_ptr());
            function(regions.0.as_ptr(), span.start, end);
        }
    }
}

/// The memory is writable first and executable afterwards, never both.
fn executable(listing: &Listing, target: Target, access: Access) -> Option<Mmap> {
    let code = assemble::assemble(listing, target, access)?;
    let mut memory = MmapMut::map_anon(code.len()).ok()?;
    memory.copy_from_slice(&code);
    memory.make_exec().ok()
}
