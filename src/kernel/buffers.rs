//! The caller's buffers, and the checks that stand between them and the raw loops.

use std::marker::PhantomData;
use std::ops::Range;

use arrayvec::ArrayVec;
use rayon::prelude::*;

use super::prepared::PreparedMatrix;
use super::regions::Regions;
use super::scratch::Scratch;

/// A call has at most 256 shards, and a few buffers more.
const MAX_BUFFERS: usize = 260;
/// The pointers of up to this many regions lie on the stack, which is quicker than scratch space.
const FEW_REGIONS: usize = 16;
/// The least input, in bytes, that is worth a thread.
const PARALLEL_PIECE: usize = 1 << 20;

/// Whether several threads gain on so many `inputs` of `len` bytes.
#[inline]
pub(super) fn is_worth_threads(len: usize, inputs: usize) -> bool {
    len.saturating_mul(inputs) >= 2 * PARALLEL_PIECE
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mode {
    /// Whether the run XORs into the outputs, instead of overwriting them.
    pub accumulate: bool,
    /// Whether the threads of the current rayon pool share large regions.
    pub parallel: bool,
    /// How many other runs of this size the same call makes. They compete for the caches.
    pub other_layers: usize,
}

impl Mode {
    /// The mode of a lone run on one thread.
    #[inline]
    pub fn serial(accumulate: bool) -> Self {
        Self { accumulate, ..Self::default() }
    }
}

struct Buffer {
    start: *mut u8,
    len: usize,
    writable: bool,
}

impl Buffer {
    #[inline]
    fn input(bytes: &[u8]) -> Self {
        Self { start: bytes.as_ptr().cast_mut(), len: bytes.len(), writable: false }
    }

    #[inline]
    fn output(bytes: &mut [u8]) -> Self {
        Self { start: bytes.as_mut_ptr(), len: bytes.len(), writable: true }
    }
}

/// Borrowed buffers, numbered in the order that they were added.
pub(crate) struct Buffers<'a> {
    list: ArrayVec<Buffer, MAX_BUFFERS>,
    borrows: PhantomData<&'a mut [u8]>,
}

impl<'a> Buffers<'a> {
    #[inline]
    pub fn new() -> Self {
        Self { list: ArrayVec::new(), borrows: PhantomData }
    }

    /// Adds a buffer that is only read.
    #[inline]
    pub fn input(&mut self, bytes: &'a [u8]) {
        self.list.push(Buffer::input(bytes));
    }

    /// Adds a buffer that may be read and written.
    #[inline]
    pub fn output(&mut self, bytes: &'a mut [u8]) {
        self.list.push(Buffer::output(bytes));
    }

    #[inline]
    pub fn inputs(&mut self, buffers: &'a [impl AsRef<[u8]>]) {
        self.list.extend(buffers.iter().map(|bytes| Buffer::input(bytes.as_ref())));
    }

    #[inline]
    pub fn outputs(&mut self, buffers: &'a mut [impl AsMut<[u8]>]) {
        self.list.extend(buffers.iter_mut().map(|bytes| Buffer::output(bytes.as_mut())));
    }

    /// Adds `count` empty buffers, for [`set_input`](Self::set_input) and
    /// [`set_output`](Self::set_output) to replace in any order.
    #[inline]
    pub fn reserve(&mut self, count: usize) {
        self.list.extend((0..count).map(|_| Buffer::input(&[])));
    }

    #[inline]
    pub fn set_input(&mut self, number: usize, bytes: &'a [u8]) {
        self.list[number] = Buffer::input(bytes);
    }

    #[inline]
    pub fn set_output(&mut self, number: usize, bytes: &'a mut [u8]) {
        self.list[number] = Buffer::output(bytes);
    }

    /// The length of each buffer.
    #[inline]
    pub fn lengths(&self) -> impl Iterator<Item = usize> {
        self.list.iter().map(|buffer| buffer.len)
    }

    /// Runs `matrix` on regions of `len` bytes. `locations` gives the buffer and the offset of each
    /// input and then of each output. No output may overlap another region.
    ///
    /// # Panics
    /// If a region is missing, lies outside its buffer, or is an output in a buffer that is only
    /// read; if threads could meet in two regions; or if `len` does not suit the matrix's layout.
    #[inline]
    pub fn run(
        &mut self,
        matrix: &PreparedMatrix,
        len: usize,
        mode: Mode,
        locations: impl Iterator<Item = (usize, usize)>,
    ) {
        let (inputs, outputs) = matrix.regions();
        let parallel = mode.parallel && is_worth_threads(len, inputs);
        let (mut on_stack, mut scratch) = ([std::ptr::null_mut(); FEW_REGIONS], None);
        let starts = match on_stack.get_mut(..inputs + outputs) {
            Some(starts) => starts,
            None => scratch.insert(Scratch::take()).pointers(inputs + outputs),
        };
        let (buffers, mut index) = (&self.list[..], 0);
        for (start, (buffer, offset)) in starts.iter_mut().zip(locations) {
            let buffer = &buffers[buffer];
            let fits = offset.checked_add(len).is_some_and(|end| end <= buffer.len);
            assert!(fits, "a region is out of bounds");
            assert!(buffer.writable | (index < inputs), "an output is not writable");
            // At such offsets, two regions are either the same or apart, so no two threads can
            // meet.
            assert!(!parallel || offset.is_multiple_of(len), "regions may overlap");
            *start = buffer.start.wrapping_add(offset);
            index += 1;
        }
        assert!(index == starts.len(), "a region is missing");

        let working_set = len.saturating_mul(starts.len() * (1 + mode.other_layers));
        let regions = Regions(starts);
        // SAFETY: each region is `len` bytes of a buffer that is borrowed for as long as `self`,
        // and uniquely if it is written. Calls that run at the same time have ranges that are apart.
        let run = |range: Range<usize>| unsafe {
            matrix.run(*{ &regions }, range, working_set, mode.accumulate)
        };
        if parallel {
            let pieces =
                (len.saturating_mul(inputs) / PARALLEL_PIECE).min(4 * rayon::current_num_threads());
            let piece = len.div_ceil(pieces).next_multiple_of(matrix.group_len());
            let starts = (0..len).into_par_iter().step_by(piece);
            starts.for_each(|start| run(start..len.min(start + piece)));
        } else {
            run(0..len);
        }
    }
}
