//! The libraries that CaCo is compared with, behind safe calls.

mod kernel;

pub use kernel::{isal, jerasure, plain};

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// Fills `bytes` with noise that depends only on `seed`.
pub fn fill(bytes: &mut [u8], seed: u64) {
    Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(bytes);
}
