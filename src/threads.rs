//! How many threads fit under a limit on the address space, such as `ulimit -v`.
//!
//! glibc reserves a heap of 64 MiB for each thread that allocates, until the limit stops it. The
//! threads still start, but the next large allocation fails, and that aborts the process.

/// A thread's stack, and twice its heap, which glibc maps for a moment in order to align it.
const THREAD: u64 = (2 + 2 * 64) << 20;
/// What is kept free for data: twice the four largest stripes that a pipeline can hold.
const DATA: u64 = 256 << 20;

/// How many of `wanted` further threads the address space has room for, but at least 1.
pub(crate) fn affordable(wanted: usize) -> usize {
    free_address_space().map_or(wanted, |free| wanted.min(fitting(free))).max(1)
}

fn fitting(free: u64) -> usize {
    usize::try_from(free.saturating_sub(DATA) / THREAD).unwrap_or(usize::MAX)
}

/// `None` if there is no limit.
#[cfg(target_os = "linux")]
fn free_address_space() -> Option<u64> {
    let limit = rustix::process::getrlimit(rustix::process::Resource::As).current?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:")?.strip_suffix("kB"));
    // Without /proc, half of the limit is taken to be in use.
    let used = size.and_then(|size| size.trim().parse().ok()).map_or(limit / 2, |kb: u64| kb << 10);
    Some(limit.saturating_sub(used))
}

/// Other systems' allocators reserve little for a thread.
#[cfg(not(target_os = "linux"))]
fn free_address_space() -> Option<u64> {
    None
}
