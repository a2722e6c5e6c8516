//! The code for the bulk of the regions: one loop, or its segments.

use std::ops::Range;

use super::executable::Executable;
use super::listing::Listing;
use super::parameters::LoopParameters;
use crate::kernel::cpu::lanes::LINE;
use crate::kernel::regions::Regions;
use crate::kernel::scratch::Scratch;

/// A strip has as many iterations as have their frames in this many bytes, within the limits below.
const STRIP_FRAMES_LEN: usize = 48 << 10;
const STRIP_ITERATIONS: Range<usize> = 8..128;

#[derive(Debug)]
pub(super) struct MainLoop {
    first: Executable,
    /// The segments after the first, if the loop has been cut.
    later: Vec<Executable>,
    /// The bytes of each region in a strip, and the bytes of the frames that it needs.
    strip_len: usize,
    frames_len: usize,
    /// The bytes of each input that the loop reads beyond its range.
    pub len_ahead: usize,
}

impl MainLoop {
    pub fn new(segments: &[Listing], parameters: LoopParameters) -> Option<Self> {
        let parameters = LoopParameters { has_frames: segments.len() > 1, ..parameters };
        let mut code = segments.iter().map(|listing| Executable::new(listing, parameters));
        let (first, later) = (code.next()??, code.collect::<Option<_>>()?);
        let frame_len = (segments[0].spills * parameters.width).max(1);
        let iterations =
            (STRIP_FRAMES_LEN / frame_len).clamp(STRIP_ITERATIONS.start, STRIP_ITERATIONS.end);
        let strip_len =
            (iterations * parameters.step()).next_multiple_of(LINE * parameters.packets);
        // The last strip takes in what is left after it, if that is less than an iteration.
        let frames_len = (strip_len / parameters.step() + 1) * frame_len;
        let len_ahead = parameters.packets_ahead * parameters.width;
        Some(Self { first, later, strip_len, frames_len, len_ahead })
    }

    pub fn memory_size(&self) -> usize {
        let code: usize =
            [&self.first].into_iter().chain(&self.later).map(Executable::memory_size).sum();
        size_of::<Self>() + code
    }

    /// The bytes of each region that one iteration covers.
    #[inline]
    pub fn iteration_len(&self) -> usize {
        self.first.iteration_len
    }

    /// # Safety
    /// The conditions are those of [`Executable::run`]. If the loop reads ahead, the range must be whole
    /// iterations, and the inputs must be valid that far beyond it.
    #[inline]
    pub unsafe fn run(&self, regions: Regions<'_>, range: Range<usize>) {
        // SAFETY: the caller's promises are the same, and a loop that is not cut has no frames.
        unsafe {
            if self.later.is_empty() {
                self.first.run(regions, range, 0)
            } else {
                self.run_strips(regions, range)
            }
        }
    }

    /// # Safety
    /// The conditions are those of [`Executable::run`].
    #[inline(never)]
    unsafe fn run_strips(&self, regions: Regions<'_>, Range { mut start, end }: Range<usize>) {
        let mut scratch = Scratch::take();
        let frames = scratch.bytes(self.frames_len).as_mut_ptr().expose_provenance();
        while start < end {
            let is_last = end - start < self.strip_len + self.iteration_len();
            let strip = start..if is_last { end } else { start + self.strip_len };
            for segment in [&self.first].into_iter().chain(&self.later) {
                // SAFETY: the strip is within the range and at least an iteration long, and there is a
                // frame for each of its iterations.
                unsafe { segment.run(regions, strip.clone(), frames) };
            }
            start = strip.end;
        }
    }
}
