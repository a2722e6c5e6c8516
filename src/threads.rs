//! How many threads fit under a limit on the address space, such as `ulimit -v`.
//!
//! glibc reserves a heap of 64 MiB for each thread that allocates, until the limit stops it. The
//! threads still start, but the next large allocation fails, and that aborts the process.

/// The address space for one thread: its stack, and twice its heap, since glibc briefly maps that
/// much in order to align the heap.
const THREAD_BYTES: u64 = (2 + 2 * 64) << 20;
/// The address space that is kept free for data: twice the four largest stripes that a pipeline can hold.
const DATA_BYTES: u64 = 256 << 20;

/// How many of `wanted` further threads the address space has room for, but at least 1.
pub(crate) fn affordable(wanted: usize) -> usize {
    let room = free_address_space().map(|free| free.saturating_sub(DATA_BYTES) / THREAD_BYTES);
    room.map_or(wanted, |room| room.min(wanted as u64) as usize).max(1)
}

/// The bytes of address space that are left under the limit. `None` if there is no limit.
#[cfg(target_os = "linux")]
fn free_address_space() -> Option<u64> {
    let limit = rustix::process::getrlimit(rustix::process::Resource::As).current?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:")?.strip_suffix("kB"));
    // Without /proc, half of the limit is taken to be in use.
    let used = size.and_then(|size| size.trim().parse().ok()).map_or(limit / 2, |kb: u64| kb << 10);
    Some(limit.saturating_sub(used))
}

/// The allocators of other systems reserve little for a thread, so no limit is applied there.
#[cfg(not(target_os = "linux"))]
fn free_address_space() -> Option<u64> {
    None
}
