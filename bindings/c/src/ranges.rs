//! Ranges of a shard's bytes.

use std::ffi::c_int;
use std::ops::Range;

use crate::arguments::{object, place};
use crate::codec::Handle;
use crate::failure::{CACO_ERROR_INDEX, CACO_ERROR_LENGTH, Failure, Result, guard};

/// Some bytes of a shard.
#[repr(C)]
pub struct ByteRange {
    pub start: usize,
    pub len: usize,
}

/// Writes the number of `needed` ranges to `count`, and unless `capacity` is 0 the ranges too.
///
/// # Safety
/// `count` must be null or valid, and so must `ranges` for `capacity` ranges.
pub(crate) unsafe fn give_ranges(
    needed: &[Range<usize>],
    ranges: *mut ByteRange,
    capacity: usize,
    count: *mut usize,
) -> Result<()> {
    // SAFETY: the caller vouches for `count`.
    let count = *unsafe { place(count, "count") }?.write(needed.len());
    if (1..count).contains(&capacity) {
        let message = format!("there are {count} ranges, but room for only {capacity}");
        return Err(Failure(CACO_ERROR_INDEX, message));
    }
    for (index, range) in needed.iter().enumerate().take(capacity) {
        let range = ByteRange { start: range.start, len: range.len() };
        // SAFETY: the index is below the capacity.
        unsafe { place(ranges.wrapping_add(index), "ranges") }?.write(range);
    }
    Ok(())
}

/// Gives a window on shards of `len` bytes: ranges, ascending and apart, that cover `wanted`. Those
/// ranges of each shard, joined, are a stripe of the code, which every call takes as it takes whole
/// shards. It sets `*count` to their number, and fails if `ranges` has too little `capacity`. With a
/// capacity of 0 it only counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_window(
    codec: *const Handle,
    len: usize,
    wanted: ByteRange,
    ranges: *mut ByteRange,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null, and for `capacity` ranges.
    guard(|| unsafe {
        let (handle, ByteRange { start, len: wanted_len }) = (object(codec, "codec")?, wanted);
        let Some(end) = start.checked_add(wanted_len).filter(|&end| end <= len) else {
            let message = format!("{wanted_len} bytes at {start} are not within {len} bytes");
            return Err(Failure(CACO_ERROR_LENGTH, message));
        };
        give_ranges(&handle.codec.window(len, start..end)?, ranges, capacity, count)
    })
}
