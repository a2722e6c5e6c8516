//! Repairing one shard from the least data that its code allows.

use std::ffi::c_int;

use caco::Repair;

use crate::arguments::{Buffers, create, list, object, place};
use crate::codec::Handle;
use crate::failure::guard;
use crate::ranges::{ByteRange, give_ranges};

/// A plan for the cheapest repair of one shard. Each helper makes a message from its own shard, and
/// the machine that replaces the lost shard combines the messages. Machines that give the same
/// arguments get the same plan.
pub struct RepairHandle(Repair);

/// Chooses helpers among the `available` shards to repair shard `lost`. On failure, `*repair` is
/// null. The repair may outlive the codec.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_repair_new(
    codec: *const Handle,
    lost: usize,
    available: *const usize,
    available_count: usize,
    repair: *mut *mut RepairHandle,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        create(repair, "repair", || {
            let handle = object(codec, "codec")?;
            let available = list(available, available_count, handle.n(), "available")?;
            Ok(RepairHandle(handle.codec.repair(lost, available)?))
        })
    })
}

/// Frees a repair. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_repair_free(repair: *mut RepairHandle) {
    // SAFETY: `create` boxed the repair, and the caller gives it up.
    drop((!repair.is_null()).then(|| unsafe { Box::from_raw(repair) }));
}

/// Gives the shards that must send a message, in ascending order. The list lasts as long as the
/// repair.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_repair_helpers(
    repair: *const RepairHandle,
    helpers: *mut *const usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let chosen = object(repair, "repair")?.0.helpers();
        let (helpers, count) = (place(helpers, "helpers")?, place(count, "count")?);
        helpers.write(chosen.as_ptr());
        count.write(chosen.len());
        Ok(())
    })
}

/// Gives the length of each helper's message, for shards of `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_repair_message_len(
    repair: *const RepairHandle,
    len: usize,
    message_len: *mut usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let RepairHandle(repair) = object(repair, "repair")?;
        place(message_len, "message_len")?.write(repair.message_len(len));
        Ok(())
    })
}

/// Gives the parts of its shard that `helper` has to read, in ascending order. It sets `*count` to
/// their number, and fails if `ranges` has too little `capacity`. With a capacity of 0 it only
/// counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_repair_ranges(
    repair: *const RepairHandle,
    helper: usize,
    len: usize,
    ranges: *mut ByteRange,
    capacity: usize,
    count: *mut usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null, and for `capacity` ranges.
    guard(|| unsafe {
        let needed = object(repair, "repair")?.0.ranges(helper, len)?;
        give_ranges(&needed, ranges, capacity, count)
    })
}

/// Makes the `message` of `helper` from its `shard`, of `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_repair_message(
    repair: *const RepairHandle,
    helper: usize,
    shard: *const u8,
    len: usize,
    message: *mut u8,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let (RepairHandle(repair), mut buffers) = (object(repair, "repair")?, Buffers::default());
        buffers.add(shard, len, || "shard".into())?;
        buffers.add(message, repair.message_len(len), || "message".into())?;
        buffers.lend(1, |shard, message| repair.message(helper, shard[0], message[0]))
    })
}

/// Makes the lost `shard`, of `len` bytes, from the `messages`, in the order of the helpers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_repair_combine(
    repair: *const RepairHandle,
    messages: *const *mut u8,
    shard: *mut u8,
    len: usize,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        let (RepairHandle(repair), mut buffers) = (object(repair, "repair")?, Buffers::default());
        let count = repair.helpers().len();
        buffers.add_all(messages.cast(), count, |_| repair.message_len(len), "messages")?;
        buffers.add(shard, len, || "shard".into())?;
        buffers.lend(count, |messages, shard| repair.combine(messages, shard[0]))
    })
}
