//! The usual call, in which each region is a whole buffer and all the buffers have one length.
//!
//! [`Buffers`] can run such a call too. But it keeps a length and a permission for each
//! buffer and checks each region against those, which takes longer than coding a few hundred bytes.

use std::mem::MaybeUninit;
use std::slice;

use super::buffers::{Buffers, is_worth_threads};
use super::prepared::PreparedMatrix;
use super::regions::Regions;

/// The most buffers of a stripe. With more, the checks hardly show, and the tables of pointers would
/// need more than a page of the stack.
const MOST_BUFFERS: usize = 192;

/// The buffers of a call. Those that are only read are numbered first.
pub(crate) struct Stripe<'a, R, W> {
    pub readable: &'a [R],
    pub writable: &'a mut [W],
}

impl<'a, W> Stripe<'a, [u8; 0], W> {
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn of_writable(writable: &'a mut [W]) -> Self {
        Self { readable: &[], writable }
    }
}

impl<R: AsRef<[u8]>, W: AsMut<[u8]>> Stripe<'_, R, W> {
    /// Overwrites the outputs of `matrix` on this thread, and returns the length of the buffers. `numbers`
    /// gives the buffer of each input and then of each output, or is `None` if those are all the buffers
    /// in their order.
    ///
    /// Returns `None`, and does nothing, if the lengths differ, if there are too many buffers, or if the
    /// call may be `parallel` and is long enough for that.
    ///
    /// # Panics
    /// If a region is missing or is an output that is only readable, or if the length does not suit the
    /// matrix's layout.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub fn run(
        &mut self,
        matrix: &PreparedMatrix,
        numbers: Option<impl ExactSizeIterator<Item = usize>>,
        parallel: bool,
    ) -> Option<usize> {
        let [mut all, mut chosen] = [[MaybeUninit::uninit(); MOST_BUFFERS]; 2];
        let (all, len) = self.starts(&mut all)?;
        let ((inputs, outputs), readable) = (matrix.regions(), self.readable.len());
        if parallel && is_worth_threads(len, inputs) {
            return None;
        }
        let starts = match numbers {
            None if readable <= inputs => all,
            None => panic!("an output is not writable"),
            Some(numbers) => {
                let start = |(nth, number): (usize, usize)| {
                    assert!(number >= readable || nth < inputs, "an output is not writable");
                    Some(all[number])
                };
                filled(chosen.get_mut(..numbers.len())?, numbers.enumerate().map(start))?
            }
        };
        assert!(starts.len() == inputs + outputs, "a region is missing");
        // SAFETY: each region is all `len` bytes of a buffer that is borrowed for as long as `self`, and
        // uniquely if it is written.
        unsafe {
            match (matrix, u8::try_from(len)) {
                (PreparedMatrix::Whole(routine), Ok(len)) => routine.run_tiny(Regions(starts), len),
                _ => matrix.run(Regions(starts), 0..len, len.saturating_mul(starts.len()), false),
            }
        }
        Some(len)
    }

    /// Calls `job` on the same buffers in their general form, which takes much of the stack.
    #[inline(never)]
    pub fn with_buffers<T>(self, job: impl FnOnce(&mut Buffers<'_>) -> T) -> T {
        let mut buffers = Buffers::new();
        buffers.inputs(self.readable);
        buffers.outputs(self.writable);
        job(&mut buffers)
    }

    /// Writes the start of each buffer into `room`. Returns those, and the length that the buffers share.
    #[cfg_attr(not(unoptimised), inline(always))]
    fn starts<'s>(
        &mut self,
        room: &'s mut [MaybeUninit<*mut u8>],
    ) -> Option<(&'s [*mut u8], usize)> {
        let len = self.writable.first_mut()?.as_mut().len();
        let room = room.get_mut(..self.readable.len() + self.writable.len())?;
        let (first, rest) = room.split_at_mut(self.readable.len());
        let start = |bytes: *mut [u8]| (bytes.len() == len).then_some(bytes.cast());
        let readable = self.readable.iter().map(|it| std::ptr::from_ref(it.as_ref()).cast_mut());
        filled(first, readable.map(start))?;
        filled(rest, self.writable.iter_mut().map(|it| start(it.as_mut())))?;
        // SAFETY: both parts of `room` have been filled.
        Some((unsafe { slice::from_raw_parts(room.as_ptr().cast(), room.len()) }, len))
    }
}

/// Fills all of `room` with `starts`. Returns `None` if there are too few, or one is `None`.
#[cfg_attr(not(unoptimised), inline(always))]
fn filled(
    room: &mut [MaybeUninit<*mut u8>],
    mut starts: impl Iterator<Item = Option<*mut u8>>,
) -> Option<&[*mut u8]> {
    for slot in room.iter_mut() {
        slot.write(starts.next()??);
    }
    // SAFETY: each slot has been written.
    Some(unsafe { slice::from_raw_parts(room.as_ptr().cast(), room.len()) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{Field, Matrix};
    use crate::kernel::{Kernel, Layout, Routine};

    /// Runs the sum of two inputs on two readable buffers and one writable, of these lengths.
    fn sum(lens: [usize; 3], numbers: Option<&[usize]>) -> Option<Vec<u8>> {
        let matrix = Matrix::from_fn(Field::of(8), 1, 2, |_, _| 1);
        let routine = Routine::new(matrix, Layout::Bytes, Kernel::chosen().unwrap());
        let (readable, mut writable) = ([vec![1; lens[0]], vec![2; lens[1]]], [vec![7; lens[2]]]);
        let numbers = numbers.map(|it| it.iter().copied());
        let mut stripe = Stripe { readable: &readable, writable: &mut writable };
        stripe.run(&PreparedMatrix::Whole(routine), numbers, false).map(|_| writable.concat())
    }

    #[test]
    fn runs_only_on_buffers_of_one_length() {
        assert_eq!(sum([300; 3], None), Some(vec![3; 300]));
        assert_eq!(sum([9; 3], Some(&[1, 1, 2])), Some(vec![0; 9]));
        assert!([[8, 9, 9], [9, 8, 9], [9, 9, 8]].iter().all(|&lens| sum(lens, None).is_none()));
    }

    #[test]
    fn refuses_a_region_that_is_missing_or_not_writable() {
        for numbers in [&[0, 2][..], &[0, 1, 3], &[0, 2, 1]] {
            assert!(std::panic::catch_unwind(|| sum([9; 3], Some(numbers))).is_err());
        }
    }
}
