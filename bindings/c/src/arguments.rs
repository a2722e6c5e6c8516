//! Turning C's pointers into references, with every check that can be made.
//!
//! Each function here requires its pointer to be null, or valid for the length that its other
//! arguments give. `what` is the argument's name, for error messages.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::slice;

use arrayvec::ArrayVec;

use crate::failure::{
    CACO_ERROR_INDEX, CACO_ERROR_LENGTH, CACO_ERROR_NULL, CACO_ERROR_OVERLAP, Failure, Result,
};

/// A list on the stack, with room for 256 shards and a few more buffers.
type List<T> = ArrayVec<T, 260>;

#[cold]
fn null(what: &str) -> Failure {
    Failure(CACO_ERROR_NULL, format!("{what} is null"))
}

/// Borrows the object that `pointer` points to.
pub(crate) unsafe fn object<'a, T>(pointer: *const T, what: &str) -> Result<&'a T> {
    // SAFETY: the caller vouches for a pointer that is not null.
    unsafe { pointer.as_ref() }.ok_or_else(|| null(what))
}

/// Borrows the place, which may be uninitialised, where the caller wants a result.
pub(crate) unsafe fn place<'a, T>(pointer: *mut T, what: &str) -> Result<&'a mut MaybeUninit<T>> {
    // SAFETY: the caller vouches for a pointer that is not null.
    unsafe { pointer.cast::<MaybeUninit<T>>().as_mut() }.ok_or_else(|| null(what))
}

/// Boxes the object that `make` returns, and stores its address in `*pointer`. If `make` fails,
/// `*pointer` is null.
pub(crate) unsafe fn create<T>(
    pointer: *mut *mut T,
    what: &str,
    make: impl FnOnce() -> Result<T>,
) -> Result<()> {
    // SAFETY: the caller vouches that `pointer` is null or writable.
    let place = unsafe { place(pointer, what)? }.write(std::ptr::null_mut());
    *place = Box::into_raw(Box::new(make()?));
    Ok(())
}

/// Borrows the NUL-terminated string at `pointer`.
pub(crate) unsafe fn text<'a>(pointer: *const c_char, what: &str) -> Result<&'a CStr> {
    // SAFETY: the caller vouches for a string, if it is not null.
    unsafe { object(pointer, what).map(|_| CStr::from_ptr(pointer)) }
}

/// Borrows the `count` items at `pointer`. A count above `most` is refused before anything is read.
pub(crate) unsafe fn list<'a, T>(
    pointer: *const T,
    count: usize,
    most: usize,
    what: &str,
) -> Result<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if count > most => Err(Failure(
            CACO_ERROR_INDEX,
            format!("{what} has {count} entries, and the most is {most}"),
        )),
        _ if pointer.is_null() => Err(null(what)),
        // SAFETY: `pointer` is not null, and the caller vouches for `count` items there.
        _ => Ok(unsafe { slice::from_raw_parts(pointer, count) }),
    }
}

/// The buffers of one call. They become slices only after a check that none overlaps an output.
#[derive(Default)]
pub(crate) struct Buffers(List<(*mut u8, usize)>);

impl Buffers {
    /// Adds the buffer of `len` bytes at `start`, which may be null only if `len` is zero.
    pub fn add(&mut self, start: *const u8, len: usize, what: impl Fn() -> String) -> Result<()> {
        if len > isize::MAX as usize || start.addr().checked_add(len).is_none() {
            return Err(Failure(CACO_ERROR_LENGTH, format!("no buffer can have {len} bytes")));
        }
        if start.is_null() && len > 0 {
            return Err(null(&what()));
        }
        self.0.push((if len == 0 { std::ptr::dangling_mut() } else { start.cast_mut() }, len));
        Ok(())
    }

    /// Adds the `count` buffers of the array `what`. `len` gives the length of each by its index.
    pub unsafe fn add_all(
        &mut self,
        starts: *const *const u8,
        count: usize,
        len: impl Fn(usize) -> usize,
        what: &str,
    ) -> Result<()> {
        // SAFETY: the caller vouches that `starts` is null or has `count` pointers.
        for (index, &start) in unsafe { list(starts, count, count, what)? }.iter().enumerate() {
            self.add(start, len(index), || format!("{what}[{index}]"))?;
        }
        Ok(())
    }

    /// Refuses an overlap of two buffers, unless both are among the first `inputs`.
    fn check_overlaps(&self, inputs: usize) -> Result<()> {
        let spans = self.0.iter().enumerate().filter(|(_, buffer)| buffer.1 > 0);
        let mut sorted = List::new();
        sorted.extend(spans.map(|(nth, &(start, len))| (start.addr(), len, nth >= inputs)));
        sorted.sort_unstable_by_key(|span| span.0);
        // These are the end and the start of the buffer that reaches furthest, and of such an output.
        let (mut furthest, mut furthest_output) = ((0, 0), (0, 0));
        for &(start, len, is_output) in &sorted {
            let (end, other) = if is_output { furthest } else { furthest_output };
            if start < end {
                let message = format!("the buffers at {other:#x} and {start:#x} overlap");
                return Err(Failure(CACO_ERROR_OVERLAP, message));
            }
            furthest = furthest.max((start + len, start));
            if is_output {
                furthest_output = furthest;
            }
        }
        Ok(())
    }

    /// Calls `job` with the first `inputs` buffers as read-only slices, and the others as mutable
    /// ones. Fails if one of those overlaps any other buffer.
    pub unsafe fn lend<T>(
        &self,
        inputs: usize,
        job: impl FnOnce(&[&[u8]], &mut [&mut [u8]]) -> caco::Result<T>,
    ) -> Result<T> {
        self.check_overlaps(inputs)?;
        let (inputs, outputs) = self.0.split_at(inputs);
        let (mut read, mut written) = (List::new(), List::new());
        // SAFETY: none is null or overlaps an output, and the caller vouches for their bytes.
        unsafe {
            read.extend(inputs.iter().map(|&(start, len)| slice::from_raw_parts(start, len)));
            written
                .extend(outputs.iter().map(|&(start, len)| slice::from_raw_parts_mut(start, len)));
        }
        Ok(job(&read, &mut written)?)
    }
}
