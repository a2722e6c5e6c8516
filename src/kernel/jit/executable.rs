//! Machine code in executable memory: making it, and calling it.

use std::ops::Range;

use super::listing::Listing;
use super::pages::CodePages;
use super::parameters::{LoopParameters, MOST_STRIDED};
use crate::kernel::memory::note_growth;
use crate::kernel::regions::Regions;

/// The most bytes of spilled values. They live on the caller's stack, which may be a small one.
const MOST_SPILLED: usize = 64 << 10;
/// The usual size of a page.
const PAGE: usize = if cfg!(target_vendor = "apple") { 16 << 10 } else { 4 << 10 };

#[cfg(target_arch = "x86_64")]
type Function = unsafe extern "sysv64" fn(*const *mut u8, usize, usize, usize);
#[cfg(not(target_arch = "x86_64"))]
type Function = unsafe extern "C" fn(*const *mut u8, usize, usize, usize);

#[derive(Debug)]
pub(in crate::kernel) struct Executable {
    #[cfg(target_arch = "aarch64")]
    publication: super::arm::Publication,
    pages: CodePages,
    /// The bytes of each region that one iteration of the loop covers. It is zero for a masked loop.
    pub iteration_len: usize,
}

/// Encodes the loop for this architecture. Returns `None` if the loop is too large for that.
pub(super) fn assemble(listing: &Listing, parameters: LoopParameters) -> Option<Vec<u8>> {
    let frame = listing.spills * parameters.width.max(16);
    let is_strided = parameters.packet_len.is_none();
    if (frame > MOST_SPILLED && !parameters.has_frames)
        || parameters.step() > 1 << 28
        || (is_strided && parameters.packets > MOST_STRIDED)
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
    /// Assembles the loop into pages of its own. Returns `None` if the loop is too large, or the system
    /// denies executable memory.
    pub(super) fn new(listing: &Listing, parameters: LoopParameters) -> Option<Self> {
        let pages = CodePages::new(&assemble(listing, parameters)?)?;
        note_growth();
        Some(Self {
            #[cfg(target_arch = "aarch64")]
            publication: super::arm::Publication::of(pages.code()),
            pages,
            iteration_len: if parameters.is_masked { 0 } else { parameters.step() },
        })
    }

    pub(super) fn memory_size(&self) -> usize {
        size_of::<Self>() + self.pages.code().len().next_multiple_of(PAGE)
    }

    /// Runs the loop over `range`. Its last iteration ends where the range ends, and so may overlap
    /// the one before. A narrow loop covers `range` of a group's first packet, and the same bytes of
    /// the other packets, which lie `argument` apart. For a segment, `argument` is the address of its frames.
    ///
    /// # Safety
    /// `regions` must be those that the code was compiled for, and valid over those bytes. The range
    /// must be at least one iteration long, and for a masked loop shorter than a register. On packets, the
    /// range of a main loop must be whole groups.
    /// A loop that streams needs whole cache lines of each output, and a fence afterwards. A segment needs a
    /// frame for each iteration, as the segments before it have left them.
    #[inline]
    pub unsafe fn run(&self, regions: Regions<'_>, range: Range<usize>, argument: usize) {
        #[cfg(target_arch = "aarch64")]
        self.publication.synchronise();
        // SAFETY: the back end wrote a function of this type, for a kernel that this CPU has. It
        // touches only the packets of the range, the tables of factors, and its frames.
        unsafe {
            let function: Function = std::mem::transmute(self.pages.code().as_ptr());
            function(regions.0.as_ptr(), range.start, range.end - self.iteration_len, argument);
        }
    }
}
