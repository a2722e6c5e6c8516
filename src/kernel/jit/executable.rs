//! Machine code in executable memory: making it, and calling it.

use memmap2::{Mmap, MmapMut};

use super::listing::Listing;
use super::target::LoopParameters;
use crate::kernel::regions::Regions;

/// The most bytes of spilled values: they live on the caller's stack, which may be a small one.
const MOST_SPILLED: usize = 64 << 10;

#[cfg(target_arch = "x86_64")]
type Function = unsafe extern "sysv64" fn(*const *mut u8, usize, usize, usize);
#[cfg(not(target_arch = "x86_64"))]
type Function = unsafe extern "C" fn(*const *mut u8, usize, usize, usize);

#[derive(Debug)]
pub(super) struct Executable {
    #[cfg(target_arch = "aarch64")]
    publication: super::arm::Publication,
    memory: Mmap,
}

/// `None` if the loop is beyond what can be encoded.
pub(super) fn assemble(listing: &Listing, parameters: LoopParameters) -> Option<Vec<u8>> {
    let frame = listing.spills * parameters.width.max(16);
    let is_strided = parameters.packet_len.is_none();
    if frame > MOST_SPILLED
        || parameters.step() > 1 << 28
        || (is_strided && parameters.packets > LoopParameters::MOST_STRIDED)
    {
        return None;
    }
    #[cfg(target_arch = "x86_64")]
    return super::x86::assemble(listing, parameters);
    #[cfg(target_arch = "aarch64")]
    return super::arm::assemble(listing, parameters);
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    None
}

impl Executable {
    /// The memory is writable first and executable afterwards, never both. `None` also if the
    /// system denies that.
    pub fn new(listing: &Listing, parameters: LoopParameters) -> Option<Self> {
        let code = assemble(listing, parameters)?;
        let mut memory = MmapMut::map_anon(code.len()).ok()?;
        memory.copy_from_slice(&code);
        let memory = memory.make_exec().ok()?;
        Some(Self {
            #[cfg(target_arch = "aarch64")]
            publication: super::arm::Publication::of(&memory),
            memory,
        })
    }

    /// Runs the turns at `first` and `last`, and those between.
    ///
    /// # Safety
    /// The CPU must have its target's instructions. `regions` must be those that it was compiled
    /// for, and valid over those turns, and `first` must not be after `last`.
    #[inline]
    pub unsafe fn run(&self, regions: Regions<'_>, [first, last]: [usize; 2], stride: usize) {
        #[cfg(target_arch = "aarch64")]
        self.publication.synchronise();
        // SAFETY: the back end wrote a function of this type. It touches only the packets of those
        // turns, the tables of factors, and its own stack frame.
        unsafe {
            let function: Function = std::mem::transmute(self.memory.as_ptr());
            function(regions.0.as_ptr(), first, last, stride);
        }
    }
}
