//! Releasing the GIL for calls of the codec that take only microseconds.
//!
//! A thread that asks for the GIL while another holds it goes to sleep, and waking it takes longer than
//! coding a stripe of 64 KiB shards. Two threads would then be slower than one. A thread that codes in
//! a loop holds the GIL for only about a microsecond, so the others wait for that without sleeping.

use std::hint::spin_loop;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::errors::guarded;

/// A call on fewer bytes than this keeps the GIL, since it takes less time than handing the GIL over.
const LEAST_DETACHED: usize = 64 << 10;

/// The longest wait for another thread to start its next call, which it may never do.
const LONGEST_SPIN: Duration = Duration::from_micros(20);

/// Whether a thread has returned from a call, and no call has started since. That thread probably holds
/// the GIL. This is only a hint, and guards no data.
static IS_BETWEEN_CALLS: AtomicBool = AtomicBool::new(false);

/// Makes a call of the codec on `len` bytes, without the GIL if they are many.
#[inline]
pub(crate) fn run<T: Send>(
    py: Python<'_>,
    len: usize,
    call: impl FnOnce() -> caco::Result<T> + Send,
) -> PyResult<T> {
    if len < LEAST_DETACHED {
        return guarded(call);
    }
    py.detach(|| {
        IS_BETWEEN_CALLS.store(false, Relaxed);
        let result = guarded(call);
        wait_for_others();
        result
    })
}

fn wait_for_others() {
    let mut start = None;
    while (IS_BETWEEN_CALLS.load(Relaxed) || IS_BETWEEN_CALLS.swap(true, Relaxed))
        && start.get_or_insert_with(Instant::now).elapsed() < LONGEST_SPIN
    {
        spin_loop();
    }
}
