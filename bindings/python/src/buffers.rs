//! Python's buffers as slices of bytes. This is the binding's only unsafe code.
//!
//! PyO3's own `PyBuffer` allocates for each buffer, and refuses those of `ctypes`, which have no
//! strides.

use std::ffi::{CStr, c_char, c_int};
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::slice;

use pyo3::exceptions::PyTypeError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyMemoryView};
use smallvec::SmallVec;

use crate::errors::ShardError;

/// A value for each shard. The usual codes need no allocation, which would show in a short call.
pub(crate) type PerShard<T> = SmallVec<[T; 16]>;

/// Whether a call writes to a buffer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Read,
    Write,
}

/// The buffers that one call has borrowed. Their owners can neither move nor free them until this is
/// dropped.
pub(crate) struct Loans<'py> {
    py: Python<'py>,
    /// This never grows beyond its first capacity, because a view may point into itself.
    views: Vec<ffi::Py_buffer>,
    accesses: PerShard<Access>,
}

/// The buffers that a call reads and those that it writes, each in the order of borrowing.
pub(crate) type Slices<'a> = (PerShard<&'a [u8]>, PerShard<&'a mut [u8]>);

impl<'py> Loans<'py> {
    pub fn with_capacity(py: Python<'py>, count: usize) -> Self {
        Self { py, views: Vec::with_capacity(count), accesses: PerShard::new() }
    }

    /// Borrows the bytes of `object` in C order. If they are scattered and only read, they are copied.
    pub fn borrow(&mut self, object: &Bound<'py, PyAny>, access: Access) -> PyResult<()> {
        let writable = if access == Access::Write { ffi::PyBUF_WRITABLE } else { 0 };
        if self.request(object, ffi::PyBUF_C_CONTIGUOUS | ffi::PyBUF_FORMAT | writable).is_err() {
            self.request(&contiguous_copy(object, access)?, ffi::PyBUF_SIMPLE)?;
        }
        self.accesses.push(access);
        let Some(format) = self.views.last().and_then(|view| NonNull::new(view.format)) else {
            return Ok(());
        };
        // Most buffers have the format "B", plain bytes. Short calls are faster if they do not parse it.
        // SAFETY: A format that starts with a letter has a second byte, if only its final zero.
        if unsafe { format.read() == b'B' as c_char && format.add(1).read() == 0 } {
            return Ok(());
        }
        // SAFETY: A view's format is a C string that lives as long as the view.
        check_format(unsafe { CStr::from_ptr(format.as_ptr()) }.to_bytes())
    }

    fn request(&mut self, object: &Bound<'py, PyAny>, flags: c_int) -> PyResult<()> {
        let place = self.views.spare_capacity_mut().first_mut().expect("the buffers were counted");
        // SAFETY: The thread is attached, and `place` has room for a view.
        if unsafe { ffi::PyObject_GetBuffer(object.as_ptr(), place.as_mut_ptr(), flags) } != 0 {
            return Err(PyErr::fetch(self.py));
        }
        // SAFETY: The call has filled in the first spare element.
        unsafe { self.views.set_len(self.views.len() + 1) };
        Ok(())
    }

    /// The bytes of all the buffers together.
    pub fn total_len(&self) -> usize {
        self.views.iter().map(|view| view.len as usize).sum()
    }

    /// Lends the buffers, unless one that is written shares memory with another.
    pub fn slices(&mut self) -> PyResult<Slices<'_>> {
        self.check_overlaps()?;
        let (mut read, mut written) = (PerShard::new(), PerShard::new());
        for (view, access) in self.views.iter().zip(&self.accesses) {
            // An empty buffer may have a null pointer.
            let start = NonNull::new(view.buf.cast()).unwrap_or(NonNull::dangling()).as_ptr();
            let bytes = ptr::slice_from_raw_parts_mut(start, view.len as usize);
            match access {
                // SAFETY: The view keeps these bytes in place, and this call writes none of them. As
                // with `hashlib`, it is for the program to keep its other threads from changing them.
                Access::Read => read.push(unsafe { &*bytes }),
                // SAFETY: The view is writable and keeps these bytes in place, and no other slice of
                // this call overlaps them.
                Access::Write => written.push(unsafe { &mut *bytes }),
            }
        }
        Ok((read, written))
    }

    fn check_overlaps(&self) -> PyResult<()> {
        let span = |view: &ffi::Py_buffer| view.buf.addr()..view.buf.addr() + view.len as usize;
        let all = || self.views.iter().map(span).enumerate().filter(|(_, span)| !span.is_empty());
        for (index, written) in all().filter(|&(index, _)| self.accesses[index] == Access::Write) {
            if all().any(|(at, it)| at != index && it.start < written.end && written.start < it.end)
            {
                return Err(ShardError::new_err(
                    "a buffer that the call writes shares memory with another, as in [bytearray(n)] * m",
                ));
            }
        }
        Ok(())
    }
}

