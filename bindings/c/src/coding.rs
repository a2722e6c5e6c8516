//! The calls on whole stripes.

use std::ffi::c_int;

use caco::Error;

use crate::arguments::{Buffers, list, object};
use crate::codec::Handle;
use crate::failure::{CACO_ERROR_INDEX, CACO_ERROR_MISMATCH, CACO_ERROR_NULL, Failure, guard};

/// Fills in the parity of all k + m `shards`, of `len` bytes each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_encode(
    codec: *const Handle,
    shards: *const *mut u8,
    len: usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let (handle, mut buffers) = (object(codec, "codec")?, Buffers::default());
        buffers.add_all(shards.cast(), handle.n(), |_| len, "shards")?;
        // Data that is only read may be shared with other threads.
        match handle.codec.data_shards() {
            k if k == handle.codec.k() => {
                buffers.lend(k, |data, parity| handle.codec.encode(data, parity))
            }
            _ => buffers.lend(0, |_, shards| handle.codec.encode_shards(shards)),
        }
    })
}

/// Returns 0 if the parity among all k + m `shards` is that of their data, and
/// `CACO_ERROR_MISMATCH` if it is not. It writes to none of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_verify(
    codec: *const Handle,
    shards: *const *mut u8,
    len: usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let (handle, mut buffers) = (object(codec, "codec")?, Buffers::default());
        buffers.add_all(shards.cast(), handle.n(), |_| len, "shards")?;
        match buffers.lend(handle.n(), |shards, _| handle.codec.verify(shards))? {
            true => Ok(()),
            false => Err(Failure(CACO_ERROR_MISMATCH, "the parity is not that of the data".into())),
        }
    })
}

/// Brings the m `parity` shards up to date, when data shard `index` goes from `old_data` to
/// `new_data`. TIP and Carousel codes offer only `caco_overwrite`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_update(
    codec: *const Handle,
    index: usize,
    old_data: *const u8,
    new_data: *const u8,
    parity: *const *mut u8,
    len: usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let (Handle { codec, .. }, mut buffers) = (object(codec, "codec")?, Buffers::default());
        buffers.add(old_data, len, || "old_data".into())?;
        buffers.add(new_data, len, || "new_data".into())?;
        buffers.add_all(parity.cast(), codec.m(), |_| len, "parity")?;
        buffers.lend(2, |data, parity| codec.update(index, data[0], data[1], parity))
    })
}

/// Writes `count` `bytes` over the data of all k + m `shards`, from `offset` on, and brings the
/// parity up to date. It touches only the parity that depends on those bytes. A shard that the
/// write does not reach may be null. Except in TIP and Carousel codes, it reaches only the shards that
/// hold those bytes, and parity shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_overwrite(
    codec: *const Handle,
    shards: *const *mut u8,
    len: usize,
    offset: usize,
    bytes: *const u8,
    count: usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let (handle, mut buffers) = (object(codec, "codec")?, Buffers::default());
        buffers.add(bytes, count, || "bytes".into())?;
        let starts = list(shards, handle.n(), handle.n(), "shards")?;
        let may_be_null = starts.iter().any(|start| !start.is_null());
        let own_len = |shard: usize| if may_be_null && starts[shard].is_null() { 0 } else { len };
        buffers.add_all(shards.cast(), handle.n(), own_len, "shards")?;
        let write = |bytes: &[&[u8]], shards: &mut [&mut [u8]]| {
            Ok(handle.codec.overwrite(shards, offset, bytes[0]))
        };
        match buffers.lend(1, write)? {
            // Only a null shard has another length than `len`.
            Err(Error::UnequalLengths { index, .. }) => Err(Failure(
                CACO_ERROR_NULL,
                format!("shards[{index}] is null, but the write reaches it"),
            )),
            written => Ok(written.map(drop)?),
        }
    })
}

/// Rebuilds the shards whose indices are in `lost`, given all k + m buffers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_reconstruct(
    codec: *const Handle,
    shards: *const *mut u8,
    len: usize,
    lost: *const usize,
    lost_count: usize,
) -> c_int {
    // SAFETY: the caller's promises are the same.
    unsafe { caco_reconstruct_some(codec, shards, len, lost, lost_count, lost, lost_count) }
}

/// Rebuilds only those of the `lost` shards that are `wanted`. The other lost shards may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_reconstruct_some(
    codec: *const Handle,
    shards: *const *mut u8,
    len: usize,
    lost: *const usize,
    lost_count: usize,
    wanted: *const usize,
    wanted_count: usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let (handle, mut buffers) = (object(codec, "codec")?, Buffers::default());
        let lost = list(lost, lost_count, handle.n(), "lost")?;
        let wanted = list(wanted, wanted_count, handle.n(), "wanted")?;
        if let Some(&index) = lost.iter().chain(wanted).find(|&&index| index >= handle.n()) {
            let message =
                format!("there is no shard {index}: the indices go from 0 to {}", handle.n() - 1);
            return Err(Failure(CACO_ERROR_INDEX, message));
        }
        // The survivors are only read, so they may be shared with other threads.
        let read = (0..handle.n()).filter(|shard| !lost.contains(shard));
        let written =
            (0..handle.n()).filter(|shard| lost.contains(shard) && wanted.contains(shard));
        let starts = list(shards, handle.n(), handle.n(), "shards")?;
        for shard in read.clone().chain(written.clone()) {
            buffers.add(starts[shard], len, || format!("shards[{shard}]"))?;
        }
        buffers.lend(read.clone().count(), |inputs, outputs| {
            let outputs = outputs.iter_mut().map(|output| &mut **output);
            handle.codec.reconstruct_into(read.zip(inputs.iter().copied()), written.zip(outputs))
        })
    })
}

/// Mends errors at unknown places in all k + m `shards` of a Reed-Solomon code, and rebuilds those in
/// `lost`. Unless `changed` is null, it sets each of its k + m bytes to 1 if that shard was lost or had
/// errors, and to 0 if not.
///
/// With r = m - `lost_count`, it always mends up to r/2 wrong shards in each column of the code. It
/// usually mends up to r - 1 shards that are wrong in many columns, if their errors are linearly
/// independent. Damage beyond the first bound may also give `CACO_ERROR_UNCORRECTABLE`, which changes
/// nothing, or be mended to THE WRONG STRIPE. So confirm the result by a checksum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_correct(
    codec: *const Handle,
    shards: *const *mut u8,
    len: usize,
    lost: *const usize,
    lost_count: usize,
    changed: *mut u8,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let (handle, mut buffers) = (object(codec, "codec")?, Buffers::default());
        let lost = list(lost, lost_count, handle.n(), "lost")?;
        buffers.add_all(shards.cast(), handle.n(), |_| len, "shards")?;
        buffers
            .add(changed, if changed.is_null() { 0 } else { handle.n() }, || "changed".into())?;
        buffers.lend(0, |_, outputs| {
            let (shards, flags) = outputs.split_at_mut(handle.n());
            let written = handle.codec.correct(shards, lost)?;
            (0..).zip(&mut *flags[0]).for_each(|(at, flag)| *flag = written.contains(&at).into());
            Ok(())
        })
    })
}

/// Compiles the rebuilding of `lost` now, rather than in some later call. It fails just if
/// `caco_reconstruct` would for that loss.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_prepare(
    codec: *const Handle,
    lost: *const usize,
    lost_count: usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let handle = object(codec, "codec")?;
        Ok(handle.codec.prepare(list(lost, lost_count, handle.n(), "lost")?)?)
    })
}
