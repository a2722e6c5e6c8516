//! When to prefetch, and when to write past the caches, which depends on the CPU's caches.

/// The limits here are sizes of a call's working set, which is all its inputs and outputs together.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(in crate::kernel) struct Tuning {
    /// Above this size, a loop prefetches its inputs. Below it, they may well be in a cache.
    pub prefetch_above: usize,
    /// Above this size, a loop also streams its outputs. It is no less than `prefetch_above`.
    pub stream_above: usize,
    /// Whether compiled code prefetches into the first-level cache, and prefetches the outputs of
    /// small calls too.
    pub prefetches_near: bool,
}

impl Tuning {
    /// These limits were measured on Zen 4, whose third-level cache is almost as fast as its
    /// second.
    pub const USUAL: Self =
        Self { prefetch_above: 16 << 20, stream_above: 24 << 20, prefetches_near: false };

    /// These limits were measured on Emerald Rapids. Its third-level cache is little faster than
    /// memory, so the limit is twice its second-level cache. A store that straddles two lines
    /// stalls there unless the first-level cache has both.
    pub const XEON: Self =
        Self { prefetch_above: 4 << 20, stream_above: 4 << 20, prefetches_near: true };

    pub fn of_this_cpu() -> &'static Self {
        if is_recent_xeon() { &Self::XEON } else { &Self::USUAL }
    }
}

/// Whether this is Sapphire Rapids or later, which are Intel's only CPUs with AVX-512 FP16.
#[cfg(target_arch = "x86_64")]
fn is_recent_xeon() -> bool {
    static IS_INTEL: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        #[allow(unused_unsafe, reason = "only older compilers ask for it")]
        // SAFETY: every x86-64 has `cpuid`.
        let vendor = unsafe { std::arch::x86_64::__cpuid(0) };
        vendor.ebx.to_le_bytes() == *b"Genu"
    });
    std::is_x86_feature_detected!("avx512fp16") && *IS_INTEL
}

#[cfg(not(target_arch = "x86_64"))]
fn is_recent_xeon() -> bool {
    false
}