impl Drop for Loans<'_> {
    fn drop(&mut self) {
        for view in &mut self.views {
            // SAFETY: `self.py` shows that the thread is attached, and each view is released once.
            unsafe { ffi::PyBuffer_Release(view) };
        }
    }
}

/// Copies a buffer that could not be borrowed, or says why a copy will not do.
#[cold]
fn contiguous_copy<'py>(object: &Bound<'py, PyAny>, access: Access) -> PyResult<Bound<'py, PyAny>> {
    // This raises the usual `TypeError` for an object that is no buffer at all.
    let view = PyMemoryView::from(object)?;
    check_format(view.getattr("format")?.extract::<String>()?.as_bytes())?;
    if access == Access::Write {
        let fault =
            if view.getattr("readonly")?.is_truthy()? { "read-only" } else { "not contiguous" };
        let kind = object.get_type().name()?;
        return Err(ShardError::new_err(format!(
            "the call writes to a buffer of type {kind}, which is {fault}; use a bytearray"
        )));
    }
    view.call_method0("tobytes")
}

/// Refuses a buffer of Python objects. Its bytes are pointers, which mean nothing once they are stored,
/// and which must never be overwritten. In a format, the names of fields stand between colons.
fn check_format(format: &[u8]) -> PyResult<()> {
    if format.split(|&byte| byte == b':').step_by(2).any(|codes| codes.contains(&b'O')) {
        return Err(PyTypeError::new_err("a buffer of Python objects has no bytes to encode"));
    }
    Ok(())
}

/// The memory of a new `bytes` or `bytearray`, which Python has not seen and nothing has written.
pub(crate) struct Unwritten<'a>(&'a mut [MaybeUninit<u8>]);

impl<'a> Unwritten<'a> {
    /// Writes the `pieces` one after another, and zeros after them. They must fit.
    pub fn fill<'b>(self, pieces: impl IntoIterator<Item = &'b [u8]>) -> &'a mut [u8] {
        let mut rest = &mut *self.0;
        for piece in pieces {
            let place;
            (place, rest) = rest.split_at_mut(piece.len());
            // SAFETY: `place` is as long as `piece`, and is borrowed exclusively.
            unsafe {
                ptr::copy_nonoverlapping(piece.as_ptr(), place.as_mut_ptr().cast(), place.len())
            };
        }
        rest.fill(MaybeUninit::new(0));
        // SAFETY: Every byte has just been written.
        unsafe { slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), self.0.len()) }
    }
}

/// Makes `count` bytearrays of `len` bytes, which `write` must [fill](Unwritten::fill) unless it fails.
/// It may do so without the GIL, whereas PyO3's constructor holds the GIL to clear the memory.
pub(crate) fn new_bytearrays<'py>(
    py: Python<'py>,
    count: usize,
    len: usize,
    write: impl FnOnce(Vec<Unwritten<'_>>) -> PyResult<()>,
) -> PyResult<Vec<Bound<'py, PyByteArray>>> {
    let new = |_| {
        // SAFETY: The thread is attached. The call returns a new reference, or null with an error set.
        let array = unsafe {
            Bound::from_owned_ptr_or_err(
                py,
                ffi::PyByteArray_FromStringAndSize(ptr::null(), len as _),
            )
        };
        Ok(array?.cast_into::<PyByteArray>()?)
    };
    let arrays = (0..count).map(new).collect::<PyResult<Vec<_>>>()?;
    let memory = |array: &Bound<'py, PyByteArray>| {
        // SAFETY: The array has `len` bytes, outlives `write`, and is known to nothing else.
        Unwritten(unsafe { slice::from_raw_parts_mut(array.data().cast(), len) })
    };
    write(arrays.iter().map(memory).collect())?;
    Ok(arrays)
}

/// Makes one `bytes` in the way that [`new_bytearrays`] makes bytearrays.
pub(crate) fn new_bytes<'py>(
    py: Python<'py>,
    len: usize,
    write: impl FnOnce(Unwritten<'_>) -> PyResult<()>,
) -> PyResult<Bound<'py, PyBytes>> {
    // SAFETY: The thread is attached. The call returns a new reference, or null with an error set.
    let bytes = unsafe {
        Bound::from_owned_ptr_or_err(py, ffi::PyBytes_FromStringAndSize(ptr::null(), len as _))
    }?;
    // SAFETY: A `bytes` that was made from a null pointer has `len` bytes, and its maker may write them.
    let memory =
        unsafe { slice::from_raw_parts_mut(ffi::PyBytes_AsString(bytes.as_ptr()).cast(), len) };
    write(Unwritten(memory))?;
    Ok(bytes.cast_into::<PyBytes>()?)
}
