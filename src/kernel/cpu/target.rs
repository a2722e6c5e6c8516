//! What the compiler and the cost model must know of an instruction set.

use super::kernel::Isa;

/// The most registers' worth of each region in one iteration on plain bytes. The lanes of an
/// iteration share the loads of their tables.
pub(in crate::kernel) const MOST_LANES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::kernel) struct Target {
    /// The bytes of a vector register.
    pub width: usize,
    pub registers: usize,
    /// The most terms that one XOR instruction takes.
    pub arity: usize,
    /// Whether one instruction multiplies bytes. Otherwise the product of each nibble is looked up.
    pub has_gfni: bool,
    /// On x86 an XOR can read memory, a three-way XOR overwrites one of its terms, and no instruction
    /// shifts bytes one by one.
    pub is_x86: bool,
}

impl Target {
    /// Returns `None` if the compiler has no back end for `isa`.
    pub fn of(isa: Isa) -> Option<Self> {
        let (width, registers, arity, has_gfni) = match isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 { gfni } => Some((32, 16, 2, gfni)),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 { gfni } => Some((64, 32, 3, gfni)),
            #[cfg(target_arch = "aarch64")]
            Isa::Neon { sha3 } => Some((16, 32, 2 + usize::from(sha3), false)),
            _ => None,
        }?;
        Some(Self { width, registers, arity, has_gfni, is_x86: cfg!(target_arch = "x86_64") })
    }
}
