//! Facts about the CPU: its instruction sets, its vector registers, its caches, and whether its system
//! lets it run compiled code.

#[cfg(target_arch = "aarch64")]
mod arm;
pub(super) mod caches;
pub(super) mod kernel;
pub(super) mod lanes;
pub(super) mod system;
pub(super) mod target;
pub(super) mod tuning;
#[cfg(target_arch = "x86_64")]
pub(super) mod x86;
