//! When to prefetch, and when to write past the caches, which depends on the CPU's caches.

use super::caches::Caches;
use crate::fork_safe::Lazy;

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
    /// How many bytes a loop for AVX-512 prefetches ahead, in all its regions together.
    pub prefetch_len: usize,
    pub first_level_ways: usize,
    pub second_level_len: usize,
}

impl Tuning {
    pub const fn of(caches: Caches) -> Self {
        let Caches { first_level_ways, second_level_len, is_recent_xeon, .. } = caches;
        // A larger third level is shared by so many cores that one of them cannot count on more.
        let most = Caches::USUAL.third_level_len;
        let third_level_len =
            if caches.third_level_len < most { caches.third_level_len } else { most };
        let (prefetch_above, stream_above) = match is_recent_xeon {
            // Its third level is little faster than memory. A store that straddles two lines stalls there
            // unless the first level has both, so it also prefetches near.
            true => (2 * second_level_len, 2 * second_level_len),
            // A third level that is almost as fast as the second is worth filling, but not to the brim.
            false => (third_level_len / 2, third_level_len / 4 * 3),
        };
        Self {
            prefetch_above,
            stream_above,
            prefetches_near: is_recent_xeon,
            // Zen 5 fetches far ahead by itself, and needs help only with the next few lines.
            prefetch_len: if caches.is_recent_zen { 4 << 10 } else { 16 << 10 },
            first_level_ways,
            second_level_len,
        }
    }

    pub fn of_this_cpu() -> &'static Self {
        static TUNING: Lazy<Tuning> = Lazy::new(|| Tuning::of(Caches::of_this_cpu()));
        &TUNING
    }
}
