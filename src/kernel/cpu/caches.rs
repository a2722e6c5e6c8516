//! The sizes of this CPU's caches.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::kernel) struct Caches {
    /// The lines that one set of the first-level data cache holds.
    pub first_level_ways: usize,
    pub second_level_len: usize,
    pub third_level_len: usize,
    /// Whether this is Sapphire Rapids or later, which are Intel's only CPUs with AVX-512 FP16.
    pub is_recent_xeon: bool,
    /// Whether this is Zen 5 or later.
    pub is_recent_zen: bool,
}

impl Caches {
    /// These are Zen 4's. They stand in for whatever a CPU does not report.
    pub const USUAL: Self = Self {
        first_level_ways: 8,
        second_level_len: 1 << 20,
        third_level_len: 32 << 20,
        is_recent_xeon: false,
        is_recent_zen: false,
    };

    #[cfg(not(target_arch = "x86_64"))]
    pub fn of_this_cpu() -> Self {
        Self::USUAL
    }

    #[cfg(target_arch = "x86_64")]
    pub fn of_this_cpu() -> Self {
        #[allow(unused_unsafe, reason = "only older compilers ask for it")]
        // SAFETY: every x86-64 has `cpuid`.
        let cpuid = |leaf: u32, nth: u32| unsafe { std::arch::x86_64::__cpuid_count(leaf, nth) };
        let is_intel = cpuid(0, 0).ebx.to_le_bytes() == *b"Genu";
        let is_recent_xeon = is_intel && std::is_x86_feature_detected!("avx512fp16");
        let family = (cpuid(1, 0).eax >> 8 & 0xF) + (cpuid(1, 0).eax >> 20 & 0xFF);
        let is_recent_zen = !is_intel && family >= 26;
        let mut caches = Self { is_recent_xeon, is_recent_zen, ..Self::USUAL };
        // Intel and AMD describe their caches in the same form, but in different leaves.
        let leaf = if is_intel { 4 } else { 0x8000_001D };
        let has_leaf = cpuid(leaf & 0x8000_0000, 0).eax >= leaf;
        let described = (0..if has_leaf { 8 } else { 0 }).map(|nth| cpuid(leaf, nth));
        for cache in described.take_while(|cache| cache.eax & 31 != 0) {
            let fields = [cache.ebx >> 22, cache.ebx >> 12 & 0x3FF, cache.ebx & 0xFFF, cache.ecx];
            let [ways, partitions, line, sets] = fields.map(|field| field as usize + 1);
            let len = (ways * partitions * line).saturating_mul(sets);
            let (level, is_for_data) = (cache.eax >> 5 & 7, cache.eax & 1 == 1);
            match level {
                1 if is_for_data => caches.first_level_ways = ways,
                2 => caches.second_level_len = len,
                3 => caches.third_level_len = len,
                _ => {}
            }
        }
        caches
    }
}
